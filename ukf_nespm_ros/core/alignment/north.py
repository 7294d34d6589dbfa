"""Coarse alignment of the heading, and gyrocompassing.

A Gaussian in the heading angle cannot represent a heading that may be anywhere on the circle. So
the filter navigates in its own level frame, and estimates the *direction* of north in that frame as
a vector (cos, sin). The Earth's rate is linear in this vector. Measured positions give the same
angle: see `track_fit`. Once the angle is accurate enough for a Gaussian, the whole filter state is
rotated by that angle.
"""

import math

import numpy as np

from ..filter import (
    KNOWN,
    UNKNOWN_HEADING,
    Belief,
    Search,
    circle_moments,
    edit,
    inflated,
    reset,
    shortfall,
)
from ..ins import Array
from ..ins.algebra import Vector
from ..ins.solution import ATTITUDE, HEADING, NORTH, PAPER, POSITION, VELOCITY, corrected, offset_to
from ..integrity import with_new_heading
from ..sensors import Measures, Reading, Sensor

LOST = 0.35
"""The search for north starts when the standard deviation of the heading exceeds this, in rad."""
FOUND = 0.2
"""The search ends when the standard deviation of the heading is below this, in rad. The gap to
`LOST` keeps the search from starting again at once."""
_ASTRAY = 1.5 * LOST
"""Above this standard deviation in rad, the heading error is too large for a position update to
correct as a small error."""
_FIRST_SD = 0.5
"""The standard deviation in rad that the heading keeps after the rotation to the first measured
heading. The update with that measurement then reduces it."""
_OWN_FRAME = 1e-10
"""The variance in rad^2 of the heading in the filter's own frame, where it is right by
definition."""
_UNIT_LENGTH = 0.4
"""How far the length of the estimated (cos, sin) may differ from 1."""


def searching(belief: Belief, sd: float, pivot: Vector, first: bool = False) -> Belief:
    """Start the search for north, with the present heading known only to `sd`."""
    if len(belief.covariance) == PAPER:
        return belief
    mean, cos2, sin2 = circle_moments(sd)
    solution = belief.solution.copy()
    solution[NORTH : NORTH + 2, 0] = mean, 0.0
    variances = {HEADING: [_OWN_FRAME], NORTH: [cos2 - mean * mean, sin2]}
    first = first or bool(belief.search and belief.search.first)
    search = Search(min(sd, UNKNOWN_HEADING), pivot, first=first)
    return reset(belief, variances, solution=solution, search=search)


def given_up(belief: Belief) -> Belief:
    """Start the search at the present position, if the heading is too uncertain for a Gaussian."""
    sd = belief.sd(HEADING)
    return belief if belief.search or sd <= LOST else searching(belief, sd, belief.place_of())


def gyrocompassed(belief: Belief) -> Belief:
    """Gyrocompassing: align the filter state with north, if the Earth's rate has revealed north."""
    cos, sin = belief.solution.item(NORTH), belief.solution.item(NORTH + 1)
    if not is_unit(length := math.hypot(cos, sin)):
        return belief
    spread = belief.covariance[NORTH : NORTH + 2, NORTH : NORTH + 2]
    by_error = np.array([sin, -cos]) / length**2
    if by_error @ spread @ by_error > FOUND**2 or np.trace(spread) > 2.0 * FOUND**2:
        return belief
    return found(belief, -math.atan2(sin, cos), 0.0, by_error)


def turned_by(belief: Belief, angle: float, pivot: Vector) -> Belief:
    """Rotate the whole filter state clockwise about `pivot`, including its estimate of north."""
    size, cos, sin = len(belief.covariance), math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]])
    arm = -np.array(offset_to(belief.solution, pivot)[:2])
    move, change = np.zeros((size, 1)), np.eye(size)
    move[HEADING] = angle
    move[POSITION : POSITION + 2, 0] = (turn @ arm - arm)[: max(0, size - POSITION)]
    solution = corrected(belief.solution, move)
    carried = [*belief.layout.shared, *([NORTH] if belief.search else [])]
    for k in carried:
        solution[k : k + 2] = turn @ solution[k : k + 2]
    for k in (ATTITUDE,) if size == PAPER else (VELOCITY, ATTITUDE, POSITION, *carried):
        change[k : k + 2, k : k + 2] = turn
    return edit(belief, change, solution=solution)


def found(belief: Belief, angle: float, sd: float, by_error: Array | None = None) -> Belief:
    """End the search: rotate the filter state clockwise about the pivot by `angle`.

    The error of the angle is independent noise with the standard deviation `sd`, plus `by_error`
    times the error of the north states.
    """
    assert belief.search is not None
    pivot = belief.search.pivot
    belief = turned_by(belief._replace(search=None), angle, pivot)
    solution, change = belief.solution.copy(), np.eye(len(belief.covariance))
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0
    north, east, _ = offset_to(solution, pivot)
    effect = np.zeros(len(change))
    effect[HEADING], effect[POSITION], effect[POSITION + 1] = 1.0, east, -north
    for k in belief.layout.shared:
        effect[k : k + 2] = -solution[k + 1, 0], solution[k, 0]
    change[NORTH : NORTH + 2] = 0.0
    if by_error is not None:
        change[:, NORTH : NORTH + 2] += np.outer(effect, by_error)
    q = sd * sd * np.outer(effect, effect)
    q[[NORTH, NORTH + 1], [NORTH, NORTH + 1]] = KNOWN
    return with_new_heading(edit(belief, change, q, solution=solution), effect)


def prepared_for(belief: Belief, sensor: Sensor, reading: Reading) -> Belief:
    """Prepare the heading of the filter state for a reading.

    A measured heading ends the search. A position starts the search if the heading has drifted too
    far.
    """
    sd = belief.sd(HEADING)
    astray = sd > _ASTRAY and not belief.search and belief.t > belief.datum.north_until
    if astray and sensor.measures in (Measures.POSITION, Measures.RANGE):
        wider = inflated(belief, {POSITION: [float(np.trace(shortfall(belief)))] * 2})
        belief = searching(wider, sd, belief.place_of())
    turn = sensor.turn_to_north(belief, reading) if belief.search else None
    return belief if turn is None else found(belief, turn, _FIRST_SD)


def is_unit(length: float) -> bool:
    """Return whether an estimate of (cos, sin) is near enough to unit length to be a direction."""
    return abs(length - 1.0) < _UNIT_LENGTH
