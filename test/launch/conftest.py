import os
import signal
import subprocess
from contextlib import ExitStack

import pytest


@pytest.fixture(autouse=True)
def installed():
    pytest.importorskip("launch_testing", reason="needs launch_testing, from a ROS 2 install")
    packages = pytest.importorskip("ament_index_python.packages", reason="needs a ROS 2 install")
    if "tfg_localization" not in packages.get_packages_with_prefixes():
        pytest.skip("needs this package built and sourced: run it with `colcon test`")


@pytest.fixture
def ros2_launch(tmp_path):
    """Starts the real command, with its output in `output`. Gives the process and a robot."""
    from tools.rig import TIMEOUT, Robot, free_domain

    def start(file, **arguments):
        domain = stack.enter_context(free_domain())
        robot = stack.enter_context(Robot(domain))
        words = [f"{name}:={value}" for name, value in arguments.items()]
        process = subprocess.Popen(
            ["ros2", "launch", "--noninteractive", "tfg_localization", file, *words],
            env={**os.environ, "ROS_DOMAIN_ID": str(domain), "HOME": str(tmp_path)},
            cwd=tmp_path,
            stdout=stack.enter_context((tmp_path / "output").open("w")),
            stderr=subprocess.STDOUT,
        )
        stack.callback(process.wait, TIMEOUT)
        stack.callback(process.send_signal, signal.SIGINT)
        return process, robot

    with ExitStack() as stack:
        yield start
