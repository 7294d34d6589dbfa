"""The odom frame of REP 105. It absorbs the best estimate's jumps, so its poses never jump."""

import cmath

from ..filter import Belief, Drift
from ..ins import heading_change, place_at
from ..ins.algebra import Vector, compose, inverse, tilt_and_turn, wrap
from ..ins.solution import POSITION, attitude_of
from ..sensors import PLACING

SMALL_SHIFT, SMALL_TURN = 0.1, 0.01
"""Corrections below this shift in m and this turn in rad count as drift, which odom may have."""


def held(before: Belief, after: Belief, lever: Vector, always: bool) -> Belief:
    """Return `after` with odom moved so that base_link has the same pose in it as `before`."""
    old, new = before.position_of(lever), after.position_of(lever)
    q_old, q_new = attitude_of(before.solution), attitude_of(after.solution)
    turn = heading_change(float(tilt_and_turn(compose(q_new, inverse(q_old)))[2]))
    if not always and abs(new - old) < SMALL_SHIFT and abs(turn) < SMALL_TURN:
        return after
    return with_pose(after, new, before.in_odom(old), before.odom[0] - turn - after.odom[0])


def with_pose(belief: Belief, position: complex, wanted: complex, turn: float) -> Belief:
    """Return the filter state with odom turned, and shifted so that `position` lies at `wanted`.

    `position` is in the map frame, and `wanted` is in the odom frame.
    """
    return moved(belief, turn, wanted - belief.in_odom(position) * cmath.rect(1.0, turn))


def moved(belief: Belief, turn: float, shift: complex) -> Belief:
    """Return the filter state with odom turned and then shifted. The change counts as drift."""
    (yaw, own), drift, rotation = belief.odom, belief.drift, cmath.rect(1.0, turn)
    drift = Drift(float(wrap(drift.yaw + turn)), drift.shift * rotation + shift, drift.variance)
    return belief._replace(odom=(float(wrap(yaw + turn)), own * rotation + shift), drift=drift)


def is_placed(belief: Belief) -> bool:
    """Say whether a position in the map has been fused."""
    return any(each in PLACING for each in belief.health.fused.values())


def tied(before: Belief, after: Belief, places: bool) -> Belief:
    """Remove a correction from the drift, if it only showed where odom lies in the map."""
    own_frame = before.search and before.search.first and (places or not after.search)
    first = places and not is_placed(before)
    if not first and any(k.ranging and k.ranging.seeks_the_start for k in (before, after)):
        return after._replace(drift=before.drift)
    if not (own_frame or first or after.datum.origin is not before.datum.origin):
        return after
    gathered = max(before.sd(POSITION), before.sd(POSITION + 1)) ** 2 if places else 0.0
    variance = max(before.drift.variance, gathered)
    return after._replace(drift=before.drift._replace(variance=variance))


def drift_at(belief: Belief, lever: Vector) -> complex:
    """Return the error of base_link's position in odom, in m along the map's axes."""
    here, (yaw, shift, _) = belief.in_odom(belief.position_of(lever)), belief.drift
    return (here - (here - shift) * cmath.rect(1.0, -yaw)) * cmath.rect(1.0, -belief.odom[0])


def origin_at_start(belief: Belief) -> Belief:
    """Move the map's origin to the origin of odom, the dead-reckoned start of the vehicle."""
    yaw, shift = belief.odom
    origin = place_at(belief.datum.origin, -shift * cmath.rect(1.0, -yaw))
    return belief._replace(datum=belief.datum._replace(origin=origin), odom=(yaw, 0j))
