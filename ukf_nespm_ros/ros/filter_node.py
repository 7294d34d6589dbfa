"""The filter node: it converts messages, calls the Navigator and publishes."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.time import Time
from std_srvs.srv import Empty

from ..core import Finding, ImuSample, InputError, Navigator
from ..core.model import PLACING
from ..core.model.algebra import to_rpy
from ..core.navigator import mission_of
from ..core.output import Throttle
from ..core.sensors import KINDS, names_of
from ..core.warm import warm_up
from ..logs.files import NODE_NAME, noise_model, state_file
from ..messages import topics
from ..messages.decoder import Decoder
from ..messages.fields import deviation, nanoseconds, stamp_of, xyzw
from .diagnostics import Diagnostics
from .inbox import POLL, Inbox
from .inputs import inputs_of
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
        self._inputs = inputs = inputs_of(self, parameters, self._on_sensor)
        self._inbox, self._simulated = Inbox(self), self.get_parameter("use_sim_time").value
        self._diagnostics = Diagnostics(self, inputs)
        self.get_logger().info(f"listening on {', '.join(each.topic for each in inputs)}")

    def run(self, stopped: Callable[[], bool]) -> None:
        """Spin until `stopped`."""
        inbox, reported = self._inbox, time.monotonic()
        clock = [each for each in self.subscriptions if each.topic_name == "/clock"]
        while not stopped():
            # The IMU comes last, so that of two waiting messages the measurement is taken first.
            subscriptions = [*self._others, *(each.subscription for each in self._inputs[::-1])]
            subscriptions[:0] = clock if self._decoder.stamps.by_arrival else []
            end = time.monotonic() + POLL
            while (now := time.monotonic()) < end:
                inbox.deliver(subscriptions, end - now)
            for each in self._inputs:
                each.follow_publisher()
            if now - reported >= _REPORT:
                reported = now
                remarks = [Finding("note", text) for text in self._decoder.remarks()]
                remarks += [Finding("warning", text) for text in self._decoder.warnings]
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
        arrival = time.time() - self._inbox.waited()
        if self._simulated and sensor == "imu":
            self._decoder.stamps.lead = 1e-9 * self.get_clock().now().nanoseconds - arrival
        for sample in self._decoder.samples(sensor, message, arrival):
            navigator.add(sample)
            if isinstance(sample, ImuSample) and len(self._throttle.due(navigator.fresh_times)):
                self._publish(message)
        self._has_map |= sensor in self._placing
        self._outputs.altitude.hear(message, navigator.estimate)

    def _publish(self, message: Any) -> None:
        if (estimate := self._navigator.estimate()) is not None:
            t = float(estimate.t)
            own = hasattr(message, "header") and abs(stamp_of(message) - t) < 1e-5
            stamp = (
                message.header.stamp if own else Time(nanoseconds=nanoseconds(max(t, 0.0))).to_msg()
            )
            self._outputs.publish(estimate, stamp, self._has_map)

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
