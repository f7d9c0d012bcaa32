"""`tfg replay` and `tfg calibrate`."""

from __future__ import annotations

import argparse
from pathlib import Path

_INPUT = "a ROS 1 or ROS 2 bag, a folder of CSV files, or one with all sensors"


def add_replay(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=1, type=Path, metavar="INPUT", help=_INPUT)
    _add_options(parser)
    parser.add_argument("--report", action="store_true", help="also write report.html")
    parser.set_defaults(run=_run, smooth=False)


def add_calibrate(parser: argparse.ArgumentParser) -> None:
    help_text = f"{_INPUT}; several, of one robot, give one calibration"
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=help_text)
    _add_options(parser)
    parser.set_defaults(run=_run, smooth=True, report=True)


def mistakes() -> tuple[type[Exception], ...]:
    """The errors whose message is meant for the user."""
    from tfg_localization.localizer import SettingsError
    from tfg_localization.offline.inputs import InputError
    from tfg_localization.storage import StorageError

    return OSError, InputError, SettingsError, StorageError


def _add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: INPUT_results)")
    add("--params", type=Path, metavar="FILE", help="the node's parameter file")
    add(
        "-p",
        dest="pairs",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter; repeat for more",
    )
    for flag, kind in (("imu", "Imu"), ("wheel", "wheel"), ("fix", "NavSatFix")):
        add(
            f"--{flag}-topic",
            default="",
            metavar="TOPIC",
            help=f"if there are several {kind} topics",
        )
    for flag, meaning in (
        ("heading", "a dual antenna's heading"),
        ("velocity", "Doppler velocity"),
    ):
        add(
            f"--{flag}-topic",
            default="",
            metavar="TOPIC",
            help=f"{meaning} (default: gps/{flag}, if it was recorded)",
        )
    add(
        "--export",
        action="append",
        default=[],
        choices=("tum", "geojson", "mcap"),
        help="also write the trajectory in this format; repeat for more",
    )


def _run(options: argparse.Namespace) -> int:
    from tfg_localization.offline.inputs import Topics
    from tfg_localization.offline.results import Options
    from tfg_localization.offline.results_folder import default_folder, write_results
    from tfg_localization.offline.summary import summary
    from tfg_localization.storage import load_settings

    how = Options(
        settings=load_settings(options.params, options.pairs),
        topics=Topics(*(getattr(options, f"{role}_topic") for role in Topics._fields)),
        smooth=options.smooth,
        report=options.report,
        exports=tuple(dict.fromkeys(options.export)),
    )
    protected = [options.params] if options.params else []
    out = options.out or default_folder(options.inputs)
    print(summary(write_results(options.inputs, out, how, protected)))
    if how.report:
        from tfg_localization.offline.report import NO_PLOTS, plot_library

        if not plot_library():
            print(NO_PLOTS)
    return 0
