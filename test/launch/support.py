"""For a launch_testing file: a DDS domain and a folder that last as long as its process."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from tools.rig import free_domain

until_exit = ExitStack()
domain = until_exit.enter_context(free_domain())
folder = Path(until_exit.enter_context(tempfile.TemporaryDirectory()))
os.environ["ROS_DOMAIN_ID"] = str(domain)


def include(name, **arguments):
    """One of the installed launch files."""
    file = get_package_share_path("tfg_localization") / "launch" / name
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)),
        launch_arguments=[(key, str(value)) for key, value in arguments.items()],
    )
