# A Nortek Nucleus as IMU and DVL, through Nortek's nucleus_node. Source the workspace with its
# `interfaces` package. Once it is connected, switch the streams on and start it:
#   ros2 run nucleus_driver_ros2 command 'SETIMU,DS="ON"'
#   ros2 run nucleus_driver_ros2 command 'SETBT,WT="ON",DS="ON"'
#   ros2 run nucleus_driver_ros2 start
# Its messages name no frame, so /tf_static cannot give the mounts. The positions are examples:
# measure yours, from base_link, as x forward, y left, z up.
/**:
  ros__parameters:
    imu:
      topic: nucleus_node/imu_packets
      position: [0.0, 0.0, -0.15]
      rpy: [3.14159265, 0.0, 0.0]  # forward-right-down: looking down, with its x axis forward
    dvl:
      topic: nucleus_node/bottom_track_packets
      position: [0.0, 0.0, -0.15]
      rpy: [3.14159265, 0.0, 0.0]
    water:                       # it takes the DVL's mount
      topic: nucleus_node/water_track_packets
    depth:
      topic: pressure            # the driver has no topic of pressure alone: name your own
      position: [0.0, 0.0, -0.15]
    heading:
      enabled: false             # its IMU packets hold no orientation
