"""The filter node: it converts messages, calls the Navigator and publishes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_srvs.srv import Empty

from ..core import Finding, InputError, Navigator
from ..core.model import PLACING
from ..core.model.algebra import to_rpy
from ..core.navigator import mission_of
from ..core.output import Throttle
from ..core.sensors import KINDS, names_of
from ..core.warm import warm_up
from ..logs.files import NODE_NAME, noise_model, state_file
from ..messages import topics
from ..messages.decoder import Decoder
from ..messages.fields import deviation, xyzw
from .diagnostics import Diagnostics
from .inbox import POLL, Inbox
from .inputs import Input
from .interfaces import LATCHED, message_class
from .keeper import Keeper
from .outputs import Outputs
from .parameters import filter_parameters, parameter_files

_REPORT = 1.0
"""s on the wall, so that a missing /clock cannot silence the diagnostics"""


class FilterNode(Node):
    """See docs/node.md."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self._settings = parameters = filter_parameters(self)
        self._navigator = Navigator(parameters, noise_model(parameters))
        self._decoder, self._throttle = Decoder(parameters), Throttle(parameters.output.rate)
        file = state_file(parameters, parameter_files)
        self._keeper = Keeper(file, mission_of(self._navigator)) if file else None
        self._has_map = parameters.output.smooth_odom
        self._placing = {n for kind in KINDS if kind.measures in PLACING for n in names_of(kind)}
        self._refusal: tuple[str, float] | None = None
        self.get_logger().info("preparing the filter; its first start compiles for some seconds")
        warm_up(parameters)

        self._outputs = Outputs(self, parameters)
        self._others = [
            self.create_subscription(PoseWithCovarianceStamped, "set_pose", self._on_pose, 1)
        ]
        if tf := message_class(topics.TF):
            self._others += [
                self.create_subscription(tf, "/tf_static", self._on_transforms, LATCHED)
            ]
        self.create_service(Empty, "reset", self._on_reset)
        # The IMU comes last, so that of two waiting messages the measurement is taken first.
        self._inputs = {
            sensor: Input(
                self, sensor, topic, parameters.qos.reliable, partial(self._on_sensor, sensor)
            )
            for sensor, topic in reversed(topics.wanted(parameters).items())
        }
        inputs = list(reversed(self._inputs.values()))
        topics.refuse_twins({each.sensor: each.topic for each in inputs})  # as remapped
        self._diagnostics = Diagnostics(self, inputs)
        self.get_logger().info(f"listening on {', '.join(each.topic for each in inputs)}")

    def run(self, stopped: Callable[[], bool]) -> None:
        """Spin until `stopped`."""
        inbox, reported = Inbox(self), time.monotonic()
        while not stopped():
            subscriptions = [*self._others, *(each.subscription for each in self._inputs.values())]
            end = time.monotonic() + POLL
            while (now := time.monotonic()) < end:
                inbox.deliver(subscriptions, end - now)
            for each in self._inputs.values():
                each.follow_publisher()
            if now - reported >= _REPORT:
                reported = now
                remarks = [Finding("note", text) for text in self._decoder.remarks()]
                if self._refusal:
                    remarks.append(Finding("warning", self._refusal[0], now - self._refusal[1]))
                if self._keeper and self._keeper.problem:
                    remarks.append(Finding("warning", self._keeper.problem))
                self._diagnostics.publish(self._navigator.status(), remarks)
                self._keep()
        if self._keeper:
            self._keeper.close()

    def _keep(self) -> None:
        if self._keeper:
            self._keeper.keep()

    def _on_sensor(self, sensor: str, message: Any) -> None:
        navigator = self._navigator
        for sample in self._decoder.samples(sensor, message):
            navigator.add(sample)
        self._has_map |= sensor in self._placing
        if sensor == "imu" and len(self._throttle.due(navigator.fresh_times)):
            estimate = navigator.estimate()
            if estimate is not None:
                self._outputs.publish(estimate, message.header.stamp, self._has_map)

    def _on_transforms(self, message: Any) -> None:
        for mount in self._decoder.transforms(message):
            self._navigator.add(mount)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        pose, covariance, frames = message.pose.pose, message.pose.covariance, self._settings.output
        x, y, z, w = xyzw(pose.orientation)
        try:
            if message.header.frame_id not in ("", frames.map_frame, frames.odom_frame):
                raise InputError(f"its frame is not {frames.map_frame} or {frames.odom_frame}")
            if not any((x, y, z, w)):
                raise InputError("its quaternion is zero")
            sds = deviation(max(covariance[0], covariance[7])), deviation(covariance[35])
            self._navigator.set_pose(
                pose.position.x, pose.position.y, to_rpy((w, x, y, z))[2], *sds
            )
            self.get_logger().info("the pose was set")
        except InputError as error:
            self._refusal = f"set_pose was refused: {error}", time.monotonic()

    def _on_reset(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._navigator.reset()
        self._keep()  # a restart must not bring back what was reset
        self.get_logger().info("reset on request")
        return response


create = FilterNode
