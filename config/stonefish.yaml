# A vehicle in the Stonefish simulator. Its frames are forward-right-down and its world is
# north-east-down, while base_link here is forward-left-up: negate y and z of each sensor's origin
# in the scenario file. The IMU must publish specific force, with gravity in it.
/**:
  ros__parameters:
    origin:
      latitude: 41.78            # the scenario's <ned> element
      longitude: 3.03
    imu:
      position: [0.0, 0.0, 0.0]
      rpy: [3.14159265, 0.0, 0.0]
      accel_noise: 0.01          # the scenario's noise per sample, divided by sqrt(rate)
      gyro_noise: 0.0005
      gyro_bias_sd: 0.001        # keep it well above 7e-5: the simulated Earth does not turn
    dvl:                         # stonefish_ros2/DVL is recognised by itself
      position: [0.0, 0.0, -0.3]
      rpy: [3.14159265, 0.0, 0.0]  # as the sensor is turned in the scenario
    depth:
      position: [0.0, 0.0, 0.0]
      surface_pressure: 0.0      # gauge pressure
      water_density: 1025.0      # the scenario's <water density>
    heading:
      enabled: true
      frame: ned
      drift_sd: 0.001            # a simulated compass has no deviation
      declination_sd: 0.001
