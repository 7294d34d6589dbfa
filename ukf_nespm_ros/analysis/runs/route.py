"""The track as a map shows it: the travelled path, separated from the filter's corrections."""

import numpy as np

from ...core import Estimate
from ...logs.travel import corrections, level_velocity, steps_on_earth
from .thinning import Series

_MOST_JUMPS = 1000


class Route:
    """The places along the track, and the jumps between them.

    A place is a row of the time, a flag for dead reckoning, a flag for geodetic coordinates, and
    two coordinates. The coordinates are longitude and latitude as soon as those are known, because
    the origin may still move. Before that they are x and y.
    """

    def __init__(self) -> None:
        self.places = Series(16_000)
        self.jumps = np.empty((0, 11))
        """A row for each jump: its size in m, the place before it and the place after it."""
        self.least_jump = 0.5
        """The size in m above which a jump is kept. It grows when there are too many jumps."""
        self.distance = 0.0
        self.last = Estimate.joined([])

    def add(self, estimates: Estimate) -> None:
        """Append estimates, whose times must be on a continuous clock."""
        track, self.last = Estimate.joined([self.last, estimates]), estimates[np.array([-1])]
        placed = np.isfinite(track.geodetic[:, 0])
        where = np.where(placed[:, None], track.geodetic[:, 1::-1], track.position[:, :2])
        places = np.column_stack([track.t, track.dead_reckoning, placed, where])
        self.places.add(places[-len(estimates) :])

        velocity = level_velocity(track)
        speed = np.abs(velocity)
        self.distance += float(0.5 * (speed[1:] + speed[:-1]) @ np.diff(track.t))
        on_map = np.diff(track.position[:, :2] @ [1.0, 1j])
        steps = np.where(placed[1:] & placed[:-1], steps_on_earth(*track.geodetic[:, :2].T), on_map)
        at = np.flatnonzero(misses := corrections(track.t, velocity, steps, self.least_jump))
        self.jumps = np.vstack(
            [self.jumps, np.column_stack([misses[at], places[at], places[at + 1]])]
        )
        if len(self.jumps) > _MOST_JUMPS:
            self.least_jump = float(np.sort(self.jumps[:, 0])[-_MOST_JUMPS - 1])
            self.jumps = self.jumps[self.jumps[:, 0] > self.least_jump]
