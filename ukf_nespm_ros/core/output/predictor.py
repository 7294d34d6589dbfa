"""The output predictor: it propagates a filter state with the IMU to the requested times."""

import bisect
import math
from operator import itemgetter

import numpy as np

from ..engine import Setup, extrapolate, odom
from ..filter import follow_attitude, navigate
from ..ins import Array, ImuHistory, Placement, earth, kernel, lanes
from ..ins.algebra import quaternion_at, vector_at
from ..ins.solution import ACCEL_BIAS, GYRO_BIAS
from ..intake import between
from ..integrity import widen_for_report
from ..pipeline import Pipeline
from ..state import PLACING, Measures, Odom, State
from .base_link import put_base_link
from .covariance import covariance_terms
from .estimate import DEAD_RECKONING, GEODETIC, LIFT, ODOM, OWN, SHIFT, VARIANCES, WIDTH, Estimate

_LEVER = 0
"""The first row of base_link's lever arm, in m, in the array `frame`."""
_FROM_IMU = 3
"""The first row of the quaternion from the IMU's frame to base_link."""
_ORIGIN = 7
"""The first row of the origin's latitude, longitude (rad) and height (m)."""
_LEVEL = 10
"""The row of the height in m at which z is zero."""
_STATE_TIME = 11
"""The row of the filter state's time, in s."""
_LOCKED_UNTIL = 12
"""The row of the time in s at which bottom lock ends."""
_ATTITUDE = 13
"""The row that says whether the vehicle's own attitude drives the filter."""
_REACHED = 14
"""The row of the time in s to which the solution has been propagated."""


class OutputPredictor:
    """Turns a state into estimates. It caches its work on the last state for the next sample.

    Without `holds`, the estimates have the state's own odom frame instead of the published one.
    """

    def __init__(self, pipeline: Pipeline, holds: bool = True) -> None:
        self._pipeline, self._holds = pipeline, holds
        self._odom_is_map = pipeline.parameters.output.odom_is_map
        self._state: State | None = None
        self._hold, self._lifts = Odom(), list[Odom]()
        self._plain = False
        """Whether the kernel's result for the cached state needs nothing added."""
        self._solution = self._terms = np.empty(0)
        self._frame, self._now = np.empty((_REACHED + 1, 1)), np.empty(1)

    def newest(self) -> Estimate | None:
        """Return the estimate at the newest IMU sample, or None while aligning."""
        pipeline = self._pipeline
        if pipeline.stale:
            pipeline.refresh()
        imu = pipeline.journal.imu
        state = pipeline.branch.checkpoints[-1].state
        self._now[0] = imu.newest
        cached = state is self._state and pipeline.hold is self._hold
        if cached and self._plain and not pipeline.imu.clock.shift:
            values, terms, solution = np.empty(WIDTH), self._terms, self._solution
            _predict(values, terms, solution, self._frame, self._now, imu.store, imu.first, imu.end)
            return Estimate(values)
        if state is None or imu.newest < state.alignment.aligned_at:
            return None
        if state.t > imu.newest:
            return self.coast()
        return Estimate(self.rows(state, imu, self._now)[0])

    def coast(self) -> Estimate | None:
        """Return the estimate at the present, which has been reached without the IMU."""
        pipeline, journal = self._pipeline, self._pipeline.journal
        if not (pipeline.aligned and (state := pipeline.state)):
            return None
        state = extrapolate(journal, state, journal.present, pipeline.branch.setup)
        force = state.solution[ACCEL_BIAS:GYRO_BIAS, 0] - earth.STANDARD_GRAVITY * state.down
        row = np.array([[state.t, *force, *state.imu.gyro]])
        if (undoing := pipeline.branch.setup.imu_matrix) is not None:
            row = row @ np.linalg.inv(undoing)
        imu = ImuHistory()
        imu.append(row)
        return Estimate(self.rows(state, imu, row[0, :1])[0])

    def at(self, times: Array) -> Estimate:
        """Return the estimates at increasing times. Times without an estimate are left out."""
        self._pipeline.refresh()
        branch = self._pipeline.branch
        journal = self._pipeline.journal
        parts = []
        times = np.asarray(times, dtype=float) + self._pipeline.imu.clock.shift
        times = times[: times.searchsorted(journal.imu.newest, "right")]
        if len(times):
            for start, end in between(journal.gaps, times[0], math.inf, itemgetter(1)):
                times = times[(times <= start) | (times >= end)]
        if len(times):
            oldest = max(0, bisect.bisect_right(branch.times, times.item(0)) - 1)
            checkpoints = branch.checkpoints[oldest:]
            firsts = times.searchsorted(branch.times[oldest:]).tolist()
            lasts = [*firsts[1:], len(times)]
            for checkpoint, first, last in zip(checkpoints, firsts, lasts, strict=False):
                if first < last and (state := checkpoint.state):
                    first = max(first, int(times.searchsorted(state.alignment.aligned_at)))
                    if first < last:
                        parts.append(self.rows(state, journal.imu, times[first:last]))
        return Estimate(np.concatenate(parts) if parts else np.empty((0, WIDTH)))

    def rows(self, state: State, imu: ImuHistory, times: Array) -> Array:
        """Return `Estimate` values at increasing own times, which must not precede `state.t`."""
        pipeline, setup = self._pipeline, self._pipeline.branch.setup
        hold = pipeline.hold if self._holds else self._hold
        if (
            state is not self._state
            or hold is not self._hold
            or times.item(0) < self._frame.item(_REACHED)
        ):
            row = setup.correct_rows(imu.covering(state.t, state.t, 1)[0])
            self._begin(state, hold, row, setup)
        rows = imu.store
        first = imu.first
        end = imu.end
        if setup.imu_matrix is not None:
            rows = setup.correct_rows(imu.covering(self._frame.item(_REACHED), times.item(-1), 1))
            first, end = 0, len(rows)
        work = (self._terms, self._solution, self._frame)
        times = np.ascontiguousarray(times)
        out = np.empty((len(times), WIDTH))
        _predict(out.ravel(), *work, times, rows, first, end)
        for frame in self._lifts:
            out[:, LIFT] += [frame.lift_at(t) for t in times.tolist()]
        if (stamps := pipeline.imu.clock.stamps(times)) is not times:
            out[:, 0], out[:, SHIFT] = stamps, times - stamps
        return out

    def _begin(self, state: State, hold: Odom, row: Array, setup: Setup) -> None:
        base = setup.suite.base
        frames = state.frames
        t = state.t
        self._state = state
        self._hold = hold
        self._solution = state.gaussian.solution.copy()
        times = t, state.measured_until(Measures.VELOCITY), setup.attitude, t
        self._frame[:, 0] = *base.lever, *base.from_imu, *frames.origin, frames.level, *times
        wider = widen_for_report(state, setup.parameters.imu)
        self._terms = covariance_terms(wider, row, base, not setup.attitude)
        if (more := self._pipeline.supervisor.allowance(state, self._pipeline.branch)) is not None:
            self._terms[0, VARIANCES] += np.repeat(more, (2, 1, 2, 1, 3))
        if frames.surface:
            self._terms[0, VARIANCES[2]] += frames.surface.sd**2
        self._lifts = [
            k for k in (frames.odom, hold) if k.lift and k.lift_at(t) and not self._odom_is_map
        ]
        held = odom.move(state, hold.yaw, hold.shift) if hold.yaw or hold.shift else state
        self._put_odom(held, base, self._terms[0])
        if not frames.on_earth:
            self._terms[0, GEODETIC] = np.nan
        self._plain = setup.imu_matrix is None and not (self._lifts or state.imu.coasting)

    def _put_odom(self, state: State, base: Placement, values: Array) -> None:
        """Fill in the pose of odom, and how the covariance in odom differs from that in the map."""
        if vague := state.allowance.start:
            values[VARIANCES[:2]] += vague
        if self._odom_is_map:
            if state.has_fused(*PLACING):
                values[OWN:DEAD_RECKONING] = 0.0
            return
        frame, drift = state.frames.odom, state.frames.drift
        more = drift.variance - vague
        if frame.yaw or frame.shift or more or drift.yaw or drift.shift:
            d = odom.drift_at(state, base.lever)
            own = d.real**2 + more, d.real * d.imag, d.imag**2 + more, drift.yaw**2
            values[ODOM:DEAD_RECKONING] += frame.yaw, frame.shift.real, frame.shift.imag, 0.0, *own


@kernel
def _predict(
    values: Array,
    terms: Array,
    solution: Array,
    frame: Array,
    times: Array,
    imu: Array,
    first: int,
    end: int,
) -> None:
    """Advance `solution` in place to each time, and fill in `WIDTH` values for each.

    `terms` are the coefficients of polynomials in the age of the filter state. The rows of `imu`
    from `first` to `end` are in use.
    """
    start = frame[_REACHED, 0]
    count = len(times)
    last = end - 1
    while first < last:  # the first row that ends at or after the start
        middle = (first + last) // 2
        first, last = (middle + 1, last) if imu[middle, 0] < start else (first, middle)
    out = values.reshape((count, WIDTH))
    solutions = np.empty((len(solution), count))
    gyro = np.empty((3, count))
    for k in range(count):
        age = times[k] - frame[_STATE_TIME, 0]
        for i in lanes(WIDTH):
            high = terms[2, i] + age * (terms[3, i] + age * terms[4, i])
            out[k, i] = terms[0, i] + age * (terms[1, i] + age * high)
        out[k, 0] = times[k]
        out[k, DEAD_RECKONING] = times[k] > frame[_LOCKED_UNTIL, 0]
        while last + 1 < end and imu[last, 0] < times[k]:
            last += 1
        if frame[_ATTITUDE, 0]:
            follow_attitude(solution, imu[first : last + 1], start, times[k])
        else:
            navigate(solution, imu[first : last + 1], start, times[k])
        first, start = last, times[k]
        for i in lanes(len(solution)):
            solutions[i, k] = solution[i, 0]
        for i in range(3):
            gyro[i, k] = imu[last, 4 + i]
    frame[_REACHED, 0] = start
    lever = vector_at(frame, _LEVER, 0)
    from_imu = quaternion_at(frame, _FROM_IMU, 0)
    put_base_link(
        out.T, solutions, gyro, lever, from_imu, vector_at(frame, _ORIGIN, 0), frame[_LEVEL, 0]
    )
