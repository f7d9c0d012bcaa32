# Version 3 as first released. Every later release must read this file: never edit it.
version: 3
wheel_scale: 1.08
wheel_scale_sigma: 0.002
lever_arm: [0.6, -0.35]
lever_arm_sigma: [0.02, 0.03]
gyro_bias: 0.01
gyro_bias_sigma: 1.0e-05
gnss_latency: 0.05
gnss_latency_sigma: 0.09
gyro_scale: 0.99
gyro_scale_sigma: 0.001
wheel_latency: 0.1
wheel_latency_sigma: 0.01
antenna_height: 1.9
antenna_height_sigma: 0.04
turning_centre: [0.25, 0.01]
turning_centre_sigma: [0.02, 0.06]
heading_offset: 1.6
heading_offset_sigma: 0.002
heading_direction: clockwise
datum: [48.8462, 2.3397, 60.0]
pose: [48.8463, 2.3399, 1.5]
pose_sigma: [0.02, 0.01]
pose_at_rest: true
parameters:
  wheel_scale: 1.0
  wheel_scale_sigma: 0.1
  lever_arm: [0.6, -0.3]
  lever_arm_sigma: 0.1
  gyro_bias: 0.0
  gyro_bias_sigma: 0.07
  gnss_latency: 0.0
  gnss_latency_sigma: 0.1
  antenna_height: 0.0
  antenna_height_sigma: 0.05
  turning_centre: [0.0, 0.0]
  turning_centre_sigma: 0.5
  heading_offset: 0.0
  heading_offset_sigma: 0.015
  initial_pose: []
known:
  wheel_scale: true
  lever_arm: true
  gyro_bias: true
  gnss_latency: false
  gyro_scale: true
  wheel_latency: true
  antenna_height: true
  turning_centre: false
  heading_offset: true
