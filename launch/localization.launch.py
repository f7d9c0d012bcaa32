"""Start the localization node."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

ARGUMENTS = {
    "imu_topic": ("imu/data", "Topic of the sensor_msgs/Imu."),
    "wheel_topic": ("odom", "Topic of the wheel odometry, twist or joint states."),
    "fix_topic": ("gps/fix", "Topic of the sensor_msgs/NavSatFix."),
    "params_file": ("", "Parameter file; none is needed."),
    "namespace": ("", "Namespace of the node and of its relative topics."),
    "use_sim_time": ("false", "Take the time from /clock."),
}


def start_node(context):
    given = context.launch_configurations
    parameters = [{"use_sim_time": given["use_sim_time"].lower() in ("true", "1")}]
    if given["params_file"]:
        # launch_ros would only warn about a missing file, and start on the defaults.
        parameters.insert(0, Path(given["params_file"]).expanduser().resolve(strict=True))
    node = Node(
        package="tfg_localization",
        executable="localization_node",
        name="tfg_localization",
        namespace=given["namespace"] or None,
        parameters=parameters,
        remappings=[
            ("imu/data", given["imu_topic"]),
            ("odom", given["wheel_topic"]),
            ("gps/fix", given["fix_topic"]),
        ],
        additional_env={"OPENBLAS_NUM_THREADS": "1"},  # threads only slow down matrices this small
        output="screen",
    )
    return [node]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start_node)])
