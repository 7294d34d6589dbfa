"""The filter node: it converts messages, calls the Navigator and publishes."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_srvs.srv import Empty

from ..core import Finding, ImuSample, InputError, Navigator
from ..core.ins.algebra import to_rpy
from ..core.navigator import mission_of
from ..core.sensors import KINDS, PLACING, names_of
from ..core.warm import warm_up
from ..logs.files import NODE_NAME, noise_model, state_file
from ..messages import topics
from ..messages.decoder import Decoder
from ..messages.fields import deviation, seconds, xyzw
from .diagnostics import Diagnostics
from .inbox import POLL, Inbox, matched
from .inputs import inputs_of
from .interfaces import LATCHED, message_class
from .keeper import Keeper
from .outputs import Outputs
from .pacing import Pacer
from .parameters import filter_parameters, parameter_files

_SEARCH = 0.5
"""s between two looks at the types of silent topics"""
_BEHIND = 0.5
"""s for which the IMU's queue may stay filled without a warning"""
_MOST = 500
"""IMU messages to take at once"""
_REPORT = 1.0
"""s on the wall, so that a missing /clock cannot silence the diagnostics"""


class FilterNode(Node):
    """See docs/node.md."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self._settings = parameters = filter_parameters(self)
        self._navigator = Navigator(parameters, noise_model(parameters))
        self._decoder = Decoder(parameters)
        file = state_file(parameters, parameter_files)
        self._keeper = Keeper(file, mission_of(self._navigator)) if file else None
        self._placing = {n for kind in KINDS if kind.measures in PLACING for n in names_of(kind)}
        self._troubles: dict[str, tuple[str, float]] = {}
        self.get_logger().info("preparing the filter; its first start compiles for some seconds")
        warm_up(parameters)

        self._outputs = Outputs(self, parameters)
        self._pacer = Pacer(self._navigator, parameters.output.rate, self._outputs.publish)
        self._others = [
            self.create_subscription(PoseWithCovarianceStamped, "set_pose", self._on_pose, 1)
        ]
        if tf := message_class(topics.TF):
            self._others += [
                self.create_subscription(tf, "/tf_static", self._on_transforms, LATCHED)
            ]
        self.create_service(Empty, "reset", self._on_reset)
        self._inputs = inputs = inputs_of(self, parameters, self._on_sensor)
        if len(inputs[0].sensors) == 1:
            inputs[0].shortcut = self._on_imu
        self._inbox, self._simulated = Inbox(self), self.get_parameter("use_sim_time").value
        self._diagnostics = Diagnostics(self, inputs)
        self.get_logger().info(f"listening on {', '.join(each.topic for each in inputs)}")

    def run(self, stopped: Callable[[], bool]) -> None:
        """Spin until `stopped`."""
        inbox, pacer, (imu, *aids) = self._inbox, self._pacer, self._inputs
        clock = [each for each in self.subscriptions if each.topic_name == "/clock"]
        reported = searched = time.monotonic()
        while not stopped():
            if not imu.lively or time.monotonic() - searched >= _SEARCH:
                searched = time.monotonic()
                for each in self._inputs:
                    each.follow_publisher()
            others = list(filter(matched, self._others))
            others += [a.subscription for a in aids if a.lively or matched(a.subscription)]
            # Arrival in simulated time is known only while the node follows every tick.
            ticking = clock if self._decoder.stamps.by_arrival else []
            others += ticking
            end, naps = time.monotonic() + POLL, self._settings.output.rate and not ticking
            while (now := time.monotonic()) < end:
                if naps:
                    pacer.nap()
                inbox.follow(imu.subscription, others, POLL, _MOST)
            if (backlog := inbox.backlog()) > _BEHIND:
                text = f"the node is behind, and has not caught up for {backlog:.1f} s"
                self._troubles["behind"] = f"{text}; numba and output.rate save CPU", now
            inbox.serve(0.0 if self._simulated or not imu.lively or inbox.asked() else _REPORT)
            if now - reported >= _REPORT:
                reported = now
                self._diagnostics.publish(self._navigator.status(), self._remarks(now))
                self._keep()
        if self._keeper:
            self._keeper.close()

    def _remarks(self, now: float) -> list[Finding]:
        remarks = [Finding("note", text) for text in self._decoder.remarks()]
        remarks += [Finding("warning", text) for text in self._decoder.warnings]
        remarks += [Finding("warning", text, now - t) for text, t in self._troubles.values()]
        remarks += [remark for each in self._inputs for remark in each.remarks()]
        if self._keeper and self._keeper.problem:
            remarks.append(Finding("warning", self._keeper.problem))
        return remarks

    def _keep(self) -> None:
        if self._keeper:
            self._keeper.keep()

    def _on_imu(self, data: bytes) -> bool:
        arrival = self._inbox.arrival or time.time()
        if self._simulated:
            self._read_clock(arrival)
        if usual := self._decoder.imu_row(data, arrival):
            self._pacer.add(usual[0], usual[1], arrival)
        return usual is not None

    def _on_sensor(self, sensor: str, message: Any) -> None:
        navigator, arrival = self._navigator, self._inbox.arrival or time.time()
        if self._simulated and sensor == "imu":
            self._read_clock(arrival)
        for sample in self._decoder.samples(sensor, message, arrival):
            if isinstance(sample, ImuSample):
                stamp = message.header.stamp if hasattr(message, "header") else None
                own = (stamp.sec, stamp.nanosec) if stamp and seconds(stamp) == sample.t else None
                self._pacer.add((sample.t, *sample.accel, *sample.gyro), own, arrival)
            else:
                navigator.add(sample)
        if sensor in self._placing:
            self._outputs.has_map = True
            self._outputs.altitude.hear(message, navigator.estimate)

    def _read_clock(self, arrival: float) -> None:
        self._decoder.stamps.lead = 1e-9 * self.get_clock().now().nanoseconds - arrival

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
            self._troubles["set_pose"] = f"set_pose was refused: {error}", time.monotonic()

    def _on_reset(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._navigator.reset()
        self._keep()  # a restart must not bring back what was reset
        self.get_logger().info("reset on request")
        return response


create = FilterNode
