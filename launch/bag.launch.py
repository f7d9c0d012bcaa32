"""Play a ROS 2 bag into the node, and stop at its end. Takes localization.launch.py's arguments."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

HEAD_START = "3"  # for the node to start and discover the player [s]


def generate_launch_description():
    node = PythonLaunchDescriptionSource(str(Path(__file__).with_name("localization.launch.py")))
    bag, rate = LaunchConfiguration("bag"), LaunchConfiguration("rate")
    play = ["ros2", "bag", "play", bag, "--rate", rate, "--delay", HEAD_START, "--clock", "100"]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag to play."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Playback speed."),
            IncludeLaunchDescription(node, launch_arguments=[("use_sim_time", "true")]),
            ExecuteProcess(cmd=play, output="screen", on_exit=Shutdown(reason="the bag ended")),
        ]
    )
