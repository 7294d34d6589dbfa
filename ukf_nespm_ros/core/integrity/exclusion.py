"""Fault exclusion: how the filter treats a suspected sensor.

The samples of the sensor are still fused, but with an offset state that may vary. So they barely
move the estimate, but they still show when the offset ends. The filter then applies a
pseudo-measurement of zero offset, which removes the remaining effect of the fault.

An offset may also be the filter's own error. The filter is therefore reset to a sensor that has
disagreed for much longer than it had agreed before, unless another sensor supports the filter.
The surface supports it too, against a depth that would put the earlier track above the water.
"""

import math

import numpy as np

from ..filter import Block, Innovation, Ukf, chi_square
from ..ins import Array
from ..ins.solution import NORTH, POSITION, VELOCITY
from ..sensors import Sensor
from ..settings import Settings
from ..state import (
    ABOVE_SURFACE,
    SPEEDS,
    Fault,
    Measures,
    State,
    Track,
    augment,
    edit,
    inflate,
    is_locked,
    marginalise,
    update,
)
from .conflicts import OFFSET, remember_conflict
from .detection import ALARM
from .hypotheses import restart_detection

DRIFT = "fault rate"
"""The name of the state block for the rate of that offset."""
_OFFSET_TIME = 300.0
"""The time in s in which the offset may change by about its own size."""
_DRIFT_TIME = 100.0
"""The time in s in which the offset's rate may change by about its own size."""
_CREDIT_RATIO = 2.0
"""An offset is blamed on the sensor for this many times as long as the sensor had agreed before."""
AGREEMENT_TIME = 30.0
"""The time constant in s with which a sensor's time of agreement decays during an outage."""
_OWN_ERROR_SHARE = 0.2
"""A jump may be the filter's own error. The standard deviation that allows for this is at least
this fraction of the jump."""
_UNPROVEN_WAITS = 24.0
"""An offset that is not significant is dropped after this many times filter.recovery_time."""
_UNLIKELY_WAITS = 12.0
"""The same if it has never been significant."""
_ENDED_SHARE = 0.3
"""An offset has ended if it is clearly below this fraction of its largest size."""
_ZERO_CONFIDENCE = 0.995
"""It must also pass a chi-square test for zero at this confidence level."""
_SETTLING_TIME = 2.0
"""The time in s after a change of an offset until its new value is clear."""
_UNSEEN_SINKING = 0.03
"""The fastest drift of a depth in m/s that the filter follows although it has bottom lock."""

_RESET_MARGIN = 3.0
"""When the filter is reset to a sensor, the added standard deviation is this many times the
error."""

_MOST_VELOCITY_SD = 3.0
"""The largest standard deviation in m/s that a reset to a position or a depth adds to the
velocity."""


def add_offset(state: State, name: str) -> State:
    """Add the fault states (an offset and its rate) for a sensor, unless it already has them."""
    if (name, OFFSET) in state.layout.rows:
        return state
    size = state.tracks[name].noise.statistics.shape[1]
    blocks = (
        Block(OFFSET, size, 0.0, _OFFSET_TIME),
        Block(DRIFT, size, 0.0, _DRIFT_TIME, rate_of=OFFSET),
    )
    return augment(state, name, blocks)


def credit_of(state: State, name: str, onset: float, wait: float, capped_at: float) -> float:
    """Return for how many seconds after `onset` a disagreement is blamed on the sensor.

    The result reaches at most `_UNPROVEN_WAITS` times `wait` beyond the time `capped_at`.
    """
    own = state.tracks[name]
    agreed = own.agreed * math.exp(-own.outage_before(onset) / AGREEMENT_TIME)
    credit = _CREDIT_RATIO * (agreed - max(0.0, own.fused_at - onset))
    longest = capped_at - onset + _UNPROVEN_WAITS * wait
    return 0.0 if onset - wait < state.imu.shaken_at else min(credit, longest)


def headroom_at(state: State, own: Track, t: float) -> float:
    """Return a depth sensor's `Track.headroom` at a later time. It needs bottom lock throughout."""
    if state.imu.vehicle_model.applied_at < own.fused_at:
        for each in state.tracks.values():
            locked = each.measures is Measures.VELOCITY and t <= each.fused_at + each.timeout
            if locked and each.agreed >= t - own.fused_at:
                return own.headroom + _UNSEEN_SINKING * (t - own.fused_at)
    return math.inf


def remove_offset(state: State, name: str) -> State:
    """Stop suspecting a sensor, and remove its fault states."""
    faults = {key: fault for key, fault in state.evidence.faults.items() if key != name}
    return marginalise(state, name, OFFSET, DRIFT).with_evidence(faults=faults)


def allow_for_outage(state: State, name: str, wait: float) -> State:
    """Allow for an offset that ended in an outage. The sensor has `wait` seconds to show this."""
    offset = np.zeros(len(state.covariance))
    rows = state.layout.rows[name, OFFSET]
    offset[rows] = state.solution[rows, 0]
    faults, t = state.evidence.faults, state.t
    fault = faults[name]._replace(outlasts_at=max(faults[name].outlasts_at, t + wait), changed_at=t)
    return edit(state, None, np.outer(offset, offset)).with_evidence(faults={**faults, name: fault})


def suspect(
    state: State,
    settings: Settings,
    name: str,
    onset: float,
    size: float,
    sure: bool,
    abrupt: bool,
) -> State:
    """Record that an alarm was attributed to a sensor, or to a triad of the IMU."""
    t, wait = state.t, settings.filter.recovery_time
    count = state.evidence.confirmed[name].number + 1 if name in state.evidence.confirmed else 1
    # Without offset states, the fault has ended, or it is an IMU fault that was estimated at once.
    over = (name, OFFSET) not in state.layout.rows
    if over and sure:
        fault = Fault(
            onset,
            size,
            confirmed=True,
            abrupt=abrupt,
            outlasts_at=math.inf,
            shown_at=t,
            ended=t,
            number=count,
        )
        return state.with_evidence(confirmed={**state.evidence.confirmed, name: fault})
    if over:
        return state
    outliers = state.evidence.outliers.get(name, ()) if abrupt else ()
    onset = outliers[0].since if outliers else onset
    own = state.tracks[name]
    credit = credit_of(state, name, onset, wait, math.inf if abrupt else t)
    rise = -outliers[-1].residual.item(0) if outliers and own.measures is Measures.DEPTH else 0.0
    if credit > 0.0 and rise > max(0.0, headroom_at(state, own, onset)) + ABOVE_SURFACE:
        credit = math.inf
    outlasts_at = max(t + wait, onset + credit)
    fresh = Fault(
        onset,
        0.0,
        confirmed=False,
        abrupt=abrupt,
        outlasts_at=outlasts_at,
        shown_at=t,
        number=count,
    )
    old = state.evidence.faults.get(name, fresh)
    sure = sure and old.outlasts_at > t + wait
    fault = old._replace(size=max(old.size, size), confirmed=old.confirmed or sure, shown_at=t)
    # The jump may be the end of an unconfirmed drift.
    if abrupt and not old.confirmed:
        fault = fault._replace(outlasts_at=fresh.outlasts_at)
        state = state.with_layout(state.layout.with_sd((name, OFFSET), 0.0))  # review it as new
    if name in state.evidence.faults and size > _ENDED_SHARE * old.size:
        fault = fault._replace(changed_at=t)
    return state.with_evidence(faults={**state.evidence.faults, name: fault})


def review_fault(ukf: Ukf, state: State, sensor: Sensor, seen: Innovation) -> tuple[State, bool]:
    """Review a suspected sensor after its update.

    Also return whether it has disagreed for so long that the filter must be reset to it.
    """
    name = sensor.name
    t = state.t
    wait = sensor.settings.filter.recovery_time
    fault = state.evidence.faults[name]
    rows = state.layout.rows[name, OFFSET]
    offset = state.solution[rows, 0]
    spread = state.covariance[rows, rows]
    size = math.hypot(*offset)
    new = not state.layout.blocks[name, OFFSET].sd
    tolerance = state.tolerance(name, sensor.tolerance, sensor.fault_sizes[0])
    nis = float(offset @ np.linalg.solve(spread + tolerance**2 * np.eye(len(offset)), offset))
    zero = nis < chi_square(_ZERO_CONFIDENCE, len(offset))
    settled = t > fault.changed_at + _SETTLING_TIME
    if (
        t > fault.outlasts_at
        and (fault.abrupt or not zero)
        and not is_contradicted(state, sensor, seen)
    ):
        return state, True
    if zero and not new and (settled or fault.changed_at > t):
        waits = _UNPROVEN_WAITS if fault.confirmed else _UNLIKELY_WAITS
        unproven = t > min(fault.shown_at + waits * wait, fault.outlasts_at)
        if (
            settled
            or unproven
            or size**2 + spread.diagonal().max() < (_ENDED_SHARE * fault.size) ** 2
        ):
            return _end_fault(ukf, state, sensor, unproven), False
    fault = fault._replace(changed_at=math.inf) if settled else fault
    if new and fault.abrupt and not is_contradicted(state, sensor, seen):
        share = max(_OWN_ERROR_SHARE**2, wait / (fault.outlasts_at - t))
        either = np.zeros(len(state.covariance))
        either[rows] = -offset
        observed = sensor.observed(state, _measured_quantities(state))
        either[observed] = (
            np.linalg.pinv(seen.jacobian[:, observed]) @ seen.jacobian[:, rows] @ offset
        )
        state = edit(state, None, share * np.outer(either, either))
    layout = state.layout
    for key in (name, OFFSET), (name, DRIFT):
        own = layout.rows[key]
        sd = math.sqrt(np.mean(state.solution[own, 0] ** 2 + state.covariance.diagonal()[own]))
        layout = layout.with_sd(key, sd)
    if nis > ALARM and not new:
        fault = fault._replace(size=max(fault.size, size), confirmed=True, shown_at=t)
    faults = {**state.evidence.faults, name: fault}
    return state.with_layout(layout).with_evidence(faults=faults), False


def overrule_filter(state: State, sensor: Sensor, seen: Innovation, seconds: float) -> State:
    """Inflate the covariance of all states that must be wrong if the sensor is right.

    The sensor has disagreed with the filter for `seconds`.
    """
    name = sensor.name
    error, rate = _disagreement(state, sensor, seen), 0.0
    if rows := state.layout.rows.get((name, DRIFT)):
        rate = math.hypot(*sensor.fault_sizes * state.solution[rows, 0])
    observed = sensor.observed(state, _measured_quantities(state))
    size = math.hypot(*error)
    rate = math.hypot(rate, size / seconds)
    wrong = np.linalg.pinv(seen.jacobian[:, observed]) @ error
    variances = {
        row: [_RESET_MARGIN**2 * (each**2 + 0.01 * wrong @ wrong)]
        for row, each in zip(observed, wrong, strict=True)
    }
    if sensor.measures is Measures.VELOCITY:
        # A constant value that was fused right up to the disagreement was wrong for all that time.
        own = state.tracks[name]
        duration, end = own.constant
        if state.t - seconds - end < own.history.max_interval:
            seconds += duration
        variances[POSITION] = [(size * seconds) ** 2] * 3
    elif not is_locked(state):
        for row in set(observed) & set(range(POSITION, NORTH)):
            variances[row - POSITION + VELOCITY] = [min(rate, _MOST_VELOCITY_SD) ** 2]
    state = remember_conflict(state, sensor, error, seconds)
    state = inflate(state, variances).with_track(name, state.tracks[name]._replace(agreed=0.0))
    return restart_detection(remove_offset(state, name))


def _disagreement(state: State, sensor: Sensor, seen: Innovation) -> Array:
    """Return by how much a sensor differs from the filter, its suspected offset included."""
    rows = state.layout.rows.get((sensor.name, OFFSET))
    return seen.residual + sensor.fault_sizes * state.solution[rows, 0] if rows else seen.residual


def _end_fault(ukf: Ukf, state: State, sensor: Sensor, never_was: bool) -> State:
    """Apply a pseudo-measurement of zero offset, then remove the sensor's fault states.

    If there never was a fault (`never_was`), the rate of the offset is also measured as zero.
    """
    name, blocks = sensor.name, state.layout.rows
    rows = slice(blocks[name, OFFSET].start, blocks[name, DRIFT if never_was else OFFSET].stop)
    zero = np.zeros(rows.stop - rows.start)
    exact = 1e-8 * np.eye(len(zero))
    considered = sensor.considered(state)
    state = update(state, ukf.innovate(state.gaussian, lambda x: x[rows], zero, exact, considered))
    if (fault := state.evidence.faults[name]).confirmed:
        # The end of the fault proves that the filter was right all the time.
        own = state.tracks[name]
        if own.fused:
            own = own._replace(agreed=own.agreed + state.t - own.fused_at, fused_at=state.t)
        confirmed = {**state.evidence.confirmed, name: fault._replace(ended=state.t)}
        state = state.with_evidence(confirmed=confirmed).with_track(name, own)
    return restart_detection(remove_offset(state, name))


def is_contradicted(state: State, sensor: Sensor, seen: Innovation) -> bool:
    """Return whether another sensor that observes the same quantity agrees with the filter."""
    witnesses = [sensor.measures]
    if sensor.measures in SPEEDS:
        error = _disagreement(state, sensor, seen)
        down = seen.jacobian[:, VELOCITY + 2]
        vertical = 2.0 * (error @ down) ** 2 > error @ error
        witnesses.append(Measures.POSITION)
        if vertical:
            witnesses.append(Measures.DEPTH)
    return any(
        own.measures in witnesses
        and name not in state.evidence.faults
        and state.t - own.fused_at < own.history.max_interval < math.inf
        for name, own in state.tracks.items()
        if name != sensor.name
    )


def _measured_quantities(state: State) -> set[Measures]:
    """Return the quantities that are being measured at present."""
    return {
        k.measures
        for k in state.tracks.values()
        if state.t <= k.fused_at + max(k.timeout, _SETTLING_TIME)
    }
