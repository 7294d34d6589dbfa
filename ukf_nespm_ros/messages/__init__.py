"""Converts ROS messages to samples and back by field name, for both rclpy and rosbags objects."""
