"""Estimates from beliefs: the solution carried on by the IMU to the wanted times."""

import bisect
import math

import numpy as np

from ..filter import navigate
from ..mission import Mission
from ..model import Array, Belief, ImuHistory, Measures, kernel, lanes
from ..model.algebra import quaternion_at, vector_at
from ..model.solution import BARE, bare
from .base_link import base_motion, pose_rows
from .covariance import covariance_terms
from .estimate import DEAD_RECKONING, GEODETIC, ODOM, SHIFT, WIDTH, Estimate


class Coaster:
    """Turns a Belief into estimates. It keeps its work on the last one, for the next sample."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._belief: Belief | None = None
        self._t = self._vouched = math.inf
        self._solution = self._terms = self._frame = np.empty(0)
        self._now = np.empty(1)

    def newest(self) -> Estimate | None:
        """Return the estimate at the newest IMU sample, or None while aligning."""
        timeline = self._mission.timeline
        if not timeline.beliefs or timeline.imu.newest < timeline.beliefs[-1].aligned_at:
            return None
        self._now[0] = timeline.imu.newest
        return Estimate(self.rows(timeline.beliefs[-1], timeline.imu, self._now)[0])

    def at(self, times: Array) -> Estimate:
        """Return the estimates at increasing times, leaving out those that have none."""
        timeline, parts = self._mission.timeline, []
        times = np.asarray(times, dtype=float) + self._mission.clock.shift
        times = times[: times.searchsorted(timeline.imu.newest, "right")]
        for start, end in timeline.gaps:
            times = times[(times <= start) | (times >= end)]
        if len(times):
            oldest = max(0, bisect.bisect_right(timeline.valid_from, times.item(0)) - 1)
            firsts = times.searchsorted(timeline.valid_from[oldest:]).tolist()
            lasts = [*firsts[1:], len(times)]
            for belief, first, last in zip(timeline.beliefs[oldest:], firsts, lasts, strict=False):
                if first < last and times[first] < belief.aligned_at:
                    first = int(times.searchsorted(belief.aligned_at))
                if first < last:
                    parts.append(self.rows(belief, timeline.imu, times[first:last]))
        return Estimate(np.concatenate(parts) if parts else np.empty((0, WIDTH)))

    def rows(self, belief: Belief, imu: ImuHistory, times: Array) -> Array:
        """Return `Estimate` values at increasing own times, none of them before the belief's."""
        datum, last = belief.datum, times.item(-1)
        if belief is not self._belief or times.item(0) < self._t:
            self._begin(belief, imu)
        at = imu.first, imu.end, belief.t, self._t
        out = _coast(self._terms, self._solution, self._frame, times, imu.store, *at)
        self._t = last
        if not datum.on_earth:
            out[:, GEODETIC] = np.nan
        if last > self._vouched:
            out[:, DEAD_RECKONING] = times > self._vouched
        if (stamps := self._mission.clock.stamps(times)) is not times:
            out[:, 0], out[:, SHIFT] = stamps, times - stamps
        return out

    def _begin(self, belief: Belief, imu: ImuHistory) -> None:
        base, (yaw, shift) = self._mission.suite.base, belief.odom
        self._belief, self._t, self._solution = belief, belief.t, bare(belief.solution)
        self._vouched = belief.vouched_until(Measures.VELOCITY)
        self._frame = np.array(
            [*base.lever, *base.from_imu, *belief.datum.origin, belief.datum.level]
        )[:, None]
        row = imu.covering(belief.t, belief.t, 1)[0]
        self._terms = covariance_terms(self._mission.ukf, belief, self._solution, row, base)
        self._terms[0, ODOM : ODOM + 3] = yaw, shift.real, shift.imag


@kernel
def _coast(
    terms: Array,
    solution: Array,
    frame: Array,
    times: Array,
    imu: Array,
    first: int,
    end: int,
    drawn: float,
    start: float,
) -> Array:
    """Advance `solution` in place from `start` to each time, and return a row of values for each.

    `terms` are the polynomials in the time since `drawn`. The column `frame` has base_link's lever
    and rotation, the origin and the level. The rows of `imu` from `first` to `end` are in use.
    """
    last = end - 1
    while first < last:  # the first row that ends at or after the start
        middle = (first + last) // 2
        first, last = (middle + 1, last) if imu[middle, 0] < start else (first, middle)
    out = np.empty((len(times), WIDTH))
    solutions, gyro = np.empty((BARE, len(times))), np.empty((3, len(times)))
    for k in range(len(times)):
        age = times[k] - drawn
        for i in lanes(WIDTH):
            high = terms[2, i] + age * (terms[3, i] + age * terms[4, i])
            out[k, i] = terms[0, i] + age * (terms[1, i] + age * high)
        out[k, 0] = times[k]
        while last + 1 < end and imu[last, 0] < times[k]:
            last += 1
        navigate(solution, imu[first : last + 1], start, times[k])
        first, start = last, times[k]
        for i in lanes(BARE):
            solutions[i, k] = solution[i, 0]
        for i in range(3):
            gyro[i, k] = imu[last, 4 + i]
    motion = base_motion(solutions, gyro, vector_at(frame, 0, 0), quaternion_at(frame, 3, 0))
    pose_rows(solutions, motion, vector_at(frame, 7, 0), frame[10, 0], out)
    return out
