# The Snapir AUV: a fibre-optic IMU at 100 Hz and a DVL at 1 Hz, both forward-right-down.
# There is no initial state here, so the filter levels itself and finds north in motion.
# `ukf-nespm snapir convert` writes a file with each trajectory's own initial state.
/**:
  ros__parameters:
    origin:
      latitude: 32.85            # gyrocompassing needs it, to within a few kilometres
      longitude: 34.9
    imu:
      position: [-1.77, 0.01, 0.117]
      rpy: [3.14159265, 0.0, 0.0]
      accel_noise: 0.002
      gyro_noise: 5.0e-6         # mostly the quantisation of the gyro output
      accel_bias_sd: 0.002
      gyro_bias_sd: 5.0e-7       # far below the Earth rate (7.3e-5 rad/s), as gyrocompassing needs
      accel_bias_walk: 1.0e-5
      gyro_bias_walk: 1.0e-9
    dvl:
      position: [-1.83, 0.03, -0.083]
      rpy: [3.14159265, 0.0, 0.004]
      sd: 0.02
      scale_sd: 0.004            # a survey DVL, calibrated on the vehicle
      rpy_sd: 0.004
      drift_sd: 0.005
      turn_noise: 0.3            # the data set's reference lags in turns; this allows for the lag
