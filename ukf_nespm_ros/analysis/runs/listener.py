"""Scores and stores the Odometry messages that a node publishes."""

from collections.abc import Callable
from typing import Any

from ...core import Estimate
from ...messages.encoder import motion_row
from .score import Score


class Listener:
    """Gathers messages into batches, so that each costs little."""

    def __init__(self, keep: bool) -> None:
        self.score, self.count = Score(keep), 0
        self.write: Callable[[Estimate], None] = lambda estimates: None
        self._heard: list[Estimate] = []
        self._last: list[Estimate] = []

    def hear(self, message: Any) -> None:
        """Take in one message."""
        estimate = Estimate.of(
            motion_row(message), message.pose.covariance, message.twist.covariance
        )
        if self._heard and (len(self._heard) >= 100 or estimate.t < self._heard[-1].t):
            self.flush()
        self._heard.append(estimate)
        self.count += 1

    def flush(self) -> None:
        """Write and score what has been heard."""
        if self._heard:
            self.write(Estimate.joined(self._heard))
            earlier = [each for each in self._last if each.t < self._heard[0].t]
            self.score.add_between(Estimate.joined(earlier + self._heard))
            self._last, self._heard = self._heard[-1:], []
        self.score.settle()
