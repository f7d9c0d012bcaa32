"""Start the localization node."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

EXAMPLES = Path(__file__).parents[1] / "config"
TOPICS = {
    "imu_topic": ("imu/data", "Topic of the sensor_msgs/Imu."),
    "wheel_topic": ("odom", "Topic of the wheel odometry, twist or joint states."),
    "fix_topic": ("gps/fix", "Topic of the sensor_msgs/NavSatFix."),
    "heading_topic": ("gps/heading", "Topic of a dual antenna's heading; none is needed."),
    "velocity_topic": ("gps/velocity", "Topic of the receiver's velocity; none is needed."),
    "aux_odometry_topic": ("aux/odometry", "Topic of a lidar's or camera's odometry, if any."),
    "pose_topic": ("pose", "Topic of the pose from AMCL, SLAM or markers, if any."),
    "fix2_topic": ("gps2/fix", "Topic of a second receiver's NavSatFix, if any."),
    "tf_topic": ("/tf", "Give tf for a robot whose transforms are in its namespace."),
    "tf_static_topic": ("/tf_static", "Give tf_static for such a robot."),
}
ARGUMENTS = {
    **TOPICS,
    "params_file": ("", "Parameter file, or the name of an example in config; none is needed."),
    "namespace": ("", "Namespace of the node and of its relative topics."),
    "use_sim_time": ("", "Take the time from /clock. Unset: as params_file says, or false."),
}


def find_parameters(name):
    """launch_ros would only warn about a missing file, and start on the defaults."""
    for path in (Path(name).expanduser(), EXAMPLES / name):
        if path.is_file():
            return path.resolve()
    examples = ", ".join(sorted(path.name for path in EXAMPLES.glob("*.yaml")))
    raise FileNotFoundError(f"there is no params_file {name}; give a path, or one of {examples}")


def start_node(context):
    given, parameters = context.launch_configurations, []
    if given["params_file"]:
        parameters.append(find_parameters(given["params_file"]))
    if given["use_sim_time"]:
        parameters.append({"use_sim_time": given["use_sim_time"].lower() in ("true", "1")})
    node = Node(
        package="tfg_localization",
        executable="localization_node",
        name="tfg_localization",
        namespace=given["namespace"],  # even if empty, or the file could beat use_sim_time
        parameters=parameters,
        remappings=[(topic, given[name]) for name, (topic, _) in TOPICS.items()],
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
