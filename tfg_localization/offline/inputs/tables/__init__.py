"""CSV files: plain columns, or message fields as ROS tools export them."""
