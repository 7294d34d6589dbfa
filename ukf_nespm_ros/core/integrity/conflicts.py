"""What a reset leaves undecided. The filter was reset to a sensor, but may have been right.

The signed sum of the resets is kept for each sensor, so a sensor that comes back cancels it.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..filter import KNOWN
from ..ins import Array
from ..ins.solution import POSITION
from ..intake import MOST_SHIFT
from ..sensors import Sensor
from ..state import SURELY, Conflict, Measures, State, inflate, is_placed

OFFSET = "fault"
"""The name of the state block for a suspected sensor's offset, in units of `Sensor.fault_sizes`."""
_QUANTITIES = Measures.VELOCITY, Measures.HEADING, Measures.POSITION
"""The quantities that have a `Conflict`."""
_PROOF_TIME = 30.0
"""The time in s for which positions must agree to show that a velocity or a heading is right."""
_TURNING_TIME = 150.0
"""The time in s within which a vehicle usually turns or changes its speed."""


def remember_conflict(state: State, sensor: Sensor, error: Array, seconds: float) -> State:
    """Record a reset by `error` to a sensor that has disagreed for `seconds`."""
    allowance, measures = state.allowance, sensor.measures
    fault, own = state.evidence.faults.get(sensor.name), state.tracks[sensor.name]
    confirmed = bool(fault and fault.confirmed)
    if measures is Measures.DEPTH and (allowance.depth_conflict or confirmed):
        return state.with_allowance(depth_conflict=allowance.depth_conflict + error.item())
    if measures not in _QUANTITIES:
        return state
    if measures is Measures.HEADING:
        if is_placed(state):  # the compass's own offset is reset instead
            return state
        # If the sensor is right now, the track so far was turned by that angle.
        reach = min(abs(state.in_odom(state.position_of())), _unplaced_distance(state))
        state = inflate(state, {POSITION: [(error.item() * reach) ** 2] * 2})
    old = allowance.conflicts.get(sensor.name)
    # After a shock or an outage, the filter has no claim to have been right.
    claims = confirmed and own.agreed > 0.0 and state.imu.shaken_at < state.t - seconds
    error = error[:2] if measures is Measures.POSITION else error
    size, proof = error + old.size if old else error, _PROOF_TIME
    if measures is Measures.POSITION:
        # Without that claim, the positions may still be on another clock. Only turns show that.
        proof = math.inf if claims else old.proof if old else _TURNING_TIME
        reach = MOST_SHIFT * state.speed / math.hypot(*size, KNOWN)
        size = size * (min(1.0, reach) if proof < math.inf else 1.0)
    elif not (claims or old):
        return state
    drift = _drift_of(state, old) if old else 0.0
    conflict = Conflict(measures, size, state.t, state.position_of(), drift, proof)
    return state.with_allowance(conflicts={**allowance.conflicts, sensor.name: conflict})


def settle_conflicts(state: State, sensor: Sensor) -> State:
    """Drop the conflicts that a sensor of positions has now decided."""
    conflicts, agreed = state.allowance.conflicts, state.tracks[sensor.name].agreed
    kept = {
        name: each for name, each in conflicts.items() if min(agreed, state.t - each.t) < each.proof
    }
    return state if len(kept) == len(conflicts) else state.with_allowance(conflicts=kept)


def conflict_sds(state: State, sensors: Mapping[str, Sensor]) -> Array | None:
    """Return standard deviations for x and y each, z, the tilt, the yaw and the speed, if any."""
    z, apart = _depth_conflict(state, sensors), _compass_conflict(state, sensors)
    if not (z or apart or state.allowance.conflicts):
        return None
    sizes, drift = dict.fromkeys(_QUANTITIES, 0.0), 0.0
    for each in state.allowance.conflicts.values():
        sizes[each.measures] = max(sizes[each.measures], math.hypot(*each.size) / SURELY)
        drift += _drift_of(state, each) / SURELY
    velocity, yaw, position = sizes.values()
    yaw = math.hypot(yaw, apart)
    if not state.has_fused(Measures.DEPTH):
        z = drift * bool(velocity)
    return np.array([math.hypot(position, drift * (not is_placed(state))), z, 0.0, yaw, velocity])


def _drift_of(state: State, conflict: Conflict) -> float:
    """Return the distance in m by which a conflict may have moved the vehicle since the reset."""
    if conflict.measures is Measures.POSITION:
        return 0.0
    turning = conflict.measures is Measures.HEADING
    span = abs(state.position_of() - conflict.place) if turning else state.t - conflict.t
    return conflict.drift + math.hypot(*conflict.size) * span


def _depth_conflict(state: State, sensors: Mapping[str, Sensor]) -> float:
    """The drift of a single depth sensor cannot be told apart from a vertical drift of the DVL."""
    for name, fault in state.evidence.faults.items():
        gradual = sensors[name].measures is Measures.DEPTH and not fault.abrupt
        if gradual and len(state.tracks_of(Measures.DEPTH)) == 1:
            offset = state.solution.item(state.layout.rows[name, OFFSET].start)
            return math.hypot(
                state.allowance.depth_conflict, offset * sensors[name].fault_sizes[0] / SURELY
            )
    return abs(state.allowance.depth_conflict)


def _compass_conflict(state: State, sensors: Mapping[str, Sensor]) -> float:
    """A compass that leaves the heading may be right, because only the gyros contradict it."""
    for name, own in state.tracks.items():
        if own.measures is Measures.HEADING:
            sensor, rows, item = sensors[name], state.layout.rows, state.solution.item
            apart = item(rows[key].start) if (key := sensor.learned_bias) and key in rows else 0.0
            if (name, OFFSET) in rows:
                apart += sensor.fault_sizes[0] * item(rows[name, OFFSET].start)
            return max(0.0, abs(apart) - sensor.tolerance * sensor.fault_sizes[0]) / SURELY
    return 0.0


def _unplaced_distance(state: State) -> float:
    """Return how far the vehicle may have moved since the last position, in m."""
    return max(state.speed, 1.0) * (state.t - state.measured_until(Measures.POSITION))
