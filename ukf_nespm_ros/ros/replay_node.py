"""The replay node: plays any Log with /clock, and scores the odometry that comes back."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from ..analysis.runs import Listener
from ..core import InputError, Mount
from ..core.model import Spec
from ..core.model.algebra import from_rpy
from ..logs import playback
from ..logs.choice import chosen_log
from ..logs.files import check_target
from ..logs.tracks import track_writer
from ..messages import encoder, topics
from ..messages.fields import nanoseconds, seconds
from .inbox import Inbox
from .interfaces import DEPTH, LATCHED, message_class, queue
from .parameters import declare, given

SPECS = {
    "bag": Spec("text", "", "A bag or a log folder to play."),
    "track": Spec("number", 0.0, "A Snapir trajectory to play; 0 for none.", "", 0, 13),
    "data": Spec("text", "", "The Snapir folder. Empty: a cache, filled on first use."),
    "params": Spec("text", "", "The log's parameter file, if not its own."),
    "rate": Spec("number", 1.0, "Times real time.", "", 0.01, 1000),
    "wait": Spec("number", 120.0, "How long to wait for subscribers.", "s", 0, 1e6),
    "out": Spec("text", "", "A file for the odometry that comes back."),
    "plot": Spec("text", "", "A PNG file for its track and errors."),
}
_MOST_IN_FLIGHT = 200
_PATIENCE = 5.0
"""s without an answer after which the filter is no longer waited for"""


class ReplayNode(Node):
    """See docs/node.md."""

    def __init__(self) -> None:
        super().__init__("ukf_nespm_replay")
        values = given(self)
        if unknown := values.keys() - SPECS.keys():
            raise InputError(f"unknown parameter {min(unknown)}; there are {', '.join(SPECS)}")
        self._given = {k: spec.checked(k, values.get(k, spec.default)) for k, spec in SPECS.items()}
        declare(self, SPECS, self._given)
        self._log = chosen_log(*(self._given[k] for k in ("bag", "track", "data", "params")))
        self._wanted = topics.wanted(self._log.parameters)
        self._names = {k: topics.usual(k) for k in topics.senders(self._log.parameters)}
        self._names |= self._wanted
        self._senders = {
            role: self.create_publisher(message_class(topics.types(role)[0]), name, queue(True))
            for role, name in self._names.items()
        }
        self._clock_sender = self.create_publisher(Clock, "/clock", 10)
        self._tf_class, self._mounts = message_class(topics.TF), dict[str, TransformStamped]()
        self._tf = self._tf_class and self.create_publisher(self._tf_class, "/tf_static", LATCHED)
        self._listener = Listener(keep=bool(self._given["plot"]))
        self._heard = [
            self.create_subscription(Odometry, topics.OUTPUT, self._on_odometry, queue(True)),
            self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10),
        ]
        self._inbox = Inbox(self)
        self._sent = dict.fromkeys(self._names, 0)
        self._confirmed: dict[str, int] = {}
        self._summary = ""
        self._in_flight: deque[float] = deque(maxlen=DEPTH)
        """stamps of the IMU samples that no odometry has passed yet"""
        self._answered_at = -math.inf
        self._stopped: Callable[[], bool] = lambda: False

    def run(self, stopped: Callable[[], bool]) -> None:
        """Play the log once, then print the score."""
        self._stopped, log = stopped, self._log
        imu, others = (
            self._senders["imu"],
            [self._senders[k] for k in self._wanted],
        )
        if self._given["plot"]:
            from ..analysis.report import save_track_plot  # matplotlib is slow to import

            check_target(Path(self._given["plot"]), log.files)
        self.get_logger().info(f"{log.name}: waiting for a subscriber on {imu.topic_name}")
        if not self._spin_until(imu.get_subscription_count, self._given["wait"]) and not stopped():
            raise InputError(f"nobody subscribed to {imu.topic_name} in {self._given['wait']:g} s")
        self._spin_until(lambda: all(each.get_subscription_count() for each in others), 2.0)
        self._spin_until(lambda: False, 1.0)  # the other side's discovery cannot be seen from here
        try:
            with ExitStack() as stack:
                if self._given["out"]:
                    writer = track_writer(Path(self._given["out"]), log.parameters, log.files)
                    self._listener.write = stack.enter_context(writer)
                self._play()
                self._finish()
        except KeyboardInterrupt:
            return
        if self._given["plot"]:
            if not self._listener.score.count:
                raise InputError("nothing was plotted: that needs odometry and a reference track")
            save_track_plot(self._listener.score, log, Path(self._given["plot"]))

    def _play(self) -> None:
        rate, clock = self._given["rate"], Clock()
        now, due, ticked = math.nan, time.monotonic(), -math.inf
        for role, t, message in playback.messages(self._log, lambda kind: message_class(kind)()):
            if self._stopped():
                raise KeyboardInterrupt
            if role == "reference":
                self._listener.score.expect(message.rows)
                continue
            if role == "mount":
                self._mount(message)
                continue
            if role == "imu":
                due += min(t - now, 2.0) / rate if t > now else 0.0
                now = t
                self._keep_pace(due)
                due = max(due, time.monotonic() - 0.1)
                if time.monotonic() - ticked > 0.01 and t >= 0.0:
                    ticked = time.monotonic()
                    clock.clock.sec, clock.clock.nanosec = divmod(nanoseconds(t), 1_000_000_000)
                    self._clock_sender.publish(clock)
                self._in_flight.append(t)
            if role not in self._senders:
                self._log.remarks[f"{role} was left out: name it in the parameters"] = None
                continue
            self._senders[role].publish(message)
            self._sent[role] += 1

    def _keep_pace(self, due: float) -> None:
        """Wait for the sample's time, and for a filter that has fallen behind."""
        self._inbox.deliver(self._heard, 0.0)
        self._spin_until(lambda: False, due - time.monotonic())
        self._spin_until(self._keeping_up, math.inf)

    def _keeping_up(self) -> bool:
        flying, rate = self._in_flight, self._log.parameters.output.rate
        if len(flying) < _MOST_IN_FLIGHT or (rate and flying[-1] - flying[0] < 2.0 / rate):
            return True
        return time.monotonic() - self._answered_at > _PATIENCE

    def _finish(self) -> None:
        """Wait until the filter's diagnostics confirm every message, then report."""

        def lost() -> dict[str, int]:
            return {k: self._sent[k] - n for k, n in self._confirmed.items() if n < self._sent[k]}

        ended = time.monotonic()
        self._spin_until(
            lambda: (
                (bool(self._confirmed) and not lost())
                or time.monotonic() - max(ended, self._answered_at) > _PATIENCE
            ),
            math.inf,
        )
        self._spin_until(lambda: time.monotonic() - self._answered_at > 0.3, _PATIENCE)
        if self._stopped():
            raise KeyboardInterrupt
        self._listener.flush()
        sent = ", ".join(f"{count} {role}" for role, count in self._sent.items() if count)
        lines = [
            f"{self._log.name}: sent {sent}; {self._listener.count} odometry messages came back"
        ]
        unread = [k for k in self._wanted if self._sent[k] and k not in self._confirmed]
        if self._confirmed and unread:
            lines.append(f"the filter does not read {', '.join(unread)}: name it in its parameters")
        lines += [*self._log.remarks, *([f"The filter: {self._summary}"] if self._summary else [])]
        print(*lines, *self._listener.score.lines(), sep="\n", flush=True)
        if lost():
            raise InputError(f"the filter did not receive every message; missing: {lost()}")
        if self._confirmed and not self._listener.count:
            raise InputError("the filter published no odometry")

    def _spin_until(self, condition: Callable[[], Any], limit: float) -> bool:
        end = time.monotonic() + limit
        while not condition():
            left = end - time.monotonic()
            if left <= 0.0 or self._stopped():
                return False
            self._inbox.deliver(self._heard, left)
        return True

    def _on_odometry(self, message: Odometry) -> None:
        self._listener.hear(message)
        self._answered_at = time.monotonic()
        t = seconds(message.header.stamp)
        while self._in_flight and not 1e-5 < self._in_flight[0] - t < 60.0:
            self._in_flight.popleft()

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {each.key: each.value for each in status.values}
            for role, sender in self._senders.items():
                if values.get("topic") == sender.topic_name and "received" in values:
                    self._confirmed[role], self._summary = (
                        int(values["received"]),
                        message.status[0].message,
                    )

    def _mount(self, mount: Mount) -> None:
        if not self._tf:
            self._log.remarks[
                "without tf2_msgs, the mounts in /tf_static could not be replayed"
            ] = None
            return
        self._mounts[mount.sensor] = stamped = TransformStamped(
            child_frame_id=f"{mount.sensor}_link"
        )
        stamped.header.frame_id = self._log.parameters.output.base_frame
        w, x, y, z = from_rpy(mount.rpy)
        encoder.put(stamped.transform.translation, mount.position)
        encoder.put(stamped.transform.rotation, (x, y, z, w))
        self._tf.publish(self._tf_class(transforms=list(self._mounts.values())))
        self._spin_until(lambda: False, 0.2)


create = ReplayNode
