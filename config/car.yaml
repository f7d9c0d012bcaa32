# A car with a consumer receiver, and its speed from the CAN bus.
#   ros2 launch tfg_localization localization.launch.py params_file:=car.yaml \
#     wheel_topic:=/vehicle/twist
/**:
  ros__parameters:
    # Nothing else publishes odom to base_link, so publish both edges.
    tf_mode: both

    # The speed comes as a TwistStamped. This is optional, since the default, auto, detects it.
    wheel_type: twist

    # A car's speed signal is right to a few percent, so start with a smaller uncertainty.
    wheel_scale_sigma: 0.05

    # The antenna is on the roof, about 1 m ahead of the rear axle. Without RTK it takes many
    # corners to learn that, so a rough guess helps. With a sigma above 0.15 m, base_link is the
    # middle of the rear axle. To put base_link elsewhere, measure the antenna's position from
    # there, and give a sigma of at most 0.15 m.
    lever_arm: [1.0, 0.0]
    lever_arm_sigma: 0.5

    # The standard deviation to assume at first if the fixes have no covariance [m].
    gnss_sigma: 3.0

    # Keep the calibration across trips. keep_datum is not set, so each trip's map has its origin
    # at that trip's first fix.
    calibration_file: ~/.ros/tfg_calibration.yaml
