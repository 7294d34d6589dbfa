"""The mathematics of an unknown heading.

No Gaussian in the heading angle can say "anywhere on the circle". So the filter navigates in a
level frame of its own and estimates the *direction* of north in it, (cos, sin), in which the
Earth's rate is linear. Measured positions give the same angle: see `track_fit`. Once the angle is
good enough for a Gaussian, the whole belief is turned by it.
"""

import math

import numpy as np

from ..model import KNOWN, UNKNOWN_HEADING, Array, Belief, Search, inline
from ..model.algebra import Vector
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
FOUND = 0.2
"""rad. One more certain than this ends the search; the gap keeps it from starting again at once."""
_OWN_FRAME = 1e-10
"""rad^2: the heading in the filter's own frame, which is right by definition"""
_UNIT_LENGTH = 0.4
"""how far from 1 the length of (cos, sin) may be"""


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


def given_up(belief: Belief) -> Belief:
    """Start the search here, if the heading is too uncertain for a Gaussian."""
    sd = belief.sd(HEADING)
    return belief if belief.search or sd <= LOST else searching(belief, sd, belief.place_of())


def from_gyro(belief: Belief) -> Belief | None:
    """Return the belief turned to north, if the Earth's rate has shown where that is."""
    spread = belief.covariance[NORTH : NORTH + 2, NORTH : NORTH + 2]
    cos, sin = belief.solution[NORTH : NORTH + 2, 0]
    length = math.hypot(cos, sin)
    if not is_unit(length):
        return None
    by_error = np.array([sin, -cos]) / length**2
    if by_error @ spread @ by_error > FOUND**2 or np.trace(spread) > 2.0 * FOUND**2:
        return None
    return found(belief, -math.atan2(sin, cos), 0.0, by_error)


def turned_by(belief: Belief, angle: float, pivot: Vector) -> Belief:
    """Turn the whole belief clockwise about a place, and with it where north is thought to lie."""
    size, cos, sin = len(belief.covariance), math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]])
    arm = -np.array(offset_to(belief.solution, pivot)[:2])
    move, change = np.zeros((size, 1)), np.eye(size)
    move[HEADING] = angle
    move[POSITION : POSITION + 2, 0] = (turn @ arm - arm)[: max(0, size - POSITION)]
    solution = corrected(belief.solution, move)
    carried = [*belief.layout.sea, *([NORTH] if belief.search else [])]
    for k in carried:
        solution[k : k + 2] = turn @ solution[k : k + 2]
    for k in (ATTITUDE,) if size == PAPER else (VELOCITY, ATTITUDE, POSITION, *carried):
        change[k : k + 2, k : k + 2] = turn
    link = belief.covariance @ change.T
    return belief._replace(solution=solution, covariance=change @ link, link=link)


def found(belief: Belief, angle: float, sd: float, by_error: Array | None = None) -> Belief:
    """End the search: turn the belief clockwise about the pivot by `angle`.

    The angle's error is independent noise of `sd`, plus `by_error` times the north states' error.
    """
    assert belief.search is not None
    pivot = belief.search.pivot
    belief = turned_by(belief._replace(search=None), angle, pivot)
    solution, change, turn = (
        belief.solution,
        np.eye(len(belief.covariance)),
        np.asarray(belief.link),
    )
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0
    north, east, _ = offset_to(solution, pivot)
    effect = np.zeros(len(change))
    effect[HEADING], effect[POSITION], effect[POSITION + 1] = 1.0, east, -north
    for k in belief.layout.sea:
        effect[k : k + 2] = -solution[k + 1, 0], solution[k, 0]
    change[NORTH : NORTH + 2] = 0.0
    if by_error is not None:
        change[:, NORTH : NORTH + 2] += np.outer(effect, by_error)
    covariance = change @ belief.covariance @ change.T + sd * sd * np.outer(effect, effect)
    covariance[[NORTH, NORTH + 1], [NORTH, NORTH + 1]] = KNOWN
    return belief._replace(covariance=covariance, link=turn @ change.T)


def is_unit(length: float) -> bool:
    """Say whether an estimate of (cos, sin) is long enough for its direction to mean something."""
    return abs(length - 1.0) < _UNIT_LENGTH


def shortfall(belief: Belief) -> Array:
    """Return the second moment (north, east) of the error along the track."""
    return np.reshape(shortfall_of(belief.covariance), (2, 2))


@inline
def shortfall_of(covariance: Array) -> tuple[float, float, float, float]:
    """Return the entries of `shortfall`.

    A heading error e moves the end of a leg d sideways by d e, which the filter carries, and also
    back by d e^2 / 2, which it does not.
    """
    north, east = covariance[POSITION, HEADING], covariance[POSITION + 1, HEADING]
    return 0.75 * east * east, -0.75 * east * north, -0.75 * east * north, 0.75 * north * north


def swing(belief: Belief) -> Array:
    """Return the second moment (north, east) of the error from not knowing north at all."""
    if belief.search is None:
        return np.zeros((2, 2))
    north, east = map(float, offset_to(belief.solution, belief.search.pivot)[:2])
    mean, cos2, across = circle_moments(belief.search.sd)
    along = cos2 - 2.0 * mean + 1.0
    both = (along - across) * north * east
    return np.array(
        [[along * north**2 + across * east**2, both], [both, along * east**2 + across * north**2]]
    )
