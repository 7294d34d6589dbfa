"""ROS messages to samples and back, by field name: rclpy's and rosbags' objects alike."""
