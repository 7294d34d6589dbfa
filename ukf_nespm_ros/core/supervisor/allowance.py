"""The variances that are reported, but not filtered, because the filter may follow a wrong sensor.

Each doubt gives five standard deviations: of x and y each, z, the tilt, the yaw and the speed.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ..alignment import LEVEL_SD
from ..engine import Setup
from ..filter import UNKNOWN_HEADING
from ..ins import Array
from ..sensors import FASTEST, Suite
from ..state import PLACING, SURELY, Measures, State
from .disputes import Dispute
from .verdicts import Verdicts

_SPEED_PER_RESIDUAL = {Measures.VELOCITY: 2.0, Measures.DEPTH: 1.0, Measures.POSITION: 0.03}
"""The error in m/s that leaves a residual of 1 in each equation."""
_PULLING_TIME = 60.0
"""The time in s that positions take to pull the filter back from a wrong velocity."""
_CLIMB_TIME = 10.0
"""The time in s for which a wrong rate of climb usually lasts."""


def for_wrong_units(state: State) -> Array:
    """Return the doubt if the filter cannot follow the IMU at all."""
    speed, seconds = 0.25 * FASTEST, state.t - state.alignment.began
    return np.array([speed * seconds] * 2 + [UNKNOWN_HEADING] * 2 + [speed])


def for_mistakes(state: State, verdicts: Verdicts, setup: Setup, pending: Collection[str]) -> Array:
    """Return the doubt between rival mistakes, and that of the corrections which are `pending`."""
    spreads = [np.zeros(3), *(each.spread for each in verdicts.by_suspect.values())]
    kinds = {setup.suite[name].measures if name in setup.suite else None for name in pending}
    spreads += [np.eye(3)[2] if k is Measures.DEPTH else np.array([1.0, 1.0, 0.0]) for k in kinds]
    velocity, turn, height = np.max(spreads, axis=0).tolist()
    unplaced = math.inf if Measures.POSITION in kinds else _time_without_positions(state)
    travelled = min(verdicts.distance, (verdicts.speed + 1e-9) * unplaced)
    tilt, yaw = LEVEL_SD * min(1.0, max(velocity, turn)), min(1.0, turn) * UNKNOWN_HEADING
    if state.has_fused(*PLACING):  # positions turn the heading until the velocity fits them
        yaw = max(yaw, 0.5 * min(velocity, 2.0))
    distance = 0.5 * max(velocity, turn) * travelled
    return np.array([distance, height * abs(state.z), tilt, yaw, velocity * verdicts.speed])


def for_mounts(state: State, verdicts: Verdicts, suite: Suite) -> Iterator[Array]:
    """Yield the doubt about each DVL whose lever arm was fitted, or whose axes are still open."""
    for each in verdicts.positions.values():
        yield np.array([each.sd, 0.0, 0.0, 0.0, each.sd * math.hypot(*state.imu.gyro)])
    checked = verdicts.disputes.agreed, verdicts.disputes.by_sensor, verdicts.by_suspect
    for sensor in suite.velocity_sensors:
        # A DVL with no given mount is often forward-right-down. That reverses two axes.
        if (
            sensor.unmounted
            and not sensor.unwitnessed
            and not any(sensor.name in each for each in checked)
        ):
            value = state.tracks[sensor.name].fused_value if sensor.name in state.tracks else ()
            yield np.array([0.0, 0.0, 0.0, 0.0, 2.0 * math.hypot(*value[1:]) / SURELY])


def for_dispute(state: State, dispute: Dispute, speed: float) -> Array:
    """Return the distance between the answers of two sensors. `speed` is the usual speed in m/s.

    After the dispute is closed, only what it may have done to the position remains.
    """
    _, measures, _, _, residual = worst = dispute.worst
    velocity = _SPEED_PER_RESIDUAL.get(measures, 0.0) * residual
    z = tilt = yaw = 0.0
    if measures is Measures.DEPTH:
        scaled = 0.5 * worst.share * abs(state.z) * (worst.motion > 1.0)
        z = max(scaled, _CLIMB_TIME * residual)
    elif measures is Measures.HEADING:
        yaw = worst.share
    else:
        velocity, yaw = max(velocity, 0.5 * worst.share * speed), 0.5 * worst.share
        tilt = LEVEL_SD * worst.share * (measures is Measures.VELOCITY)
    seconds = max(0.0, min(state.t, dispute.closed) - dispute.onset)
    drift = 0.5 * max(velocity, yaw * speed)
    if not state.has_fused(Measures.DEPTH):
        z = 0.5 * velocity * seconds
    elif state.t > dispute.closed:
        z = 0.0
    if measures is not Measures.POSITION or state.t > dispute.closed:
        since = state.t - _time_without_positions(state) - _PULLING_TIME
        seconds = min(seconds, max(0.0, min(state.t, dispute.closed) - since))
    lasts = dispute.onset <= state.t <= dispute.closed
    return np.array([drift * seconds, z, tilt * lasts, yaw * lasts, velocity * lasts])


def _time_without_positions(state: State) -> float:
    return state.t - state.measured_until(Measures.POSITION)
