"""The filter node and the replay node: the only place that imports rclpy."""
