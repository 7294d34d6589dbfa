"""Coarse alignment of the heading, and gyrocompassing.

A Gaussian in the heading angle cannot represent a heading that may be anywhere on the circle. So
the filter navigates in its own level frame, and estimates the *direction* of north in that frame as
a vector (cos, sin). The Earth's rate is linear in this vector. Measured positions give the same
angle: see `track_fit`. Once the angle is accurate enough for a Gaussian, the whole filter state is
rotated by that angle.
"""

import math

import numpy as np

from ..filter import KNOWN, UNKNOWN_HEADING, circle_moments, shortfall
from ..ins import Array
from ..ins.algebra import Vector
from ..ins.solution import (
    ATTITUDE,
    HEADING,
    NORTH,
    PAPER,
    POSITION,
    VELOCITY,
    apply_correction,
    offset_to,
)
from ..integrity import restart_heading_test
from ..sensors import Reading, Sensor
from ..state import Measures, Search, State, edit, inflate, reset

LOST = 0.35
"""The search for north starts when the standard deviation of the heading exceeds this, in rad. A
fit to positions ends the search below it, because only `_ASTRAY` would start the next one."""
FOUND = 0.2
"""Gyrocompassing and ranges end the search when the standard deviation of the heading is below
this, in rad."""
_COMPASSING_BIAS = 3e-4
"""Gyros with larger biases than this, in rad/s, must be more sure of north in proportion. Their
north improves so slowly that a rough one would stay, and would turn a track of the right shape."""
_ASTRAY = 1.5 * LOST
"""Above this standard deviation in rad, the heading error is too large for a position update to
correct as a small error."""
FIRST_SD = 0.5
"""The standard deviation in rad that the heading keeps after the rotation to the first measured
heading. The update with that measurement then reduces it."""
_OWN_FRAME = 1e-10
"""The variance in rad^2 of the heading in the filter's own frame, where it is right by
definition."""
_UNIT_LENGTH = 0.4
"""How far the length of the estimated (cos, sin) may differ from 1."""


def start_search(state: State, sd: float, pivot: Vector, first: bool = False) -> State:
    """Start the search for north, with the present heading known only to `sd`."""
    if len(state.covariance) == PAPER:
        return state
    mean, cos2, sin2 = circle_moments(sd)
    solution = state.solution.copy()
    solution[NORTH : NORTH + 2, 0] = mean, 0.0
    variances = {HEADING: [_OWN_FRAME], NORTH: [cos2 - mean * mean, sin2]}
    first = first or bool(state.search and state.search.first)
    search = Search(min(sd, UNKNOWN_HEADING), pivot, first=first)
    return reset(state, variances, solution).with_alignment(search=search)


def search_if_lost(state: State) -> State:
    """Start the search at the present position, if the heading is too uncertain for a Gaussian."""
    sd = state.sd(HEADING)
    return state if state.search or sd <= LOST else start_search(state, sd, state.place_of())


def gyrocompass(state: State) -> State:
    """Gyrocompassing: align the filter state with north, if the Earth's rate has revealed north."""
    cos, sin = state.solution.item(NORTH), state.solution.item(NORTH + 1)
    if not is_unit(length := math.hypot(cos, sin)):
        return state
    spread = state.covariance[NORTH : NORTH + 2, NORTH : NORTH + 2]
    by_error = np.array([sin, -cos]) / length**2
    most = FOUND * _COMPASSING_BIAS / max(_COMPASSING_BIAS, state.layout.bias_sd[1])
    if by_error @ spread @ by_error > most**2 or np.trace(spread) > 2.0 * most**2:
        return state
    return end_search(state, -math.atan2(sin, cos), 0.0, by_error)


def turn_by(state: State, angle: float, pivot: Vector) -> State:
    """Rotate the whole filter state clockwise about `pivot`, including its estimate of north."""
    size, cos, sin = len(state.covariance), math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]])
    arm = -np.array(offset_to(state.solution, pivot)[:2])
    move, change = np.zeros((size, 1)), np.eye(size)
    move[HEADING] = angle
    move[POSITION : POSITION + 2, 0] = (turn @ arm - arm)[: max(0, size - POSITION)]
    solution = apply_correction(state.solution, move)
    carried = [*state.layout.shared, *([NORTH] if state.search else [])]
    for k in carried:
        solution[k : k + 2] = turn @ solution[k : k + 2]
    for k in (ATTITUDE,) if size == PAPER else (VELOCITY, ATTITUDE, POSITION, *carried):
        change[k : k + 2, k : k + 2] = turn
    return edit(state, change, solution=solution)


def end_search(state: State, angle: float, sd: float, by_error: Array | None = None) -> State:
    """End the search: rotate the filter state clockwise about the pivot by `angle`.

    The error of the angle is independent noise with the standard deviation `sd`, plus `by_error`
    times the error of the north states.
    """
    assert state.search is not None
    pivot = state.search.pivot
    state = turn_by(state.with_alignment(search=None), angle, pivot)
    solution, change = state.solution.copy(), np.eye(len(state.covariance))
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0
    north, east, _ = offset_to(solution, pivot)
    effect = np.zeros(len(change))
    effect[HEADING], effect[POSITION], effect[POSITION + 1] = 1.0, east, -north
    for k in state.layout.shared:
        effect[k : k + 2] = -solution[k + 1, 0], solution[k, 0]
    change[NORTH : NORTH + 2] = 0.0
    if by_error is not None:
        change[:, NORTH : NORTH + 2] += np.outer(effect, by_error)
    q = sd * sd * np.outer(effect, effect)
    q[[NORTH, NORTH + 1], [NORTH, NORTH + 1]] = KNOWN
    return restart_heading_test(edit(state, change, q, solution=solution), effect)


def prepare_for(state: State, sensor: Sensor, reading: Reading) -> State:
    """Prepare the heading of the filter state for a reading.

    A measured heading ends the search. A position starts the search if the heading has drifted too
    far.
    """
    sd = state.sd(HEADING)
    smoothed = state.alignment.north_until > -math.inf  # an earlier pass has shown the heading
    astray = sd > _ASTRAY and not state.search and state.t > state.alignment.north_until
    astray = astray and not state.imu.coasting  # no track shows north without the gyros
    if astray and sensor.measures in (Measures.POSITION, Measures.RANGE):
        state = start_search(_admit_shortfall(state, 0.0), sd, state.place_of())
    elif sensor.measures is Measures.POSITION and not (state.search or smoothed):
        state = _admit_shortfall(state, reading.sd[0])
    turn = sensor.turn_to_north(state, reading) if state.search else None
    return state if turn is None else end_search(state, turn, FIRST_SD)


def _admit_shortfall(state: State, sd: float) -> State:
    """Move the error along the track into the covariance, if a position with this `sd` shows it.

    The update makes the heading certain, but it does not undo what the old heading has caused.
    The direction of that error is as uncertain as the heading, so both axes get its variance.
    """
    variance = float(np.trace(shortfall(state.covariance)))
    if variance < sd * sd:
        return state
    return inflate(state, {POSITION: [variance] * 2}).with_alignment(widened_at=state.t)


def is_unit(length: float) -> bool:
    """Return whether an estimate of (cos, sin) is near enough to unit length to be a direction."""
    return abs(length - 1.0) < _UNIT_LENGTH
