"""Places the estimates from before the first fix on the Earth, by dead reckoning backwards."""

import math
from collections.abc import Sequence

import numpy as np

from ..core import Estimate
from ..core.ins import Array, earth
from ..core.output import remove_clock_steps
from .travel import JUMP, corrections, level_velocity

_NEAR_START = 10.0
"""The distance in m from the map's origin within which a restarted filter's track begins."""
_RESTART_TIME = 120.0
"""The time in s after a reset within which the next estimate comes, even at a low rate."""
_WIDEST_TURN = 2.0
"""The mean square error of a unit vector whose direction is not known at all."""


class Backfill:
    """Call `add` with all estimates, and then `settle`. `fill` then works on any of them."""

    def __init__(self) -> None:
        self.placed = False
        """Whether any estimate has a geographic position."""
        self._last, self._since = Estimate.joined([]), -math.inf
        """The last estimate, and the time of the first one that still waits for a fix."""
        self._anchors: list[tuple[float, Estimate]] = []
        """The start of each waiting stretch, and the estimate that ends it."""
        self._returns: list[float] = []
        """The times at which the track jumped to the map's origin."""

    def add(self, estimates: Estimate) -> None:
        """Add the next estimates."""
        last, self._last = self._last, estimates[-1:]
        known = np.isfinite(np.append(last.geodetic[:, 0], estimates.geodetic[:, 0]))
        self.placed |= bool(known.any())
        if known.all():
            return
        track = remove_clock_steps(Estimate.joined([last, estimates]))
        here = track.position[:, :2] @ [1.0, 1j]
        jumped = corrections(track.t, level_velocity(track), np.diff(here), JUMP) > 0.0
        self._returns += track.t[1:][jumped & (abs(here[1:]) < _NEAR_START) & ~known[1:]].tolist()
        for k in (np.flatnonzero(known[1:] != known[:-1]) + 1).tolist():
            if known[k]:
                self._anchors.append((self._since, Estimate.joined([track[k]])[0]))
            self._since = float(track.t[k])

    def settle(self, resets: Sequence[float]) -> None:
        """Stop each stretch at the filter's last start, which is a return after a reset."""
        starts = [t for t in self._returns if any(-1.0 < t - k < _RESTART_TIME for k in resets)]
        self._anchors = [
            (max([since, *(t for t in starts if t < anchor.t)]), anchor)
            for since, anchor in self._anchors
        ]

    def covers(self, estimates: Estimate) -> Array:
        """Return which estimates get their geographic positions from a later fix."""
        t, covered = remove_clock_steps(estimates).t, np.zeros(len(estimates), bool)
        for since, anchor in self._anchors:
            covered |= (since <= t) & (t < anchor.t)
        return covered

    def fill(self, estimates: Estimate, widen: bool) -> None:
        """Give estimates their geographic positions, in place.

        Their covariance is about the start of the track. With `widen` it is about the Earth.
        """
        t = remove_clock_steps(estimates).t if self._anchors else estimates.t
        for since, anchor in self._anchors:
            early = (since <= t) & (t < anchor.t)
            east, north, up = (estimates.position[early] - anchor.position).T
            latitude, longitude, height = anchor.geodetic
            origin = math.radians(latitude), math.radians(longitude), 0.0
            latitudes, longitudes = np.degrees(earth.from_tangent_plane(origin, north, east))
            wrapped = (longitudes + 180.0) % 360.0 - 180.0
            estimates.geodetic[early] = np.column_stack([latitudes, wrapped, height + up])
            if widen:
                spread, own = anchor.pose_covariance, estimates.pose_covariance
                swing = min(spread[5, 5], _WIDEST_TURN) * (east * east + north * north)
                own[early, :2, :2] += spread[:2, :2] + swing[:, None, None] * np.eye(2)
