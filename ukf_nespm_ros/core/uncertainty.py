"""Position errors that an uncertain heading causes and that a covariance matrix cannot carry."""

import numpy as np

from .compiled import Array
from .north import circle_moments
from .solution import HEADING, POSITION, offset_to
from .state import State


def shortfall(state: State) -> Array:
    """Return the second moment (north, east) of the error along the track.

    A heading error e moves the end of a leg d sideways by d e, which the filter carries, and also
    back by d e^2 / 2, which it does not.
    """
    north, east = state.covariance[POSITION : POSITION + 2, HEADING].tolist()
    return 0.75 * np.array([[east * east, -east * north], [-east * north, north * north]])


def swing(state: State) -> Array:
    """Return the second moment (north, east) of the error from not knowing north at all."""
    if state.search is None:
        return np.zeros((2, 2))
    north, east, _ = offset_to(state.solution, state.search.pivot)
    mean, cos2, sin2 = circle_moments(state.search.sd)
    along, across = np.array([north, east]), np.array([-east, north])
    return (cos2 - 2.0 * mean + 1.0) * np.outer(along, along) + sin2 * np.outer(across, across)
