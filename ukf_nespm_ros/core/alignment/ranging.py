"""Alignment by ranges: finds north and the position when one Gaussian cannot represent them.

Ranges go to a `range_bank` instead of the filter's update while north is unknown, while the
position is very uncertain, or when the ranges no longer fit. The filter state takes the position
and the covariance of the mixture, so it covers every position that is still possible. When only one
position is left, the main filter takes over again.
"""

import cmath
import math
from collections import defaultdict

import numpy as np

from ..filter import KNOWN, UNKNOWN_HEADING
from ..ins import Array, east_north, heading_change, place_at
from ..ins.solution import (
    GYRO_BIAS,
    HEADING,
    HEIGHT,
    LATITUDE,
    PAPER,
    POSITION,
    VELOCITY,
    apply_correction,
)
from ..integrity import restart_detection
from ..sensors import CLOCK, ECHO, FIXES_FIRST, FUSED, GATED, SOUND, Range, Reading, Solutions
from ..state import (
    SURELY,
    Bank,
    Beacon,
    Measures,
    Ranging,
    State,
    edit,
    is_locked,
    is_placed,
    reset,
)
from . import north, range_bank
from .range_bank import RATE, SIZE, TURN, Sighting

_CURVED = 0.25
"""The bank takes over if the position's standard deviation is over this share of the range."""
_STRAIGHT = 0.1
"""Below this share, the main filter may take over again."""
_SPREAD_OUT = 3.0
"""A mixture is not like one Gaussian if its variance is this many times that of a member."""
_SHORT = 2.0
"""What a range that is too short adds to the misfit score. One that is too long adds only 1,
because an echo may explain it."""
_FADING = 0.93
"""The factor by which that score is multiplied with each range."""
_LOST = 3.5
"""The score at which the position is lost. An established position needs one short range more."""
_RECENT = 40
"""The number of ranges that are remembered."""
_IN_A_ROW = 4
"""The number of consecutive ranges from one beacon that show the beacon to be wrong or right."""
_PROOF = 5
"""The number of consecutive ranges that must fit before the bank hands over to the main filter."""
_ESTABLISHED = 10
"""The total number of ranges that must fit to confirm the start position."""
_LONGEST_ECHO = 120.0
"""The time in s for which ranges may be too long (echoes) after they last fitted."""
_NEW_IF_LONG = 1e-4
"""The probability that the vehicle is somewhere else, when a range is too long."""
_NEW_IF_SHORT = 0.05
"""The same when a range is too short."""
_ASTRAY = 50.0
"""The usual position error in m, if the vehicle is somewhere else."""
_SLIP = 0.003
"""The position variance in m^2 that dead reckoning gains per metre travelled."""
_UNSEEN_TIME = 10.0
"""The time in s for which a velocity error persists without bottom lock."""
_COLD_WATER = 3.0
"""The factor on range.sound_sd that covers cold or fresh water, where 1500 m/s is 6 % too fast."""
_TURN_WALK = 1e-6
"""The heading variance in rad^2 that the bank gains per second."""


def align_by_range(
    state: State, sensor: Range, reading: Reading, excess: float, inside: bool
) -> tuple[State, str]:
    """Process a range. An empty outcome means that the main filter must fuse the range."""
    t, here = state.t, state.position_of(sensor.place.lever)
    assert reading.beacon
    fixes = state.tracks_of(Measures.POSITION)
    fixed = is_placed(state)
    if state.search and fixed:
        return state, FIXES_FIRST
    own: Ranging = state.alignment.ranging or Ranging(
        t, state.position_of(), reckoned=state.position_of()
    )
    frame = _frame(state)
    reckoned = None if own.reckoned is None or fixes else own.reckoned + here - own.here
    seen, sd = _sighting(state, sensor, reading), math.sqrt(np.linalg.eigvalsh(_spread(state))[1])
    wide = sd > _CURVED * seen.distance and sd > SURELY * reading.sd[0]
    if own.bank is not None and own.frame == frame and own.bank.means.shape[1] == SIZE:
        bank, count = _predict_bank(state, own, here), own.fitting
    elif state.search or (wide and inside):
        state = _doubt_sound_speed(state, sensor, own)
        bank, count = _start_bank(state, here), 0
        if sd > _STRAIGHT * seen.distance and sd > SURELY * reading.sd[0]:
            bank = range_bank.spread_on_circle(bank, sd, seen)
            return _take_position(
                state, sensor, own._replace(reckoned=reckoned, fitting=0), bank
            ), FUSED
    else:
        own, trouble = _score_range(own, reading.beacon, _cost(inside, excess), fixed)
        established = own.fitting >= _ESTABLISHED
        echoing = established and excess > 0.0 and t < own.fitted_at + _LONGEST_ECHO
        failing = not inside and trouble >= _LOST + _SHORT * established
        slight = abs(excess) < SURELY * _COLD_WATER * sensor.given.sound_sd * seen.distance
        if failing and slight and (wider := _doubt_sound_speed(state, sensor, own)) is not state:
            own = own._replace(reckoned=reckoned, fitting=0)  # the bank allows for an echo
            outcome = ECHO if excess > 0.0 else GATED
            return _take_position(wider, sensor, own, _start_bank(wider, here)), outcome
        if failing and fixed and not established:
            # The position is right, so an early echo was believed, or the ranges have an offset.
            state = _reset_range_errors(state, excess)
            own = own._replace(fitting=0, recent=(), misplaced=frozenset())
        if not failing or echoing or fixed:
            own = own._replace(
                t=t,
                here=here,
                bank=None,
                misfit=0.0,
                fitting=own.fitting + inside,
                fitted_at=t if trouble < 0.5 * _LOST else own.fitted_at,
                reckoned=None if established else reckoned,
            )
            inside &= reading.beacon not in own.misplaced
            outcome = "" if inside else ECHO if excess > 0.0 else GATED
            return state.with_alignment(ranging=own), outcome
        state = _reset_range_errors(state.with_notice("ranges_lost", sensor.name))
        seen = _sighting(state, sensor, reading)
        if established and state.layout.mems and not state.tracks_of(Measures.HEADING):
            state = north.start_search(state, UNKNOWN_HEADING, state.place_of())
        # Ranges that have never fitted may have an offset, and the position may be right.
        stays = _start_bank(state, here, 0.0 if established else excess)
        bank = range_bank.merge(stays, _start_bank_elsewhere(state, here, seen, excess), 0.5)
        return _take_position(
            state, sensor, own._replace(reckoned=reckoned, fitting=0), bank
        ), FUSED

    bank, sound, excess = range_bank.update(bank, seen)
    if not (fits := sound > 0.5):
        share = _NEW_IF_LONG if excess > 0.0 else _NEW_IF_SHORT
        bank = range_bank.merge(bank, _start_bank_elsewhere(state, here, seen, excess), share)
    own = own._replace(reckoned=reckoned, fitting=count + 1 if fits else 0, fitted_at=t)
    misfit = _FADING * own.misfit + _cost(fits, excess)
    own = own._replace(misfit=misfit, lost_at=t if misfit > _LOST + _SHORT else own.lost_at)
    state = _take_position(state, sensor, own, bank)
    if own.fitting >= _PROOF:
        state = _hand_over(state, seen, reading.sd[0])
    return state, FUSED if fits or excess < 0.0 else ECHO


def _cost(fits: bool, excess: float) -> float:
    return 0.0 if fits else 1.0 if excess > 0.0 else _SHORT


def _score_range(own: Ranging, beacon: Beacon, cost: float, fixed: bool) -> tuple[Ranging, float]:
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


def move_to(state: State, position: complex, covariance: Array) -> State:
    """Move the IMU to `position` (east + i north), with a new covariance of east and north.

    The new position error is uncorrelated with all other states.
    """
    solution, place = state.solution.copy(), place_at(state.frames.origin, position)
    solution[LATITUDE:HEIGHT, 0] += np.subtract(place, state.place_of())[:2]
    f, rows = np.eye(len(state.covariance)), slice(POSITION, POSITION + 2)
    f[rows], q = 0.0, np.zeros_like(f)
    q[rows, rows] = covariance[::-1, ::-1]
    search = state.search and state.search._replace(pivot=place, fit=None)
    return edit(state, f, q, solution).with_alignment(search=search)


def _frame(state: State) -> tuple[float, ...]:
    fixed_at = state.measured_until(Measures.POSITION)
    return float(state.search is None), *state.frames.origin, fixed_at, state.imu.shaken_at


def _spread(state: State) -> Array:
    """Return the covariance of east and north."""
    return state.covariance[POSITION : POSITION + 2, POSITION : POSITION + 2][::-1, ::-1]


def _sighting(state: State, sensor: Range, reading: Reading) -> Sighting:
    x, y, z = sensor.beacon(state, reading).tolist()
    height = Solutions(state.solution, state, sensor).position().item(2) - z
    sound, offset = state.solution[_own_rows(state), 0].tolist()
    distance = max(reading.value[0] - offset, reading.sd[0]) / (1.0 + sound)
    steep = min(1.0, abs(height) / distance + state.sd(POSITION + 2) / distance)
    variance = reading.sd[0] ** 2 + (steep * state.sd(POSITION + 2)) ** 2
    return Sighting(distance, variance, complex(x, y), height)


def _own_rows(state: State) -> list[int]:
    """Return the rows of the error of the speed of sound, and of the ranges' offset."""
    return [state.layout.rows["", name].start for name in (SOUND, CLOCK.name)]


def _start_bank(state: State, here: complex, offset: float = 0.0) -> Bank:
    search = state.search
    pivot = east_north(state.frames.origin, search.pivot) if search else here
    turn_sd = math.hypot(state.sd(HEADING), search.sd if search else 0.0)
    rate = math.sqrt(state.vertical_bias_variance)
    sound_sd, offset_sd = map(state.sd, _own_rows(state))
    sds = np.array([rate, sound_sd, math.hypot(offset_sd, offset)])
    return range_bank.spread_over_headings(pivot, here, _spread(state), turn_sd, sds)


def _start_bank_elsewhere(state: State, here: complex, seen: Sighting, excess: float) -> Bank:
    sd = max(_ASTRAY, 2.0 * abs(excess), math.sqrt(np.trace(_spread(state))))
    return range_bank.spread_on_circle(_start_bank(state, here), sd, seen)


def _predict_bank(state: State, own: Ranging, here: complex) -> Bank:
    assert own.bank is not None
    dt, step = state.t - own.t, here - own.here
    unsure = max(state.sd(VELOCITY), state.sd(VELOCITY + 1)) ** 2
    locked = is_locked(state) and state.t - dt < state.measured_until(Measures.VELOCITY)
    position = _SLIP * abs(step) + unsure * dt * (dt if locked else max(dt, _UNSEEN_TIME))
    turn = dt * (_TURN_WALK + state.heading_noise)
    return range_bank.predict(
        own.bank, step, dt, np.array([position, position, turn, 0.0, 0.0, 0.0])
    )


def _take_position(state: State, sensor: Range, own: Ranging, bank: Bank) -> State:
    """Give the filter state the position of the mixture."""
    mean, covariance = range_bank.moments_of(bank)
    lever, there = sensor.place.lever, complex(*mean[:2])
    shared = sensor.given.beacon_sd**2 * np.eye(2)
    position = there + state.position_of() - state.position_of(lever)
    state = move_to(state, position, covariance[:2, :2] + shared)
    own = own._replace(t=state.t, here=there, frame=_frame(state), bank=bank)
    own = own._replace(recent=(), misplaced=frozenset())
    return state.with_alignment(ranging=own)


def _hand_over(state: State, seen: Sighting, sd: float) -> State:
    """Hand over to the main filter if the mixture is like one Gaussian that ranges can update."""
    own = state.alignment.ranging
    assert own and own.bank is not None
    mean, p = range_bank.moments_of(own.bank)
    total, turn = float(np.trace(p[:2, :2])), mean.item(TURN)
    if (
        total > max(_STRAIGHT * seen.distance, SURELY * sd) ** 2
        or total > _SPREAD_OUT * range_bank.variance_within(own.bank)
        or p[TURN, TURN] > max(north.FOUND**2, 0.0 if state.search else state.sd(HEADING) ** 2)
    ):
        return state
    state = _take_other_states(state, mean, p)
    start = own.start
    if own.reckoned is not None:
        start_sd = SURELY * math.sqrt(total + p[TURN, TURN] * abs(own.reckoned) ** 2)
        found = own.here - own.reckoned * cmath.rect(1.0, turn)
        start = found, start_sd
    return restart_detection(state).with_alignment(
        ranging=own._replace(bank=None, reckoned=None, start=start)
    )


def _take_other_states(state: State, mean: Array, p: Array) -> State:
    """Copy the bank's other states too, because the position error is correlated with theirs."""
    joint, turn, down = p.copy(), heading_change(mean.item(TURN)), state.down
    joint[:2, :2], basis = _spread(state), np.zeros((len(state.covariance), len(p)))
    basis[[POSITION + 1, POSITION, *_own_rows(state)], [0, 1, -2, -1]] = 1.0
    # A compass, if there is one, gives a better heading than the bank.
    if state.search or not state.tracks_of(Measures.HEADING):
        basis[HEADING, TURN] = heading_change(1.0)
        if state.vertical_bias_variance > p[RATE, RATE]:
            basis[GYRO_BIAS:PAPER, RATE] = down
        if state.search:
            state = north.end_search(
                reset(state, {HEADING: [KNOWN]}), turn, math.sqrt(p[TURN, TURN])
            )
        else:
            state = north.turn_by(state, turn, state.place_of())
    solution = apply_correction(state.solution, basis[:, RATE:] @ mean[RATE:, None])
    f = np.eye(len(basis)) - basis @ basis.T
    return edit(state, f, basis @ joint @ basis.T, solution=solution)


def _doubt_sound_speed(state: State, sensor: Range, own: Ranging) -> State:
    """Widen the prior of the speed of sound once, unless enough ranges have confirmed it.

    With the wide prior from the start, one echo or one misplaced beacon would be believed.
    """
    block = state.layout.blocks["", SOUND]
    if (
        block.given
        or not block.sd
        or own.fitting >= _ESTABLISHED
        or not sensor.settings.filter.widen_priors
    ):
        return state
    more = (_COLD_WATER**2 - 1.0) * block.sd**2
    return _reset_range_errors(state.with_layout(state.layout.inflate_prior(("", SOUND), more)))


def _reset_range_errors(state: State, offset: float = 0.0) -> State:
    """Reset the speed of sound and the offset to their priors, and allow for this `offset` in m."""
    solution, (sound, clock) = state.solution.copy(), _own_rows(state)
    solution[[sound, clock]] = 0.0
    sds = [state.layout.blocks["", name].sd for name in (SOUND, CLOCK.name)]
    variances = {sound: [sds[0] ** 2], clock: [sds[1] ** 2 + offset**2 * bool(sds[1])]}
    return reset(state, variances, solution=solution)
