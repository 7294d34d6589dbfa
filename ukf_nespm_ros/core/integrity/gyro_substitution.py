"""Gyro substitution: a better gyro's angles take the place of the IMU's, on the axes that it has.

The IMU's rows do not wait for it. The two are compared ``filter.max_delay`` later, when all its
samples have come, so their order of arrival does not matter. What they have differed by is then
added to the rows that follow. So the attitude has the better gyro's drift, and lags by nothing.
"""

import bisect
import math
import operator
from collections.abc import Iterator

import numpy as np

from ..filter import KNOWN, TURN_SCALE, Belief, Ukf, edit, update
from ..ins import Array, ImuHistory
from ..ins.algebra import matrix
from ..ins.solution import GYRO_BIAS, HEADING, PAPER
from ..sensors import DISAGREES, FUSED, REPEATED, STEADY, STUCK, Reading, Record, Sensor, turn_scale
from ..settings import Settings
from .gyro_grade import unnarrowed
from .health import health_of, noting
from .hypotheses import restarted
from .imu_validation import LEAP

_STEP, _SILENT = 0.25, 1.2
"""s between two comparisons, and without a sample after which the IMU stands in"""
_BIAS_TIME, _FIRST, _CHECK_TIME = 30.0, 2.0, 1.0
"""s over which the IMU's bias is averaged, at most and at least, and a disagreement"""
_LEAST, _SHARE, _MOST_BIAS = 0.01, 0.15, 0.2
"""They disagree beyond so many rad/s plus this share of the rate, or by a bias of so many rad/s."""
_SPIKE, _PAUSE = 3.0, 4.0
"""Times that, and times its usual interval, for which only the one comparison is left out."""
_PROOF, _TURNING = 1.5, 0.05
"""rad of turning, at so many rad/s or more, on which it must agree again after it has not"""
_LEG = 100.0
"""s. The IMU's noise in the time that is not compared yet counts as a random walk over as long."""
_UNNOTICED = 0.05
"""rad that a gyro may have put into the heading before it was found out"""
_OUTSIDE, _MISMATCH, _VARIED = 4.0, 0.05, 0.1
"""Times imu.gyro_bias_sd, and the share of scale, that deserve a warning; rad^2/s that show it."""
_BIASES, _TIME = slice(GYRO_BIAS, PAPER), operator.itemgetter(0)


class GyroSubstitution:
    """Changes the IMU's rows, and tells the filter when whose noise and bias apply."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sensor: Sensor | None = None
        self._lag, self._waiting = settings.filter.max_delay, list[Reading]()
        self._imu, self._own = ImuHistory(), ImuHistory()
        self._has, self._repeats, self._pace = np.zeros(3, dtype=bool), 0, math.inf
        self._moments, self._begun = np.zeros(2), False
        """the rate's changes times the difference's, and squared; whether it was ever in use"""
        self._due = self._compared = -math.inf
        self._bias, self._apart, self._owed, self._extra, self._usual = np.zeros((5, 3))
        self._seconds = self._turning = self._unproven = 0.0
        self._first_bias: Array | None = None
        self._times: list[float] = [-math.inf]
        self._shares: list[Array | None] = [None]
        """from each time on: the projection onto its axes in the IMU's frame, if it is in use"""
        self._then = [(0.0, False)]
        """at each time: `_seconds` and `disputed`, which a rewind must find as they were"""

    @property
    def disputed(self) -> bool:
        """Whether it has lately disagreed with the IMU."""
        return self._unproven > 0.0

    @property
    def heard(self) -> bool:
        """Whether there is such a gyro."""
        return self._sensor is not None

    @property
    def waiting(self) -> int:
        """How many of its readings are not due yet."""
        return len(self._waiting)

    def add(self, sensor: Sensor, reading: Reading) -> None:
        """Take in a reading."""
        self._sensor = sensor
        bisect.insort(self._waiting, reading, key=_TIME)

    def _taken(self, sensor: Sensor, reading: Reading) -> str:
        """Use the next reading in order of time, and return what became of it."""
        own = self._own
        if reading.t <= own.newest:
            return REPEATED
        known = ~np.isnan(value := np.array(reading.value))
        value = np.where(known, value, 0.0)
        self._repeats = (self._repeats + 1) * np.array_equal(value, own.rows[-1:, 4:].ravel())
        if self._repeats > _PAUSE and self._repeats * self._pace > _SILENT and self._noisy():
            return STUCK
        if reading.t - own.newest < _SILENT:
            self._pace = min(reading.t - own.newest, 1.1 * self._pace + 1e-4)
        self._has = known & (self._has | (value != 0.0) | (sensor.given.axes != "auto"))
        own.append(np.array([[reading.t, 0.0, 0.0, 0.0, *value]]))
        own.forget_before(
            min(reading.t - 4.0 * LEAP, max(self._compared, reading.t - self._lag - 60.0))
        )
        return DISAGREES if self.disputed else FUSED

    def _noisy(self) -> bool:
        """Say whether it hardly repeated itself before, unlike a coarse or a simulated one."""
        before = self._own.rows[: -int(_SILENT / self._pace) - 1, 4:]
        return len(before) > _PAUSE and bool(np.diff(before, axis=0).any(axis=1).mean() > 0.9)

    def advice(self) -> Iterator[str]:
        """Name a difference between the two that is more than the IMU's errors should be."""
        bias, (product, square) = math.hypot(*self._bias), self._moments
        if self._seconds > _FIRST and bias > _OUTSIDE * self._settings.imu.gyro_bias_sd:
            yield f"it is {bias:.2g} rad/s off the IMU, which is taken for the IMU's bias"
        if square > _VARIED and abs(product) > _MISMATCH * square:
            yield f"it differs from the IMU by {abs(product) / square:.0%} in turns"

    def substituted(self, rows: Array, before: ImuHistory) -> tuple[Array, list[Record]]:
        """Return the next IMU rows, which have no gap among them, with its angles in them.

        Also return what became of the readings that fell due.
        """
        assert self._sensor is not None
        result, first, records, sensor = rows.copy(), 0, [], self._sensor
        if self._due == -math.inf:  # until its first reading is due, the rows are left alone
            self._imu = ImuHistory()
            first = int(rows[:, 0].searchsorted(self._waiting[0].t + self._lag, "right"))
            if first < len(rows) and len(earlier := np.vstack([before.rows, rows[:first]])):
                self._imu.append(earlier)
        while first < len(rows):
            if (now := float(rows[first, 0])) > self._due:
                count = bisect.bisect_left(self._waiting, now - self._lag, key=_TIME)
                records += [
                    Record(sensor.name, k.t, self._taken(sensor, k)) for k in self._waiting[:count]
                ]
                del self._waiting[:count]
                self._compare(now)
            end = int(rows[:, 0].searchsorted(self._due, "right"))
            seconds = rows[end - 1, 0] - self._imu.newest
            self._owed = self._owed - (self._extra + self._bias) * min(seconds, LEAP)
            result[first:end, 4:] += self._extra
            self._imu.append(rows[first:end])
            first = end
        return result, records

    def at(self, t: float) -> Array | None:
        """Return the projection onto its axes for a step that begins at `t`, if it is in use."""
        return self._shares[bisect.bisect_right(self._times, t) - 1]

    def _compare(self, now: float) -> None:
        assert self._sensor is not None
        start, end = self._compared, min(self._own.newest, self._imu.newest)
        axes = matrix(self._sensor.place.from_imu)[self._has]
        own = _angle(self._own, start, end, min(_SILENT, _PAUSE * self._pace))
        imu = _angle(self._imu, start, end, LEAP)
        if own is not None and imu is not None and len(axes):
            self._weigh(own[self._has] @ axes, axes @ imu @ axes, end - start)
        self._compared, self._due = max(start, end), now + _STEP - 1e-3
        live = now - self._own.newest < _SILENT + self._lag and len(axes) and not self.disputed
        share = axes.T @ axes if live and self._seconds >= _FIRST else None
        if share is None or self._shares[-1] is None:
            self._owed = np.zeros(3)
        self._begun |= share is not None
        self._extra = self._owed / _STEP - self._bias * self._begun
        if not np.array_equal(np.asarray(share), np.asarray(self._shares[-1])):
            self._times, self._shares = [*self._times[-999:], now], [*self._shares[-999:], share]
            self._then = [*self._then[-999:], (self._seconds, self.disputed)]
            self._first_bias = self._bias if self._first_bias is None else self._first_bias
        self._imu.forget_before(now - self._lag - 4.0 * LEAP)

    def _weigh(self, own: Array, imu: Array, seconds: float) -> None:
        """Take in the angles that both have turned through in the same time."""
        gain, surprise = min(1.0, seconds / _CHECK_TIME), (imu - own) / seconds - self._bias
        self._turning = max(math.hypot(*imu / seconds - self._bias), (1.0 - gain) * self._turning)
        unknown = _LEAST if self.disputed else _MOST_BIAS * max(0.0, 1.0 - self._seconds / _FIRST)
        limit, size = _LEAST + _SHARE * self._turning + unknown, math.hypot(*surprise)
        self._apart += gain * (surprise * min(1.0, _SPIKE * limit / (size + KNOWN)) - self._apart)
        if math.hypot(*self._apart) > limit:
            self._unproven = _PROOF
            if self._seconds < _BIAS_TIME or self._moments[1] < _VARIED:  # it never proved itself
                self._bias, self._seconds = np.zeros(3), 0.0
        elif self.disputed:
            self._unproven -= math.hypot(*imu) * (self._turning > _TURNING)
        elif size < _SPIKE * limit:
            self._owed = self._owed - surprise * seconds
            self._seconds = min(self._seconds + seconds, _BIAS_TIME)
            change = imu / seconds - self._usual
            self._usual += change * seconds / self._seconds
            if self._seconds > _FIRST:
                self._moments += seconds * np.array([change @ surprise, change @ change])
            self._bias = self._bias + surprise * seconds / self._seconds

    def applied(self, ukf: Ukf, belief: Belief, share: Array | None) -> Belief:
        """Return the belief with the bias and scale of the gyros that are now in use."""
        belief = unnarrowed(belief)
        imu, given, old = self._settings.imu, self._settings.gyro, health_of(belief).substituted
        if share is not None and share is self._shares[1] and self._first_bias is not None:
            # The IMU's bias as the better gyro has shown it mends the heading so far.
            noise = (imu.gyro_noise**2 / _FIRST + KNOWN) * np.eye(3)
            seen = ukf.innovate(
                belief, lambda x: share @ x[_BIASES], share @ self._first_bias, noise
            )
            belief = update(belief, seen)
        f, q, layout = (
            np.eye(len(belief.covariance)),
            np.zeros_like(belief.covariance),
            belief.layout,
        )
        if share is not None:
            f[_BIASES, _BIASES] -= share
            q[_BIASES, _BIASES] = share * (given.bias_sd**2 + KNOWN)
        elif old is not None:  # the rows go on with the IMU's last bias taken off
            k = bisect.bisect_right(self._times, belief.t) - 1
            stopped = self._shares[k] is None
            seconds, disputed = self._then[k] if stopped else (self._seconds, self.disputed)
            known = imu.gyro_noise**2 / seconds if seconds else math.inf
            q[_BIASES, _BIASES] = old * min(2.0 * known, imu.gyro_bias_sd**2)
            q[HEADING, HEADING] = _UNNOTICED**2 * disputed
        whole = share is not None and np.trace(share) > 2.5
        gyro_sd = given.bias_sd if whole else max(imu.gyro_bias_sd, layout.bias_sd[1])
        layout, solution = (
            layout._replace(bias_sd=(layout.bias_sd[0], gyro_sd)),
            belief.solution.copy(),
        )
        solution[_BIASES] = f[_BIASES, _BIASES] @ solution[_BIASES]
        if rows := layout.rows.get(TURN_SCALE):
            upright = share is not None and belief.down @ share @ belief.down > 0.5
            layout = layout.with_sd(
                TURN_SCALE, sd := given.scale_sd if upright else turn_scale(imu).sd
            )
            f[rows], q[rows, rows], solution[rows] = 0.0, sd * sd + KNOWN, 0.0
        return restarted(
            noting(edit(belief, f, q, solution=solution, layout=layout), substituted=share)
        )

    def undone(self, ukf: Ukf, belief: Belief) -> Belief:
        """Return the belief for the IMU's own rows, as a later start will have them at first."""
        if not self._begun:
            return belief
        solution = (belief := self.applied(ukf, belief, None)).solution.copy()
        solution[_BIASES, 0] += self._bias
        return edit(belief, solution=solution)

    def noise(self, share: Array, white: Array, walks: Array) -> tuple[Array, Array]:
        """Return the IMU's squared noise densities and random walks, with its own on its axes."""
        given, part = self._settings.gyro, np.append(np.zeros(3), share.diagonal())
        walking = (1.0 - part) * walks * (white + KNOWN) + part * (given.bias_sd / STEADY) ** 2
        white = (1.0 - part) * white + part * (given.noise**2 + white * self._lag / _LEG)
        return white, walking / (white + KNOWN)


def _angle(history: ImuHistory, start: float, end: float, pause: float) -> Array | None:
    """Return the integral of the rates, if the rows cover that time without a pause."""
    if not len(history.times) or not history.times[0] <= start < end:
        return None
    rows = history.covering(start, end, 1)
    if np.diff(rows[:, 0]).max() > pause:
        return None
    return np.diff(np.clip(rows[:, 0], start, end)) @ rows[1:, 4:]
