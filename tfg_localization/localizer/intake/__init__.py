"""From messages to legs: one clock, ticks of odometry, and the order of the stamps."""
