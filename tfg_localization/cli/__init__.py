"""The `tfg` tool. Whatever is slow to import is imported once a command needs it."""

from __future__ import annotations

import argparse
import io
import os
import shlex
import sys
from collections.abc import Sequence
from typing import NoReturn

from tfg_localization.offline.version import version

# The matrices are tiny: more threads only burn CPU. This must precede NumPy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {_one_line(message)}; see {self.prog} --help\n")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = Parser(prog="tfg", description="Localize and calibrate a robot from its recordings.")
    parser.add_argument("--version", action="version", version=f"tfg {version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    replay = command("replay", "Run the localizer over a recording, as the node would live.")
    calibrate = command("calibrate", "Get a calibration, a smoothed trajectory and a report.")
    if {"replay", "calibrate"}.intersection(arguments[:1]):
        from tfg_localization.cli import recordings

        recordings.add_replay(replay)
        recordings.add_calibrate(calibrate)
    study = command("study", "Run the paper's Monte Carlo experiment.")
    if "study" in arguments[:1]:
        from tfg_localization.study import command as study_command

        study_command.add_arguments(study)
        study.set_defaults(run=study_command.run)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has ± and °
    options = parser.parse_args(arguments)
    try:
        return int(options.run(options))
    except KeyboardInterrupt:
        print("tfg: interrupted", file=sys.stderr)
        return 130
    except _mistakes() as error:
        print(f"tfg: {_one_line(_explained(error, arguments))}", file=sys.stderr)
        return 1


def _mistakes() -> tuple[type[Exception], ...]:
    """The errors whose message is meant for the user."""
    from tfg_localization.localizer import SettingsError
    from tfg_localization.offline.inputs import InputError
    from tfg_localization.storage import StorageError

    return OSError, InputError, SettingsError, StorageError


def _explained(error: Exception, arguments: Sequence[str]) -> str:
    from tfg_localization.offline.inputs import InputError

    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'cannot write'}: {error.strerror}"
    if isinstance(error, InputError) and error.flags:
        command = shlex.join(["tfg", *arguments, *error.flags])
        return f"{error.cause}. Check and complete this command: {command}"
    return str(error)


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
