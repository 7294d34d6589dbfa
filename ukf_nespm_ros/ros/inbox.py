"""Delivers a few subscriptions' messages in a fixed order, at a fraction of an executor's cost.

An rclpy executor gathers every entity of the node anew for each message, which costs more than the
filter does. This waits as ``rclpy.wait_for_message`` does, on one wait set that it keeps.
"""

import itertools
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

POLL = 0.1
"""s on the wall between two turns of the executor, which is left with services and /clock"""


_RECEIVED, _TOGETHER = "received_timestamp", 20_000_000
"""A message that came within so many ns after the leader's may have been sent before it."""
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
        self._held: dict[Any, Any] = {}
        self._received = 0
        """ns on the system's clock at which the message that is being delivered came"""

    def waited(self) -> float:
        """Return the seconds for which the message that is being delivered lay in its queue."""
        return max(0.0, 1e-9 * (time.time_ns() - self._received)) if self._received else 0.0

    def deliver(self, subscriptions: Sequence[Any], timeout: float) -> None:
        """Wait up to `timeout` s, then call back with one message of each that has any."""
        ready = self._wait(subscriptions, timeout).get_ready_entities("subscription")
        for each in subscriptions:
            if each.handle.pointer in ready and (got := _take(each)):
                self._hand_over(each, got)
        self.serve()

    def follow(self, leader: Any, others: Sequence[Any], timeout: float, most: int) -> None:
        """Wait for the leader alone, and deliver up to `most` of its messages.

        Before each come the others' that arrived no later, so that a backlog keeps its order.
        """
        self._wait([leader], timeout)
        batch = list(itertools.islice(iter(partial(_take, leader), None), most))
        # The system's clock may be set meanwhile. That must neither hold up nor shuffle messages.
        turns = itertools.accumulate((got[1][_RECEIVED] + _TOGETHER for got in batch), max)
        queue = [(turn, leader, got) for turn, got in zip(turns, batch, strict=True)]
        end = queue[-1][0] if len(batch) == most else math.inf
        for each in dict.fromkeys([*others, *self._held]) if self._held else others:
            for _ in range(_MOST):
                if not (got := self._held.pop(each, None) or (each in others and _take(each))):
                    break
                if (turn := got[1][_RECEIVED]) > end:
                    if turn <= time.time_ns():
                        self._held[each] = got
                        break
                    turn = end
                queue.append((turn, each, got))
        if len(queue) > len(batch):
            queue.sort(key=itemgetter(0))
        for _, each, got in queue:
            self._hand_over(each, got)

    def asked(self) -> bool:
        """Say whether a service has a request. That costs a tenth of the executor's turn."""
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
        self._received = got[1][_RECEIVED]
        subscription.callback(got[0])
        self._received = 0


def matched(subscription: Any) -> bool:
    """Say whether a subscription may have a publisher. Humble's cannot tell."""
    count = getattr(subscription, "get_publisher_count", None)
    return count is None or bool(count())


def _take(subscription: Any) -> Any:
    return subscription.handle.take_message(subscription.msg_type, subscription.raw)
