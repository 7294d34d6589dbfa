"""The one measurement update, with consider states."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..ins import Array, inline, kernel, lanes
from ..ins.algebra import (
    Vector,
    add_product,
    dot,
    inverse,
    invert,
    quaternion_at,
    rotate,
    times,
    vector_at,
)
from ..ins.solution import GYRO_BIAS, HEADING, PAPER, QUATERNION, corrected, turned
from .belief import Belief
from .unscented import linearised, mean_weight, moments

_UPRIGHT = math.cos(0.5)
"""With the uncertain axis further from the vertical than this, tilt reveals its bias."""
_NO_ROWS = slice(0, 0)


class Innovation(NamedTuple):
    """A measurement against its prediction."""

    residual: Array
    covariance: Array
    nis: float
    """normalised innovation squared: the residual's squared length in units of its covariance"""
    jacobian: Array
    """H, by statistical linearisation over the sigma points"""
    response: Array
    """what each column of `Belief.signatures` would add to the residual"""
    gain: Array
    posterior: Array
    """the covariance that fusing it would give"""
    considers: bool
    """whether the weakly observable states are consider states"""


class Consider(NamedTuple):
    """The states that an update allows for, but does not estimate (a Schmidt filter)."""

    weak: bool = False
    """the weakly observable ones: the vertical gyro bias of a MEMS IMU, and each `Block.weak`.
    All others are updated as if these were known, so that nothing follows them either"""
    rows: slice = _NO_ROWS
    """further ones, whose rows of the gain are only set to zero"""


def innovate(
    belief: Belief,
    points: Array,
    weight: float,
    predicted: Array,
    value: Array,
    noise: Array,
    consider: Consider,
) -> Innovation:
    """Compare `value` with the measurements `predicted` for the sigma points, one per column."""
    layout, (weak, rows) = belief.layout, consider
    held = belief.solution, weak, layout.mems, layout.weak, rows.start, rows.stop
    found = _gain(
        belief.covariance, belief.signatures, points, weight, predicted, value, noise, *held
    )
    return tuple.__new__(Innovation, (*found, weak))


def update(belief: Belief, innovation: Innovation, **changes: Any) -> Belief:
    """Fuse a measurement: move the solution by the estimated error, which is then zero again."""
    residual, _, _, _, response, gain, posterior, _ = innovation
    solution, covariance, signatures = _applied(
        belief.solution, belief.signatures, residual, response, gain, posterior
    )
    return belief._replace(
        solution=solution, covariance=covariance, signatures=signatures, **changes
    )


@kernel
def _gain(
    prior: Array,
    signatures: Array,
    points: Array,
    weight: float,
    predicted: Array,
    value: Array,
    noise: Array,
    solution: Array,
    considers: bool,
    mems: bool,
    weak: Array,
    first: int,
    end: int,
) -> tuple[Array, Array, float, Array, Array, Array, Array]:
    (size, count), states = predicted.shape, len(prior)
    spread = np.empty((size, count))
    for k in range(size):
        for i in lanes(count):
            spread[k, i] = predicted[k, i] - predicted[k, 0]
    mean, s = moments(spread, weight)
    residual, unexplained = np.empty(size), noise.copy()
    for k in range(size):
        residual[k] = value[k] - predicted[k, 0] - mean[k, 0]
        for i in lanes(size):
            s[k, i] += noise[k, i]
            unexplained[k, i] += mean_weight(weight, count) * mean[k, 0] * mean[i, 0]
    s_inverse, nis = s.copy(), 0.0
    invert(s_inverse)
    for k in range(size):
        for j in range(size):
            nis += residual[k] * s_inverse[k, j] * residual[j]
    # With the points in pairs, the cross-covariance is the prior times the Jacobian.
    jacobian, p_zx = linearised(points, spread, size), np.zeros((size, states))
    add_product(p_zx, jacobian, prior, 1.0)
    transposed = np.zeros((size, states))
    add_product(transposed, s_inverse, p_zx, 1.0)
    if considers and states > PAPER:
        _consider(transposed, p_zx, prior, solution, mems, weak)
    gain = np.zeros((states, size))
    for k in range(states):
        for i in lanes(0 if first <= k < end else size):
            gain[k, i] = transposed[i, k]

    # The Joseph form on the sigma points: a sum of squares, which holds for any gain.
    left, by_noise = points.copy(), np.zeros((size, states))
    add_product(left, gain, spread, -1.0)
    for k in range(size):
        for i in lanes(states):
            transposed[k, i] = gain[i, k]
    add_product(by_noise, unexplained, transposed, 1.0)
    posterior = times(left, left)
    for k in range(states):
        for i in lanes(states):
            posterior[k, i] *= weight
    add_product(posterior, gain, by_noise, 1.0)
    response = np.zeros((size, signatures.shape[1]))
    add_product(response, jacobian, signatures, 1.0)
    return residual, s, nis, jacobian, response, gain, posterior


@inline
def weak_gyro_axis(prior: Array, solution: Array) -> tuple[Vector, bool]:
    """Return the axis whose gyro bias tilt has not revealed, and whether that is still upright.

    It is the mean vertical so far, in the IMU's frame. Unlike the present one it does not rock.
    """
    down = rotate(inverse(quaternion_at(solution, QUATERNION, 0)), (0.0, 0.0, 1.0))
    x = dot(vector_at(prior, GYRO_BIAS, GYRO_BIAS), down)
    y = dot(vector_at(prior, GYRO_BIAS, GYRO_BIAS + 1), down)
    z = dot(vector_at(prior, GYRO_BIAS, GYRO_BIAS + 2), down)
    norm = np.sqrt(x * x + y * y + z * z)
    axis = x / norm, y / norm, z / norm
    return axis, dot(axis, down) > _UPRIGHT


@inline
def _consider(
    gain: Array, p_zx: Array, prior: Array, solution: Array, mems: bool, weak: Array
) -> None:
    """Take all that follows from the weakly observable directions W out of the transposed gain.

    That is K - P W' (W P W')^-1 W K, with the optimal posterior for P.
    """
    states, count = len(prior), len(weak) + 1
    ways, (axis, upright) = np.zeros((count, states)), weak_gyro_axis(prior, solution)
    for j in range(3):
        ways[0, GYRO_BIAS + j] = mems * axis[j]
    for k in range(1, count):
        for i in lanes(states):
            ways[k, i] = weak[k - 1, i]
    along, size = np.zeros((count, states)), len(gain)
    add_product(along, ways, prior, 1.0)
    claimed, after, hanging = (
        np.zeros((size, count)),
        np.zeros((count, count)),
        np.zeros((count, states)),
    )
    for k in range(count):
        variance = length = 0.0
        for i in range(states):
            variance, length = variance + ways[k, i] * along[k, i], length + ways[k, i] ** 2
        held = variance <= length * length and (k > 0 or upright)
        for i in lanes(states):
            ways[k, i], along[k, i] = ways[k, i] * held, along[k, i] * held
        for j in range(size):
            for i in range(states):
                claimed[j, k] += ways[k, i] * gain[j, i]
            for i in lanes(states):
                along[k, i] -= claimed[j, k] * p_zx[j, i]
    for k in range(count):
        for j in range(count):
            for i in range(states):
                after[k, j] += ways[k, i] * along[j, i]
        after[k, k] += 1.0 * (after[k, k] == 0.0)
    invert(after)
    add_product(hanging, after, along, 1.0)
    add_product(gain, claimed, hanging, -1.0)


@kernel
def _applied(
    solution: Array,
    signatures: Array,
    residual: Array,
    response: Array,
    gain: Array,
    posterior: Array,
) -> tuple[Array, Array, Array]:
    error, signatures = np.zeros((len(gain), 1)), signatures.copy()
    for k in range(len(residual)):
        for i in lanes(len(gain)):
            error[i, 0] += gain[i, k] * residual[k]
    add_product(signatures, gain, response, -1.0)
    return corrected(solution, error), turned(posterior, error[HEADING, 0]), signatures
