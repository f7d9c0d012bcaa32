"""The `tfg` tool. Whatever is slow to import is imported once a command needs it."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from tfg_localization.cli import recordings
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

    recordings.add_replay(command("replay", "Run the localizer over a recording, as it runs live."))
    recordings.add_calibrate(
        command("calibrate", "Get a calibration, a smoothed trajectory and a report.")
    )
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
    except recordings.mistakes() as error:
        message = str(error)
        if isinstance(error, OSError) and error.strerror:
            message = f"{error.filename or 'cannot write'}: {error.strerror}"
        print(f"tfg: {_one_line(message)}", file=sys.stderr)
        return 1


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
