"""In-motion alignment: using measured positions while north is unknown, and finding it from them.

As complex numbers, east + i north, a step of the true track is n times the reckoned step in odom,
where n turns odom into the map. That is linear in n, so a small Kalman filter of its own can hold
any heading. Its states are the position, the velocity that the reckoning has missed, n, and the
slow error of the measurements. With bottom lock nothing is missed, and any way made shows north.
Without, only a turn or a change of speed does.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ..filter import KNOWN, Belief, Block, circle_moments, edit, reset, shortfall
from ..ins import Array, Placement, east_north, heading_change, place_at, swapped
from ..ins.algebra import compose, inverse, rotate, tilt_and_turn
from ..ins.solution import (
    GYRO_BIAS,
    HEADING,
    HEIGHT,
    LATITUDE,
    PAPER,
    POSITION,
    VELOCITY,
    attitude_of,
    corrected,
    velocity_of,
)
from ..integrity import health_of, is_locked
from ..sensors import Reading
from . import north

_PLACE, _MISSED, _TURN, _DRIFT = range(4)
_WANDER = 0.07
"""m/s/sqrt(s) by which the missed velocity may change without bottom lock"""
_SLIP = 0.02
"""The share of a reckoned step that may be wrong even with it."""
_BIAS_TIME = 30.0
"""s over which the fit averages, so that a gyro's bias turns the frame for as long"""
_CAUTION = 1.5
"""Times its own deviation, as the errors of fixes are further from its model than most."""
_PLAUSIBLE = 0.8
"""rad. A guess at north as good as this is followed, though the search goes on."""
_HINT = 1e-3
"""A shorter n has no direction."""
_CLEAR, _OPEN = 2.0, 3.0
"""Standard deviations of the fit that make a velocity worth following, and of the belief within
which it lets itself be led."""
_OFF_SPEED, _OFF_COURSE = 0.2, 0.5
"""The share of the speed, and the rad of course, by which the reckoning may differ from it."""


class Fit(NamedTuple):
    """The small filter's state."""

    t: float
    reckoned: complex
    mean: Array
    covariance: Array
    spreads: tuple[float, float]
    """the belief's own horizontal variances of velocity and of position"""


def fitted(belief: Belief, sensor: Any, reading: Reading) -> Belief:
    """Take in a measured position, in place of an update."""
    lever, sd, drift = sensor.place.lever, reading.sd[0], belief.layout.blocks[sensor.name, "drift"]
    seen, health = (
        east_north(belief.datum.origin, sensor.place_of(belief, reading)),
        health_of(belief),
    )
    assert belief.search is not None
    here, locked = belief.position_of(lever), is_locked(belief)
    fit = belief.search.fit or _begun(belief, here, sd * drift.sd)
    mean, covariance = _predicted(fit, belief, belief.in_odom(here), sd, drift, locked)
    spread = covariance[:, _PLACE] + covariance[:, _DRIFT]
    gain = spread / (spread[_PLACE].real + spread[_DRIFT].real + 2.0 * sd * sd)
    mean = mean + gain * (seen - mean[_PLACE] - mean[_DRIFT])
    covariance = covariance - np.outer(gain, spread.conj())

    belief = _moved(belief, mean[_PLACE] - here, covariance[_PLACE, _PLACE].real)
    turn, to_odom = complex(mean[_TURN]), cmath.rect(1.0, belief.odom[0])
    own = _velocity(belief)
    by_state = np.array([0.0, 1.0, own * to_odom, 0.0])
    velocity, doubt = by_state @ mean, math.sqrt((by_state @ covariance @ by_state.conj()).real)
    turn_sd = _CAUTION * math.sqrt(0.5 * covariance[_TURN, _TURN].real)
    if north.is_unit(abs(turn)) and turn_sd < north.FOUND * abs(turn):
        angle = heading_change(cmath.phase(turn * to_odom))
        belief = north.found(reset(belief, {HEADING: [KNOWN]}), angle, turn_sd / abs(turn))
        return belief if locked else _with_velocity(belief, velocity)

    last = belief
    guessing = not locked and not health.stand_in.carried  # on a deck it may lie any way round
    if guessing and abs(velocity - own) > _CLEAR * doubt:
        last = _following(belief, sensor.base, velocity, abs(velocity) > _CLEAR * doubt)
        mean[_MISSED] -= turn * to_odom * (_velocity(last, belief) - own)
    elif locked and turn_sd < _PLAUSIBLE * abs(turn):
        angle = heading_change(cmath.phase(turn * to_odom))
        if abs(angle) > max(_OFF_COURSE, turn_sd / abs(turn)):
            last = north.turned_by(belief, angle, belief.place_of(lever))
    fit = Fit(belief.t, belief.in_odom(here), mean, covariance, _spreads(last))
    return last._replace(search=belief.search and belief.search._replace(fit=fit))


def _begun(belief: Belief, here: complex, drift_sd: float) -> Fit:
    """Start from the last place known regardless of heading, so that the way since shows north."""
    assert belief.search is not None
    cos, _, sin2 = circle_moments(math.hypot(belief.search.sd, belief.sd(HEADING)))
    velocity, position = _spreads(belief)
    pivot, turn = (
        east_north(belief.datum.origin, belief.search.pivot),
        cmath.rect(cos, -belief.odom[0]),
    )
    way = belief.in_odom(here) - belief.in_odom(pivot)
    position += float(np.trace(shortfall(belief)))
    change = np.eye(4, dtype=complex)
    change[_PLACE, _TURN] = way
    covariance = np.diag([position, velocity, 2.0 * sin2, 2.0 * drift_sd**2])
    mean, covariance = change @ [pivot, 0.0, turn, 0.0], change @ covariance @ change.conj().T
    covariance[_TURN, _TURN] += 2.0 * belief.sd(HEADING) ** 2  # n has changed on the way
    if belief.sd(HEADING) > north.LOST:  # so much that the way has another shape
        covariance = np.diag(covariance.diagonal())
    return Fit(belief.t, belief.in_odom(here), mean, covariance, _spreads(belief))


def _predicted(
    fit: Fit, belief: Belief, reckoned: complex, sd: float, drift: Block, locked: bool
) -> tuple[Array, Array]:
    dt, step, (velocity, position) = belief.t - fit.t, reckoned - fit.reckoned, _spreads(belief)
    keep = math.exp(-dt / drift.time)
    # The missed velocity is the belief's own error: what that has lost in variance was corrected.
    left = min(1.0, velocity / fit.spreads[0]) * math.exp(-(_WANDER**2) * dt / velocity)
    missed = velocity - left * left * fit.spreads[0]
    change = np.diag([1.0, 0.0 if locked else left, 1.0, keep]).astype(complex)
    change[_PLACE, _MISSED], change[_PLACE, _TURN] = dt, step
    mean, covariance = change @ fit.mean, change @ fit.covariance @ change.conj().T

    bias = belief.covariance.diagonal()[GYRO_BIAS:PAPER].max()
    turning = 2.0 * dt * (bias * max(dt, _BIAS_TIME) + belief.noise[3:].max())
    # Noise in the reckoning must not prove that n is nil: it has length 1.
    turning += max(0.0, 0.5 - abs(mean[_TURN]) ** 2 - covariance[_TURN, _TURN].real)
    way = max(0.0, position - fit.spreads[1] - fit.spreads[0] * dt * dt)
    way += (_SLIP**2 + turning / 3.0) * abs(step) ** 2 + (0.0 if locked else missed * dt * dt / 3.0)
    drifting = 2.0 * (sd * drift.sd) ** 2 * (1.0 - keep * keep)
    return mean, covariance + np.diag([way, velocity if locked else missed, turning, drifting])


def _moved(belief: Belief, by: complex, variance: float) -> Belief:
    """Move the vehicle in the map, and make its new place the one that needs no heading."""
    assert belief.search is not None
    place = place_at(belief.datum.origin, belief.position_of() + by)
    solution = belief.solution.copy()
    solution[LATITUDE:HEIGHT, 0] = place[:2]
    # Twice the fit's variance on each axis: the belief takes the slow error to be independent.
    search = belief.search._replace(pivot=place)
    return reset(belief, {POSITION: [variance] * 2}, solution=solution, search=search)


def _following(belief: Belief, base: Placement, velocity: complex, under_way: bool) -> Belief:
    """Let the reckoning go at the measured speed and course. Unless it knows better: forwards."""
    own, doubt = _velocity(belief), math.sqrt(_spreads(belief)[0])
    if _OFF_SPEED * abs(velocity) < abs(abs(velocity) - abs(own)) < _OPEN * doubt:
        if abs(own) < 0.5 * abs(velocity):
            q_nb = compose(attitude_of(belief.solution), inverse(base.from_imu))
            own = complex(*swapped(rotate(q_nb, (1.0, 0.0, 0.0)))[:2])
        own = cmath.rect(abs(velocity), cmath.phase(own))
        belief = _with_velocity(belief, own)
    angle = cmath.phase(velocity * own.conjugate())
    if under_way and abs(angle) > _OFF_COURSE and abs(own) > 0.5 * abs(velocity):
        belief = north.turned_by(belief, heading_change(angle), belief.place_of())
    return belief


def _with_velocity(belief: Belief, velocity: complex) -> Belief:
    """Shift the mean to this velocity, and all that goes with it. The covariance stays."""
    change, p = velocity - _velocity(belief), belief.covariance
    error = p[:, :2] @ np.linalg.solve(p[:2, :2], [[change.imag], [change.real]])
    error[HEADING] = 0.0
    return edit(belief, solution=corrected(belief.solution, error))


def _velocity(belief: Belief, frame: Belief | None = None) -> complex:
    """Return the horizontal velocity, in the level frame that another belief had."""
    velocity = complex(*swapped(velocity_of(belief.solution))[:2])
    if frame is None:
        return velocity
    turn = compose(attitude_of(frame.solution), inverse(attitude_of(belief.solution)))
    return velocity * cmath.rect(1.0, heading_change(float(tilt_and_turn(turn)[2])))


def _spreads(belief: Belief) -> tuple[float, float]:
    variances = belief.covariance.diagonal().tolist()
    return sum(variances[VELOCITY : VELOCITY + 2]), sum(variances[POSITION : POSITION + 2])


def best_guess(belief: Belief) -> tuple[float, float] | None:
    """Return the clockwise turn to north that the positions so far suggest, and its deviation."""
    fit = belief.search and belief.search.fit
    if not fit or abs(turn := complex(fit.mean[_TURN])) < _HINT:
        return None
    sd = _CAUTION * math.sqrt(0.5 * fit.covariance[_TURN, _TURN].real) / abs(turn)
    return heading_change(cmath.phase(turn) + belief.odom[0]), sd
