"""What a report needs to know of a run, kept at a size that a page can show."""

import math
from collections import defaultdict

import numpy as np

from ...core import Estimate
from ...core.model import Array, Belief
from ...core.model.solution import ACCEL_BIAS, PAPER
from ...core.output import unbroken
from ...core.sensors import FUSED, RESET, Record

_MOST_POINTS = 4000


class Trace:
    """Collects estimates, biases and records. Long runs are thinned; rejections never are."""

    def __init__(self) -> None:
        self._slot, self._stride = -1, 0.1
        self._parts: list[Estimate] = []
        self._count = 0
        self.biases: list[list[float]] = []
        self.fused: defaultdict[str, list[tuple[float, ...]]] = defaultdict(list)
        """time and residual, by sensor"""
        self.rejected: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)
        self.gaps: list[tuple[float, float]] = []
        """in the IMU's stamps"""
        self._last_imu = math.inf

    @property
    def track(self) -> Estimate:
        """The estimates kept."""
        return Estimate.joined(self._parts)

    def add_estimates(self, estimates: Estimate) -> None:
        """Keep some of these."""
        estimates = unbroken(estimates)
        chosen = estimates[np.diff(np.floor(estimates.t / self._stride), prepend=self._slot) != 0]
        self._slot = math.floor(estimates.t[-1] / self._stride)
        self._parts.append(chosen)
        self._count += len(chosen)
        if self._count > 2 * _MOST_POINTS:
            self._parts, self.biases, self._stride = (
                [self.track[::2]],
                self.biases[::2],
                2.0 * self._stride,
            )
            self._count = len(self._parts[0])

    def add_imu_times(self, times: Array, longest: float) -> None:
        """Note the gaps before and among these stamps."""
        edges = np.concatenate([[self._last_imu], times])
        self.gaps += [(edges[k], edges[k + 1]) for k in np.flatnonzero(np.diff(edges) > longest)]
        self._last_imu = float(times[-1])

    def add_history(self, beliefs: list[Belief], records: list[Record]) -> None:
        """Keep the biases of some of the beliefs, and what became of each sample."""
        for belief in beliefs:
            if not self.biases or abs(belief.t - self.biases[-1][0]) >= self._stride:
                self.biases.append([belief.t, *belief.solution[ACCEL_BIAS:PAPER, 0].tolist()])
        for record in records:
            if record.outcome in (FUSED, RESET) and record.innovation is not None:
                self.fused[record.sensor].append((record.t, *record.innovation.residual.tolist()))
            elif math.isfinite(record.t):
                self.rejected[record.sensor].append((record.t, record.outcome))
