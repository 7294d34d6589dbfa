# northless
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
      # rpy:
      # Uncertainty of initial.rpy. Above 0.35 in yaw, the filter searches for north. [rad]
      rpy_sd: [0.02, 0.02, 0.05]
      # Velocity of base_link in ENU at the start. Unset: from the DVL. [m/s]
      # velocity:
      # Uncertainty of initial.velocity. [m/s]
      velocity_sd: [0.1, 0.1, 0.1]
      # How far from the origin base_link may start. [m]
      position_sd: 0.1
    imu:
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Where the sensor is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-0.8, 0.0, 0.1]
      # Roll, pitch and yaw of the sensor in base_link; forward-right-down is [3.14159, 0, 0].
      # Unset: from /tf_static, else zero. [rad]
      rpy: [3.141592653589793, 0.0, 0.0]
      # Accelerometer white noise. [m/s^2/sqrt(Hz)]
      accel_noise: 0.01
      # Gyro white noise. [rad/s/sqrt(Hz)]
      gyro_noise: 0.001
      # Accelerometer bias at the start. [m/s^2]
      accel_bias_sd: 0.1
      # Gyro bias at the start. [rad/s]
      gyro_bias_sd: 0.003
      # Accelerometer bias drift. [m/s^2/sqrt(s)]
      accel_bias_walk: 0.0001
      # Gyro bias drift. Unset: imu.gyro_bias_sd / 300. [rad/s/sqrt(s)]
      # gyro_bias_walk:
      # Uncertainty of the gyros' scale. Unset: 0.01 for a cheap IMU, else 0.
      gyro_scale_sd: 0.0
      # The same for the accelerometers.
      accel_scale_sd: 0.0
      # Multiplies accelerations: 9.80665 for g.
      accel_scale: 1.0
      # Multiplies rates: 0.0174533 for degrees/s.
      gyro_scale: 1.0
      # A longer time between samples is a gap. [s]
      max_interval: 0.15
      # Where the accelerometers clip. Unset: found from the readings. [m/s^2]
      # accel_range:
      # Where the gyros clip. Unset: found from the readings. [rad/s]
      # gyro_range:
      # Acceleration that a gap may hide. [m/s^2]
      gap_accel_sd: 0.3
      # Angular rate that a gap may hide. [rad/s]
      gap_gyro_sd: 0.1
    dvl:
      # Fuse this sensor where there is one.
      enabled: true
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Where the sensor is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-1.0, 0.05, -0.2]
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
      # Roll, pitch and yaw of the sensor in base_link; forward-right-down is [3.14159, 0, 0].
      # Unset: from /tf_static, else zero. [rad]
      rpy: [3.141592653589793, 0.0, 0.7853981633974483]
      # White noise, where the message gives none. [m/s]
      sd: 0.02
      # Multiplies the noise that a message gives.
      sd_scale: 1.0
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
    water:
      # Fuse this sensor where there is one.
      enabled: true
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Where the sensor is in base_link. Unset: from /tf_static, else the DVL's. [m]
      # position:
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
      # Roll, pitch and yaw of the sensor in base_link; forward-right-down is [3.14159, 0, 0].
      # Unset: from /tf_static, else the DVL's. [rad]
      # rpy:
      # White noise, where the message gives none. [m/s]
      sd: 0.1
      # Uncertainty of the scale; 0.2 for a propeller.
      scale_sd: 0.02
      # Size of the slowly varying velocity error. [m/s]
      drift_sd: 0.02
      # Correlation time of that error. [s]
      drift_time: 60.0
      # Silent for this long: the vehicle model stands in. [s]
      timeout: 3.0
      # Size of the current, north and east. [m/s]
      current_sd: 0.25
      # Correlation time of the current. [s]
      current_time: 7200.0
      # Change of depth over which the current is correlated. [m]
      current_depth: 200.0
    depth:
      # Fuse this sensor where there is one.
      enabled: true
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Where the sensor is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-1.5, 0.0, 0.0]
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
      # White noise, where the message gives none. [m]
      sd: 0.02
      # Which way a value that is no pressure counts. auto: as its message type usually does.
      axis: "auto"
      # What waves add to the pressure, to start with. [m]
      swell_sd: 0.01
      # Correlation time of that. [s]
      swell_time: 2.0
      # Fresh water has 997. [kg/m^3]
      water_density: 1025.0
      # Pressure at the surface; 0 for a gauge sensor. [Pa]
      surface_pressure: 101325.0
      # Multiplies pressures: 1000 for kPa, 100 for mbar.
      pressure_scale: 1.0
    fix:
      # Fuse this sensor where there is one.
      enabled: true
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Where the sensor is in base_link. Unset: from /tf_static, else zero. [m]
      position: [-0.5, 0.0, 0.4]
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
      # White noise, where the message gives none. [m]
      sd: 2.0
      # Size of the slowly varying error, as a multiple of the white noise.
      drift_ratio: 0.7
      # Correlation time of that error. [s]
      drift_time: 60.0
      # How late a fix may come, as from a USBL, if above filter.max_delay. [s]
      max_delay: 15.0
    pose:
      # Fuse this sensor where there is one.
      enabled: true
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Where the sensor is in base_link. Unset: from /tf_static, else zero. [m]
      # position:
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
      # White noise, where the message gives none. [m]
      sd: 0.3
      # Size of the slowly varying error, as a multiple of the white noise.
      drift_ratio: 0.7
      # Correlation time of that error. [s]
      drift_time: 60.0
      # How late a fix may come, as from a USBL, if above filter.max_delay. [s]
      max_delay: 15.0
      # Roll, pitch and yaw of the sensor in base_link; forward-right-down is [3.14159, 0, 0].
      # Unset: from /tf_static, else zero. [rad]
      # rpy:
      # White noise of the yaw, where the message gives none. [rad]
      yaw_sd: 0.05
      # What to fuse. auto: all that it has.
      axes: "auto"
    gyro:
      # Fuse this sensor where there is one.
      enabled: true
      # Topic to read. Empty: the usual one, or else a bag's only one that fits.
      topic: ""
      # Added to this sensor's stamps. [s]
      time_offset: 0.0
      # Which time a message has. auto: its header's, unless that is zero, frozen or on another
      # clock than the IMU's.
      stamps: "auto"
      # Roll, pitch and yaw of the sensor in base_link; forward-right-down is [3.14159, 0, 0].
      # Unset: from /tf_static, else zero. [rad]
      # rpy:
      # Which of its axes to use. auto: those that have read anything but zero.
      axes: "auto"
      # White noise. [rad/s/sqrt(Hz)]
      noise: 5.0e-05
      # Bias at the start. [rad/s]
      bias_sd: 5.0e-05
      # Multiplies rates: 0.0174533 for degrees/s.
      scale: 1.0
      # Uncertainty of the scale.
      scale_sd: 0.001
    heading:
      # Fuse the heading of the IMU's orientation field, once a second.
      enabled: false
      # The world frame of that orientation.
      frame: "enu"
      # Magnetic north lies this far east of true. [rad]
      declination: 0.0
      # Uncertainty of that, and of the compass's own constant error. [rad]
      declination_sd: 0.05
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
      # White noise, where the message gives none. [rad]
      sd: 0.05
      # Size of the slowly varying error. [rad]
      drift_sd: 0.03
      # Correlation time of that error. [s]
      drift_time: 300.0
    tilt:
      # Under heading.enabled, fuse the tilt too if the IMU is slower than 15 Hz.
      enabled: true
      # Error of that tilt. [rad]
      sd: 0.02
      # Learn its noise while running, starting from what is given or stated.
      learn_noise: true
    rest:
      # Notice rest, hold the position then, and learn the gyro biases.
      enabled: true
    motion:
      # Let a model of the vehicle stand in while there is no velocity.
      enabled: true
      # Usual speed through the water: forward, left, up. [m/s]
      speed_sd: [1.5, 0.25, 0.4]
      # How quickly each may change unseen. [m/s/sqrt(s)]
      change_sd: [0.05, 0.05, 0.05]
      # What waves and slip add, from second to second. [m/s]
      sway_sd: 0.3
    filter:
      # Sigma points ride the navigation cycle, or the error model.
      propagation: "nespm"
      # IMU noise: learned while running, fixed at the imu parameters, or from ProcessNet.
      process_noise: "adaptive"
      # ProcessNet's .npz file. Empty: the one shipped for Snapir.
      weights: ""
      # paper: its exact 12 states, with no position, depth or fixes.
      states: "full"
      # Spread of the sigma points.
      alpha: 0.3
      # Longest time between two draws of the sigma points; 0 for every sample. [s]
      draw_interval: 0.5
      # How late a measurement may come and be fused. Fixes may have their own limit. [s]
      max_delay: 2.0
      # Share of good measurements that the chi-square gate passes; 1: all.
      gate: 0.99999
      # Widen the uncertainty of a bias, scale or mount that proves to lie outside it.
      widen_priors: true
      # A live sensor that the gate has refused this long is believed again. One that jumped on its
      # own waits several times as long. [s]
      recovery_time: 5.0
    output:
      # Estimates per second; 0 for one per IMU sample. [Hz]
      rate: 0.0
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
    resume:
      # Where the node and `run` keep their state, to carry on from. Empty: nowhere.
      file: ""
      # A state further than this before the first IMU sample is not used. [s]
      max_age: 300.0
