"""Delivers the messages of a few subscriptions in a fixed order, much faster than an executor.

An rclpy executor collects all entities of the node again for each message, which takes more CPU
time than the filter. This module waits as ``rclpy.wait_for_message`` does, but reuses one wait set.
"""

import math
import time
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.utilities import get_rmw_implementation_identifier

POLL = 0.1
"""The wall-clock time in s between two checks for service requests."""

_RECEIVED, _TOGETHER = "received_timestamp", 20_000_000
"""A message that arrived up to _TOGETHER ns after a message of the leading subscription may have
been sent before it."""
_MOST = 1000
"""The largest number of messages that are taken from any other subscription in one round."""


class Inbox:
    """Spins a node. Create it after all the node's services have been created."""

    def __init__(self, node: Node) -> None:
        self._context, self._size = node.context.handle, 0
        self._services = list(node.services)
        count = len(self._services)
        self._requests = rclpy_implementation.WaitSet(0, 0, 0, 0, count, 0, self._context)
        self._polled = 0.0
        self._by_source = "cyclone" in get_rmw_implementation_identifier()
        """Cyclone DDS does not report when a message arrived, but only when it was sent."""
        self._empty_at: dict[int, int] = {}
        self._logger = node.get_logger()
        self._held: dict[Any, Any] = {}
        self.arrival = 0.0
        """The arrival time of the message that is being delivered, on the system clock, or 0 if
        unknown."""
        self._emptied, self._batch_size = time.monotonic(), math.inf
        """When the leader's queue was last empty, and how many of its messages fit into one
        round."""
        self._backlog = 0.0

    def backlog(self) -> float:
        """Return the longest time in s for which the leader's queue was not empty.

        This covers the time since the last call. It needs no arrival stamps, which some middlewares
        do not provide.
        """
        backlog, self._backlog = self._backlog, 0.0
        return backlog

    def deliver(self, subscriptions: Sequence[Any], timeout: float) -> None:
        """Wait up to `timeout` s, then deliver one message from each subscription that has any."""
        ready = self._wait(subscriptions, timeout).get_ready_entities("subscription")
        for each in subscriptions:
            take = each.handle.take_message
            if each.handle.pointer in ready and (got := take(each.msg_type, each.raw)):
                self._dispatch(each, got)
        self.serve()

    def follow(self, leader: Any, others: Sequence[Any], timeout: float, most: float) -> None:
        """Wait for the `leader` subscription only, and deliver up to `most` of its messages.

        Fewer are delivered if processing is slow. Before each of them, the messages of the `others`
        that arrived no later are delivered, so that a backlog keeps its order.
        """
        self._wait((leader,), timeout)
        take = partial(self._sent, leader) if self._by_source else leader.handle.take_message
        kind, now = leader.msg_type, time.monotonic()
        queue: list[tuple[float, Any, Any]] = []
        turn, got, most = 0.0, None, min(most, self._batch_size)
        # The system clock may be set meanwhile. That must not delay or reorder messages.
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
            self._dispatch(each, got)
        if count:
            done = time.monotonic()
            self._batch_size = count * POLL / (done - now + 1e-9)
            self._backlog = max(self._backlog, done - self._emptied)
        if end == math.inf:
            self._emptied = now

    def _next(self, each: Any, others: Sequence[Any]) -> Any:
        """Take a message as bytes. Otherwise rclpy builds a message even when none is waiting."""
        take = partial(self._sent, each) if self._by_source else each.handle.take_message
        return self._held.pop(each, None) or (each in others and take(each.msg_type, True))

    def _sent(self, each: Any, kind: Any, raw: bool) -> Any:
        """Take a message, and use the time at which it was sent as its arrival time.

        The sender's clock may differ from this computer's. So the time is limited to the interval
        from when the queue was last empty until now.
        """
        now, key = time.time_ns(), each.handle.pointer
        if got := each.handle.take_message(kind, raw):
            got[1][_RECEIVED] = min(
                max(got[1]["source_timestamp"], self._empty_at.get(key, 0)), now
            )
        else:
            self._empty_at[key] = now
        return got

    def _up_to(self, end: float, each: Any, got: Any, others: Sequence[Any]) -> list[Any]:
        """Return a subscription's messages from `got` up to `end`, and hold back the next one."""
        queue: list[Any] = []
        while got:
            if len(queue) == _MOST or end < got[1][_RECEIVED] <= time.time_ns():
                self._held[each] = got
                break
            queue.append((min(got[1][_RECEIVED], end), each, got))
            got = self._next(each, others)
        return queue

    def serve(self, every: float = POLL) -> None:
        """Answer the node's service requests, unless the last check was under `every` s ago."""
        if (now := time.monotonic()) - self._polled < every:
            return
        self._polled = now
        self._requests.clear_entities()
        for service in self._services:
            self._requests.add_service(service.handle)
        self._requests.wait(0)
        ready = self._requests.get_ready_entities("service")
        for service in self._services if ready else ():
            kind = service.srv_type
            for _ in range(_MOST * (service.handle.pointer in ready)):
                request, header = service.handle.service_take_request(kind.Request) or (None, None)
                if header is None:
                    break
                service.send_response(service.callback(request, kind.Response()), header)

    def _wait(self, subscriptions: Sequence[Any], timeout: float) -> Any:
        if len(subscriptions) > self._size:
            self._size = len(subscriptions)
            self._wait_set = rclpy_implementation.WaitSet(self._size, 0, 0, 0, 0, 0, self._context)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(round(min(timeout, POLL) * 1e9))
        return wait_set

    def _dispatch(self, subscription: Any, got: Any) -> None:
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
    """Say whether a subscription may have a publisher. On Humble, this is always True."""
    count = getattr(subscription, "get_publisher_count", None)
    return count is None or bool(count())
