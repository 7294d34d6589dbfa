"""Estimates from beliefs: the solution carried on by the IMU to the wanted times."""

import bisect
import math

import numpy as np

from ..filter import navigate
from ..mission import Mission
from ..model import Array, Belief, ImuHistory, Measures, kernel, lanes
from ..model.algebra import Quaternion, Vector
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
        self._solution = self._terms = np.empty(0)

    def newest(self) -> Estimate | None:
        """Return the estimate at the newest IMU sample, or None while aligning."""
        timeline = self._mission.timeline
        if not timeline.beliefs or timeline.imu.newest < timeline.beliefs[-1].aligned_at:
            return None
        rows = self.rows(timeline.beliefs[-1], timeline.imu, timeline.imu.times[-1:])
        return Estimate(rows[0])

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
        base, datum, last = self._mission.suite.base, belief.datum, times.item(-1)
        if belief is not self._belief or times.item(0) < self._t:
            self._belief, self._t, self._solution = belief, belief.t, bare(belief.solution)
            self._vouched = belief.vouched_until(Measures.VELOCITY)
            row = imu.covering(belief.t, belief.t, 1)[0]
            self._terms = covariance_terms(self._mission.ukf, belief, row, base)
            self._terms[0, ODOM : ODOM + 3] = (
                belief.odom[0],
                belief.odom[1].real,
                belief.odom[1].imag,
            )
        covering = imu.covering(math.nextafter(self._t, -math.inf), last)
        out = _evaluated(self._terms, times, belief.t)
        _coast(out, self._solution, covering, self._t, *base, datum.origin, datum.level)
        self._t = last
        if not datum.on_earth:
            out[:, GEODETIC] = np.nan
        if last > self._vouched:
            out[:, DEAD_RECKONING] = times > self._vouched
        if (stamps := self._mission.clock.stamps(times)) is not times:
            out[:, 0], out[:, SHIFT] = stamps, times - stamps
        return out


@kernel
def _evaluated(terms: Array, times: Array, start: float) -> Array:
    """Return a row for each time: that time, and the polynomials' values."""
    out = np.empty((len(times), WIDTH))
    for k in range(len(times)):
        age = times[k] - start
        for i in lanes(WIDTH):
            high = terms[2, i] + age * (terms[3, i] + age * terms[4, i])
            out[k, i] = terms[0, i] + age * (terms[1, i] + age * high)
        out[k, 0] = times[k]
    return out


@kernel
def _coast(
    out: Array,
    solution: Array,
    imu: Array,
    start: float,
    lever: Vector,
    from_imu: Quaternion,
    origin: Vector,
    level: float,
) -> None:
    """Advance `solution` in place to the time of each row of `out`, and write the motion there."""
    solutions, gyro = np.empty((BARE, len(out))), np.empty((3, len(out)))
    first = last = 0
    for k in range(len(out)):
        while last + 1 < len(imu) and imu[last, 0] < out[k, 0]:
            last += 1
        navigate(solution, imu[first : last + 1], start, out[k, 0])
        first, start = last, out[k, 0]
        for i in lanes(BARE):
            solutions[i, k] = solution[i, 0]
        for i in range(3):
            gyro[i, k] = imu[last, 4 + i]
    pose_rows(solutions, base_motion(solutions, gyro, lever, from_imu), origin, level, out)
