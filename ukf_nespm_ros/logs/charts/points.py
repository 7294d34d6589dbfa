"""Estimates as the geographic points of a chart."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...core import Estimate
from ...core.alignment import north
from ...core.ins import Array
from ...core.output import remove_clock_steps
from ..backfill import Backfill
from ..travel import JUMP, corrections, level_velocity

T, OWN_TIME, LATITUDE, LONGITUDE, HEIGHT, X, Y, Z, V_EAST, V_NORTH, LOST = range(11)
"""The columns of points. LOST is 1 while north is unknown."""


def jumps(points: Array, steps: Array) -> Array:
    """Return which steps (east + i north) between points the velocity does not explain."""
    velocity = points[:, V_EAST] + 1j * points[:, V_NORTH]
    return corrections(points[:, OWN_TIME], velocity, steps, JUMP) > 0.0


class Points:
    """Iterating yields the points of `track`, with NaN for unknown geographic positions."""

    def __init__(self, track: Callable[[], Iterable[Estimate]], backfill: Backfill) -> None:
        self._track = track
        self.count = self.placed = self.lost = self.backfilled = 0
        """The numbers of points: in total, with a geographic position, without north, and with a
        position that is derived from a later fix.
        """
        for estimates in track():
            self.count += len(estimates)
            self.placed += int(np.isfinite(estimates.geodetic[:, 0]).sum())
            self.lost += int(_is_lost(estimates).sum())
            self.backfilled += int(backfill.covers(estimates).sum())

    def __iter__(self) -> Iterator[Array]:
        for each in self._track():
            velocity, own_time = level_velocity(each), remove_clock_steps(each).t
            motion = each.geodetic, each.position, velocity.real, velocity.imag
            points = np.column_stack([each.t, own_time, *motion, _is_lost(each)])
            points[:, LONGITUDE] = (points[:, LONGITUDE] + 180.0) % 360.0 - 180.0
            yield points


def _is_lost(estimates: Estimate) -> Array:
    return estimates.pose_covariance[:, 5, 5] > north.LOST**2
