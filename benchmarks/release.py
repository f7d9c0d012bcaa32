"""The last release, from git history, to compare with in one run."""

import importlib
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "871e93c"


def unpack_release(folder):
    git = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE, "tfg_localization"]
    archive = subprocess.run(git, check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


@cache
def released_localizer():
    """Its `localizer` package. Today's stays the one that `import` finds."""

    def take_modules():
        names = [name for name in sys.modules if name.partition(".")[0] == "tfg_localization"]
        return {name: sys.modules.pop(name) for name in names}

    with TemporaryDirectory() as folder:
        unpack_release(folder)
        ours = take_modules()
        sys.path.insert(0, folder)
        try:
            package = importlib.import_module("tfg_localization.localizer")
            assert package.__file__.startswith(folder)
            return package
        finally:
            sys.path.remove(folder)
            take_modules()
            sys.modules.update(ours)
