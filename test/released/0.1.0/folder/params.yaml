# folder
/**:
  ros__parameters:
    origin:
      # Where base_link starts. Unset: from the first fix. [degrees]
      latitude: 32.85
      # Where base_link starts. Unset: from the first fix. [degrees]
      longitude: 34.9
      # Height of the start above the ellipsoid. [m]
      altitude: 0.0
    initial:
      # Attitude of base_link in ENU at the first IMU sample. Set: output starts at once. Unset: the
      # filter aligns itself. [rad]
      rpy: [-0.021133608029718642, 0.004091839359608773, -0.8577363454822374]
      # Uncertainty of initial.rpy. Above 0.35 in yaw, the filter searches for north. [rad]
      rpy_sd: [0.02, 0.02, 0.05]
      # Velocity of base_link in ENU at the start. Unset: from the DVL. [m/s]
      velocity: [1.4252518604396742, -1.6743698444696373, -0.02169242761010026]
      # Uncertainty of initial.velocity. [m/s]
      velocity_sd: [0.1, 0.1, 0.1]
      # How far from the origin base_link may start. [m]
      position_sd: 0.1
    imu:
      # Topic to read. Empty: imu/data, or else a bag's only topic of a fitting type.
      topic: ""
      # Where the IMU is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-0.8, 0.0, 0.1]
      # Roll, pitch and yaw of the IMU in base_link; forward-right-down is [3.14159, 0, 0]. Unset:
      # from /tf_static, else zero. [rad]
      rpy: [3.141592653589793, 0.0, 0.0]
      # Accelerometer white noise. [m/s^2/sqrt(Hz)]
      accel_noise: 0.005
      # Gyro white noise. [rad/s/sqrt(Hz)]
      gyro_noise: 0.0002
      # Accelerometer bias at the start. [m/s^2]
      accel_bias_sd: 0.05
      # Gyro bias at the start. [rad/s]
      gyro_bias_sd: 0.0003
      # Accelerometer bias drift. [m/s^2/sqrt(s)]
      accel_bias_walk: 0.0001
      # Gyro bias drift. Unset: imu.gyro_bias_sd / 300. [rad/s/sqrt(s)]
      gyro_bias_walk: 1.0e-06
      # Multiplies accelerations: 9.80665 for g.
      accel_scale: 1.0
      # Multiplies rates: 0.0174533 for degrees/s.
      gyro_scale: 1.0
      # A longer time between samples is a gap. [s]
      max_interval: 0.15
      # Acceleration that a gap may hide. [m/s^2]
      gap_accel_sd: 0.3
      # Angular rate that a gap may hide. [rad/s]
      gap_gyro_sd: 0.1
    dvl:
      # Topic to read. Empty: dvl/twist, or else a bag's only topic of a fitting type.
      topic: ""
      # Where the DVL is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-1.0, 0.05, -0.2]
      # Roll, pitch and yaw of the DVL in base_link; forward-right-down is [3.14159, 0, 0]. Unset:
      # from /tf_static, else zero. [rad]
      rpy: [3.141592653589793, 0.0, 0.7853981633974483]
      # White noise, where the message gives none. [m/s]
      sd: 0.02
      # Multiplies the noise that a message gives.
      sd_scale: 1.0
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Multiplies velocities.
      scale: 1.0
      # Uncertainty of the scale.
      scale_sd: 0.004
      # Uncertainty of the mount's angles. [rad]
      rpy_sd: 0.004
      # Size of the slowly varying velocity error. [m/s]
      drift_sd: 0.005
      # Correlation time of that error. [s]
      drift_time: 100.0
      # Position error that grows with speed times angle turned. [m/sqrt(m/s)]
      turn_noise: 0.0
      # Without the DVL for this long: dead reckoning. [s]
      timeout: 3.0
    depth:
      # Fuse depth where there is any.
      enabled: true
      # Topic to read. Empty: pressure, or else a bag's only topic of a fitting type.
      topic: ""
      # Where the pressure sensor is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-1.5, 0.0, 0.0]
      # White noise, where the message gives none. [m]
      sd: 0.05
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Fresh water has 997. [kg/m^3]
      water_density: 1025.0
      # Pressure at the surface; 0 for a gauge sensor. [Pa]
      surface_pressure: 101325.0
      # Multiplies pressures: 1000 for kPa, 100 for mbar.
      pressure_scale: 1.0
    fix:
      # Fuse position fixes where there are any.
      enabled: true
      # Topic to read. Empty: fix, or else a bag's only topic of a fitting type.
      topic: ""
      # Where the antenna or transponder is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-0.5, 0.0, 0.4]
      # White noise, where the message gives none. [m]
      sd: 2.0
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Size of the slowly varying error, as a multiple of the white noise.
      drift_ratio: 0.7
      # Correlation time of that error. [s]
      drift_time: 60.0
    heading:
      # Fuse the heading of the IMU's orientation field, once a second.
      enabled: false
      # The world frame of that orientation.
      frame: "enu"
      # Magnetic north lies this far east of true. [rad]
      declination: 0.0
      # White noise, where the message gives none. [rad]
      sd: 0.05
      # Size of the slowly varying error. [rad]
      drift_sd: 0.03
      # Correlation time of that error. [s]
      drift_time: 300.0
    filter:
      # Sigma points ride the navigation cycle, or the error model.
      propagation: "nespm"
      # IMU noise from the imu parameters, or from ProcessNet.
      process_noise: "fixed"
      # ProcessNet's .npz file. Empty: the one shipped for Snapir.
      weights: ""
      # paper: its exact 12 states, with no position, depth or fixes.
      states: "full"
      # Spread of the sigma points.
      alpha: 0.3
      # Longest time between two draws of the sigma points; 0 for every sample. [s]
      draw_interval: 0.5
      # How late a measurement may come and be fused. [s]
      max_delay: 2.0
      # Share of good measurements that the chi-square gate passes; 1: all.
      gate: 0.99999
      # A live sensor that the gate has refused this long is believed again. [s]
      recovery_time: 5.0
    output:
      # Estimates per second; 0 for one per IMU sample. [Hz]
      rate: 5.0
      # Publish /tf, where tf2_msgs is installed.
      tf: true
      # The frame of the best estimate.
      map_frame: "map"
      # The continuous frame.
      odom_frame: "odom"
      # The vehicle's frame, forward-left-up.
      base_frame: "base_link"
      # Keep large corrections out of odom even without fixes, as is done with them.
      smooth_odom: false
    qos:
      # Subscribe reliably: nothing is lost, but best-effort publishers go unheard.
      reliable: false
