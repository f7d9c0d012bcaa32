import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

OPTIONAL = {
    "rclpy": "needs ROS 2: source an install, or run `make test`",
    # What only `tfg` needs, and rosdep does not install.
    **dict.fromkeys(
        ["backports", "lz4", "plotly", "rosbags"], "needs the libraries of `pip install .`"
    ),
}


class Module(pytest.Module):
    """A test file that is skipped, with the reason, if it imports a missing optional package."""

    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            missing = (getattr(error.__cause__, "name", None) or "").partition(".")[0]
            package = "rclpy" if missing.endswith(("_msgs", "_srvs", "_interfaces")) else missing
            if package in OPTIONAL and isinstance(error.__cause__, ModuleNotFoundError):
                pytest.importorskip(error.__cause__.name, reason=OPTIONAL[package])
            raise


if hasattr(pytest, "version_tuple"):  # from pytest 7

    def pytest_pycollect_makemodule(module_path, parent):
        return Module.from_parent(parent, path=module_path)

else:  # Humble has pytest 6

    def pytest_pycollect_makemodule(path, parent):
        return Module.from_parent(parent, fspath=path)


@pytest.fixture(scope="session")
def recordings():
    """The folder of real drives."""
    folder = os.environ.get("TFG_RECORDINGS")
    if not folder:
        pytest.skip("needs real drives: set TFG_RECORDINGS to their folder")
    return Path(folder).resolve(strict=True)
