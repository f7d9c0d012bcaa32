# This node's settings for use with Nav2. Nav2's own are in nav2.yaml. See docs/nav2.md.
/**:
  ros__parameters:
    # The wheel controller publishes odom to base_link. If nothing does, use both.
    tf_mode: map_odom

    # Nav2 aborts its goal when map to odom is out of date. Stamp it this far ahead, as AMCL does,
    # so that a short delay on a busy computer does no harm [s].
    transform_tolerance: 1.0

    # Keep the calibration and the map's origin across restarts, so that stored goals stay valid.
    calibration_file: ~/.ros/tfg_calibration.yaml
    keep_datum: true
