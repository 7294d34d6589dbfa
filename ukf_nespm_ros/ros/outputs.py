"""Publishes estimates as odometry, as a fix and on /tf."""

import math
import time
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import NavSatFix

from ..core import Estimate, Parameters
from ..core.ins import Array
from ..core.output import WIDTH, values_of
from ..messages import encoder, topics
from ..messages.altitude import Altitude
from ..messages.cdr import Stamp, Template
from .interfaces import message_class, queue

_COUNTING = 0.05
"""s between two looks at who listens to the further topics"""


class Outputs:
    """The publishers, each with one message that is filled again and again."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        frames, self.altitude = parameters.output, Altitude(parameters)
        odometry = node.create_publisher(Odometry, topics.OUTPUT, queue(reliable=True))
        self._global = node.create_publisher(Odometry, "odometry/global", queue(reliable=True))
        self._fix = node.create_publisher(NavSatFix, topics.OUTPUT_FIX, 100)
        template = partial(Template, serialize=serialize_message, deserialize=deserialize_message)
        links = (frames.odom_frame, frames.base_frame), (frames.map_frame, frames.odom_frame)
        self._in_odom, self._in_map = (
            template(_framed(Odometry(), parent, frames.base_frame), _fill_odometry, WIDTH)
            for parent, _ in links
        )
        self._place = NavSatFix()
        self._place.header.frame_id = frames.base_frame
        tf_class = message_class(topics.TF) if frames.tf else None
        tf = tf_class and node.create_publisher(tf_class, "/tf", 100)
        self._transforms = [
            template(tf_class(transforms=own), _fill_transforms, WIDTH + 7 * (len(own) - 1))
            for own in ([_framed(TransformStamped(), *each) for each in links[:n]] for n in (1, 2))
            if tf_class
        ]
        templates = self._in_odom, self._in_map, *self._transforms
        if not (proved := all(each.proved for each in templates)):
            node.get_logger().info("this ROS lays messages out otherwise, which costs more CPU")
        senders: list[Any] = [
            each and (each.handle.publish_raw if proved else each.publish)
            for each in (odometry, self._global, tf)
        ]
        self._send, self._send_global, self._send_tf = senders
        self.has_map = frames.smooth_odom
        """whether this node owns map to odom"""
        self._count_at, self._wants_global, self._wants_fix = -math.inf, 0, 0
        if frames.tf and not tf_class:
            node.get_logger().info("tf2_msgs is not installed, so /tf and /tf_static are not used")

    def publish(self, estimate: Estimate, stamp: Stamp) -> None:
        """Publish one moment."""
        values = values_of(in_odom := estimate.in_odom())
        self._send(self._in_odom.filled(stamp, values))
        if self._send_tf:
            if both := self.has_map or in_odom is not estimate:  # a resumed filter may have parted
                x, y, yaw = estimate.map_to_odom()
                link = x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
                values = np.concatenate([values, link])
            self._send_tf(self._transforms[both].filled(stamp, values))
        if (now := time.monotonic()) >= self._count_at:
            self._count_at, self._wants_fix = now + _COUNTING, self._fix.get_subscription_count()
            self._wants_global = self._global.get_subscription_count()
        if self._wants_global:
            self._send_global(self._in_map.filled(stamp, values_of(estimate)))
        if self._wants_fix and math.isfinite(estimate.geodetic[0]):
            _stamp(self._place, stamp)
            encoder.place(self._place, estimate, self.altitude.of(estimate))
            self._fix.publish(self._place)


def _framed(message: Any, parent: str, child: str) -> Any:
    message.header.frame_id, message.child_frame_id = parent, child
    return message


def _stamp(message: Any, stamp: Stamp) -> None:
    message.header.stamp.sec, message.header.stamp.nanosec = stamp


def _fill_odometry(message: Any, stamp: Stamp, values: Array) -> None:
    _stamp(message, stamp)
    encoder.odometry(message, Estimate(values))


def _fill_transforms(message: Any, stamp: Stamp, values: Array) -> None:
    """Fill them from an estimate's values, and the seven of map to odom that may follow."""
    for each, pose in zip(
        message.transforms, (values[1:8].tolist(), values[WIDTH:].tolist()), strict=False
    ):
        _stamp(each, stamp)
        encoder.put(each.transform.translation, pose[:3])
        encoder.put(each.transform.rotation, pose[3:])
