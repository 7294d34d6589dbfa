"""Gyro substitution: a better gyro's angles replace those of the IMU, on the axes that it measures.

The IMU's rows do not wait for the better gyro. The two are compared ``filter.max_delay`` later,
when all samples of the gyro have arrived, so the order of arrival does not matter. The difference
between them is then added to the IMU rows that follow. So the attitude has the drift of the better
gyro, and has no delay.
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
from .imu_validation import MAX_GAP

_STEP, _SILENT = 0.25, 1.2
"""The time in s between two comparisons, and the time in s without a sample of the better gyro
after which the IMU's gyros are used instead."""
_BIAS_TIME, _FIRST, _CHECK_TIME = 30.0, 2.0, 1.0
"""Averaging times in s: the longest and the shortest for the IMU's bias, and the time for a
disagreement between the two gyros."""
_LEAST, _SHARE, _MOST_BIAS = 0.01, 0.15, 0.2
"""The two gyros disagree if they differ by more than `_LEAST` rad/s plus the fraction `_SHARE` of
the angular rate. While the IMU's bias is unknown, up to `_MOST_BIAS` rad/s more is allowed."""
_SPIKE, _PAUSE = 3.0, 4.0
"""A single comparison is skipped if the difference exceeds `_SPIKE` times that limit, or if the
better gyro pauses for more than `_PAUSE` times its usual interval."""
_PROOF, _TURNING = 1.5, 0.05
"""After a disagreement, the two gyros must agree again over `_PROOF` rad of turning, at a rate
above `_TURNING` rad/s."""
_LEG = 100.0
"""The IMU's noise in the time that has not been compared yet is modelled as a random walk. The walk
reaches the same variance after this time in s."""
_UNNOTICED = 0.05
"""The heading error in rad that a faulty gyro may have caused before the fault was detected."""
_OUTSIDE, _MISMATCH, _VARIED = 4.0, 0.05, 0.1
"""A warning is given for a bias above `_OUTSIDE` times imu.gyro_bias_sd, or for a relative scale
difference above `_MISMATCH`. The scale is only judged once the squared variation of the angular
rate, integrated over time, exceeds `_VARIED` rad^2/s."""
_BIASES, _TIME = slice(GYRO_BIAS, PAPER), operator.itemgetter(0)


class GyroSubstitution:
    """Corrects the IMU's rows, and tells the filter which gyro's noise and bias apply when."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sensor: Sensor | None = None
        self._lag, self._waiting = settings.filter.max_delay, list[Reading]()
        self._imu, self._own = ImuHistory(), ImuHistory()
        self._has, self._repeats, self._pace = np.zeros(3, dtype=bool), 0, math.inf
        self._moments, self._begun = np.zeros(2), False
        """Two integrals: of the rate's variation times the difference between the gyros, and of the
        squared variation. `_begun` is whether the better gyro has ever been used."""
        self._due = self._compared = -math.inf
        self._bias, self._apart, self._owed, self._extra, self._usual = np.zeros((5, 3))
        self._seconds = self._turning = self._unproven = 0.0
        self._first_bias: Array | None = None
        self._times: list[float] = [-math.inf]
        self._shares: list[Array | None] = [None]
        """For each of `_times`: the projection onto the better gyro's axes in the IMU's frame from
        that time on, or None if the gyro is not in use."""
        self._then = [(0.0, False)]
        """For each of `_times`: the values of `_seconds` and `excluded`, which a rewind must find
        unchanged."""

    @property
    def excluded(self) -> bool:
        """Whether the better gyro has recently disagreed with the IMU."""
        return self._unproven > 0.0

    @property
    def heard(self) -> bool:
        """Whether a reading of a better gyro has arrived."""
        return self._sensor is not None

    @property
    def waiting(self) -> int:
        """The number of the better gyro's readings that are not due yet."""
        return len(self._waiting)

    def add(self, sensor: Sensor, reading: Reading) -> None:
        """Queue a reading of the better gyro."""
        self._sensor = sensor
        bisect.insort(self._waiting, reading, key=_TIME)

    def _taken(self, sensor: Sensor, reading: Reading) -> str:
        """Process the next reading in time order, and return its outcome."""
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
            min(reading.t - 4.0 * MAX_GAP, max(self._compared, reading.t - self._lag - 60.0))
        )
        return DISAGREES if self.excluded else FUSED

    def _noisy(self) -> bool:
        """Return whether the gyro rarely repeated values, unlike a coarse or simulated gyro."""
        before = self._own.rows[: -int(_SILENT / self._pace) - 1, 4:]
        return len(before) > _PAUSE and bool(np.diff(before, axis=0).any(axis=1).mean() > 0.9)

    def advice(self) -> Iterator[str]:
        """Report any difference between the two gyros that exceeds the IMU's expected errors."""
        bias, (product, square) = math.hypot(*self._bias), self._moments
        if self._seconds > _FIRST and bias > _OUTSIDE * self._settings.imu.gyro_bias_sd:
            yield (
                f"this gyro is {bias:.2g} rad/s off the IMU, and the difference is treated as the"
                " IMU's bias"
            )
        if square > _VARIED and abs(product) > _MISMATCH * square:
            yield f"this gyro differs from the IMU by {abs(product) / square:.0%} in turns"

    def substituted(self, rows: Array, before: ImuHistory) -> tuple[Array, list[Record]]:
        """Return the next IMU rows with the better gyro's angles in them. `rows` must have no gap.

        Also return the outcomes of the readings that became due.
        """
        assert self._sensor is not None
        result, first, records, sensor = rows.copy(), 0, [], self._sensor
        if self._due == -math.inf:  # the rows stay unchanged until the first reading is due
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
            self._owed = self._owed - (self._extra + self._bias) * min(seconds, MAX_GAP)
            result[first:end, 4:] += self._extra
            self._imu.append(rows[first:end])
            first = end
        return result, records

    def at(self, t: float) -> Array | None:
        """Return the projection onto the better gyro's axes for a step from `t`; None if unused."""
        return self._shares[bisect.bisect_right(self._times, t) - 1]

    def _compare(self, now: float) -> None:
        assert self._sensor is not None
        start, end = self._compared, min(self._own.newest, self._imu.newest)
        axes = matrix(self._sensor.place.from_imu)[self._has]
        own = _angle(self._own, start, end, min(_SILENT, _PAUSE * self._pace))
        imu = _angle(self._imu, start, end, MAX_GAP)
        if own is not None and imu is not None and len(axes):
            self._weigh(own[self._has] @ axes, axes @ imu @ axes, end - start)
        self._compared, self._due = max(start, end), now + _STEP - 1e-3
        live = now - self._own.newest < _SILENT + self._lag and len(axes) and not self.excluded
        share = axes.T @ axes if live and self._seconds >= _FIRST else None
        if share is None or self._shares[-1] is None:
            self._owed = np.zeros(3)
        self._begun |= share is not None
        self._extra = self._owed / _STEP - self._bias * self._begun
        if not np.array_equal(np.asarray(share), np.asarray(self._shares[-1])):
            self._times, self._shares = [*self._times[-999:], now], [*self._shares[-999:], share]
            self._then = [*self._then[-999:], (self._seconds, self.excluded)]
            self._first_bias = self._bias if self._first_bias is None else self._first_bias
        self._imu.forget_before(now - self._lag - 4.0 * MAX_GAP)

    def _weigh(self, own: Array, imu: Array, seconds: float) -> None:
        """Compare the angles that the two gyros measured over the same time."""
        gain, surprise = min(1.0, seconds / _CHECK_TIME), (imu - own) / seconds - self._bias
        self._turning = max(math.hypot(*imu / seconds - self._bias), (1.0 - gain) * self._turning)
        unknown = _LEAST if self.excluded else _MOST_BIAS * max(0.0, 1.0 - self._seconds / _FIRST)
        limit, size = _LEAST + _SHARE * self._turning + unknown, math.hypot(*surprise)
        self._apart += gain * (surprise * min(1.0, _SPIKE * limit / (size + KNOWN)) - self._apart)
        if math.hypot(*self._apart) > limit:
            self._unproven = _PROOF
            # The better gyro has never proved to be reliable.
            if self._seconds < _BIAS_TIME or self._moments[1] < _VARIED:
                self._bias, self._seconds = np.zeros(3), 0.0
        elif self.excluded:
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
        """Return the filter state with the bias and scale of the gyros that are now in use."""
        belief = unnarrowed(belief)
        imu, given, old = self._settings.imu, self._settings.gyro, health_of(belief).substituted
        if share is not None and share is self._shares[1] and self._first_bias is not None:
            # The IMU's bias, as measured against the better gyro, corrects the heading so far.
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
        elif old is not None:  # the IMU's last estimated bias is still subtracted from the rows
            k = bisect.bisect_right(self._times, belief.t) - 1
            stopped = self._shares[k] is None
            seconds, excluded = self._then[k] if stopped else (self._seconds, self.excluded)
            known = imu.gyro_noise**2 / seconds if seconds else math.inf
            q[_BIASES, _BIASES] = old * min(2.0 * known, imu.gyro_bias_sd**2)
            q[HEADING, HEADING] = _UNNOTICED**2 * excluded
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
        """Return the filter state for uncorrected IMU rows, which a later run will start with."""
        if not self._begun:
            return belief
        solution = (belief := self.applied(ukf, belief, None)).solution.copy()
        solution[_BIASES, 0] += self._bias
        return edit(belief, solution=solution)

    def noise(self, share: Array, white: Array, walks: Array) -> tuple[Array, Array]:
        """Return the IMU's squared noise densities and random walks.

        The values of the better gyro are used on the axes that it measures.
        """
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
