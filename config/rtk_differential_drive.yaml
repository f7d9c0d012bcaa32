# A mower or a field rover with an RTK receiver, diff_drive_controller and Nav2.
#   ros2 launch tfg_localization localization.launch.py params_file:=rtk_differential_drive.yaml \
#     wheel_topic:=/diff_drive_controller/odom
/**:
  ros__parameters:
    # The controller publishes odom to base_link, so add only map to odom.
    # With its enable_odom_tf off, use `both` and get a calibrated odom as well.
    tf_mode: map_odom

    # Start from what the last run learned, and keep the map where it was, so that
    # stored waypoints and boundaries stay valid.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_datum: true

    # Or place the map yourself: latitude and longitude, both with a decimal point.
    # datum: [48.8462, 2.3397]

    # A tape measure is optional. It defines base_link, which is otherwise the point that the
    # robot turns about, and it makes the first minute more accurate.
    # lever_arm: [0.25, 0.0]
    # lever_arm_sigma: 0.05
    # antenna_height: 0.6

    # Raise an error in the diagnostics when RTK is lost for so long that the mower should stop [m].
    # position_limit: 0.3

    # To read raw encoders, with wheel_topic:=/joint_states:
    # left_joints: [left_wheel_joint]
    # right_joints: [right_wheel_joint]
    # wheel_radius: 0.1
    # wheel_separation: 0.45
