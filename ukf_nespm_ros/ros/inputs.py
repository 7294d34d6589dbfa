"""One topic's subscription, which follows the publisher's type and knows why it is silent."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..core import Finding, InputError, Parameters
from ..core.sensors import is_expected
from ..messages import topics
from ..messages.cdr import read_imu
from .interfaces import message_class, queue, without_events

_SILENCE = 3.0
"""s"""
SILENT = "has been silent"
"""how a status says that nothing comes"""


class Input:
    """A topic that one or more sensors read, in one of the types that all of them take."""

    def __init__(
        self,
        node: Node,
        topic: str,
        sensors: Sequence[str],
        reliable: bool,
        handle: Callable[[str, Any], None],
    ) -> None:
        self._node, self._handle, self._reliable, self._name = node, handle, reliable, topic
        self.shortcut: Callable[[bytes], bool] | None = None
        """is offered each sensor_msgs/Imu first, and says whether it has dealt with it"""
        self.sensors, self.topic = sensors, node.resolve_topic_name(topic)
        first, *others = map(topics.types, sensors)
        self._kinds = [kind for kind in first if all(kind in each for each in others)]
        if not self._kinds:
            raise InputError(
                f"{' and '.join(sensors)} both read {self.topic}, but no type has both"
            )
        self._kind = next(filter(message_class, self._kinds))
        self._subscribe()
        self.expected = any(
            is_expected(each) or not self.topic.endswith(f"/{topics.usual(each)}")
            for each in sensors
        )
        self._steady = any((row := topics.row(each)) and row.steady for each in sensors)
        self.received = self._counted = self._malformed = 0
        self._heard_at = self._counted_at = time.monotonic()

    @property
    def age(self) -> float:
        """Seconds on the wall since the last message, or since the start."""
        return time.monotonic() - self._heard_at

    @property
    def lively(self) -> bool:
        """Whether a message has come lately."""
        return bool(self.received) and self.age < _SILENCE

    def remarks(self) -> list[Finding]:
        """Name the messages that could not be read."""
        text = f"{self.sensors[0]}: {self._malformed} messages on {self.topic} were no {self._kind}"
        return [Finding("warning", text)] if self._malformed else []

    def rate(self) -> float:
        """Return messages per second on the wall since the last call."""
        now = time.monotonic()
        rate = (self.received - self._counted) / max(now - self._counted_at, 1e-3)
        self._counted, self._counted_at = self.received, now
        return rate

    def follow_publisher(self) -> None:
        """Subscribe again if the topic is published only with another type that we can read."""
        if self.lively:
            return
        kinds = self._published()
        readable = [kind for kind in self._kinds if kind in kinds and message_class(kind)]
        if readable and self._kind not in kinds:
            self._node.destroy_subscription(self.subscription)
            self._kind = readable[0]
            self._subscribe()

    def problem(self) -> str:
        """Say why nothing comes, or what is wrong with what does; else return ""."""
        if self.topic.endswith(topics.IN_THE_HULL):
            return f"{self.topic} is the barometer inside the hull on ArduSub, and gives no depth"
        if self.age < _SILENCE:
            return ""
        kinds, sensor = self._published(), self.sensors[0]
        silent = f"{self.topic} {SILENT} for {self.age:.0f} s"
        if kinds and self._kind not in kinds:
            kind, wanted = min(kinds), self._kinds
            why = "is not installed here" if kind in wanted else f"is not {' or '.join(wanted)}"
            return f"{silent}: its type {kind} {why}"
        if not (self.expected or (self.received and self._steady)):
            return ""
        if kinds:
            hint = "; if it is best-effort, unset qos.reliable" if self._reliable else ""
            return f"{silent}, though it has a publisher{hint}"
        others = [
            name
            for name, types in self._node.get_topic_names_and_types()
            if name != self.topic
            and self._node.count_publishers(name)
            and any(topics.could_be(sensor, name, kind) for kind in types)
        ]
        hint = f" (of a fitting type: {', '.join(others)})" if others else ""
        return f"{silent}, and nobody publishes it: set {sensor}.topic or remap it{hint}"

    def _published(self) -> set[str]:
        return {each.topic_type for each in self._node.get_publishers_info_by_topic(self._name)}

    def _subscribe(self) -> None:
        kind, qos = message_class(self._kind), queue(self._reliable)
        self._is_imu = self._kind == topics.IMU
        self.subscription = self._node.create_subscription(
            kind, self._name, self._receive, qos, event_callbacks=without_events(), raw=True
        )

    def _receive(self, data: bytes) -> None:
        self.received += 1
        self._heard_at = time.monotonic()
        if self._is_imu and self.shortcut and self.shortcut(data):
            return
        try:
            kind = self.subscription.msg_type
            message = (self._is_imu and read_imu(data)) or deserialize_message(data, kind)
        except RuntimeError:
            self._malformed += 1
            return
        for sensor in self.sensors:
            self._handle(sensor, message)


def inputs_of(
    node: Node, parameters: Parameters, handle: Callable[[str, Any], None]
) -> list[Input]:
    """Subscribe once to each topic, as a second type for one topic would be refused."""
    wanted = topics.wanted(parameters)
    resolved = {sensor: node.resolve_topic_name(name) for sensor, name in wanted.items()}
    topics.refuse_twins(resolved)
    readers: dict[str, list[str]] = {}
    for sensor, topic in resolved.items():
        readers.setdefault(topic, []).insert(0, sensor)
    return [
        Input(node, wanted[sensors[0]], sensors, parameters.qos.reliable, handle)
        for sensors in readers.values()
    ]
