"""What comes out: estimates in ROS's frames, the status, and findings in plain words."""
