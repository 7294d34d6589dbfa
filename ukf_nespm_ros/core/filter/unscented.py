"""The scaled unscented transform (section II-A of the paper), with beta = 2."""

import numpy as np

from ..model import Array, inline, kernel, lanes
from ..model.algebra import times
from ..model.solution import ATTITUDE, PAPER

BETA = 2.0
_WIDEST_ANGLE = 2.6
"""rad. A point turned by more than pi would come back from the other side."""
_FULL_REACH = 27


@inline
def _reach(size: int) -> int:
    """Return n + kappa. The paper has kappa = 0. In the full state the sum is held fixed, so that
    a sensor which adds states does not spread everyone's points wider.
    """
    return size if size == PAPER else _FULL_REACH


@kernel
def sigma_points(covariance: Array, alpha: float) -> tuple[Array, float]:
    """Draw 2n + 1 errors: zero, then plus and minus each column of sqrt((n + lambda) P).

    Also return the weight 1 / (2 (n + lambda)) of every point but the first.
    """
    size = len(covariance)
    spread = alpha * np.sqrt(_reach(size))
    for k in range(ATTITUDE, ATTITUDE + 3):
        spread = min(spread, _WIDEST_ANGLE / np.sqrt(covariance[k, k]))
    root = np.linalg.cholesky(covariance)
    points = np.zeros((size, 2 * size + 1))
    for k in range(size):
        for i in lanes(size):
            points[i, 2 * k + 1] = spread * root[i, k]
            points[i, 2 * k + 2] = -spread * root[i, k]
    return points, 0.5 / (spread * spread)


@kernel
def moments(points: Array, weight: float) -> tuple[Array, Array]:
    """Return the mean column and the covariance of points whose first column is zero.

    This is the paper's weighted sum with the central weights multiplied out. They reach 1e6 and
    would magnify rounding; this form has no negative term, so it is never indefinite.
    """
    size, count = points.shape
    alpha_squared = 0.5 / (weight * _reach(count // 2))
    weights = np.empty((1, count))
    for i in lanes(count):
        weights[0, i] = weight
    mean, covariance = times(points, weights), times(points, points)
    for k in range(size):
        for i in lanes(size):
            shift = (BETA - alpha_squared) * mean[k, 0] * mean[i, 0]
            covariance[k, i] = weight * covariance[k, i] + shift
    return mean, covariance


def repaired(covariance: Array) -> Array:
    """Return a positive definite matrix close to one that rounding has spoilt."""
    sd = np.sqrt(np.maximum(np.abs(np.diag(covariance)), 1e-18))
    scale = np.outer(sd, sd)
    values, vectors = np.linalg.eigh(0.5 * (covariance + covariance.T) / scale)
    return (vectors * np.maximum(np.abs(values), 1e-9)) @ vectors.T * scale
