# The interface of release 0.1.0. Later releases may add to it, and nothing more.
calls:
  core.DepthSample: [t, depth, sd=None]
  core.DvlSample: [t, velocity, sd=None, valid=True, water_track=False]
  core.Estimate: [values]
  core.Estimate.__len__: []
  core.Estimate.__getitem__: [index]
  core.Estimate.of: [motion, pose_covariance, twist_covariance]
  core.Estimate.joined: [parts]
  core.Estimate.map_to_odom: []
  core.Estimate.in_odom: []
  core.Finding: [level, text, age=0.0]
  core.FixSample: [t, latitude, longitude, sd=None, valid=True]
  core.HeadingSample: [t, orientation, sd=None]
  core.ImuBlock: [rows]
  core.ImuSample: [t, accel, gyro]
  core.Mount: [sensor, position, rpy]
  core.Navigator: [parameters=None, noise_model=None]
  core.Navigator.add: [sample]
  core.Navigator.estimate: []
  core.Navigator.estimates: [times]
  core.Navigator.status: []
  core.Navigator.set_pose: [x, y, yaw, sd=None, yaw_sd=None]
  core.Navigator.reset: []
  core.Parameters: [origin=..., initial=..., imu=..., dvl=..., depth=..., fix=..., heading=..., filter=...,
    output=..., qos=...]
  core.Parameters.updated: [values]
  core.Parameters.to_dict: []
  core.PressureSample: [t, pressure, sd=None]
  core.SensorStatus: [received, used, rejected, rate, age, innovation_rms, test_ratio]
  core.Status: [state, north_known, origin, accel_bias, gyro_bias, sensors, findings]
  logs.Log: [name, parameters, read, imu_count=0, files=(), remarks=...]
  logs.Log.__iter__: []
  logs.Reference: [rows]
  logs.load_parameters: [path]
  logs.load_weights: [path='']
  logs.open_log: [path, params=None, overrides=None]
  logs.simulate: [grade='fog', seconds=180.0, seed=0]
  logs.snapir_log: [folder, number]
properties:
  core.Estimate: [t, motion, position, orientation, velocity, angular_velocity, geodetic, pose_covariance,
    twist_covariance, sd, dead_reckoning]
  core.Navigator: [fresh_times]
parameters:
  origin.latitude: [number, null, -89, 89]
  origin.longitude: [number, null, -180, 360]
  origin.altitude: [number, 0.0, -12000, 9000]
  initial.rpy: [vector, null, -6.3, 6.3]
  initial.rpy_sd:
  - vector
  - [0.05, 0.05, 0.1]
  - 0
  - 6.3
  initial.velocity: [vector, null, -20, 20]
  initial.velocity_sd:
  - vector
  - [0.5, 0.5, 0.5]
  - 0
  - 100
  initial.position_sd: [number, 0.1, 0, 10000.0]
  imu.topic: [text, '']
  imu.position: [vector, null, -100, 100]
  imu.rpy: [vector, null, -6.3, 6.3]
  imu.accel_noise: [number, 0.01, 0, 10]
  imu.gyro_noise: [number, 0.001, 0, 1]
  imu.accel_bias_sd: [number, 0.1, 0, 5]
  imu.gyro_bias_sd: [number, 0.003, 0, 0.5]
  imu.accel_bias_walk: [number, 0.0001, 0, 1]
  imu.gyro_bias_walk: [number, null, 0, 0.1]
  imu.accel_scale: [number, 1.0, 0.0001, 10000.0]
  imu.gyro_scale: [number, 1.0, 0.0001, 10000.0]
  imu.max_interval: [number, 0.15, 0.001, 1.5]
  imu.gap_accel_sd: [number, 0.3, 0, 50]
  imu.gap_gyro_sd: [number, 0.1, 0, 10]
  dvl.topic: [text, '']
  dvl.position: [vector, null, -100, 100]
  dvl.rpy: [vector, null, -6.3, 6.3]
  dvl.sd: [number, 0.02, 1.0e-05, 10]
  dvl.sd_scale: [number, 1.0, 0.001, 1000.0]
  dvl.time_offset: [number, 0.0, -10000000000.0, 10000000000.0]
  dvl.scale: [number, 1.0, 0.0001, 10000.0]
  dvl.scale_sd: [number, 0.004, 0, 0.5]
  dvl.rpy_sd: [number, 0.004, 0, 0.3]
  dvl.drift_sd: [number, 0.005, 0, 1]
  dvl.drift_time: [number, 100.0, 1, 1000000.0]
  dvl.turn_noise: [number, 0.3, 0, 10]
  dvl.timeout: [number, 3.0, 0.1, 600]
  depth.enabled: [flag, true]
  depth.topic: [text, '']
  depth.position: [vector, null, -100, 100]
  depth.sd: [number, 0.05, 0.0001, 100]
  depth.time_offset: [number, 0.0, -10000000000.0, 10000000000.0]
  depth.water_density: [number, 1025.0, 900, 1300]
  depth.surface_pressure: [number, 101325.0, 0, 120000]
  depth.pressure_scale: [number, 1.0, 0.001, 1000000.0]
  fix.enabled: [flag, true]
  fix.topic: [text, '']
  fix.position: [vector, null, -100, 100]
  fix.sd: [number, 2.0, 0.001, 10000.0]
  fix.time_offset: [number, 0.0, -10000000000.0, 10000000000.0]
  fix.drift_ratio: [number, 0.7, 0, 100]
  fix.drift_time: [number, 60.0, 1, 1000000.0]
  heading.enabled: [flag, false]
  heading.frame: [text, enu, enu, ned]
  heading.declination: [number, 0.0, -3.2, 3.2]
  heading.sd: [number, 0.05, 1.0e-05, 1]
  heading.drift_sd: [number, 0.03, 0, 0.5]
  heading.drift_time: [number, 300.0, 1, 1000000.0]
  filter.propagation: [text, nespm, nespm, linear]
  filter.process_noise: [text, fixed, fixed, neural]
  filter.weights: [text, '']
  filter.states: [text, full, full, paper]
  filter.alpha: [number, 0.3, 0.0001, 1]
  filter.draw_interval: [number, 0.5, 0, 1]
  filter.max_delay: [number, 2.0, 0, 30]
  filter.gate: [number, 0.99999, 0.9, 1]
  filter.recovery_time: [number, 5.0, 0.5, 600]
  output.rate: [number, 0.0, 0, 10000.0]
  output.tf: [flag, true]
  output.map_frame: [text, map]
  output.odom_frame: [text, odom]
  output.base_frame: [text, base_link]
  output.smooth_odom: [flag, false]
  qos.reliable: [flag, false]
commands:
  ukf-nespm: [--version=False]
  ukf-nespm demo: [--plot=demo.png]
  ukf-nespm run: [ARGUMENT, --params=None, '--set=[]', --out=None, --rate=None, --smooth=False, --report=None]
  ukf-nespm calibrate: [ARGUMENT, --params=None, '--set=[]', --out]
  ukf-nespm evaluate: [ARGUMENT, --runs=100, --scenario=paper, --json=None, --plot=None, --weights=None,
    --jobs=-1]
  ukf-nespm train: [ARGUMENT, --out, --seed=0, --steps=3000]
  ukf-nespm snapir: []
  ukf-nespm snapir download: [ARGUMENT, '--track=[]']
  ukf-nespm snapir convert: [ARGUMENT, --track, --out]
types:
  imu: [sensor_msgs/msg/Imu]
  dvl: [geometry_msgs/msg/TwistWithCovarianceStamped, geometry_msgs/msg/TwistStamped, marine_acoustic_msgs/msg/Dvl,
    dvl_msgs/msg/DVL, stonefish_ros2/msg/DVL, nav_msgs/msg/Odometry]
  depth: [sensor_msgs/msg/FluidPressure]
  fix: [sensor_msgs/msg/NavSatFix]
tables:
  imu: [t, ax, ay, az, gx, gy, gz]
  dvl: [t, vx, vy, vz, sd, valid]
  depth: [t, depth]
  fix: [t, lat, lon, sd]
  reference: [t, x, y, z, qx, qy, qz, qw, vx, vy, vz]
executables: [ukf-nespm, ukf_nespm_node, ukf_nespm_replay]
launch:
  filter.launch.py: {params: '', namespace: '', use_sim_time: 'false', imu: imu/data, dvl: dvl/twist,
    pressure: pressure, fix: fix}
  replay.launch.py: {track: '0', data: '', bag: '', params: '', rate: '10', out: '', plot: '', namespace: ''}
nodes:
  ukf_nespm:
    subscribes:
      imu/data: sensor_msgs/msg/Imu
      dvl/twist: geometry_msgs/msg/TwistWithCovarianceStamped
      pressure: sensor_msgs/msg/FluidPressure
      fix: sensor_msgs/msg/NavSatFix
      set_pose: geometry_msgs/msg/PoseWithCovarianceStamped
    publishes:
      odometry/filtered: nav_msgs/msg/Odometry
      odometry/global: nav_msgs/msg/Odometry
      fix/filtered: sensor_msgs/msg/NavSatFix
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
    serves:
      reset: std_srvs/srv/Empty
  ukf_nespm_replay:
    subscribes:
      odometry/filtered: nav_msgs/msg/Odometry
    publishes:
      imu/data: sensor_msgs/msg/Imu
      dvl/twist: geometry_msgs/msg/TwistWithCovarianceStamped
      pressure: sensor_msgs/msg/FluidPressure
      fix: sensor_msgs/msg/NavSatFix
      /clock: rosgraph_msgs/msg/Clock
    serves: {}
replay parameters: {bag: '', track: 0.0, data: '', params: '', rate: 1.0, wait: 120.0, out: '', plot: ''}
