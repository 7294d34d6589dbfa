"""Position errors that an uncertain heading causes and that a covariance matrix cannot carry."""

import numpy as np

from ..model.belief import Belief
from ..model.compiled import Array
from ..model.solution import HEADING, POSITION, offset_to
from .north import circle_moments


def shortfall(belief: Belief) -> Array:
    """Return the second moment (north, east) of the error along the track.

    A heading error e moves the end of a leg d sideways by d e, which the filter carries, and also
    back by d e^2 / 2, which it does not.
    """
    north, east = belief.covariance[POSITION : POSITION + 2, HEADING].tolist()
    return 0.75 * np.array([[east * east, -east * north], [-east * north, north * north]])


def swing(belief: Belief) -> Array:
    """Return the second moment (north, east) of the error from not knowing north at all."""
    if belief.search is None:
        return np.zeros((2, 2))
    north, east, _ = offset_to(belief.solution, belief.search.pivot)
    mean, cos2, sin2 = circle_moments(belief.search.sd)
    along, across = np.array([north, east]), np.array([-east, north])
    return (cos2 - 2.0 * mean + 1.0) * np.outer(along, along) + sin2 * np.outer(across, across)
