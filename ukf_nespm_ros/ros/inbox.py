"""Delivers a few subscriptions' messages in a fixed order, at a fraction of an executor's cost.

An rclpy executor gathers every entity of the node anew for each message, which costs more than the
filter does. This waits as ``rclpy.wait_for_message`` does, on one wait set that it keeps.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.serialization import deserialize_message

POLL = 0.1
"""s on the wall between two turns of the executor, which is left with services and /clock"""


_RECEIVED, _TOGETHER = "received_timestamp", 20_000_000
"""A message that came within so many ns after the leader's may have been sent before it."""
_ASKING = 0.25
"""s between two looks for requests"""
_MOST = 1000
"""messages of another subscription in one turn"""


class Inbox:
    """Spins a node. Make it once the node has all its subscriptions."""

    def __init__(self, node: Node) -> None:
        size = len(list(node.subscriptions))
        self._wait_set = rclpy_implementation.WaitSet(size, 0, 0, 0, 0, 0, node.context.handle)
        self._services = list(node.services)
        count = len(self._services)
        self._requests = rclpy_implementation.WaitSet(0, 0, 0, 0, count, 0, node.context.handle)
        self._executor, self._polled = SingleThreadedExecutor(context=node.context), 0.0
        self._executor.add_node(node)
        self._logger = node.get_logger()
        self._held: dict[Any, Any] = {}
        self.arrival = 0.0
        """when the message that is being delivered came, on the system's clock; 0 if unknown"""
        self._emptied, self._affordable = time.monotonic(), math.inf
        """when the leader's queue was last empty, and how many of it a turn has time for"""
        self._backlog = self._asked = 0.0

    def backlog(self) -> float:
        """Return the longest time in s for which the leader's queue was not emptied, since the last
        call. That needs no stamps of arrival, which some middlewares lack.
        """
        backlog, self._backlog = self._backlog, 0.0
        return backlog

    def deliver(self, subscriptions: Sequence[Any], timeout: float) -> None:
        """Wait up to `timeout` s, then call back with one message of each that has any."""
        ready = self._wait(subscriptions, timeout).get_ready_entities("subscription")
        for each in subscriptions:
            take = each.handle.take_message
            if each.handle.pointer in ready and (got := take(each.msg_type, each.raw)):
                self._hand_over(each, got)
        self.serve()

    def follow(self, leader: Any, others: Sequence[Any], timeout: float, most: float) -> None:
        """Wait for the leader alone, and deliver up to `most` of its messages, fewer if slow.

        Before each come the others' that arrived no later, so that a backlog keeps its order.
        """
        self._wait((leader,), timeout)
        take, kind, now = leader.handle.take_message, leader.msg_type, time.monotonic()
        queue: list[tuple[float, Any, Any]] = []
        turn, got, most = 0.0, None, min(most, self._affordable)
        # The system's clock may be set meanwhile. That must neither hold up nor shuffle messages.
        while len(queue) < most and (got := take(kind, True)):
            turn = max(turn, got[1][_RECEIVED] + _TOGETHER)
            queue.append((turn, leader, got))
        count, end = len(queue), turn if got else math.inf
        for each in dict.fromkeys([*others, *self._held]) if self._held else others:
            if got := self._next(each, others):
                queue += self._up_to(end, each, got, others)
        if len(queue) > count:
            queue.sort(key=itemgetter(0))
        for _, each, got in queue:
            self._hand_over(each, got)
        if count:
            done = time.monotonic()
            self._affordable = count * POLL / (done - now + 1e-9)
            self._backlog = max(self._backlog, done - self._emptied)
        if end == math.inf:
            self._emptied = now

    def _next(self, each: Any, others: Sequence[Any]) -> Any:
        """Take bytes, as rclpy would else build a message even when there is none."""
        return self._held.pop(each, None) or (
            each in others and each.handle.take_message(each.msg_type, True)
        )

    def _up_to(self, end: float, each: Any, got: Any, others: Sequence[Any]) -> list[Any]:
        """Return a subscription's messages from `got` on, and hold the first that came later."""
        queue: list[Any] = []
        while got:
            if len(queue) == _MOST or end < got[1][_RECEIVED] <= time.time_ns():
                self._held[each] = got
                break
            queue.append((min(got[1][_RECEIVED], end), each, got))
            got = self._next(each, others)
        return queue

    def asked(self) -> bool:
        """Say now and then whether a service has a request. The executor's turn costs far more."""
        if (now := time.monotonic()) < self._asked + _ASKING:
            return False
        self._asked = now
        self._requests.clear_entities()
        for service in self._services:
            self._requests.add_service(service.handle)
        self._requests.wait(0)
        return bool(self._requests.get_ready_entities("service"))

    def serve(self, every: float = POLL) -> None:
        """Give the executor a turn, if it has had none for so many seconds."""
        if time.monotonic() - self._polled >= every:
            while self._held:  # the executor would take the next ones first
                self._hand_over(*self._held.popitem())
            with suppress(InvalidHandle):  # it may have listed a subscription that has since gone
                self._executor.spin_once(timeout_sec=0.0)
            self._polled = time.monotonic()

    def _wait(self, subscriptions: Sequence[Any], timeout: float) -> Any:
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(round(min(timeout, POLL) * 1e9))
        return wait_set

    def _hand_over(self, subscription: Any, got: Any) -> None:
        message = got[0]
        if not subscription.raw and isinstance(message, bytes):
            try:
                message = deserialize_message(message, subscription.msg_type)
            except RuntimeError:
                self._logger.warning(f"a message on {subscription.topic_name} cannot be read")
                return
        self.arrival = 1e-9 * got[1][_RECEIVED]
        subscription.callback(message)
        self.arrival = 0.0


def matched(subscription: Any) -> bool:
    """Say whether a subscription may have a publisher. Humble's cannot tell."""
    count = getattr(subscription, "get_publisher_count", None)
    return count is None or bool(count())
