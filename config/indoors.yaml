# GNSS outside, AMCL inside. See docs/indoors.md.
# Give this file to the node, with pose_topic:=/amcl_pose, and to Nav2's localization_launch.py.
/**/tfg_localization:
  ros__parameters:
    # The wheel controller publishes odom to base_link. If nothing does, use both.
    tf_mode: map_odom

    # Stamp map to odom this far ahead, as AMCL does, so that a short delay does not stop Nav2 [s].
    transform_tolerance: 1.0

    # The indoor map's frame. The node learns where it lies, and publishes map to indoor_map.
    pose_frame: indoor_map

    # The file stores where the indoor map lies, so the robot can start indoors without a fix.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_datum: true

amcl:
  ros__parameters:
    global_frame_id: indoor_map
    base_frame_id: base_link
    tf_broadcast: false  # tfg_localization publishes the parent of odom

    # Where the robot is switched on, in the indoor map. Without it, give a pose in RViz.
    set_initial_pose: true
    initial_pose: {x: 0.0, y: 0.0, z: 0.0, yaw: 0.0}

map_server:
  ros__parameters:
    frame_id: indoor_map
    yaml_filename: ""  # the launch argument map replaces it
