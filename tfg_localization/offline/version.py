"""Which release this is."""

from importlib import metadata


def version() -> str:
    try:
        return metadata.version("tfg_localization")
    except metadata.PackageNotFoundError:  # a checkout that was never installed
        return "unknown"
