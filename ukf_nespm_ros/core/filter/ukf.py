"""The unscented filter's time update, and the sigma points for its measurement update."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ins import Array, inline, kernel, lanes
from ..ins.algebra import add_product, inverse, quaternion_at, rotate, vector_at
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
from .belief import Belief, Transition
from .edits import edit
from .layout import NO_ROWS
from .measurement import Consider, Innovation, innovate
from .noise import TURN_SCALE, add_process_noise, fade, misturned
from .unscented import linearise, moments, repaired, sigma_points

_KEPT = Belief._fields.index("datum")
"""The index of the first field that a prediction does not change. `_replace` would be slower."""
_ALL = Consider()
_TREND_TIME, _STEADY_TIME = 0.05, 15.0
"""Two times in s: the shortest averaging time of `Belief.trend`, and the time after which a steady
acceleration counts as an error.
"""
_MOVING = np.r_[:ACCEL_BIAS, POSITION:NORTH]
"""The rows of the error state that the navigation cycle changes."""


class Ukf:
    """Draws sigma points, and propagates them through the IMU's rows or a measurement model."""

    def __init__(self, given: FilterParameters, warn: Callable[[str], None]) -> None:
        self._propagate = linear.propagate if given.propagation == "linear" else nespm.propagate
        self._alpha, self._warn = given.alpha, warn

    def _draw(self, covariance: Array) -> tuple[Array, float]:
        """Draw sigma points. If rounding has made the covariance indefinite, repair it in place."""
        try:
            return sigma_points(covariance, self._alpha)
        except np.linalg.LinAlgError:
            self.repair(covariance)
            return sigma_points(covariance, self._alpha)

    def repair(self, covariance: Array) -> None:
        """Make a covariance positive definite again, in place, and warn."""
        self._warn("the covariance lost positive definiteness and was repaired")
        covariance[:] = repaired(covariance)

    def predict(
        self,
        belief: Belief,
        imu: Array,
        end: float,
        noise: Array,
        walks: Array,
        turns: float,
        interval: float,
        health: Any,
    ) -> Belief:
        """Time update: advance the filter state to `end`, using the IMU rows up to that time."""
        start, before, prior, carried = belief[:4]
        layout, dt = belief.layout, end - start
        points, weight = self._draw(prior)
        solution, moved = self._propagate(before, points, imu, start, end)
        covariance, jacobian = np.empty(prior.shape), np.empty(prior.shape)
        signatures, trend = np.empty(carried.shape), belief.trend.copy()
        gyro = imu.item(-1, 4), imu.item(-1, 5), imu.item(-1, 6)
        _conclude(
            solution,
            covariance,
            jacobian,
            signatures,
            trend,
            imu,
            interval,
            before,
            carried,
            points,
            moved,
            weight,
            layout.rows.get(TURN_SCALE, NO_ROWS).start,
            noise,
            walks,
            turns,
            layout.fading,
            _MOVING[:ACCEL_BIAS] if len(prior) == PAPER else _MOVING,
            dt,
        )
        transitions = belief.transitions
        if transitions is not None:
            transitions = (Transition(before, prior, jacobian, solution, covariance),)
        fields = (
            end,
            solution,
            covariance,
            signatures,
            gyro,
            trend,
            noise,
            interval,
            health,
            transitions,
            (),
        )
        belief = tuple.__new__(Belief, fields + belief[_KEPT:])
        return _ramped(belief, dt) if layout.ramps else belief

    def innovate(
        self,
        belief: Belief,
        model: Callable[[Array], Array],
        value: Array,
        noise: Array,
        consider: Consider = _ALL,
    ) -> Innovation:
        """Compare `value` with the predictions of `model` for the sigma points, one per column."""
        points, weight = self._draw(belief.covariance)
        predicted = model(plus(belief.solution, points))
        return innovate(belief, points, weight, predicted, value, noise, consider)


def _ramped(belief: Belief, dt: float) -> Belief:
    """Integrate each rate block into the block whose rate it is."""
    f, solution = np.eye(len(belief.covariance)), belief.solution.copy()
    for integral, rate in belief.layout.ramps:
        f[integral, rate] = dt * f[rate, rate]
        solution[integral] += dt * solution[rate]
    return edit(belief, f, solution=solution)


@inline
def _follow(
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
    """Update `Belief.trend` for one step, in place."""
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
    scale: int,
    noise: Array,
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
    _follow(trend, before, solution, points, moved, weight, imu, noise, interval, dt)
    if scale:
        misturned(moved, before, solution, scale)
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
