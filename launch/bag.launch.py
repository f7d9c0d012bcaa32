"""Play a ROS 2 bag into the node, and stop at its end. Takes localization.launch.py's arguments.

A bag may hold what an earlier localizer published. Those topics are played under recorded/, and a
relay passes on the edges of tf that the node does not make anew.
"""

from pathlib import Path, PurePosixPath

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

HEAD_START = "3"  # for the node to discover the player [s]
OUTPUTS = ("odometry/filtered", "odometry/local", "gps/filtered", "gps/datum", "/diagnostics")


def check_bag(context):
    bag = context.launch_configurations["bag"]
    if not Path(bag).expanduser().exists():
        raise FileNotFoundError(f"there is no bag {bag}; give its folder or its file")


def play(context):
    given = context.launch_configurations
    namespace = PurePosixPath("/", given.get("ros_namespace") or "", given["namespace"])
    aside = {topic: topic.lstrip("/") for topic in OUTPUTS}
    aside |= {given["tf_topic"]: "tf", given["tf_static_topic"]: "tf_static"}
    rules = [f"{namespace / old}:={namespace / 'recorded' / new}" for old, new in aside.items()]
    command = ["ros2", "bag", "play", str(Path(given["bag"]).expanduser()), "--rate", given["rate"]]
    command += ["--delay", HEAD_START, "--clock", "100", "--remap", *rules]
    player = ExecuteProcess(cmd=command, name="player", output="screen")
    relay = Node(
        package="tfg_localization",
        executable="recorded_tf_relay",
        namespace=given["namespace"],
        remappings=[("/tf", given["tf_topic"]), ("/tf_static", given["tf_static_topic"])],
        output="screen",
    )
    waiting = [player]

    def start_player(event):  # the relay speaks once the node has answered it
        return waiting.pop() if waiting and b"ready" in event.text else None

    def stop(event, context):
        is_ours = event.action in (player, relay) or "localization_node" in event.process_name
        if context.is_shutdown or not is_ours:
            return None
        if event.returncode:  # launch itself would exit with 0
            raise RuntimeError(f"{event.process_name} failed with exit code {event.returncode}")
        return Shutdown(reason="the bag ended")

    return [
        RegisterEventHandler(OnProcessIO(target_action=relay, on_stdout=start_player)),
        RegisterEventHandler(OnProcessExit(on_exit=stop)),
        relay,
    ]


def generate_launch_description():
    node = PythonLaunchDescriptionSource(str(Path(__file__).with_name("localization.launch.py")))
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag to play."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Playback speed."),
            OpaqueFunction(function=check_bag),
            IncludeLaunchDescription(node, launch_arguments=[("use_sim_time", "true")]),
            OpaqueFunction(function=play),
        ]
    )
