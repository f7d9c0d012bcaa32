# A car with a consumer receiver, and its speed from the CAN bus.
#   ros2 launch tfg_localization localization.launch.py params_file:=car.yaml \
#     wheel_topic:=/vehicle/twist
/**:
  ros__parameters:
    # Nothing else publishes odom to base_link, so publish both edges.
    tf_mode: both

    # The speed comes as a TwistStamped. The default, auto, would find that out in a second.
    wheel_type: twist

    # A speedometer is within a few percent.
    wheel_scale_sigma: 0.05

    # The antenna is on the roof, ahead of the rear axle. Metre-level fixes take many corners
    # to reveal where, so a rough guess helps. With a sigma this wide, base_link is the middle of
    # the rear axle. To put it elsewhere, measure the antenna from there to 0.15 m or better.
    lever_arm: [1.0, 0.0]
    lever_arm_sigma: 0.5

    # The accuracy to start from if the receiver reports none [m].
    gnss_sigma: 3.0

    # Each trip gets its own map, with the origin at its first fix.
    calibration_file: ~/.ros/tfg_calibration.yaml
