# A simulated robot whose drive plugin publishes odom to base_link.
#   ros2 launch tfg_localization localization.launch.py params_file:=simulation.yaml \
#     use_sim_time:=true imu_topic:=/imu wheel_topic:=/odom fix_topic:=/navsat
# There is no calibration_file, so a real robot's file on this computer is left alone.
/**:
  ros__parameters:
    tf_mode: map_odom

    # Stamp map to odom this far ahead, so that a slow simulation does not stop Nav2 [s].
    transform_tolerance: 1.0

    # To make the map's origin the world's, give the world's latitude and longitude.
    # datum: [48.8462, 2.3397]
