"""Delivers a few subscriptions' messages in a fixed order, at a fraction of an executor's cost.

An rclpy executor gathers every entity of the node anew for each message, which costs more than the
filter does. This waits as ``rclpy.wait_for_message`` does, on one wait set that it keeps.
"""

from collections.abc import Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


class Inbox:
    """Room for `size` subscriptions. Services and /clock still need an executor now and then."""

    def __init__(self, node: Node, size: int) -> None:
        self._wait_set = rclpy_implementation.WaitSet(size, 0, 0, 0, 0, 0, node.context.handle)

    def deliver(self, subscriptions: Sequence[Any], timeout: float) -> None:
        """Wait up to `timeout` s, then call back with one message of each that has any."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(round(timeout * 1e9))
        ready = wait_set.get_ready_entities("subscription")
        for subscription in subscriptions:
            handle = subscription.handle
            if handle.pointer in ready and (
                taken := handle.take_message(subscription.msg_type, False)
            ):
                subscription.callback(taken[0])
