# GNSS outside, AMCL inside. See docs/indoors.md.
# Give this file to the node, with pose_topic:=/amcl_pose, and to Nav2's localization_launch.py.
/**/tfg_localization:
  ros__parameters:
    # The wheel controller publishes odom to base_link. If nothing does, use both.
    tf_mode: map_odom
    transform_tolerance: 1.0  # as AMCL's, so that Nav2 outlasts a busy moment [s]

    # The indoor map's frame. The node learns where it lies, and publishes map to indoor_map.
    pose_frame: indoor_map

    # The file keeps that place, so that the next start needs no fix.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_datum: true

amcl:
  ros__parameters:
    global_frame_id: indoor_map
    base_frame_id: base_link
    tf_broadcast: false  # or odom would have two parents

    # Where the robot is switched on, in the indoor map. Without it, give a pose in RViz.
    set_initial_pose: true
    initial_pose: {x: 0.0, y: 0.0, z: 0.0, yaw: 0.0}

map_server:
  ros__parameters:
    frame_id: indoor_map
    yaml_filename: ""  # the launch argument map replaces it
