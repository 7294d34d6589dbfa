"""The odom frame of REP 105. It absorbs the best estimate's jumps, so its poses never jump."""

import cmath
import math

import numpy as np

from ..ins import Array, Placement, earth, heading_change, kernel, place_at
from ..ins.algebra import (
    Vector,
    compose,
    dot,
    inverse,
    quaternion_at,
    subtract,
    tilt_and_turn,
    vector_at,
    wrap,
)
from ..ins.solution import LATITUDE, POSITION, QUATERNION, attitude_of
from ..problems import Notice
from ..state import PLACING, Drift, Measures, Odom, State
from .setup import Setup

_SMALL_SHIFT = 0.05
"""A correction below this distance in m counts as drift, which odom may have."""
_SMALL_TURN = 0.01
"""The same for a correction of the heading, in rad."""
_JUMP_DISTANCE = 2.0
"""A correction of more than this distance in m is reported as a jump."""
_FAR_JUMP = 900.0
"""A correction of more than this distance in m gives a warning, whatever the covariance was."""
_JUMP_ANGLE = 0.1
"""A correction of more than this angle in rad is reported as a jump."""
_TRUSTED_POSITIONS = 10
"""After this many positions, the first position is no longer suspected of being an outlier."""


def keep_odom_continuous(
    before: State, after: State, setup: Setup, cause: str, sensor: str = "", places: bool = False
) -> State:
    """Return a corrected state with odom moved to match, and with a notice if the estimate jumped.

    `places` says that the correction moved the vehicle in the map, which never moves it in odom.
    """
    if not places and not after.frames.guessed and _is_slight(before, after, setup.suite.base):
        return after
    aligned = before.alignment.aligned_at <= before.t  # before that, odom can still start at map
    if aligned and is_smooth(after, setup):
        after = _tie(before, _hold(before, after, setup.suite.base, places), places)
    if after.frames.guessed:
        after = _revise_origin(before, after)
    moved = aligned and after.solution is not before.solution and before.t > after.alignment.began
    jump = notice_of_jump(before, after, cause, sensor) if moved else None
    return after._replace(notices=(*after.notices, jump)) if jump else after


def is_smooth(state: State, setup: Setup) -> bool:
    """Return whether large corrections are kept out of odom."""
    return setup.parameters.output.smooth_odom or bool(state.tracks_of(*PLACING))


def notice_of_jump(before: State, after: State, cause: str, sensor: str) -> Notice | None:
    """Return a notice if the estimate has moved or turned far."""
    # A first depth defines z, and so it is no jump.
    climb = (after.z - before.z) * before.has_fused(Measures.DEPTH)
    distance = math.hypot(abs(after.position_of() - before.position_of()), climb)
    turn = float(_distance_and_angle(before.solution, after.solution)[1])
    if distance <= _JUMP_DISTANCE and (turn <= _JUMP_ANGLE or _is_steered(before, after)):
        return None
    code = "jump_in_search" if before.search else "jump"
    # When north is found, the track turns about its start. That shows no error in it.
    if distance > _FAR_JUMP and not (before.search and turn > _JUMP_ANGLE):
        code = "far_jump"
    return Notice(after.t, code, sensor, {"metres": distance, "angle": turn, "cause": cause})


def hold_at_present(
    hold: Odom, before: State, after: State, old_base: Placement, base: Placement, places: bool
) -> Odom:
    """Return the transform that keeps the published pose where it was, after the past has changed.

    `hold` is the transform from the state's own odom frame to the published one. `before` and
    `after` are the states at the present, without and with the change.
    """
    old = before.in_odom(before.position_of(old_base.lever))
    new = after.in_odom(after.position_of(base.lever))
    t = after.t
    turn = _yaw_change(before, after, old_base, base) + after.frames.odom.yaw
    turn = float(wrap(turn - before.frames.odom.yaw))
    if not places and _is_steered(before, after):
        turn = 0.0
    if places or abs(new - old) >= _SMALL_SHIFT or abs(turn) >= _SMALL_TURN:
        yaw = float(wrap(hold.yaw - turn))
        hold = hold._replace(yaw=yaw, shift=hold.apply(old) - new * cmath.rect(1.0, yaw))
    lifted = after.frames.odom.lift_at(t) - before.frames.odom.lift_at(t)
    return _ease(hold, _climb(before, after, old_base, base) + lifted, t)


def put_at(state: State, position: complex, wanted: complex, turn: float) -> State:
    """Return the state with odom turned, and shifted so that `position` lies at `wanted`.

    `position` is in the map frame, and `wanted` is in the odom frame.
    """
    return move(state, turn, wanted - state.in_odom(position) * cmath.rect(1.0, turn))


def move(state: State, turn: float, shift: complex) -> State:
    """Return the state with odom turned and then shifted. The change counts as drift."""
    odom = state.frames.odom
    drift = state.frames.drift
    rotation = cmath.rect(1.0, turn)
    return state.with_frames(
        odom=odom._replace(yaw=float(wrap(odom.yaw + turn)), shift=odom.shift * rotation + shift),
        drift=Drift(float(wrap(drift.yaw + turn)), drift.shift * rotation + shift, drift.variance),
    )


def drift_at(state: State, lever: Vector) -> complex:
    """Return the error of base_link's position in odom, in m along the map's axes."""
    here = state.in_odom(state.position_of(lever))
    drift = state.frames.drift
    error = here - (here - drift.shift) * cmath.rect(1.0, -drift.yaw)
    return error * cmath.rect(1.0, -state.frames.odom.yaw)


def _is_slight(before: State, after: State, base: Placement) -> bool:
    """Say whether a change is too small to move odom or to cause a notice. Most changes are."""
    distance, turn = _distance_and_angle(before.gaussian.solution, after.gaussian.solution)
    distance += turn * math.hypot(*base.lever)
    if (frames := after.frames) is not before.frames:
        if frames.origin != before.frames.origin:
            return False
        distance += abs(frames.level - before.frames.level)
    return turn < 0.5 * _SMALL_TURN and distance < 0.9 * _SMALL_SHIFT


def _hold(before: State, after: State, base: Placement, always: bool) -> State:
    """Return `after` with odom moved so that base_link has the same pose in it as `before`."""
    old = before.position_of(base.lever)
    new = after.position_of(base.lever)
    steered = not always and _is_steered(before, after)
    turn = 0.0 if steered else _yaw_change(before, after, base, base)
    if always or abs(new - old) >= _SMALL_SHIFT or abs(turn) >= _SMALL_TURN:
        turn = before.frames.odom.yaw - turn - after.frames.odom.yaw
        after = put_at(after, new, before.in_odom(old), turn)
    odom = _ease(after.frames.odom, _climb(before, after, base, base), after.t)
    return after if odom is after.frames.odom else after.with_frames(odom=odom)


def _is_steered(before: State, after: State) -> bool:
    """Return whether a correction of the heading is the vehicle's own turn, which no IMU saw."""
    return bool(after.imu.coasting) and bool(before.search) == bool(after.search)


def _ease(odom: Odom, climb: float, t: float) -> Odom:
    """Return odom with a large correction of z held back, from which it is then eased in."""
    if abs(climb) < _SMALL_SHIFT:
        return odom
    return odom._replace(lift=odom.lift_at(t) - climb, lifted_at=t)


def _yaw_change(before: State, after: State, old_base: Placement, base: Placement) -> float:
    old = compose(attitude_of(before.solution), inverse(old_base.from_imu))
    new = compose(attitude_of(after.solution), inverse(base.from_imu))
    return heading_change(float(tilt_and_turn(compose(new, inverse(old)))[2]))


def _climb(before: State, after: State, old_base: Placement, base: Placement) -> float:
    """Return the correction of z. A first depth or height defines z, and so it is no correction."""
    climb = after.place_of(base.lever)[2] - before.place_of(old_base.lever)[2]
    if before.has_fused(Measures.DEPTH):
        climb -= after.frames.level - before.frames.level
    return climb


def _tie(before: State, after: State, places: bool) -> State:
    """Remove a correction from the drift, if it only showed where odom lies in the map."""
    own_frame = before.search and before.search.first and (places or not after.search)
    first = places and not before.has_fused(*PLACING)
    drift = before.frames.drift
    rangings = before.alignment.ranging, after.alignment.ranging
    if not first and any(each and each.seeks_the_start for each in rangings):
        return after.with_frames(drift=drift)
    if not (own_frame or first or after.frames.origin != before.frames.origin):
        return after
    gathered = max(before.sd(POSITION), before.sd(POSITION + 1)) ** 2 if places else 0.0
    return after.with_frames(drift=drift._replace(variance=max(drift.variance, gathered)))


def _revise_origin(before: State, after: State) -> State:
    """Move a guessed origin once north is found, or if the first position was an outlier.

    It goes to the origin of odom, which is the dead-reckoned start of the vehicle.
    """
    overruled = after.alignment.moved_at > before.alignment.moved_at
    if (before.search and not after.search) or overruled:
        odom = after.frames.odom
        origin = place_at(after.frames.origin, -odom.shift * cmath.rect(1.0, -odom.yaw))
        return after.with_frames(origin=origin, odom=odom._replace(shift=0j))
    count = sum(each.fused for each in after.tracks_of(Measures.POSITION))
    return after.with_frames(guessed=bool(after.search) or count < _TRUSTED_POSITIONS)


@kernel
def _distance_and_angle(before: Array, after: Array) -> tuple[float, float]:
    """Return the approximate distance in m and angle in rad between two solutions."""
    turn = compose(
        quaternion_at(after, QUATERNION, 0), inverse(quaternion_at(before, QUATERNION, 0))
    )
    north, east, up = subtract(vector_at(after, LATITUDE, 0), vector_at(before, LATITUDE, 0))
    offset = north * earth.RADIUS, wrap(east) * np.cos(before[LATITUDE, 0]) * earth.RADIUS, up
    return np.sqrt(dot(offset, offset)), 2.0 * np.arccos(min(1.0, abs(turn[0])))
