"""Scores and stores the Odometry messages that a node publishes."""

from collections.abc import Callable
from typing import Any

from ...core import Estimate
from ...messages.encoder import motion_row
from .score import Score


class Listener:
    """Collects the messages of one topic into batches, which lowers the cost per message."""

    def __init__(self, score: Score | None) -> None:
        self.score, self.count = score, 0
        self.write: Callable[[Estimate], None] | None = None
        self._heard: list[Estimate] = []
        self._last: list[Estimate] = []

    def hear(self, message: Any) -> None:
        """Add one message."""
        self.count += 1
        if not (self.score or self.write):
            return
        estimate = Estimate.of(
            motion_row(message), message.pose.covariance, message.twist.covariance
        )
        if self._heard and (len(self._heard) >= 100 or estimate.t < self._heard[-1].t):
            self.flush()
        self._heard.append(estimate)

    def flush(self) -> None:
        """Write and score the messages that have been collected."""
        if not self._heard:
            return
        if self.write:
            self.write(Estimate.joined(self._heard))
        if self.score:
            earlier = [each for each in self._last if each.t < self._heard[0].t]
            self.score.add_between(Estimate.joined(earlier + self._heard))
            self.score.settle()
        self._last, self._heard = self._heard[-1:], []
