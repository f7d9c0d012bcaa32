"""`tfg replay` and `tfg calibrate`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs import InputError, Topics
from tfg_localization.offline.inputs.sensors import SENSORS
from tfg_localization.storage import load_settings

_INPUT = "a ROS 1 or ROS 2 bag, a folder of CSV files, or one CSV file with all sensors"


def add_replay(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=1, type=Path, metavar="INPUT", help=_INPUT)
    _add_options(parser)
    parser.add_argument("--report", action="store_true", help="also write report.html")
    parser.set_defaults(run=_run, smooth=False)


def add_calibrate(parser: argparse.ArgumentParser) -> None:
    help_text = f"{_INPUT}; several recordings of one robot give one combined calibration"
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=help_text)
    _add_options(parser)
    parser.set_defaults(run=_run, smooth=True, report=True)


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
        help="set one parameter, which wins over --params; may be repeated",
    )
    for sensor in SENSORS:
        default = sensor.default_topic or "the only one of its type"
        add(
            sensor.option,
            default="",
            metavar="TOPIC",
            help=f"the topic of {sensor.meaning} (default: {default})",
        )
    # Scripts may use these abbreviations, which newer flags would make ambiguous.
    hidden = argparse.SUPPRESS
    add("--f", "--fi", "--fix", dest="fix_topic", default=hidden, help=hidden)
    add("--p", dest="params", type=Path, default=hidden, help=hidden)
    quantities = (sensor.quantity(column) for sensor in SENSORS for column in sensor.columns)
    add(
        "--field",
        dest="fields",
        action="append",
        default=[],
        metavar="QUANTITY=SOURCE",
        help="read a quantity from any column, or from any field of a topic, with an optional "
        "minus sign and unit, as in 'gyro.wz=-RateDown[deg/s]' or 'wheel.vx=/speed/data[km/h]'; "
        f"may be repeated. The quantities are t, {', '.join(quantities)}",
    )
    add(
        "--export",
        action="append",
        default=[],
        choices=("tum", "geojson", "mcap"),
        help="also write the trajectory in this format; may be repeated",
    )


def _run(options: argparse.Namespace) -> int:
    from tfg_localization.offline.results import Options
    from tfg_localization.offline.results_folder import default_folder, write_results
    from tfg_localization.offline.summary import summary

    settings, note = _settings(options.params, options.pairs)
    topics = (getattr(options, f"{sensor.flag}_topic") for sensor in SENSORS)
    how = Options(
        settings=settings,
        topics=Topics(*topics, fields=options.fields),
        smooth=options.smooth,
        report=options.report,
        exports=tuple(dict.fromkeys(options.export)),
    )
    protected = [options.params] if options.params else []
    out = options.out or default_folder(options.inputs)
    results = write_results(options.inputs, out, how, protected)
    print(f"{note}{summary(results)}")
    if how.report:
        from tfg_localization.offline.report import NO_PLOTS, plot_library

        if not plot_library():
            print(NO_PLOTS)
    return 0


def _settings(params: Path | None, pairs: list[str]) -> tuple[Settings, str]:
    """And a note to print. The node's parameters may name a file that it has yet to save."""
    settings = load_settings(params, pairs)
    file = settings.calibration_file
    if not file or Path(file).expanduser().exists():
        return settings, ""
    if any(pair.partition(":=")[0].strip() == "calibration_file" for pair in pairs):
        raise InputError(
            f"the calibration_file {file} does not exist; correct the path, or leave the "
            "parameter out to start without a calibration"
        )
    note = (
        f"The calibration_file {file!r} in {params} does not exist, so this run starts without a "
        "saved calibration. That is normal until the node has saved one; otherwise check the path."
    )
    return replace(settings, calibration_file=""), f"{note}\n\n"
