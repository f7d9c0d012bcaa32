"""Settings and calibration on disk. Needs only PyYAML, so that the node can use it."""

from tfg_localization.storage.calibration_file import read_calibration, write_calibration
from tfg_localization.storage.files import StorageError, replacing, write_atomically
from tfg_localization.storage.last_pose import is_at_rest
from tfg_localization.storage.settings_file import load_settings
from tfg_localization.storage.start import Start, load_start

__all__ = [
    "Start",
    "StorageError",
    "is_at_rest",
    "load_settings",
    "load_start",
    "read_calibration",
    "replacing",
    "write_atomically",
    "write_calibration",
]
