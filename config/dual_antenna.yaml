# An unattended robot with two antennas, which knows its heading before it moves.
#   ros2 launch tfg_localization localization.launch.py params_file:=dual_antenna.yaml \
#     fix_topic:=/ublox_gps_node/fix heading_topic:=/navheading \
#     velocity_topic:=/ublox_gps_node/fix_velocity
#
# Those are the topics of ublox_gps 3.0.0, which needs `publish.nav.heading: true`. On Humble, Jazzy
# and Kilted, apt installs 2.3.0, whose heading cannot be used: it is mirrored, and its variance is
# far too large. Build 3.0.0 from source there. See docs/drivers.md, also for other receivers.
/**:
  ros__parameters:
    # Publish both map to odom and odom to base_link. If your wheel controller publishes the
    # second, use map_odom.
    tf_mode: both

    # The angle from the robot's x axis to the line from the first antenna to the second [rad]:
    # 0 if the second is ahead, and 1.5708 if it is to the left. Driving refines it.
    heading_offset: 0.0

    # Give clockwise for a compass bearing, as the NMEA and UM982 drivers send. The default, auto,
    # finds out by driving.
    # heading_direction: counterclockwise

    # The first antenna's position is taken from tf, or else learned. Or measure it [m]:
    # lever_arm: [-0.4, 0.0]
    # lever_arm_sigma: 0.02
    # antenna_height: 1.2

    # Start from the last pose, so that the robot is located even in a dock under a roof.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_pose: true

    # Also publish height, roll and pitch, so that a lidar's scans are placed correctly on slopes.
    planar: false

    # Report an error in /diagnostics while the pose's 95 % bound is larger than this [m, rad].
    position_limit: 0.5
    yaw_limit: 0.1
