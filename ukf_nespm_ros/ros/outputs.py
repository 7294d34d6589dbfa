"""Publishes estimates as odometry, as a fix and on /tf."""

import math
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix

from ..core import Estimate, Parameters
from ..messages import encoder, topics
from ..messages.altitude import Altitude
from .interfaces import message_class, queue


class Outputs:
    """The publishers, each with one message that is filled again and again."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        frames, self.altitude = parameters.output, Altitude(parameters)
        self._odometry = node.create_publisher(Odometry, topics.OUTPUT, queue(reliable=True))
        self._global = node.create_publisher(Odometry, "odometry/global", 100)
        self._fix = node.create_publisher(NavSatFix, topics.OUTPUT_FIX, 100)
        self._in_odom, self._in_map, self._place = Odometry(), Odometry(), NavSatFix()
        self._in_odom.header.frame_id, self._in_map.header.frame_id = (
            frames.odom_frame,
            frames.map_frame,
        )
        self._in_odom.child_frame_id = self._in_map.child_frame_id = frames.base_frame
        self._place.header.frame_id = frames.base_frame

        tf_class = message_class(topics.TF) if frames.tf else None
        self._tf = tf_class and node.create_publisher(tf_class, "/tf", 100)
        self._tf_message: Any = tf_class and tf_class()
        self._base, self._correction = TransformStamped(), TransformStamped()
        self._base.header, self._base.child_frame_id = self._in_odom.header, frames.base_frame
        self._correction.header, self._correction.child_frame_id = (
            self._in_map.header,
            frames.odom_frame,
        )
        self._base.transform.rotation = self._in_odom.pose.pose.orientation
        if frames.tf and not tf_class:
            node.get_logger().info("tf2_msgs is not installed, so /tf and /tf_static are not used")

    def publish(self, estimate: Estimate, stamp: Any, has_map: bool) -> None:
        """Publish one moment. `has_map` says whether this node owns map to odom."""
        self._in_odom.header.stamp = self._in_map.header.stamp = stamp
        in_odom = estimate.in_odom()
        encoder.odometry(self._in_odom, in_odom)
        self._odometry.publish(self._in_odom)
        if self._tf:
            encoder.put(self._base.transform.translation, in_odom.position.tolist())
            transforms = [self._base]
            if has_map or in_odom is not estimate:  # a resumed filter may have parted them
                x, y, yaw = estimate.map_to_odom()
                encoder.put(self._correction.transform.translation, (x, y, 0.0))
                encoder.put(
                    self._correction.transform.rotation,
                    (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)),
                )
                transforms.append(self._correction)
            self._tf_message.transforms = transforms
            self._tf.publish(self._tf_message)
        if self._global.get_subscription_count():
            encoder.odometry(self._in_map, estimate)
            self._global.publish(self._in_map)
        if self._fix.get_subscription_count() and math.isfinite(estimate.geodetic[0]):
            self._place.header.stamp = stamp
            encoder.place(self._place, estimate, self.altitude.of(estimate))
            self._fix.publish(self._place)
