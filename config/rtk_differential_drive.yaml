# A mower or a field rover with an RTK receiver, diff_drive_controller and Nav2.
#   ros2 launch tfg_localization localization.launch.py params_file:=rtk_differential_drive.yaml \
#     imu_topic:=/imu/data wheel_topic:=/diff_drive_controller/odom fix_topic:=/fix
/**:
  ros__parameters:
    # The controller publishes odom to base_link, so add only map to odom.
    # If you turn its enable_odom_tf off, use `both`. This node then publishes a calibrated odom.
    tf_mode: map_odom

    # Stamp map to odom this far ahead, as AMCL does, so that a short delay does not stop Nav2 [s].
    transform_tolerance: 1.0

    # Start from what the last run learned, and keep the map where it was, so that
    # stored waypoints and boundaries stay valid.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_datum: true

    # Or set the map's origin yourself. Write both latitude and longitude with a decimal point.
    # datum: [48.8462, 2.3397]

    # Measuring the antenna's position is optional. It makes the first minute more accurate, and it
    # defines base_link, which is otherwise the point that the robot turns about [m].
    # lever_arm: [0.25, 0.0]
    # lever_arm_sigma: 0.05
    # antenna_height: 0.6

    # Report an error in /diagnostics while the position's 95 % bound is larger than this, as it is
    # some time after RTK is lost. Your own node can then stop the robot [m].
    # position_limit: 0.3

    # To read raw encoders, with wheel_topic:=/joint_states:
    # left_joints: [left_wheel_joint]
    # right_joints: [right_wheel_joint]
    # wheel_radius: 0.1
    # wheel_separation: 0.45
