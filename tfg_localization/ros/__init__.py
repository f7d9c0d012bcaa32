"""The ROS 2 node: a thin shell around the localizer."""
