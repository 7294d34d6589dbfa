"""A whole track in a scratch file, so that a dive of any length needs little memory."""

import math
import weakref
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...core import Estimate, InputError
from ...core.ins import Array
from ...core.output import DATES, SHIFT, WIDTH, remove_clock_steps, values_of
from ...logs.backfill import Backfill
from ...logs.files import ScratchFiles, Spool
from ...logs.moments import Span, span_text
from ...logs.travel import level_velocity
from .poses import LONGEST_GAP, ROUNDING, interpolated

_WHOLE = Span()
_BATCH = 8192
"""The number of times that are interpolated at once."""


class StoredTrack:
    """Call `add` with all estimates, and then read them any number of times.

    Unless it `keeps` them, only their figures are left.
    """

    def __init__(self, keeps: bool) -> None:
        scratch = ScratchFiles()
        weakref.finalize(self, scratch.close)
        self._spool, self._keeps = Spool(scratch.new(), WIDTH + 1), keeps
        self.backfill, self.tide = Backfill(), np.empty((0, 2))
        """`tide` has rows of a time and a height, which is added to z."""
        self.count, self.began = 0, 0.0
        """The number of estimates that are due at output.rate, and the log's start in own time."""
        self.first, self.last = math.inf, -math.inf
        """The least and the greatest stamp."""
        self.distance = self.worst_sd = self._squares = self._shift = 0.0
        self._previous = np.empty((2, 0))
        """The time and the speed of the last estimate."""

    def add(self, estimates: Estimate, due: Array) -> None:
        """Append estimates, and say which of them are due."""
        if self._keeps:
            self._spool.append(np.column_stack([values_of(estimates), due]))
        self.backfill.add(estimates)
        self._shift = values_of(estimates).item(-1, SHIFT)
        self.first = min(self.first, float(estimates.t.min()))
        self.last = max(self.last, float(estimates.t.max()))
        own = remove_clock_steps(estimates).t, np.abs(level_velocity(estimates))
        t, speed = rows = np.hstack([self._previous, own])
        self.distance += float(0.5 * (speed[1:] + speed[:-1]) @ np.diff(t))
        squares = np.trace(estimates.pose_covariance[due, :2, :2], axis1=1, axis2=2)
        self.worst_sd = max(self.worst_sd, math.sqrt(squares.max(initial=0.0)))
        self._squares += float(squares.sum())
        self.count, self._previous = self.count + len(squares), rows[:, -1:]

    @property
    def rms_sd(self) -> float:
        """The RMS over the track of the horizontal position's reported error, in m."""
        return math.sqrt(self._squares / self.count) if self.count else math.nan

    def chunks(
        self, span: Span = _WHOLE, every: bool = False, widen: bool = False
    ) -> Iterator[Estimate]:
        """Yield the estimates in a span that are due, or `every` one.

        The second is for `at`, so its stamps are `dated`, and it implies `widen`: see
        `Backfill.fill`.
        """
        for rows in self._spool:
            estimates = Estimate(rows[:, :WIDTH])
            chosen = self.holds(span, estimates) & (every | (rows[:, WIDTH] > 0.0))
            if chosen.any():
                self.backfill.fill(estimates := estimates[chosen], widen or every)
                stamps = self.dated(estimates.t)
                if every:
                    values_of(estimates)[:, SHIFT] += estimates.t - stamps
                    estimates.t[:] = stamps
                if len(self.tide):
                    height = np.interp(stamps, *self.tide.T)
                    estimates.position[:, 2] += height
                    estimates.geodetic[:, 2] += height
                yield estimates

    def dated(self, stamps: Array) -> Array:
        """Return the stamps, with dates for those from before a clock was set to the date."""
        early = (stamps < DATES[0]) & (self.first < DATES[0] < self.last)
        return np.where(early, stamps - self._shift, stamps)

    def settle(self, began: float, resets: Sequence[float]) -> None:
        """Take the log's start and the filter's resets, in own time, after the last `add`."""
        self.began = began
        self.backfill.settle(resets)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest stamp, `dated`."""
        return self.dated(np.array(self.first)).item(), self.last

    def at(self, stamps: Array) -> Estimate:
        """Return the estimates at some stamps, in any order. Outside the track they are NaN.

        If the clock was set back, a stamp may occur twice. It then gives NaN too.
        """
        times = self.dated(stamps)
        values, order = np.full((len(times), WIDTH), math.nan), times.argsort()
        rising, last, twice = times[order], Estimate.joined([]), np.zeros(len(times), bool)
        for chunk in self.chunks(every=True):
            track, last = Estimate.joined([last, chunk]), chunk[-1:]
            for back in np.flatnonzero(np.diff(track.t) < 0.0):
                twice |= (track.t[back + 1] <= times) & (times <= track.t[back])
            for first, end in _stretches(track):
                own = track.t[first:end]
                low, high = rising.searchsorted([own[0] - ROUNDING, own[-1] + ROUNDING])
                for start in range(low, high, _BATCH):
                    rows = order[start : min(high, start + _BATCH)]
                    k = first + own.searchsorted(times[rows]).clip(1, len(own) - 1)
                    found = interpolated(track[k - 1], track[k], times[rows])
                    values[rows] = values_of(found)
        values[twice], values[:, 0] = math.nan, stamps
        return Estimate(values)

    def count_outside(self, estimates: Estimate, what: str, remedy: str) -> str:
        """Return a sentence if some results of `at` are empty. If all are, raise an error."""
        outside, known = np.isnan(estimates.position[:, 0]), estimates.t[np.isfinite(estimates.t)]
        track = f"The track runs {span_text(*self.span)}"
        if outside.all() and len(outside):
            own = f"The times run {span_text(known.min(), known.max())}. " if len(known) else ""
            raise InputError(f"no time of {what} lies inside the track. {own}{track}. {remedy}")
        text = f"{outside.sum()} of {len(outside)} times of {what} lie outside the track"
        text += ", are missing, or occur twice in it" if self._shift > 0.0 else " or are missing"
        return f"{text}, and their rows are empty. {track}" * bool(outside.any())

    def holds(self, span: Span, estimates: Estimate) -> Array:
        """Return which estimates lie in a span."""
        if span == _WHOLE:
            return np.ones(len(estimates), bool)
        return span.holds(estimates.t, remove_clock_steps(estimates).t - self.began)


def _stretches(track: Estimate) -> Iterator[tuple[int, int]]:
    """Yield the index ranges of at least two estimates in which the stamps rise without a gap."""
    steps = np.diff(track.t)
    edges = [0, *(np.flatnonzero((steps <= 0.0) | (steps > LONGEST_GAP)) + 1).tolist(), len(track)]
    return ((first, end) for first, end in pairwise(edges) if end - first > 1)
