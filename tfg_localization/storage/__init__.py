"""Settings and calibration on disk. Needs only PyYAML, so that the node can use it."""

from tfg_localization.storage.calibration_file import read_calibration, write_calibration
from tfg_localization.storage.files import StorageError, replacing, write_atomically
from tfg_localization.storage.settings_file import load_settings

__all__ = [
    "StorageError",
    "load_settings",
    "read_calibration",
    "replacing",
    "write_atomically",
    "write_calibration",
]
