"""The fit of a DVL's lever arm, which the equation of gravity shows in turns."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..ins import Array
from ..ins.algebra import Vector, rotate, vector
from ..state import SURELY
from .misfit import Change, Misfit

_USUAL_ERROR = 1.0
"""The usual error in m of a lever arm that was not measured."""
_USUAL_OTHERS = 0.2, 0.1, 0.3, 0.3, 0.3, *[1.0] * 6
"""The usual delay in s, scale error and offsets in m/s, and the IMU's biases in their usual sizes.
They may look like a lever arm."""
_NOTABLE = 0.2
"""The smallest error in m on one axis that is corrected."""
_CORRELATED = 6.0
"""The number of smoothed residuals that count as one independent sample."""
_BETTER = 0.5
"""The factor by which a new fit must lower the standard deviation to replace an old one."""
_LEAST_GAIN = 1.3
"""The factor by which the right lever arm must lower the misfit."""


class Lever(NamedTuple):
    """A DVL's position in base_link, and its standard deviation on the worse level axis, in m."""

    position: Vector
    sd: float


def fit_position(
    misfit: Misfit, changes: Mapping[str, Change], name: str, old: Lever | None
) -> Lever | None:
    """Return a DVL's position in base_link, if the data show that the present one is wrong.

    Only the level axes that the motion determines are changed. None is, if the fit also needs an
    unusually large error of another kind. The height shows only in rocking, where a slight error
    of the gyros looks the same. An `old` fit is replaced by one that is clearly more accurate.
    """
    sensor, tolerance = misfit.signals[name].sensor, misfit.tolerance(name)
    residual, by_lever, by_others = misfit.linearise(changes, name)
    axes = np.array([rotate(sensor.base.from_imu, vector(each)) for each in np.eye(3)])
    effects = np.column_stack([_USUAL_ERROR * by_lever @ axes, by_others * _USUAL_OTHERS])

    def fit(columns: slice) -> tuple[Array, Array, float]:
        a = effects[:, columns]
        noise = _CORRELATED * tolerance / len(residual)
        covariance = np.linalg.inv(a.T @ a / noise + np.eye(a.shape[1]))
        x = covariance @ a.T @ residual / noise
        left = tolerance + float(np.sum(np.square(residual - a @ x)))
        return x, np.sqrt(covariance.diagonal() * left / tolerance), left

    (x, sd, after), (_, _, before) = fit(slice(None)), fit(slice(3, None))
    error = _USUAL_ERROR * x[:3]
    sure = np.abs(error) > np.maximum(_NOTABLE, SURELY * _USUAL_ERROR * sd[:3])
    sure[2] = False
    if old and sure[:2].sum() == 0 and _USUAL_ERROR * sd[:2].max() < _BETTER * old.sd:
        sure[:2], before = True, math.inf
    if before < _LEAST_GAIN * after or np.abs(x[3:-6]).max() > 1.0 or not sure.any():
        return None
    left = np.hypot(_USUAL_ERROR * sd[:2], (error * ~sure)[:2])
    return Lever(vector(sensor.in_base() + error * sure), float(left.max()))
