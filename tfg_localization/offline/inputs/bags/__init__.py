"""ROS 1 and ROS 2 bags: whole, split or damaged."""
