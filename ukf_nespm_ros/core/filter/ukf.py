"""The unscented filter's time update, and the sigma points for its measurement update."""

from collections.abc import Callable

import numpy as np

from ..ins import Array, inline, kernel, lanes
from ..ins.algebra import Vector, add_product, inverse, quaternion_at, rotate, vector_at
from ..ins.solution import (
    ACCEL_BIAS,
    INERTIAL,
    NORTH,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
    correct,
    plus,
)
from ..settings import FilterParameters
from . import linear, nespm
from .gaussian import Gaussian, Transition, transform
from .layout import NO_ROWS
from .measurement import Consider, Innovation, innovate
from .noise import TURN_SCALE, TURN_TILT, ProcessNoise, add_process_noise, apply_turn_errors, fade
from .unscented import linearise, moments, repair, sigma_points

_ALL = Consider()
_TREND_TIME = 0.05
"""The shortest time in s over which the trend of the motion is averaged."""
_STEADY_TIME = 15.0
"""The time in s after which a steady acceleration counts as an error."""
_MOVING = np.r_[:ACCEL_BIAS, POSITION:NORTH]
"""The rows of the error state that the navigation cycle changes."""


def no_trend(gyro: Vector) -> Array:
    """Return the trend of a steady motion, which `Ukf.predict` then follows.

    Rows 0 and 1 hold the recent change per second of the velocity and of the angular rate, in the
    IMU's frame, each followed by its variance. Row 2 is the steady part of the velocity's change,
    which was subtracted from row 0. Row 3 is the last angular rate.
    """
    return np.pad([gyro], ((3, 0), (0, 1)))


class Ukf:
    """Draws sigma points, and propagates them through the IMU's rows or a measurement model."""

    def __init__(self, given: FilterParameters) -> None:
        self._propagate = linear.propagate if given.propagation == "linear" else nespm.propagate
        self._alpha = given.alpha

    def _draw(self, prior: Gaussian) -> tuple[Gaussian, Array, float]:
        """Return the prior, repaired if it was indefinite, with its sigma points and weight."""
        try:
            points, weight = sigma_points(prior.covariance, self._alpha)
        except np.linalg.LinAlgError:
            prior = prior._replace(covariance=repair(prior.covariance), repairs=prior.repairs + 1)
            points, weight = sigma_points(prior.covariance, self._alpha)
        return prior, points, weight

    def predict(
        self,
        prior: Gaussian,
        trend: Array,
        imu: Array,
        start: float,
        end: float,
        noise: ProcessNoise,
        propagate: Callable[..., tuple[Array, Array]] | None = None,
    ) -> tuple[Gaussian, Array]:
        """Time update: return the estimate and the trend at `end`, from the IMU's rows.

        `propagate` takes the place of the configured propagation.
        """
        prior, points, weight = self._draw(prior)
        before, layout, dt = prior.solution, prior.layout, end - start
        solution, moved = (propagate or self._propagate)(before, points, imu, start, end)
        size = len(points)
        covariance, jacobian = np.empty((size, size)), np.empty((size, size))
        signatures, trend = np.empty(prior.signatures.shape), trend.copy()
        _conclude(
            solution,
            covariance,
            jacobian,
            signatures,
            trend,
            imu,
            noise.interval,
            before,
            prior.signatures,
            points,
            moved,
            weight,
            (layout.rows.get(TURN_SCALE, NO_ROWS).start, layout.rows.get(TURN_TILT, NO_ROWS).start),
            noise.densities,
            noise.vibration,
            noise.walks,
            noise.turns,
            layout.fading,
            _MOVING[:ACCEL_BIAS] if size == PAPER else _MOVING,
            dt,
        )
        if (transitions := prior.transitions) is not None:
            transitions += (
                Transition(before, prior.covariance, jacobian, solution, covariance, dt),
            )
        predicted = Gaussian(solution, covariance, layout, signatures, transitions, prior.repairs)
        return _integrate_rates(predicted, dt) if layout.ramps else predicted, trend

    def innovate(
        self,
        prior: Gaussian,
        model: Callable[[Array], Array],
        value: Array,
        noise: Array,
        consider: Consider = _ALL,
    ) -> Innovation:
        """Compare `value` with the predictions of `model` for the sigma points, one per column."""
        prior, points, weight = self._draw(prior)
        predicted = model(plus(prior.solution, points))
        return innovate(prior, points, weight, predicted, value, noise, consider)


def _integrate_rates(old: Gaussian, dt: float) -> Gaussian:
    """Integrate each rate block into the block whose rate it is."""
    f, solution = np.eye(len(old.covariance)), old.solution.copy()
    for integral, rate in old.layout.ramps:
        f[integral, rate] = dt * f[rate, rate]
        solution[integral] += dt * solution[rate]
    return transform(old, f, None, solution, old.layout)


@inline
def _follow_trend(
    trend: Array,
    before: Array,
    after: Array,
    points: Array,
    moved: Array,
    weight: float,
    imu: Array,
    noise: Array,
    interval: float,
    dt: float,
) -> None:
    """Update the trend for one step, in place."""
    old = rotate(inverse(quaternion_at(before, QUATERNION, 0)), vector_at(before, VELOCITY, 0))
    new = rotate(inverse(quaternion_at(after, QUATERNION, 0)), vector_at(after, VELOCITY, 0))
    span, squares = dt + _TREND_TIME, 0.0
    for k in range(3):
        change = new[k] - old[k] - dt * trend[2, k]
        trend[0, k] += (change - dt * trend[0, k]) / span
        trend[2, k] += change / _STEADY_TIME
        trend[1, k] += (imu[-1, 4 + k] - trend[3, k] - dt * trend[1, k]) / span
        trend[3, k] = imu[-1, 4 + k]
        for i in range(2 * min(len(points), INERTIAL) + 1):
            squares += (moved[VELOCITY + k, i] - points[VELOCITY + k, i]) ** 2
    trend[0, 3] = weight * squares / (dt * dt) + (noise[0] + noise[1] + noise[2]) / (
        span + _TREND_TIME
    )
    trend[1, 3] = 2.0 * (noise[3] + noise[4] + noise[5]) / (interval * span * span)


@kernel
def _conclude(
    solution: Array,
    covariance: Array,
    jacobian: Array,
    signatures: Array,
    trend: Array,
    imu: Array,
    interval: float,
    before: Array,
    signatures_before: Array,
    points: Array,
    moved: Array,
    weight: float,
    turn_rows: tuple[int, int],
    noise: Array,
    vibration: Array,
    biases: Array,
    turns: float,
    fading: Array,
    moving: Array,
    dt: float,
) -> None:
    """Correct the solution by the propagated points' mean, and fill in their covariance plus Q.

    Also fill in the transition matrix that the points imply, and the signatures after it.
    """
    size = len(points)
    _follow_trend(
        trend,
        before,
        solution,
        points,
        moved,
        weight,
        imu,
        np.maximum(noise, vibration),
        interval,
        dt,
    )
    if turn_rows[0] or turn_rows[1]:
        apply_turn_errors(moved, before, solution, turn_rows)
    mean = moments(moved, weight, covariance)
    # The mean position over a spread of headings is shorter than every single track, and the mean
    # over a spread of tilts sinks faster than most tracks. So both effects stay in the variance and
    # are not applied to the solution: see `shortfall`.
    for k in range(POSITION, min(size, NORTH)):
        mean[k, 0] = mean[VELOCITY + 2, 0] = 0.0
    correct(solution, mean)
    add_process_noise(covariance, before, solution, noise, biases, turns, dt)
    keep = fade(covariance, solution, fading, dt)
    jacobian.fill(0.0)
    for k in range(size):
        jacobian[k, k] = keep[k]
    linearise(points, moved, moving, jacobian)
    for k in range(len(moving)):
        for i in lanes(size):
            jacobian[moving[k], i] *= keep[moving[k]]
    signatures.fill(0.0)
    add_product(signatures, jacobian, signatures_before, 1.0)
