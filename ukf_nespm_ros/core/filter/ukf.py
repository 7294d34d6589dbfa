"""The unscented filter's two steps, on the error state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model import Array, Belief, FilterParameters, kernel, lanes
from ..model.algebra import invert, times
from ..model.solution import HEADING, PAPER, POSITION, VELOCITY, corrected, plus, turned
from . import linear, nespm
from .noise import TURN_SCALE, Walks, add_process_noise, fade, misturned
from .unscented import moments, repaired, sigma_points

_KEPT = slice(Belief._fields.index("datum"), Belief._fields.index("link"))
"""The fields that a prediction leaves alone. `_replace` would cost much more."""


class Innovation(NamedTuple):
    """A measurement against its prediction."""

    residual: Array
    covariance: Array
    nis: float
    """the residual's squared length in units of its covariance"""
    correction: Array
    posterior: Array
    """the error column and the covariance that fusing it would give"""
    withheld: tuple[float, float] | None = None
    """`Belief.withheld` with this one's part"""


class Ukf:
    """Time update and measurement update."""

    def __init__(self, given: FilterParameters, warn: Callable[[str], None], linking: bool) -> None:
        self._propagate = linear.propagate if given.propagation == "linear" else nespm.propagate
        self._alpha, self._warn = given.alpha, warn
        self._linking = linking
        """whether each prediction gets the `Belief.link` that smoothing needs"""

    def _draw(self, covariance: Array) -> tuple[Array, float]:
        """Draw sigma points. A covariance that is not positive definite is repaired in place."""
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
        self, belief: Belief, imu: Array, end: float, noise: Array, walks: Walks, interval: float
    ) -> Belief:
        """Advance the belief to `end` through the IMU rows that cover that time."""
        points, weight = self._draw(belief.covariance)
        central, moved = self._propagate(belief.solution, points, imu, belief.t, end)
        if scale := belief.layout.rows.get(TURN_SCALE):
            misturned(moved, belief.solution, central, scale.start)
        mean, covariance = moments(moved, weight)
        if len(mean) > PAPER:
            # The mean of a fan of headings falls short of every track in it, and that of a fan of
            # tilts sinks faster than most. Both stay in the variance: see `north.shortfall`.
            mean[POSITION : POSITION + 3] = mean[VELOCITY + 2] = 0.0
        solution, layout, dt = corrected(central, mean), belief.layout, end - belief.t
        add_process_noise(covariance, belief.solution, solution, noise, *walks, dt)
        keep = fade(covariance, solution, layout.fading, dt)
        link = weight * points @ moved.T * keep if self._linking else None
        x, y, z = imu[-1, 4:].tolist()
        kept: tuple[Any, ...] = tuple(belief)[_KEPT]
        return Belief._make((end, solution, covariance, (x, y, z), noise, interval, *kept, link))

    def innovate(
        self, belief: Belief, model: Callable[[Array], Array], value: Array, noise: Array
    ) -> Innovation:
        """Compare `value` with what `model` makes of the perturbed solutions, one per column."""
        points, weight = self._draw(belief.covariance)
        predicted = model(plus(belief.solution, points))
        return Innovation(*_gain(belief.covariance, points, weight, predicted, value, noise))


def update(belief: Belief, innovation: Innovation) -> Belief:
    """Fuse a measurement: move the solution by the estimated error, which is then zero again."""
    solution = corrected(belief.solution, innovation.correction)
    covariance = turned(innovation.posterior, innovation.correction[HEADING, 0])
    withheld = innovation.withheld or belief.withheld
    return belief._replace(solution=solution, covariance=covariance, withheld=withheld, link=None)


@kernel
def _gain(
    prior: Array, points: Array, weight: float, predicted: Array, value: Array, noise: Array
) -> tuple[Array, Array, float, Array, Array]:
    size, count = predicted.shape
    spread = np.empty((size, count))
    for k in range(size):
        for i in lanes(count):
            spread[k, i] = predicted[k, i] - predicted[k, 0]
    mean, s = moments(spread, weight)
    residual, plain = np.empty((1, size)), np.empty(size)
    for k in range(size):
        plain[k] = residual[0, k] = value[k] - predicted[k, 0] - mean[k, 0]
        for i in lanes(size):
            s[k, i] += noise[k, i]
    s_inverse = s.copy()
    invert(s_inverse)
    p_xz = times(points, spread)
    for k in range(size):
        for i in lanes(len(prior)):
            p_xz[i, k] *= weight
    gain = times(p_xz, s_inverse)
    shrink = times(gain, p_xz)
    posterior = np.empty(prior.shape)
    for k in range(len(prior)):
        for i in lanes(len(prior)):
            posterior[k, i] = prior[k, i] - 0.5 * (shrink[k, i] + shrink[i, k])
    nis = 0.0
    for k in range(size):
        for j in range(size):
            nis += plain[k] * s_inverse[k, j] * plain[j]
    return plain, s, nis, times(gain, residual), posterior
