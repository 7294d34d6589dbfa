"""The output predictor: it propagates a filter state with the IMU to the requested times."""

import bisect

import numpy as np

from ..filter import Belief, navigate
from ..ins import Array, ImuHistory, kernel, lanes
from ..ins.algebra import quaternion_at, vector_at
from ..integrity import as_reported, health_of
from ..sensors import Measures
from ..timeline import Mission, odom
from .base_link import put_base_link
from .covariance import covariance_terms
from .estimate import DEAD_RECKONING, GEODETIC, ODOM, OWN, SHIFT, VARIANCES, WIDTH, Estimate
from .mistakes import allowance

_LEVER, _FROM_IMU, _ORIGIN, _LEVEL, _DRAWN, _LOCKED_UNTIL, _REACHED = 0, 3, 7, 10, 11, 12, 13
"""The row indices of the array `frame`. The last three rows are times: that of the filter state,
the end of bottom lock, and the time to which the solution has been propagated."""


class OutputPredictor:
    """Turns a Belief into estimates. It caches its work on the last Belief for the next sample."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._odom_is_map = mission, mission.settings.output.odom_is_map
        self._belief: Belief | None = None
        self._solution = self._terms = np.empty(0)
        self._frame, self._now = np.empty((_REACHED + 1, 1)), np.empty(1)

    def newest(self) -> Estimate | None:
        """Return the estimate at the newest IMU sample, or None while aligning."""
        timeline = self._mission.timeline
        imu, belief = timeline.imu, timeline.beliefs[-1] if timeline.beliefs else None
        if belief is None or imu.newest < belief.aligned_at:
            return None
        self._now[0] = imu.newest
        if belief is not self._belief or self._mission.clock.shift:
            return Estimate(self.rows(belief, imu, self._now)[0])
        work = self._terms, self._solution, self._frame
        return Estimate(_predict(*work, self._now, imu.store, imu.first, imu.end))

    def bridged(self, t: float) -> Estimate | None:
        """Return the estimate at a stamp after the IMU has stopped, or None without a bridge."""
        if (bridge := self._mission.bridge) is None:
            return None
        belief, imu = bridge.with_imu(t + self._mission.clock.shift)
        return Estimate(self.rows(belief, imu, np.array([belief.t]))[0])

    def at(self, times: Array) -> Estimate:
        """Return the estimates at increasing times. Times without an estimate are left out."""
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
        """Return `Estimate` values at increasing own times, which must not precede `belief.t`."""
        if belief is not self._belief or times.item(0) < self._frame.item(_REACHED):
            self._begin(belief, imu)
        work, times = (self._terms, self._solution, self._frame), np.ascontiguousarray(times)
        out = _predict(*work, times, imu.store, imu.first, imu.end).reshape(-1, WIDTH)
        if (stamps := self._mission.clock.stamps(times)) is not times:
            out[:, 0], out[:, SHIFT] = stamps, times - stamps
        return out

    def _begin(self, belief: Belief, imu: ImuHistory) -> None:
        base, datum = self._mission.suite.base, belief.datum
        self._belief, self._solution = belief, belief.solution.copy()
        times = belief.t, health_of(belief).measured_until(Measures.VELOCITY), belief.t
        self._frame[:, 0] = *base.lever, *base.from_imu, *datum.origin, datum.level, *times
        row = imu.covering(belief.t, belief.t, 1)[0]
        self._terms = covariance_terms(self._mission.ukf, as_reported(belief), row, base)
        if (more := allowance(self._mission, belief)) is not None:
            self._terms[0, VARIANCES] += np.repeat(more, (2, 1, 2, 1, 3))
        self._put_odom(belief, self._terms[0])
        if not datum.on_earth:
            self._terms[0, GEODETIC] = np.nan

    def _put_odom(self, belief: Belief, values: Array) -> None:
        """Fill in the pose of odom, and how the covariance in odom differs from that in the map."""
        if vague := belief.datum.vague:
            values[VARIANCES[:2]] += vague
        if self._odom_is_map:
            values[OWN:DEAD_RECKONING] *= not odom.is_placed(belief)
            return
        (yaw, shift), drift = belief.odom, belief.drift
        more = drift.variance - vague
        if yaw or shift or more or drift.yaw or drift.shift:
            d = odom.drift_at(belief, self._mission.suite.base.lever)
            own = d.real**2 + more, d.real * d.imag, d.imag**2 + more, drift.yaw**2
            values[ODOM:DEAD_RECKONING] += yaw, shift.real, shift.imag, *own


@kernel
def _predict(
    terms: Array, solution: Array, frame: Array, times: Array, imu: Array, first: int, end: int
) -> Array:
    """Advance `solution` in place to each time, and return all values as one flat array.

    `terms` are the coefficients of polynomials in the age of the filter state. The rows of `imu`
    from `first` to `end` are in use.
    """
    start, count, last = frame[_REACHED, 0], len(times), end - 1
    while first < last:  # the first row that ends at or after the start
        middle = (first + last) // 2
        first, last = (middle + 1, last) if imu[middle, 0] < start else (first, middle)
    out = np.empty((count, WIDTH))
    solutions, gyro = np.empty((len(solution), count)), np.empty((3, count))
    for k in range(count):
        age = times[k] - frame[_DRAWN, 0]
        for i in lanes(WIDTH):
            high = terms[2, i] + age * (terms[3, i] + age * terms[4, i])
            out[k, i] = terms[0, i] + age * (terms[1, i] + age * high)
        out[k, 0], out[k, DEAD_RECKONING] = times[k], times[k] > frame[_LOCKED_UNTIL, 0]
        while last + 1 < end and imu[last, 0] < times[k]:
            last += 1
        navigate(solution, imu[first : last + 1], start, times[k])
        first, start = last, times[k]
        for i in lanes(len(solution)):
            solutions[i, k] = solution[i, 0]
        for i in range(3):
            gyro[i, k] = imu[last, 4 + i]
    frame[_REACHED, 0] = start
    lever, from_imu = vector_at(frame, _LEVER, 0), quaternion_at(frame, _FROM_IMU, 0)
    put_base_link(
        out.T, solutions, gyro, lever, from_imu, vector_at(frame, _ORIGIN, 0), frame[_LEVEL, 0]
    )
    return out.ravel()
