# Version 1 as first released. Every later release must read this file: never edit it.
version: 1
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
datum: [48.8462, 2.3397, 60.0]
known:
  wheel_scale: true
  lever_arm: true
  gyro_bias: true
  gnss_latency: false
  gyro_scale: true
  wheel_latency: true
