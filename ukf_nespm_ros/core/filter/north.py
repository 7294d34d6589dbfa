"""The mathematics of an unknown heading.

No Gaussian in the heading angle can say "anywhere on the circle". So the filter navigates in a
level frame of its own and estimates the *direction* of north in it, (cos, sin), in which the
Earth's rate is linear. Measured positions give the same angle by a rigid fit. Once the angle is
good enough for a Gaussian, the whole belief is turned by it.
"""

import cmath
import math

import numpy as np

from ..model import KNOWN, UNKNOWN_HEADING, Array, Belief, Search
from ..model.algebra import from_tilt_and_turn, rotate, vector
from ..model.solution import (
    ATTITUDE,
    HEADING,
    NORTH,
    PAPER,
    POSITION,
    VELOCITY,
    corrected,
    offset_to,
)

LOST = 0.35
"""rad. A heading less certain than this is searched for."""
_FOUND = 0.2
"""rad. One more certain than this ends the search; the gap keeps it from starting again at once."""
_OWN_FRAME = 1e-10
"""rad^2: the heading in the filter's own frame, which is right by definition"""
_UNIT_LENGTH = 0.4
"""How far from 1 the length of (cos, sin) may be, for its direction to mean something."""
_FIT_WINDOW, _FIT_LEAST, _FIT_SPACING = 200, 4, 0.95
"""The most and the fewest positions in a fit, and the s between them: about one a second."""
_FIT_SCALE = 2.0
"""Tracks whose sizes differ by more than this factor are not the same track."""


def circle_moments(sd: float) -> tuple[float, float, float]:
    """Return E[cos], E[cos^2] and E[sin^2] of an angle with this standard deviation."""
    if sd >= UNKNOWN_HEADING:
        return 0.0, 0.5, 0.5
    double = math.exp(-2.0 * sd * sd)
    return math.exp(-0.5 * sd * sd), 0.5 + 0.5 * double, 0.5 - 0.5 * double


def searching(belief: Belief, sd: float, pivot: tuple[float, float, float]) -> Belief:
    """Give up the present heading as known only to `sd`, and start the search."""
    if len(belief.covariance) == PAPER:
        return belief
    mean, cos2, sin2 = circle_moments(sd)
    solution = belief.solution.copy()
    solution[NORTH : NORTH + 2, 0] = mean, 0.0
    belief = belief.forgetting({HEADING: [_OWN_FRAME], NORTH: [cos2 - mean * mean, sin2]})
    return belief._replace(solution=solution, search=Search(min(sd, UNKNOWN_HEADING), pivot))


def from_gyro(belief: Belief) -> Belief | None:
    """Return the belief turned to north, if the Earth's rate has shown where that is."""
    spread = belief.covariance[NORTH : NORTH + 2, NORTH : NORTH + 2]
    cos, sin = belief.solution[NORTH : NORTH + 2, 0]
    length = math.hypot(cos, sin)
    if not abs(length - 1.0) < _UNIT_LENGTH:
        return None
    by_error = np.array([sin, -cos]) / length**2
    if by_error @ spread @ by_error > _FOUND**2 or np.trace(spread) > 2.0 * _FOUND**2:
        return None
    return found(belief, -math.atan2(sin, cos), 0.0, by_error)


def from_track(pairs: tuple[tuple[float, complex, complex, float], ...]) -> tuple[float, float]:
    """Return the anticlockwise angle from the reckoned track to the measured one, and its sd."""
    _, reckoned, seen, sds = np.array(pairs).T
    weights = 1.0 / sds.real**2
    weights /= weights.sum()
    reckoned, seen = reckoned - weights @ reckoned, seen - weights @ seen
    extent, match = weights @ np.abs(reckoned) ** 2, weights @ (seen * reckoned.conj())
    if len(pairs) < _FIT_LEAST or not extent / _FIT_SCALE < abs(match) < extent * _FIT_SCALE:
        return 0.0, math.inf
    # The positions' errors may all be one slow drift, so their number earns no credit.
    misfit = weights @ np.abs(seen - reckoned * match / abs(match)) ** 2
    sd = math.sqrt(max(weights @ sds.real**2, 0.5 * misfit) / extent)
    return cmath.phase(match), sd if sd < _FOUND else math.inf


def with_pair(search: Search, pair: tuple[float, complex, complex, float]) -> Search:
    """Return the search with one more position, unless the last one is very recent."""
    if search.pairs and pair[0] - search.pairs[-1][0] < _FIT_SPACING:
        return search
    return search._replace(pairs=(*search.pairs[1 - _FIT_WINDOW :], pair))


def found(belief: Belief, angle: float, sd: float, by_error: Array | None = None) -> Belief:
    """End the search: turn the belief clockwise about the pivot by `angle`.

    The angle's error is independent noise of `sd`, plus `by_error` times the north states' error.
    """
    assert belief.search is not None
    size = len(belief.covariance)
    pivot = np.array(offset_to(belief.solution, belief.search.pivot))
    arm = np.array(rotate(from_tilt_and_turn((0.0, 0.0, angle)), vector(-pivot)))
    move = np.zeros((size, 1))
    move[HEADING], move[POSITION : POSITION + 2, 0] = angle, (pivot + arm)[:2]
    solution = corrected(belief.solution, move)
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0

    cos, sin = math.cos(angle), math.sin(angle)
    effect = np.zeros(size)
    effect[HEADING], effect[POSITION], effect[POSITION + 1] = 1.0, -arm[1], arm[0]
    change = np.eye(size)
    for k in (VELOCITY, ATTITUDE, POSITION):
        change[k : k + 2, k : k + 2] = [[cos, -sin], [sin, cos]]
    change[NORTH : NORTH + 2] = 0.0
    if by_error is not None:
        change[:, NORTH : NORTH + 2] += np.outer(effect, by_error)
    link = belief.covariance @ change.T
    covariance = change @ link + sd * sd * np.outer(effect, effect)
    covariance[[NORTH, NORTH + 1], [NORTH, NORTH + 1]] = KNOWN
    return belief._replace(solution=solution, covariance=covariance, search=None, link=link)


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
