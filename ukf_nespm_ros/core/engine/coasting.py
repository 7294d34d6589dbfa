"""The time update while the IMU is silent. Readings are fused by the usual path meanwhile.

The velocity in the body frame is held, and the last rate of turn decays. The motion that the IMU
would have measured is not white noise, so the standard deviations grow in proportion to time, at
the rates imu.gap_accel_sd and imu.gap_gyro_sd. This model is too rough to blame a sensor by, so
only the gate protects against faults.
"""

import math

import numpy as np

from ..alignment import ANY_SPEED, north
from ..filter import KNOWN, UNKNOWN_HEADING, circle_moments, no_trend, transform
from ..ins import Array, coasting_cycle, rows_after
from ..ins.algebra import Vector, inverse, rotate, vector, vector_at
from ..ins.solution import (
    ATTITUDE,
    GYRO_BIAS,
    HEADING,
    INERTIAL,
    LATITUDE,
    NORTH,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
    attitude_of,
    recentre,
    velocity_of,
)
from ..intake import Tick
from ..sensors import FUSED, IN_GAP, Gyro, ImuParameters, Record
from ..state import Coasting, State, edit
from .restarts import excuse_sensors
from .setup import Setup

_TURN_TIME = 5.0
"""The time constant in s with which the rate of turn decays."""
RATE_LIFE = 1.0
"""The time in s for which a measured rate stays valid."""
_SHARE_WITH_GYRO = 0.1
"""The fraction of imu.gap_gyro_sd that remains with a second gyro, as the tilt is not known."""
_LEAST_VERTICAL_SHARE = 0.9
"""The fraction of the vertical that the second gyro's axes must cover for its rate to be used."""
_MOST_TILT = 0.2
"""The largest tilt uncertainty in rad that a gap of any length adds, as a vehicle rights itself."""
_HELD_COURSE_TIME = 60.0
"""The longest time in s without any sample across which the course is held. A longer time is just
as likely to be a clock step."""
_LONGEST_GAP = 1e4
"""The longest time in s that counts towards the distance the vehicle may have moved."""
_VELOCITIES = slice(VELOCITY, ATTITUDE)
_TILTS = slice(ATTITUDE, HEADING)
_PLACES = slice(POSITION, NORTH)


def coast(before: State, tick: Tick, setup: Setup) -> tuple[State, list[Record]]:
    """Advance the state without the IMU. Also return the records of the second gyro."""
    state, given = before, setup.parameters.imu
    if not state.imu.coasting:
        state = _begin(state, setup.correct_rows(tick.rows), given)
    state = _advance(state, tick.t, _measured_rate(state, tick, setup), given)
    if tick.row is not None:
        state = _end(state, vector(setup.correct_rows(tick.row)[4:].tolist()), setup)
    used = before.imu.substituted is not None
    return state, [Record(k.sensor, k.t, FUSED if used else IN_GAP) for k in tick.rates]


def _begin(state: State, rows: Array, given: ImuParameters) -> State:
    """Start coasting with the mean rate of turn of the IMU's last `rows`."""
    imu = state.imu
    gyro = rows_after(rows, rows[-1, 0] - RATE_LIFE)[:, 4:].mean(axis=0) if len(rows) else imu.gyro
    rate = _turn_rate(state, gyro)
    coasting = Coasting(state.t, rate, np.zeros(NORTH), np.ones(NORTH), imu.noise, imu.interval)
    # The unknown rate of turn is like one sample of a gyro that lasts as long as a turn.
    noise = np.repeat([imu.noise[0], given.gap_gyro_sd**2 * _TURN_TIME], 3)
    state = state.with_imu(coasting=coasting, noise=noise, interval=_TURN_TIME)
    state = excuse_sensors(state.with_imu(trend=no_trend(imu.gyro)))
    return state.with_evidence(quiet_until=math.inf)


def _turn_rate(state: State, gyro: Array | Vector) -> float:
    """Return the rate about the vertical in rad/s, down . (gyro - bias)."""
    return float(state.down @ (gyro - state.solution[GYRO_BIAS:PAPER, 0]))


def _measured_rate(state: State, tick: Tick, setup: Setup) -> float | None:
    """Return the rate of turn according to the second gyro, if that is in use and has sent any."""
    down = state.down
    axes = state.imu.substituted
    rates = tick.latest_rates
    if (
        axes is None
        or down @ axes @ down < _LEAST_VERTICAL_SHARE
        or not rates
        or rates[-1].t < tick.t - RATE_LIFE
    ):
        return None
    rate = np.mean([each.value for each in rates if each.t >= min(state.t, rates[-1].t)], axis=0)
    return float(down @ rotate(inverse(setup.suite[Gyro.kind].place.from_imu), vector(rate)))


def _advance(state: State, t: float, measured: float | None, given: ImuParameters) -> State:
    """Do the time update P = F P F' + Q, with a steady speed and a `measured` or decaying turn."""
    coasting = state.imu.coasting
    dt = min(t - state.t, _LONGEST_GAP)
    size = len(state.covariance)
    assert coasting
    rate = coasting.rate * math.exp(-dt / _TURN_TIME) if measured is None else measured
    turn = (coasting.rate - rate) * _TURN_TIME if measured is None else rate * dt
    turning = given.gap_gyro_sd * (1.0 if measured is None else _SHARE_WITH_GYRO)

    variances = np.resize(state.covariance.diagonal(), NORTH)
    # An update leaves the share 1 - K of an error, which is also the ratio of the variances.
    old = coasting.unseen * np.minimum(1.0, variances / coasting.variances)
    new = old.copy()
    new[_VELOCITIES] = np.minimum(old[_VELOCITIES] + given.gap_accel_sd * dt, ANY_SPEED)
    new[_TILTS] = np.minimum(old[_TILTS] + given.gap_gyro_sd * dt, _MOST_TILT)
    new[HEADING] = min(old[HEADING] + turning * dt, UNKNOWN_HEADING)
    midway = variances + (0.5 * (old + new)) ** 2 - old**2
    share = circle_moments(math.sqrt(midway[HEADING]))[0]
    astray = np.array([1.0 - share**2] * 2 + [midway[ATTITUDE]]) * state.speed**2
    new[_PLACES] += dt * np.sqrt(midway[_VELOCITIES] + astray)

    solution = _follow_arc(state.solution, turn, dt if dt < _HELD_COURSE_TIME else 0.0)
    f = np.eye(size)
    q = np.diag(np.pad(new**2 - old**2, (0, size))[:size])
    if size > PAPER:
        f[POSITION + 2, VELOCITY + 2] = min(
            dt, _HELD_COURSE_TIME
        )  # so that depth corrects the climb
        own = np.arange(INERTIAL, size)
        variance, fading, _ = state.layout.fading
        f[own, own] = keep = np.exp(-dt * fading)  # the sensors' own errors
        q[own, own] = variance * (1.0 - keep**2)
        solution[own, 0] = keep * solution[own, 0]
    gaussian = transform(state.gaussian, f, q, solution, state.layout, dt)
    gyro = vector((solution[GYRO_BIAS:PAPER, 0] + rate * state.down).tolist())
    state = state._replace(t=t, gaussian=gaussian).with_evidence(outliers={})
    variances = np.resize(state.covariance.diagonal(), NORTH)
    coasting = coasting._replace(
        rate=rate, unseen=new, variances=variances, turned=coasting.turned + turn
    )
    return state.with_imu(gyro=gyro, coasting=coasting)


def _end(state: State, gyro: Vector, setup: Setup) -> State:
    """Go back to the IMU. The rate that it shows at first adds to the turn that went unseen."""
    coasting = state.imu.coasting
    assert coasting
    given, seconds = setup.parameters.imu, state.t - coasting.since
    unseen = coasting.unseen[HEADING] / min(given.gap_gyro_sd * seconds + KNOWN, UNKNOWN_HEADING)
    lasted = _TURN_TIME * math.tanh(0.5 * seconds / _TURN_TIME) * unseen**2
    turn = (_turn_rate(state, gyro) - coasting.rate) * lasted
    if setup.attitude:  # its rate is the mean over the whole gap
        turn = float(state.down @ gyro) * seconds - coasting.turned
    state = edit(state, solution=_follow_arc(state.solution, turn, 0.0))
    state = state.with_imu(
        gyro=gyro,
        trend=no_trend(gyro),
        noise=coasting.noise,
        interval=coasting.interval,
        coasting=None,
    )
    return north.search_if_lost(excuse_sensors(state).with_evidence(quiet_until=state.t))


def _follow_arc(solution: Array, turn: float, seconds: float) -> Array:
    """Return the solution after a steady clockwise turn."""
    moved, now = solution.copy(), (vector_at(solution, POSITION, 0), velocity_of(solution))
    after = coasting_cycle(*now, attitude_of(solution), (0.0, 0.0, turn), seconds)
    moved[_PLACES, 0], moved[_VELOCITIES, 0], moved[QUATERNION:LATITUDE, 0] = after
    return recentre(moved)
