"""ROS 1 and ROS 2 bags. Importing this loads rosbags, which is slow."""

from .reader import open_bag
from .writer import blank, new_bag, write_bag
