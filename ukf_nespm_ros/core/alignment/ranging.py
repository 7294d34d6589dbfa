"""Alignment by ranges: finds north and the position when one Gaussian cannot represent them.

Ranges go to a `range_bank` instead of the filter's update while north is unknown, while the
position is very uncertain, or when the ranges no longer fit. The filter state takes the position
and the covariance of the mixture, so it covers every position that is still possible. When only one
position is left, the main filter takes over again.
"""

import cmath
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ..filter import KNOWN, UNKNOWN_HEADING, Belief, edit, reset
from ..ins import Array, east_north, heading_change, place_at
from ..ins.solution import (
    GYRO_BIAS,
    HEADING,
    HEIGHT,
    LATITUDE,
    PAPER,
    POSITION,
    VELOCITY,
    corrected,
)
from ..integrity import health_of, is_locked, restarted
from ..sensors import ECHO, FIXES_FIRST, FUSED, GATED, SOUND, SURELY, Measures, Reading, Solutions
from . import north, range_bank
from .range_bank import RATE, TURN, Bank, Sighting

_CURVED, _STRAIGHT = 0.25, 0.1
"""Limits for the standard deviation of the position divided by the range. The bank takes over above
`_CURVED`, and the main filter may take over again below `_STRAIGHT`."""
_FADING, _SHORT, _LOST = 0.93, 2.0, 3.5
"""Each range that does not fit adds 1 to a misfit score (`trouble`). A range that is too short adds
`_SHORT` instead, because no echo can explain it. The score is multiplied by `_FADING` with each
range. The position is lost when the score reaches `_LOST`. For an established position, this limit
is higher by one short range."""
_RECENT, _IN_A_ROW = 40, 4
"""The number of ranges that are remembered, and the number of consecutive ranges from one beacon
that show the beacon to be wrong or right."""
_PROOF, _ESTABLISHED = 5, 10
"""The number of consecutive ranges that must fit before the bank hands over to the main filter, and
the total number that must fit to confirm the start position."""
_LONGEST_ECHO = 120.0
"""The time in s for which ranges may be too long (echoes) after they last fitted."""
_NEW_IF_LONG, _NEW_IF_SHORT, _ASTRAY = 1e-4, 0.05, 50.0
"""When a range does not fit, the vehicle may be somewhere else. These are the weights of that
hypothesis for a range that is too long and too short, and the usual position error in m."""
_SLIP, _UNSEEN_TIME, _TURN_WALK = 0.003, 10.0, 1e-6
"""The process noise of the bank. `_SLIP` is the position variance in m^2 that dead reckoning gains
per metre travelled. `_UNSEEN_TIME` is the time in s for which a velocity error persists without
bottom lock. `_TURN_WALK` is the heading variance in rad^2 that is gained per second."""


Beacon = tuple[float, ...]
"""The coordinates and the depth of a beacon, as they appear in a reading."""


class Ranging(NamedTuple):
    """The state of the alignment by ranges."""

    t: float
    here: complex
    """The estimated position of the sensor after the last range."""
    frame: tuple[Any, ...] = ()
    """The conditions under which the bank was started. If they change, the bank starts again."""
    bank: Bank | None = None
    fitting: int = 0
    """The number of ranges that have fitted the bank, or the main filter since it took over."""
    recent: tuple[tuple[Beacon, float], ...] = ()
    """The beacon and the misfit score of each recent range, with the newest first."""
    fitted_at: float = -math.inf
    reckoned: complex | None = 0j
    """The displacement by dead reckoning since the start. It is None once the start position has
    been found or confirmed."""
    start: tuple[complex, float] | None = None
    """The start position that was found, and the standard deviation to use for it."""
    misplaced: frozenset[Beacon] = frozenset()
    """The beacons whose ranges contradict the position fixes, or two other beacons."""
    misfit: float = 0.0
    """The misfit score of the ranges that fitted no member of the bank."""
    lost_at: float = -math.inf
    """The last time at which that score showed that the search was failing."""

    @property
    def seeks_the_start(self) -> bool:
        """Whether a change of the position only shows where in the map the vehicle started."""
        return self.bank is not None and self.reckoned is not None


def ranged(
    belief: Belief, sensor: Any, reading: Reading, excess: float, inside: bool
) -> tuple[Belief, str]:
    """Process a range. An empty outcome means that the main filter must fuse the range."""
    health, t, here = health_of(belief), belief.t, belief.position_of(sensor.place.lever)
    fixes = health.of(Measures.POSITION)
    fixed = any(t - k.fused_at < k.history.max_interval < math.inf for k in fixes)
    if belief.search and fixed:
        return belief, FIXES_FIRST
    own: Ranging = belief.ranging or Ranging(t, belief.position_of(), reckoned=belief.position_of())
    frame = _frame(belief)
    reckoned = None if own.reckoned is None or fixes else own.reckoned + here - own.here
    seen, sd = _sighting(belief, sensor, reading), math.sqrt(np.linalg.eigvalsh(_spread(belief))[1])
    wide = sd > _CURVED * seen.distance and sd > SURELY * reading.sd[0]
    if own.bank is not None and own.frame == frame:
        bank, count = _predicted(belief, own, here), own.fitting
    elif belief.search or (wide and inside):
        bank, count = _begun(belief, here), 0
        if sd > _STRAIGHT * seen.distance and sd > SURELY * reading.sd[0]:
            bank = range_bank.on_the_circle(bank, sd, seen)
            return _placed(belief, sensor, own._replace(reckoned=reckoned, fitting=0), bank), FUSED
    else:
        own, trouble = _judged(own, reading.value[1:4], _cost(inside, excess), fixed)
        established = own.fitting >= _ESTABLISHED
        echoing = established and excess > 0.0 and t < own.fitted_at + _LONGEST_ECHO
        if inside or trouble < _LOST + _SHORT * established or echoing or fixed:
            own = own._replace(
                t=t,
                here=here,
                bank=None,
                misfit=0.0,
                fitting=own.fitting + inside,
                fitted_at=t if trouble < 0.5 * _LOST else own.fitted_at,
                reckoned=None if established else reckoned,
            )
            inside &= reading.value[1:4] not in own.misplaced
            outcome = "" if inside else ECHO if excess > 0.0 else GATED
            return belief._replace(ranging=own), outcome
        text = (
            f"{sensor.name}: the ranges did not fit, so the filter searched for its position; if"
            f" that recurs, {sensor.suspects.format(name=sensor.name)}. If the vehicle did not"
            " start at the origin, raise initial.position_sd"
        )
        belief = _unlearned(belief.announcing("reset", text))
        seen = _sighting(belief, sensor, reading)
        if established and belief.layout.mems and not health.of(Measures.HEADING):
            belief = north.searching(belief, UNKNOWN_HEADING, belief.place_of())
        bank = range_bank.joined(_begun(belief, here), _elsewhere(belief, here, seen, excess), 0.5)
        return _placed(belief, sensor, own._replace(reckoned=reckoned, fitting=0), bank), FUSED

    bank, sound, excess = range_bank.updated(bank, seen)
    if not (fits := sound > 0.5):
        share = _NEW_IF_LONG if excess > 0.0 else _NEW_IF_SHORT
        bank = range_bank.joined(bank, _elsewhere(belief, here, seen, excess), share)
    own = own._replace(reckoned=reckoned, fitting=count + 1 if fits else 0, fitted_at=t)
    misfit = _FADING * own.misfit + _cost(fits, excess)
    own = own._replace(misfit=misfit, lost_at=t if misfit > _LOST + _SHORT else own.lost_at)
    belief = _placed(belief, sensor, own, bank)
    if own.fitting >= _PROOF:
        belief = _handed_over(belief, seen, reading.sd[0])
    return belief, FUSED if fits or excess < 0.0 else ECHO


def _cost(fits: bool, excess: float) -> float:
    return 0.0 if fits else 1.0 if excess > 0.0 else _SHORT


def _judged(own: Ranging, beacon: Beacon, cost: float, fixed: bool) -> tuple[Ranging, float]:
    """Record how well a range fitted. Return the misfit score that no single beacon explains."""
    recent, costs = ((beacon, cost), *own.recent[: _RECENT - 1]), defaultdict[Beacon, float](float)
    for age, (each, trouble) in enumerate(recent):
        if each not in own.misplaced:
            costs[each] += trouble * _FADING**age
    fitting = [each for each, trouble in dict(reversed(recent)).items() if not trouble]
    worst = max(costs.values(), default=0.0) if len(fitting) >= 2 else 0.0
    trouble, misplaced = sum(costs.values()) - worst, own.misplaced
    last = [each > 0.0 for k, each in recent if k == beacon][:_IN_A_ROW]
    if len(last) == _IN_A_ROW and not any(last):
        misplaced -= {beacon}
    elif sum(last) == _IN_A_ROW and (fixed or (costs[beacon] == worst > 0.0 and trouble < 1.0)):
        misplaced |= {beacon}
    return own._replace(recent=recent, misplaced=misplaced), trouble


def moved_to(belief: Belief, position: complex, covariance: Array) -> Belief:
    """Move the IMU to `position` (east + i north), with a new covariance of east and north.

    The new position error is uncorrelated with all other states.
    """
    solution, place = belief.solution.copy(), place_at(belief.datum.origin, position)
    solution[LATITUDE:HEIGHT, 0] += np.subtract(place, belief.place_of())[:2]
    f, rows = np.eye(len(belief.covariance)), slice(POSITION, POSITION + 2)
    f[rows], q = 0.0, np.zeros_like(f)
    q[rows, rows] = covariance[::-1, ::-1]
    search = belief.search and belief.search._replace(pivot=place, fit=None)
    return edit(belief, f, q, solution=solution, search=search)


def _frame(belief: Belief) -> tuple[Any, ...]:
    health = health_of(belief)
    fixed_at = health.measured_until(Measures.POSITION)
    return belief.search is None, belief.datum.origin, fixed_at, health.shaken_at


def _spread(belief: Belief) -> Array:
    """Return the covariance of east and north."""
    return belief.covariance[POSITION : POSITION + 2, POSITION : POSITION + 2][::-1, ::-1]


def _sighting(belief: Belief, sensor: Any, reading: Reading) -> Sighting:
    x, y, z = sensor.beacon(belief, reading).tolist()
    height = Solutions(belief.solution, belief, sensor).position().item(2) - z
    distance = reading.value[0] / (1.0 + belief.solution.item(belief.layout.rows["", SOUND].start))
    steep = min(1.0, abs(height) / distance + belief.sd(POSITION + 2) / distance)
    variance = reading.sd[0] ** 2 + (steep * belief.sd(POSITION + 2)) ** 2
    return Sighting(distance, variance, complex(x, y), height)


def _begun(belief: Belief, here: complex) -> Bank:
    search = belief.search
    pivot = east_north(belief.datum.origin, search.pivot) if search else here
    turn_sd = math.hypot(belief.sd(HEADING), search.sd if search else 0.0)
    rate = math.sqrt(belief.vertical_bias_variance)
    sds = np.array([rate, belief.sd(belief.layout.rows["", SOUND].start)])
    return range_bank.on_headings(pivot, here, _spread(belief), turn_sd, sds)


def _elsewhere(belief: Belief, here: complex, seen: Sighting, excess: float) -> Bank:
    sd = max(_ASTRAY, 2.0 * abs(excess), math.sqrt(np.trace(_spread(belief))))
    return range_bank.on_the_circle(_begun(belief, here), sd, seen)


def _predicted(belief: Belief, own: Ranging, here: complex) -> Bank:
    assert own.bank is not None
    dt, step = belief.t - own.t, here - own.here
    unsure = max(belief.sd(VELOCITY), belief.sd(VELOCITY + 1)) ** 2
    locked = is_locked(belief) and belief.t - dt < health_of(belief).measured_until(
        Measures.VELOCITY
    )
    position = _SLIP * abs(step) + unsure * dt * (dt if locked else max(dt, _UNSEEN_TIME))
    turn = dt * (_TURN_WALK + belief.noise[3:].max())
    return range_bank.predicted(own.bank, step, dt, np.array([position, position, turn, 0.0, 0.0]))


def _placed(belief: Belief, sensor: Any, own: Ranging, bank: Bank) -> Belief:
    """Give the filter state the position of the mixture."""
    mean, covariance = bank.moments()
    lever, there = sensor.place.lever, complex(*mean[:2])
    shared = sensor.given.beacon_sd**2 * np.eye(2)
    position = there + belief.position_of() - belief.position_of(lever)
    belief = moved_to(belief, position, covariance[:2, :2] + shared)
    own = own._replace(t=belief.t, here=there, frame=_frame(belief), bank=bank)
    own = own._replace(recent=(), misplaced=frozenset())
    return belief._replace(ranging=own)


def _handed_over(belief: Belief, seen: Sighting, sd: float) -> Belief:
    """Hand over to the main filter if the mixture is like one Gaussian that ranges can update."""
    own: Ranging = belief.ranging
    assert own.bank is not None
    mean, p = own.bank.moments()
    total, turn = float(np.trace(p[:2, :2])), mean.item(TURN)
    if (
        total > max(_STRAIGHT * seen.distance, SURELY * sd) ** 2
        or total > SURELY * own.bank.within()
        or p[TURN, TURN] > max(north.FOUND**2, 0.0 if belief.search else belief.sd(HEADING) ** 2)
    ):
        return belief
    belief = _taken(belief, mean, p)
    start = own.start
    if own.reckoned is not None:
        start_sd = SURELY * math.sqrt(total + p[TURN, TURN] * abs(own.reckoned) ** 2)
        found = own.here - own.reckoned * cmath.rect(1.0, turn)
        start = found, start_sd
    return restarted(belief)._replace(ranging=own._replace(bank=None, reckoned=None, start=start))


def _taken(belief: Belief, mean: Array, p: Array) -> Belief:
    """Copy the bank's other states too, because the position error is correlated with theirs."""
    joint, turn, down = p.copy(), heading_change(mean.item(TURN)), belief.down
    joint[:2, :2], basis = _spread(belief), np.zeros((len(belief.covariance), len(p)))
    basis[[POSITION + 1, POSITION, belief.layout.rows["", SOUND].start], [0, 1, -1]] = 1.0
    # A compass, if there is one, gives a better heading than the bank.
    if belief.search or not health_of(belief).of(Measures.HEADING):
        basis[HEADING, TURN] = heading_change(1.0)
        if belief.vertical_bias_variance > p[RATE, RATE]:
            basis[GYRO_BIAS:PAPER, RATE] = down
        if belief.search:
            belief = north.found(reset(belief, {HEADING: [KNOWN]}), turn, math.sqrt(p[TURN, TURN]))
        else:
            belief = north.turned_by(belief, turn, belief.place_of())
    solution = corrected(belief.solution, basis[:, RATE:] @ mean[RATE:, None])
    f = np.eye(len(basis)) - basis @ basis.T
    return edit(belief, f, basis @ joint @ basis.T, solution=solution)


def _unlearned(belief: Belief) -> Belief:
    """Reset the speed of sound, because it was estimated from a wrong position."""
    solution, rows = belief.solution.copy(), belief.layout.rows["", SOUND]
    solution[rows] = 0.0
    return reset(belief, {rows.start: [belief.layout.blocks["", SOUND].sd ** 2]}, solution=solution)
