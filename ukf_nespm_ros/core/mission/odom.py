"""The odom frame of REP 105: it takes up the jumps of the best estimate, and so never jumps."""

import cmath

from ..model.algebra import Vector, compose, inverse, quaternion, tilt_and_turn, wrap
from ..model.belief import Belief
from ..model.frames import east_north, heading_change, place_at
from ..model.solution import QUATERNION

_SMALL_SHIFT, _SMALL_TURN = 0.1, 0.01
"""m and rad: what counts as drift, which odom may have."""


def in_odom(belief: Belief, position: complex) -> complex:
    """Return a map position (east + i north) in odom."""
    return position * cmath.rect(1.0, belief.odom[0]) + belief.odom[1]


def held(before: Belief, after: Belief, lever: Vector, always: bool) -> Belief:
    """Return `after` with odom moved so that base_link has the same pose in it as `before`."""
    old, new = (east_north(s.datum.origin, s.place_of(lever)) for s in (before, after))
    q_old, q_new = (quaternion(s.solution[QUATERNION : QUATERNION + 4, 0]) for s in (before, after))
    turn = heading_change(float(tilt_and_turn(compose(q_new, inverse(q_old)))[2]))
    if not always and abs(new - old) < _SMALL_SHIFT and abs(turn) < _SMALL_TURN:
        return after
    yaw = float(wrap(before.odom[0] - turn))
    return after._replace(odom=(yaw, in_odom(before, old) - new * cmath.rect(1.0, yaw)))


def origin_at_start(belief: Belief) -> Belief:
    """Move the map's origin to odom's, which is where dead reckoning puts the vehicle's start."""
    yaw, shift = belief.odom
    origin = place_at(belief.datum.origin, -shift * cmath.rect(1.0, -yaw))
    return belief._replace(datum=belief.datum._replace(origin=origin), odom=(yaw, 0j))
