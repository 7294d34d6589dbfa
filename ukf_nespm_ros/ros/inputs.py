"""One sensor's subscription, which follows the publisher's type and knows why it is silent."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ..core.sensors import is_expected
from ..messages import topics
from .interfaces import message_class, queue

SILENCE = 3.0
"""s"""


class Input:
    """A topic of one of the types in ``topics.types(sensor)``."""

    def __init__(
        self, node: Node, sensor: str, topic: str, reliable: bool, handle: Callable[[Any], None]
    ) -> None:
        self._node, self._handle, self._reliable, self._name = node, handle, reliable, topic
        self.sensor, self._kind = sensor, topics.types(sensor)[0]
        self._subscribe()
        self.topic: str = self.subscription.topic_name
        self.expected = is_expected(sensor) or not self.topic.endswith(f"/{topics.usual(sensor)}")
        self._steady = bool((row := topics.row(sensor)) and row.steady)
        self.received = self._counted = 0
        self._heard_at = self._counted_at = time.monotonic()

    @property
    def age(self) -> float:
        """Seconds on the wall since the last message, or since the start."""
        return time.monotonic() - self._heard_at

    def rate(self) -> float:
        """Return messages per second on the wall since the last call."""
        now = time.monotonic()
        rate = (self.received - self._counted) / max(now - self._counted_at, 1e-3)
        self._counted, self._counted_at = self.received, now
        return rate

    def follow_publisher(self) -> None:
        """Subscribe again if the topic is published only with another type that we can read."""
        if len(topics.types(self.sensor)) == 1 or (self.received and self.age < SILENCE):
            return
        kinds = self._published()
        readable = [
            kind for kind in topics.types(self.sensor) if kind in kinds and message_class(kind)
        ]
        if readable and self._kind not in kinds:
            self._node.destroy_subscription(self.subscription)
            self._kind = readable[0]
            self._subscribe()

    def problem(self) -> str:
        """Say why nothing comes, or return "" if that is as it should be."""
        if self.age < SILENCE:
            return ""
        kinds, wanted = self._published(), topics.types(self.sensor)
        silent = f"{self.topic} has been silent for {self.age:.0f} s"
        if kinds and self._kind not in kinds:
            kind = min(kinds)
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
            if name != self.topic and set(types) & (set(wanted) - {topics.ODOMETRY})
        ]
        hint = f" (of a fitting type: {', '.join(others)})" if others else ""
        return f"{silent}, and nobody publishes it: set {self.sensor}.topic or remap it{hint}"

    def _published(self) -> set[str]:
        return {each.topic_type for each in self._node.get_publishers_info_by_topic(self._name)}

    def _subscribe(self) -> None:
        kind, qos = message_class(self._kind), queue(self._reliable)
        self.subscription = self._node.create_subscription(kind, self._name, self._receive, qos)

    def _receive(self, message: Any) -> None:
        self.received += 1
        self._heard_at = time.monotonic()
        self._handle(message)
