"""Delivers a few subscriptions' messages in a fixed order, at a fraction of an executor's cost.

An rclpy executor gathers every entity of the node anew for each message, which costs more than the
filter does. This waits as ``rclpy.wait_for_message`` does, on one wait set that it keeps.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

POLL = 0.1
"""s on the wall between two turns of the executor, which is left with services and /clock"""


class Inbox:
    """Spins a node. Make it once the node has all its subscriptions."""

    def __init__(self, node: Node) -> None:
        size = len(list(node.subscriptions))
        self._wait_set = rclpy_implementation.WaitSet(size, 0, 0, 0, 0, 0, node.context.handle)
        self._executor, self._polled = SingleThreadedExecutor(), 0.0
        self._executor.add_node(node)
        self._received = 0
        """ns on the system's clock at which the message that is being delivered came"""

    def waited(self) -> float:
        """Return the seconds for which the message that is being delivered lay in its queue."""
        return max(0.0, 1e-9 * (time.time_ns() - self._received)) if self._received else 0.0

    def deliver(self, subscriptions: Sequence[Any], timeout: float) -> None:
        """Wait up to `timeout` s, then call back with one message of each that has any."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(round(min(timeout, POLL) * 1e9))
        ready = wait_set.get_ready_entities("subscription")
        for each in subscriptions:
            if each.handle.pointer in ready and (
                got := each.handle.take_message(each.msg_type, False)
            ):
                self._received = got[1]["received_timestamp"]
                each.callback(got[0])
        if time.monotonic() - self._polled >= POLL:
            self._received = 0
            with suppress(InvalidHandle):  # it may have listed a subscription that has since gone
                self._executor.spin_once(timeout_sec=0.0)
            self._polled = time.monotonic()
