# This node's half of the set-up for Nav2. See docs/nav2.md.
/**:
  ros__parameters:
    # The wheel controller publishes odom to base_link. If nothing does, use both.
    tf_mode: map_odom

    # Nav2 gives up its goal when map to odom runs out, so outlast a busy moment, as AMCL does [s].
    transform_tolerance: 1.0

    # The same origin at every start, so that stored goals and maps stay where they are.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_datum: true
