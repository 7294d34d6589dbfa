# A pool vehicle: a VectorNav AHRS, a fibre-optic yaw gyro as a twist, a DVL, and depth as a pose.
# If you run robot_localization, `ukf-nespm migrate` writes such a file with your own topics.
# The positions are examples: measure yours from base_link, with x forward, y left and z up.
/**:
  ros__parameters:
    # origin.latitude: 33.7      # set yours: the yaw gyro measures Earth rotation, up to 15 deg/h
    imu:
      # The driver's BO1.rateDivisor of 40 gives 20 Hz; set it to 8 for 100 Hz.
      topic: vectornav/imu
      position: [0.0, 0.0, 0.0]
      # If the sensor's x arrow points forward, the driver with use_enu publishes right-forward-up.
      # Without use_enu, set [3.14159, 0, 0]. Forks of the driver differ, so check: with the nose
      # up, the forward accelerometer must read positive.
      rpy: [0.0, 0.0, -1.57079633]
    gyro:
      topic: gyro/twist
      axes: z
      rpy: [0.0, 0.0, 0.0]       # if a left turn reads positive; otherwise [3.14159, 0, 0]
      noise: 5.0e-5              # from its data sheet: degrees/sqrt(h) times 2.9e-4
      bias_sd: 5.0e-5            # degrees/h times 4.8e-6
    dvl:
      topic: dvl/twist
      position: [0.0, 0.0, -0.2]
      rpy: [3.14159265, 0.0, 0.0]  # forward-right-down; zeros if your driver already rotates it
    depth:
      topic: depth/pose
      axis: up                   # z is negative under water
      position: [0.0, 0.0, 0.0]
    heading:
      enabled: false             # a pool's steel distorts the magnetic field; yaw starts at zero
    motion:
      speed_sd: [0.5, 0.5, 0.3]  # a slow vehicle that moves sideways as easily as forwards
