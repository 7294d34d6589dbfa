"""Joins accelerations and angular rates that come on two topics into IMU samples."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

from ..core import ImuSample

_SAME, _MOST = 1e-4, 2000
"""The time in s within which two stamps count as equal, and the largest number of accelerations,
and of rates, that are kept."""


class Pairing:
    """Each acceleration waits for the rates up to its stamp, and is paired with their mean."""

    def __init__(self, longest: float) -> None:
        self._longest, self._paired_at = longest, -math.inf
        self._forces: deque[tuple[float, Sequence[float]]] = deque(maxlen=_MOST)
        self._rates: deque[tuple[float, Sequence[float]]] = deque(maxlen=_MOST)

    def add(self, t: float, values: Sequence[float], is_rate: bool) -> Iterator[ImuSample]:
        """Add an acceleration or a rate, and yield the IMU samples that are now complete."""
        forces, rates = self._forces, self._rates
        own = rates if is_rate else forces
        if own and not t >= own[-1][0] - self._longest:  # the clock was set back
            forces.clear()
            rates.clear()
        own.append((t, values))
        while forces and rates and rates[-1][0] >= forces[0][0] - _SAME:
            t, force = forces.popleft()
            start = self._paired_at if 0.0 < t - self._paired_at <= self._longest else t - _SAME
            self._paired_at = t
            while len(rates) > 1 and rates[0][0] < start + 0.5 * _SAME:
                rates.popleft()
            if rates[0][0] - t <= self._longest:  # else the rates had a gap
                yield ImuSample(t, force, self._mean(start, t))

    def _mean(self, start: float, end: float) -> list[float]:
        """Return the mean rate. Each rate applies to the interval that ends at its stamp."""
        sums, since = [0.0] * 3, start
        for t, rate in self._rates:
            until = end if t >= end - _SAME else max(t, since)
            sums = [total + each * (until - since) for total, each in zip(sums, rate, strict=True)]
            if (since := until) == end:
                break
        return [total / (end - start) for total in sums]
