"""Gyro substitution: a better gyro's angles replace those of the IMU, on the axes that it measures.

The IMU's rows do not wait for the better gyro. The two are compared ``filter.max_delay`` later,
when all samples of the gyro have arrived. The steady part of their difference is the IMU's bias,
and the rest corrects the attitude. So the attitude has the drift of the better gyro, and no delay.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..filter import KNOWN, TURN_SCALE, Ukf
from ..ins import Array, rows_after
from ..ins.algebra import compose, exp, matrix, vector
from ..ins.solution import GYRO_BIASES, HEADING, LATITUDE, QUATERNION, attitude_of
from ..intake import MAX_GAP
from ..sensors import DISAGREES, FUSED, REPEATED, STEADY, STUCK, Reading, Record, Sensor, scale_sds
from ..settings import Settings
from ..state import SecondGyro, State, edit, update
from .hypotheses import restart_detection
from .imu_grade import restore_prior
from .validation import extend_history, is_repeated_too_often

_COMPARISON_TIME = 0.249
"""The shortest time in s over which the two gyros are compared."""
_TIMEOUT = 1.2
"""The time in s without a sample of the better gyro after which the IMU's gyros are used."""
_PAUSE_INTERVALS = 4.0
"""Nothing is compared across a pause of more than this many of the better gyro's intervals."""
_BIAS_TIME = 30.0
"""The longest time in s over which the IMU's bias is averaged."""
PROVING_TIME = 2.0
"""The time in s over which the two must be compared before the better gyro is used."""
_CHECK_TIME = 1.0
"""The time in s over which a disagreement is averaged."""
_RATE_TOLERANCE = 0.01
"""The difference in rad/s that two healthy gyros may have at any angular rate."""
_RATE_SHARE = 0.15
"""The fraction of the angular rate by which they may differ in addition."""
_MOST_BIAS = 0.2
"""The further difference in rad/s that is allowed while the IMU's bias is unknown."""
_SPIKE_RATIO = 3.0
"""A single comparison is skipped if its difference is this many times the allowed one. Its weight
is so limited that it alone never makes a disagreement."""
_PROVING_ANGLE = 1.5
"""After a disagreement, the two gyros must agree again over this many rad of turning."""
_TURNING_RATE = 0.05
"""The angular rate in rad/s above which that counts as turning."""
_WALK_TIME = 100.0
"""The IMU's noise in the time that has not been compared yet is modelled as a random walk. The walk
reaches the same variance after this time in s."""
_UNNOTICED_TURN = 0.05
"""The heading error in rad that a faulty gyro may have caused before the fault was detected."""
VARIED = 0.1
"""The `SecondGyro.square` in rad^2/s from which the two scales can be compared."""


def apply_second_gyro(
    state: State, ukf: Ukf, sensor: Sensor, readings: Sequence[Reading], recent: Array
) -> tuple[State, list[Record]]:
    """Compare the readings that have become due with the IMU's `recent` rows, and apply them."""
    own = state.imu.second_gyro or SecondGyro()
    records = []
    owed = np.zeros(3)
    for reading in readings:
        own, outcome = _add_reading(own, reading, sensor.given.axes != "auto")
        records.append(Record(sensor.name, reading.t, outcome))
    axes = matrix(sensor.place.from_imu)[list(own.axes)]
    if (seconds := own.heard_at - own.since) >= _COMPARISON_TIME:
        imu = _integrate_rates(recent, own.since, own.heard_at)
        if imu is not None and len(axes):
            own, owed = _compare_angles(
                own, own.angle[list(own.axes)] @ axes, axes @ imu @ axes, seconds
            )
        own = own._replace(since=own.heard_at, angle=np.zeros(3))

    silent = state.t - own.heard_at > _TIMEOUT + sensor.settings.filter.max_delay
    usable = len(axes) and own.seconds >= PROVING_TIME and not (silent or own.unproven > 0.0)
    share = axes.T @ axes if usable else None
    was = state.imu.substituted
    if share is not None and was is not None:
        state = _rotate_attitude(state, owed)
    if (share is None) != (was is None) or (share is not None and (share != was).any()):
        state, own = _switch_gyros(state, ukf, sensor.settings, own, share)
    if own.applied is not None and own.applied is not own.bias:
        solution = state.solution.copy()
        solution[GYRO_BIASES, 0] += own.bias - own.applied
        state = edit(state, solution=solution)
        own = own._replace(applied=own.bias)
    return state.with_imu(second_gyro=own), records


def substitute_noise(
    share: Array, white: Array, walks: Array, settings: Settings
) -> tuple[Array, Array]:
    """Return the IMU's squared noise densities and random walks, with those of the better gyro."""
    given = settings.gyro
    part = np.append(np.zeros(3), share.diagonal())
    walking = (1.0 - part) * walks * (white + KNOWN) + part * (given.bias_sd / STEADY) ** 2
    white = (1.0 - part) * white + part * (
        given.noise**2 + white * settings.filter.max_delay / _WALK_TIME
    )
    return white, walking / (white + KNOWN)


def _add_reading(own: SecondGyro, reading: Reading, listed: bool) -> tuple[SecondGyro, str]:
    """Add the next reading to the summed angle. `listed` is whether the user has named the axes."""
    history = own.history
    t = reading.t
    value = reading.value
    if t <= history.t:
        return own, REPEATED
    lasting = t - history.changed_at > _TIMEOUT
    if lasting and is_repeated_too_often(history, reading, sum(own.axes)):
        return own._replace(history=extend_history(history, reading, False)), STUCK
    pause = t - own.heard_at
    history = extend_history(history, reading, False)
    axes = tuple(
        known and (used or listed or rate != 0.0)
        for known, used, rate in zip(reading.axes, own.axes, value, strict=True)
    )
    since, angle = t, np.zeros(3)
    if pause <= min(_TIMEOUT, _PAUSE_INTERVALS * own.history.interval):
        since, angle = own.since, own.angle + np.multiply(value, pause)
    own = own._replace(history=history, heard_at=t, axes=axes, since=since, angle=angle)
    return own, DISAGREES if own.unproven > 0.0 else FUSED


def _integrate_rates(rows: Array, start: float, end: float) -> Array | None:
    """Return the integral of the IMU's rates, if its rows cover that time without a gap."""
    rows = rows_after(rows, start, 1)
    if len(rows) < 2 or rows[0, 0] > start or rows[-1, 0] < end:
        return None
    t = rows[: rows[:, 0].searchsorted(end) + 1, 0]
    if np.diff(t).max() > MAX_GAP:
        return None
    return np.diff(np.clip(t, start, end)) @ rows[1 : len(t), 4:]


def _compare_angles(
    own: SecondGyro, angle: Array, imu: Array, seconds: float
) -> tuple[SecondGyro, Array]:
    """Compare the angles of the two gyros. Also return the angle that the attitude has missed."""
    gain = min(0.9 / _SPIKE_RATIO, seconds / _CHECK_TIME)
    surprise = (imu - angle) / seconds - own.bias
    turning = max(math.hypot(*imu / seconds - own.bias), (1.0 - gain) * own.turning)
    excluded = own.unproven > 0.0
    young = max(0.0, 1.0 - own.seconds / PROVING_TIME)
    limit = (
        _RATE_TOLERANCE
        + _RATE_SHARE * turning
        + (_RATE_TOLERANCE if excluded else _MOST_BIAS * young)
    )
    size, nothing = math.hypot(*surprise), np.zeros(3)
    apart = own.apart + gain * (
        surprise * min(1.0, _SPIKE_RATIO * limit / (size + KNOWN)) - own.apart
    )
    own = own._replace(turning=turning, apart=apart)
    if math.hypot(*apart) > limit:
        if own.seconds < _BIAS_TIME or own.square < VARIED:  # it has never proved to be reliable
            own = own._replace(bias=nothing, seconds=0.0)
        return own._replace(unproven=_PROVING_ANGLE), nothing
    if excluded:
        proved = math.hypot(*imu) if turning > _TURNING_RATE else 0.0
        return own._replace(unproven=own.unproven - proved), nothing
    if size >= _SPIKE_RATIO * limit:
        return own, nothing
    total = min(own.seconds + seconds, _BIAS_TIME)
    change = imu / seconds - own.usual
    weight = seconds if total > PROVING_TIME else 0.0
    own = own._replace(
        seconds=total,
        usual=own.usual + change * seconds / total,
        bias=own.bias + surprise * seconds / total,
        product=own.product + weight * float(change @ surprise),
        square=own.square + weight * float(change @ change),
    )
    return own, -surprise * seconds


def _rotate_attitude(state: State, angle: Array) -> State:
    """Rotate the attitude by an angle in the IMU's frame."""
    if not angle.any():
        return state
    solution = state.solution.copy()
    solution[QUATERNION:LATITUDE, 0] = compose(attitude_of(solution), exp(vector(angle)))
    return edit(state, solution=solution)


def _switch_gyros(
    state: State, ukf: Ukf, settings: Settings, own: SecondGyro, share: Array | None
) -> tuple[State, SecondGyro]:
    """Give the state the bias and the scale of the gyros that are in use from now on."""
    state = restore_prior(state, settings.imu.gyro_bias_sd).with_imu(figures=None)
    imu = settings.imu
    given = settings.gyro
    old = state.imu.substituted
    if share is not None and own.applied is None:
        # The IMU's bias, as measured against the better gyro, corrects the heading so far.
        noise = (imu.gyro_noise**2 / PROVING_TIME + KNOWN) * np.eye(3)
        seen = ukf.innovate(
            state.gaussian, lambda x: share @ x[GYRO_BIASES], share @ own.bias, noise
        )
        state = update(state, seen)
        own = own._replace(applied=np.zeros(3))
    f = np.eye(len(state.covariance))
    q = np.zeros_like(state.covariance)
    layout, solution = state.layout, state.solution.copy()
    if share is not None:
        f[GYRO_BIASES, GYRO_BIASES] -= share
        q[GYRO_BIASES, GYRO_BIASES] = share * (given.bias_sd**2 + KNOWN)
        solution[GYRO_BIASES, 0] -= share @ (solution[GYRO_BIASES, 0] - own.applied)
    elif old is not None:
        known = imu.gyro_noise**2 / own.seconds if own.seconds else math.inf
        q[GYRO_BIASES, GYRO_BIASES] = old * min(2.0 * known, imu.gyro_bias_sd**2)
        q[HEADING, HEADING] = _UNNOTICED_TURN**2 if own.unproven > 0.0 else 0.0
    whole = share is not None and np.trace(share) > 2.5
    gyro_sd = given.bias_sd if whole else max(imu.gyro_bias_sd, layout.bias_sd[1])
    layout = layout._replace(bias_sd=(layout.bias_sd[0], gyro_sd))
    if rows := layout.rows.get(TURN_SCALE):
        upright = share is not None and state.down @ share @ state.down > 0.5
        sd = given.scale_sd if upright else scale_sds(imu)[1]
        layout = layout.with_sd(TURN_SCALE, sd)
        f[rows] = 0.0
        q[rows, rows] = sd * sd + KNOWN
        solution[rows] = 0.0
    return restart_detection(edit(state, f, q, solution, layout).with_imu(substituted=share)), own
