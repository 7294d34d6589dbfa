# A pool vehicle: a VectorNav AHRS, a fibre-optic yaw gyro as a twist, a DVL, and depth as a pose.
# If you run robot_localization, `ukf-nespm migrate` gives you this with your own topics.
# The positions are examples: measure yours, from base_link, as x forward, y left, z up.
/**:
  ros__parameters:
    # origin.latitude: 33.7      # set yours: the yaw gyro feels the Earth turn, up to 15 degrees/h
    imu:
      # The driver's BO1.rateDivisor of 40 gives 20 Hz; make it 8, for 100 Hz.
      topic: vectornav/imu
      position: [0.0, 0.0, 0.0]
      # With its x arrow forward, the driver's use_enu publishes right-forward-up. Without use_enu
      # it is [3.14159, 0, 0]. Forks differ: nose up, the forward axis must read positive.
      rpy: [0.0, 0.0, -1.57079633]
    gyro:
      topic: gyro/twist
      axes: z
      rpy: [0.0, 0.0, 0.0]       # a turn to the left reads positive; else [3.14159, 0, 0]
      noise: 5.0e-5              # from its data sheet: degrees/sqrt(h) times 2.9e-4
      bias_sd: 5.0e-5            # degrees/h times 4.8e-6
    dvl:
      topic: dvl/twist
      position: [0.0, 0.0, -0.2]
      rpy: [3.14159265, 0.0, 0.0]  # forward-right-down; zeros if your driver turns it already
    depth:
      topic: depth/pose
      axis: up                   # z is negative under water
      position: [0.0, 0.0, 0.0]
    heading:
      enabled: false             # a pool's steel bends the field; yaw is zero at the start
    motion:
      speed_sd: [0.5, 0.5, 0.3]  # slow, and sideways as readily as forwards
