"""The evidence for the IMU's grade: a bank of small Kalman filters, one for each kind of gyro.

Gravity shows how the level gyros err. A tilt error makes the integrated velocity run away from the
measured one, so their difference holds the gyros' noise, their biases and the Earth's rate. It is
judged over seconds and minutes, where vibration, rounding and smoothing have no effect.

Each member assumes one noise density and one size of the biases. Its likelihood gives its weight
(multiple model adaptive estimation). The bank integrates the IMU in a level frame of its own, so
that the figures which the main filter uses cannot confirm themselves.
"""

import math

import numpy as np

from ..ins import Array, earth, kernel, rows_after
from ..ins.algebra import (
    Quaternion,
    compose,
    exp,
    inverse,
    matrix,
    normalise,
    quaternion,
    rotate,
    scale,
)
from ..ins.solution import EARTH_RATE, LATITUDE, attitude_of, velocity_of
from ..intake import MAX_GAP
from ..sensors import STEADY
from ..state import GradeBank, Measures, State, is_locked

_VELOCITY = slice(0, 2)
"""The rows of the error of the horizontal velocity, in m/s. All errors are estimate minus truth."""
_TILT = slice(2, 4)
"""The rows of the tilt error in rad."""
_EARTH = slice(4, 6)
"""The rows of the horizontal Earth's rate, as a fraction of the Earth's rate."""
_GYRO = slice(6, 9)
"""The rows of the gyro biases in rad/s."""
_ACCEL = slice(9, 12)
"""The rows of the accelerometer biases in m/s^2."""
_SPEED = slice(12, 15)
"""The rows of the change of the velocity in the IMU's frame since it was last measured, in m/s."""
_SIZE = 15
"""The number of states."""

_GOOD_NOISE = 2e-5
"""The noise density in rad/sqrt(s) below which a gyro is not a MEMS gyro."""
_POOR_NOISE = 5e-4
"""The noise density in rad/sqrt(s) above which the level biases say nothing about the vertical."""


def _exists(noise: float, bias: float) -> bool:
    """Return whether gyros with this noise density and this size of bias are made."""
    if noise < _GOOD_NOISE:
        return 0.08 < bias / noise < 10.0
    return (2.0 if noise > _POOR_NOISE else 0.5) < bias / noise < 120.0


NOISES, BIAS_SDS = np.transpose(
    [
        (noise, bias)
        for noise in 1e-3 * 3.0 ** np.arange(1, -8, -1)
        for bias in 3e-3 * 4.0 ** np.arange(1, -9, -1)
        if _exists(noise, bias)
    ]
)
"""Each member's noise density in rad/sqrt(s), and standard deviation of the biases in rad/s."""
_ACCEL_NOISES = np.maximum(1.5e-3, 10.0 * NOISES)
"""Each member's noise density of the accelerometers, in m/s/sqrt(s)."""
_SCALE_SDS = np.minimum(25.0 * NOISES, 0.02)
"""Each member's relative scale error of the gyros."""
_EARTH_TIME = 300.0
"""The time in s for which the vertical bias is taken to turn the bank's frame the same way."""
_ACCEL_BIAS_SD = 0.2
"""The standard deviation in m/s^2 of the accelerometer biases, for all members."""
_ACCEL_WALK = 5e-5
"""Their random walk in m/s^2/sqrt(s)."""
_FIRST_TILT_SD = 0.1
"""The standard deviation in rad of the tilt at the start, and after a gap or a shock."""
_FIRST_SPEED_SD = 2.0
"""The same for the velocity, in m/s."""
_MEASURED_SD = 0.02
"""The smallest standard deviation of a measured velocity, in m/s."""
_SLIP = 0.03
"""The fraction by which a measured change of the velocity may be wrong."""
_SWAY_SD = 0.2
"""The white noise in m/s of the velocity, while it is not measured."""
_SPEED_WALK = 0.05
"""The random walk of that velocity in m/s/sqrt(s)."""
_TAILS = 6.0
"""The degrees of freedom of the innovations' Student distribution, which forgives single shocks."""
_OUTLIER = 16.0
"""The normalised innovation squared above which the velocity is taken to have jumped."""
_MOST_EVIDENCE = 50.0
"""The largest difference of two log-likelihoods, so that every member can come back."""
_WITHOUT_EARTH = 0.05
"""The prior probability that gyros lack the Earth's rate: an AHRS's, or a simulator's."""
_EARTH_VARIANCE = 0.5
"""The prior variance of each `_EARTH` state."""


def start_bank(state: State) -> GradeBank:
    """Return a bank that has seen nothing yet."""
    variances = np.zeros((len(NOISES), _SIZE))
    variances[:, _GYRO], variances[:, _ACCEL] = BIAS_SDS[:, None] ** 2, _ACCEL_BIAS_SD**2
    covariances = variances[:, :, None] * np.eye(_SIZE)
    none = np.zeros(3)
    bank = GradeBank(
        state.t, (1.0, 0.0, 0.0, 0.0), none, none, 0.0 * variances, covariances, 0.0 * NOISES
    )
    return _level_again(bank, state)


def update_bank(bank: GradeBank, state: State, recent: Array) -> GradeBank:
    """Advance the bank through the IMU's `recent` rows, and compare it with the velocity."""
    rows = rows_after(recent, bank.t, 1)
    if state.imu.shaken_at > bank.t or rows[0, 0] > bank.t or np.diff(rows[:, 0]).max() > MAX_GAP:
        return _level_again(bank, state)
    dt, velocity, integrals = state.t - bank.t, bank.velocity.copy(), np.zeros((2, 3, 3))
    attitude = _integrate(velocity, integrals, bank.attitude, rows, bank.t, state.t)
    f = _transition(state, integrals, 0.5 * (velocity + bank.velocity), dt)
    means = bank.means @ f.T
    covariances = f @ (bank.covariances.reshape(-1, _SIZE) @ f.T).reshape(-1, _SIZE, _SIZE)
    c_nb, before = matrix(attitude), matrix(bank.attitude)
    noise = _process_noise(state, float(np.linalg.norm(c_nb[2] - before[2])), dt)

    body, sd = bank.body_velocity, _SWAY_SD
    if measured := _measured_velocity(state):
        body, sd = measured
        means[:, _SPEED] = covariances[:, _SPEED] = covariances[:, :, _SPEED] = 0.0
        noise[:, _VELOCITY] += _SLIP**2 * np.square(c_nb @ body - bank.velocity).sum()
    else:
        noise[:, _SPEED] = _SPEED_WALK**2 * dt
    covariances.reshape(len(NOISES), -1)[:, :: _SIZE + 1] += noise
    h = np.zeros((2, _SIZE))
    h[:, _VELOCITY], h[:, _SPEED] = np.eye(2), c_nb[:2]
    fit = _update(means, covariances, h, (velocity - c_nb @ body)[:2], sd) + bank.log_likelihoods
    fit = np.maximum(fit - fit.max(), -_MOST_EVIDENCE)

    # The most likely member keeps the tilt and the velocity right, so that all errors stay small.
    best = means[fit.argmax()].copy()
    means[:, : _TILT.stop] -= best[: _TILT.stop]
    velocity[:2], velocity[2] = velocity[:2] - best[_VELOCITY], c_nb[2] @ body
    north, east = velocity[:2] * dt / earth.RADIUS  # the level frame follows the Earth's curve
    turn = exp((-best[_TILT][0] - east, -best[_TILT][1] + north, 0.0))
    attitude = quaternion(normalise(compose(turn, attitude)))
    return GradeBank(state.t, attitude, velocity, body, means, covariances, fit)


def weigh_members(bank: GradeBank, state: State) -> tuple[Array, Array]:
    """Return each member's probability with gyros that sense the Earth's rate, and without.

    The members have a Gaussian prior for the Earth's rate. Its true prior is a circle with a known
    radius, or else the circle's centre. The Savage-Dickey ratio gives the likelihood of each.
    """
    latitude = state.solution.item(LATITUDE)
    length = np.hypot(*bank.means[:, _EARTH].T)
    variance = 0.5 * np.trace(bank.covariances[:, _EARTH, _EARTH], axis1=1, axis2=2)
    centre = bank.log_likelihoods + np.log(_EARTH_VARIANCE / variance)
    radius = math.cos(latitude)
    circle = centre + 0.5 * radius**2 / _EARTH_VARIANCE - 0.5 * (length - radius) ** 2 / variance
    circle -= 0.5 * np.log1p(math.tau * radius * length / variance)  # a Bessel function's tail
    if not state.solution.item(EARTH_RATE):  # the latitude is unknown
        circle = bank.log_likelihoods
    logarithms = np.array([circle, centre - 0.5 * length**2 / variance + math.log(_WITHOUT_EARTH)])
    weights = np.exp(logarithms - logarithms.max())
    weights /= weights.sum()
    return weights[0], weights[1]


def bias_variances(bank: GradeBank) -> Array:
    """Return each member's prior variance of the biases, or their mean square if that is larger."""
    return np.maximum(BIAS_SDS**2, np.square(bank.means[:, _GYRO]).mean(axis=1))


def _level_again(bank: GradeBank, state: State) -> GradeBank:
    """Take the attitude and the velocity from the main filter. The biases and weights are kept."""
    means, covariances = bank.means.copy(), bank.covariances.copy()
    sds = {0: _FIRST_SPEED_SD, 2: _FIRST_TILT_SD, 4: math.sqrt(_EARTH_VARIANCE)}
    rows = np.r_[: _EARTH.stop, _SPEED]
    means[:, rows] = covariances[:, rows] = covariances[:, :, rows] = 0.0
    covariances[:, rows, rows] = np.square([*np.repeat([*sds.values()], 2), *[_FIRST_SPEED_SD] * 3])
    attitude, velocity = attitude_of(state.solution), velocity_of(state.solution)
    body = np.array(rotate(inverse(attitude), velocity))
    fit = bank.log_likelihoods
    return GradeBank(state.t, attitude, np.array(velocity), body, means, covariances, fit)


def _measured_velocity(state: State) -> tuple[Array, float] | None:
    """Return the IMU's velocity in its own frame and its noise, if a healthy sensor gives it."""
    tracks = [
        own
        for name, own in state.tracks.items()
        if own.measures is Measures.VELOCITY and name not in state.evidence.faults
    ]
    fresh = [own for own in tracks if state.t - own.fused_at < own.history.max_interval]
    if not ((fresh and is_locked(state)) or state.imu.stationarity.resting):
        return None
    sd = min([min(own.noise.used[:2]) for own in fresh if own.noise.used] or [0.0])
    body = rotate(inverse(attitude_of(state.solution)), velocity_of(state.solution))
    return np.array(body), math.hypot(_MEASURED_SD, 0.5 * sd)


def _transition(state: State, integrals: Array, velocity: Array, dt: float) -> Array:
    """Return the transition matrix, from the first two integrals of the attitude matrix."""
    once, twice = integrals[0], integrals[1]
    leak = earth.STANDARD_GRAVITY * np.array([[0.0, -1.0], [1.0, 0.0]])
    f = np.eye(_SIZE)
    f[_TILT, _GYRO] = once[:2]
    f[_TILT, _EARTH] = earth.RATE * dt * np.eye(2)
    f[_VELOCITY, _TILT] = leak * dt
    f[_VELOCITY, _EARTH] = leak * (0.5 * earth.RATE * dt * dt)
    f[_VELOCITY, _ACCEL] = once[:2]
    # The frame turns with the vertical bias and with the Earth, and the velocity does not.
    f[_VELOCITY, _GYRO] = leak @ twice[:2] + np.outer([velocity[1], -velocity[0]], once[2])
    turn = -state.solution.item(EARTH_RATE) * math.sin(state.solution.item(LATITUDE)) * dt
    f[_EARTH, _EARTH] += [[0.0, -turn], [turn, 0.0]]
    return f


def _process_noise(state: State, tilting: float, dt: float) -> Array:
    """Return the variance that each state of each member gains."""
    noise = np.zeros((len(NOISES), _SIZE))
    unknown_spin = earth.RATE - state.solution.item(EARTH_RATE)
    noise[:, _VELOCITY] = np.maximum(_ACCEL_NOISES**2, state.imu.shown[:3].mean())[:, None] * dt
    noise[:, _TILT] = (NOISES**2 * dt + (_SCALE_SDS * tilting) ** 2)[:, None]
    # The vertical bias turns the frame, and so the Earth's rate in it.
    noise[:, _EARTH] = np.minimum(BIAS_SDS[:, None] + unknown_spin, 1e-4) ** 2 * _EARTH_TIME * dt
    noise[:, _GYRO] = (BIAS_SDS[:, None] / STEADY) ** 2 * dt
    noise[:, _ACCEL] = _ACCEL_WALK**2 * dt
    return noise


def _update(means: Array, covariances: Array, h: Array, value: Array, sd: float) -> Array:
    """Update all members in place. Return the log-likelihood of each."""
    residual = value - means @ h.T
    cross = covariances @ h.T
    s = h @ cross + sd * sd * np.eye(2)
    s_inverse = np.linalg.inv(s)
    nis = np.einsum("ni,nij,nj->n", residual, s_inverse, residual)
    fit = -0.5 * np.log(np.linalg.det(s)) - (0.5 * _TAILS + 1.0) * np.log1p(nis / _TAILS)
    if (jumped := nis > _OUTLIER).any():
        jump = (jumped * np.square(residual).sum(axis=1))[:, None, None] * np.eye(2)
        covariances[:, _VELOCITY, _VELOCITY] += jump
        cross[:, _VELOCITY] += jump
        s_inverse = np.linalg.inv(s + jump)
    gain = cross @ s_inverse
    means += (gain @ residual[:, :, None])[:, :, 0]
    covariances -= gain @ cross.swapaxes(1, 2)
    covariances += covariances.swapaxes(1, 2)
    covariances *= 0.5
    return fit


@kernel
def _integrate(
    velocity: Array, integrals: Array, q: Quaternion, imu: Array, start: float, end: float
) -> Quaternion:
    """Return the attitude at `end`. Advance `velocity`, and integrate the attitude matrix twice."""
    for k in range(1, len(imu)):
        dt = min(imu[k, 0], end) - start
        start += dt
        half = exp(scale((imu[k, 4], imu[k, 5], imu[k, 6]), 0.5 * dt))
        q = compose(q, half)
        c_nb = matrix(q)
        for i in range(3):
            for j in range(3):
                velocity[i] += c_nb[i, j] * imu[k, 1 + j] * dt
                integrals[1, i, j] += (integrals[0, i, j] + 0.5 * c_nb[i, j] * dt) * dt
                integrals[0, i, j] += c_nb[i, j] * dt
        velocity[2] += earth.STANDARD_GRAVITY * dt
        q = compose(q, half)
    return q
