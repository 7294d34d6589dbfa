"""Puts a better gyro's angles in the place of the IMU's, on the axes that it has.

The IMU's rows do not wait for it. What the two have differed by is added to the rows that follow
a quarter of a second later. So the attitude has the better gyro's drift, and lags by nothing.
"""

import bisect
import math

import numpy as np

from ..filter import TURN_SCALE
from ..model import KNOWN, Array, Belief, ImuHistory, Settings
from ..model.algebra import matrix
from ..model.solution import GYRO_BIAS, HEADING, PAPER
from .imu import LEAP
from .imu_errors import turn_scale
from .sensor import Reading, Sensor

_STEP, _LAG, _SILENT = 0.25, 0.25, 1.2
"""s between two comparisons, that its samples have to arrive in, and that may lie between two"""
_BIAS_TIME, _CHECK_TIME = 30.0, 1.0
"""s over which the IMU's bias is averaged, and a disagreement"""
_LEAST, _SHARE, _MOST_BIAS = 0.01, 0.15, 0.2
"""They disagree beyond so many rad/s plus this share of the rate, or by a bias of so many rad/s."""
_PROOF = 1.5
"""rad of turning on which it must agree again, after it has not"""
_UNNOTICED = 0.05
"""rad that a gyro may have put into the heading before it was found out"""
_BIASES = slice(GYRO_BIAS, PAPER)


class Splice:
    """Changes the IMU's rows, and tells the filter when whose noise and bias apply."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sensor: Sensor | None = None
        self._imu, self._own = ImuHistory(), ImuHistory()
        self._has = np.zeros(3, dtype=bool)
        self._due = self._compared = -math.inf
        self._bias, self._apart, self._owed, self._extra = np.zeros((4, 3))
        self._seconds = self._turning = self._unproven = 0.0
        self._times: list[float] = [-math.inf]
        self._shares: list[Array | None] = [None]
        """from each time on: the projection onto its axes in the IMU's frame, if it is in use"""

    @property
    def disputed(self) -> bool:
        """Whether it has lately disagreed with the IMU."""
        return self._unproven > 0.0

    def add(self, sensor: Sensor, reading: Reading) -> bool:
        """Take in a reading, unless it is no newer than the last."""
        if reading.t <= self._own.newest:
            return False
        value, self._sensor = np.array(reading.value), sensor
        known = ~np.isnan(value)
        self._has = known & (self._has | (value != 0.0) | (sensor.given.axes != "auto"))
        self._own.append(np.array([[reading.t, 0.0, 0.0, 0.0, *np.where(known, value, 0.0)]]))
        self._own.forget_before(min(reading.t - 4.0 * LEAP, max(self._compared, reading.t - 60.0)))
        return True

    def spliced(self, rows: Array) -> Array:
        """Return the next IMU rows, which have no gap among them, with its angles in them."""
        if self._sensor is None:
            return rows
        result, first = rows.copy(), 0
        while first < len(rows):
            if rows[first, 0] > self._due:
                self._compare(float(rows[first, 0]))
            end = int(rows[:, 0].searchsorted(self._due, "right"))
            seconds = rows[end - 1, 0] - self._imu.newest
            self._owed = self._owed - (self._extra + self._bias) * min(seconds, LEAP)
            result[first:end, 4:] += self._extra
            self._imu.append(rows[first:end])
            first = end
        return result

    def at(self, t: float) -> Array | None:
        """Return the projection onto its axes for a step that begins at `t`, if it is in use."""
        return self._shares[bisect.bisect_right(self._times, t) - 1]

    def _compare(self, now: float) -> None:
        assert self._sensor is not None
        start, end = self._compared, min(now - _LAG, self._own.newest, self._imu.newest)
        axes = matrix(self._sensor.place.from_imu)[self._has]
        angles = [_angle(each, start, end) for each in (self._own, self._imu)]
        live = now - self._own.newest < _SILENT + _LAG and now - self._imu.newest < LEAP
        if end > start and angles[0] is not None and angles[1] is not None and len(axes):
            own, imu, seconds = angles[0][self._has] @ axes, axes @ angles[1] @ axes, end - start
            self._check(imu - own - self._bias * seconds, imu, seconds)
            if not self.disputed:
                self._owed = self._owed + own - imu + self._bias * seconds
                self._seconds = min(self._seconds + seconds, _BIAS_TIME)
                self._bias = self._bias + (imu - own - self._bias * seconds) / self._seconds
        elif end > start:
            live = False
        self._compared, self._due = max(start, end), now + _STEP - 1e-3
        share = axes.T @ axes if live and self._seconds and not self.disputed else None
        if share is None or self._shares[-1] is None:
            self._owed = np.zeros(3)
        self._extra = self._owed / _STEP - self._bias
        old = self._shares[-1]
        if not np.array_equal(np.asarray(share), np.asarray(old)):
            self._times, self._shares = [*self._times[-999:], now], [*self._shares[-999:], share]
        self._imu.forget_before(now - 4.0 * LEAP)

    def _check(self, surprise: Array, angle: Array, seconds: float) -> None:
        gain = min(1.0, seconds / _CHECK_TIME)
        self._turning = max(math.hypot(*angle) / seconds, (1.0 - gain) * self._turning)
        self._apart = self._apart + gain * (surprise / seconds - self._apart)
        unknown = _MOST_BIAS * max(0.0, 1.0 - self._seconds / (2.0 * _CHECK_TIME))
        unknown = _LEAST if self.disputed else unknown
        if math.hypot(*self._apart) > _LEAST + _SHARE * self._turning + unknown:
            self._unproven, self._bias, self._seconds = _PROOF, np.zeros(3), 0.0
        elif self._turning > 2.0 * _LEAST / _SHARE:
            self._unproven -= math.hypot(*angle)

    def applied(self, belief: Belief, share: Array | None, bias_known: bool = True) -> Belief:
        """Return the belief with the bias and the scale of the gyros that are now in use."""
        imu, given, old = self._settings.imu, self._settings.gyro, belief.conditions.spliced
        change, extra = np.eye(len(belief.covariance)), np.zeros_like(belief.covariance)
        if share is not None:
            change[_BIASES, _BIASES] -= share
            extra[_BIASES, _BIASES] = share * (given.bias_sd**2 + KNOWN)
        elif old is not None:  # the rows go on with the IMU's last bias taken off
            known = imu.gyro_noise**2 / self._seconds if bias_known and self._seconds else math.inf
            extra[_BIASES, _BIASES] = old * min(2.0 * known, imu.gyro_bias_sd**2)
            extra[HEADING, HEADING] = _UNNOTICED**2 * self.disputed
        solution, link = belief.solution.copy(), belief.covariance @ change.T
        solution[_BIASES] = change[_BIASES, _BIASES] @ solution[_BIASES]
        belief = belief._replace(solution=solution, covariance=change @ link + extra, link=link)
        whole = share is not None and np.trace(share) > 2.5
        bias_sd = belief.learned.bias_sd[0], given.bias_sd if whole else imu.gyro_bias_sd
        belief = belief._replace(learned=belief.learned._replace(bias_sd=bias_sd))
        if rows := belief.layout.rows.get(TURN_SCALE):
            upright = share is not None and belief.down @ share @ belief.down > 0.5
            sd = given.scale_sd if upright else turn_scale(imu).sd
            fresh = belief.forgetting({rows.start: [sd * sd]})
            fresh.solution[rows] = link[:, rows] = 0.0
            belief = fresh._replace(layout=belief.layout.with_sd(TURN_SCALE, sd), link=link)
        return belief.noticing(spliced=share)

    def noise(self, share: Array, white: Array, walks: Array) -> tuple[Array, Array]:
        """Return the IMU's squared noise densities and `Walks.biases`, with its own on its axes."""
        given, part = self._settings.gyro, np.append(np.zeros(3), share.diagonal())
        walking = (1.0 - part) * walks * (white + KNOWN) + part * (given.bias_sd / 300.0) ** 2
        white = (1.0 - part) * white + part * given.noise**2
        return white, walking / (white + KNOWN)


def _angle(history: ImuHistory, start: float, end: float) -> Array | None:
    """Return the integral of the rates, if the rows cover that time without a pause."""
    if not len(history.times) or not history.times[0] <= start < end:
        return None
    rows = history.covering(start, end, 1)
    if np.diff(rows[:, 0]).max() > _SILENT:
        return None
    return np.diff(np.clip(rows[:, 0], start, end)) @ rows[1:, 4:]
