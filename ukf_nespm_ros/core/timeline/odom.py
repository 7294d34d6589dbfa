"""The odom frame of REP 105: it takes up the jumps of the best estimate, and so never jumps."""

import cmath

from ..filter import Belief
from ..ins import heading_change, place_at
from ..ins.algebra import Vector, compose, inverse, tilt_and_turn, wrap
from ..ins.solution import attitude_of

SMALL_SHIFT, SMALL_TURN = 0.1, 0.01
"""m and rad: what counts as drift, which odom may have."""


def held(before: Belief, after: Belief, lever: Vector, always: bool) -> Belief:
    """Return `after` with odom moved so that base_link has the same pose in it as `before`."""
    old, new = before.position_of(lever), after.position_of(lever)
    q_old, q_new = attitude_of(before.solution), attitude_of(after.solution)
    turn = heading_change(float(tilt_and_turn(compose(q_new, inverse(q_old)))[2]))
    if not always and abs(new - old) < SMALL_SHIFT and abs(turn) < SMALL_TURN:
        return after
    yaw = float(wrap(before.odom[0] - turn))
    return after._replace(odom=(yaw, before.in_odom(old) - new * cmath.rect(1.0, yaw)))


def moved(belief: Belief, turn: float, shift: complex) -> Belief:
    """Return a belief with its odom frame turned and then shifted."""
    yaw, own = belief.odom
    return belief._replace(odom=(float(wrap(yaw + turn)), own * cmath.rect(1.0, turn) + shift))


def origin_at_start(belief: Belief) -> Belief:
    """Move the map's origin to odom's, which is where dead reckoning puts the vehicle's start."""
    yaw, shift = belief.odom
    origin = place_at(belief.datum.origin, -shift * cmath.rect(1.0, -yaw))
    return belief._replace(datum=belief.datum._replace(origin=origin), odom=(yaw, 0j))
