"""Partial resets of the filter state: after divergence, and after a change of the set-up."""

import math

import numpy as np

from ..alignment import ANY_SPEED, LEVEL_SD, first_imu_track, north
from ..filter import UNKNOWN_HEADING, Layout
from ..ins import ImuHistory, Placement, mean_force
from ..ins.algebra import Vector, rotate
from ..ins.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    HEADING,
    PAPER,
    POSITION,
    VELOCITY,
    apply_correction,
    attitude_of,
    velocity_of,
)
from ..integrity import remove_offset, restart_detection, start_monitoring
from ..problems import Notice
from ..sensors import Gyro, Sensor
from ..settings import Settings
from ..state import SPEEDS, Evidence, Measures, State, augment, inflate, marginalise, reset
from .attitude import add_deviation
from .setup import Setup

_LEVELLING_TIME = 0.5
"""The time in s of IMU samples that levels the filter after a change of the set-up."""
_SHAKEN_LEVEL_SD = 0.3
"""The accuracy in rad of the vertical from the accelerometers, while the vehicle is shaken."""


def level_again(state: State, force: Vector, shaken: bool) -> State:
    """Reset the velocity and the tilt, and also the biases unless the vehicle was `shaken`."""
    solution = state.solution.copy()
    solution[VELOCITY : VELOCITY + 3] = 0.0
    x, y, z = rotate(attitude_of(solution), force)
    angle = math.atan2(math.hypot(x, y), -z)
    direction = math.atan2(y, x)
    tilt = np.zeros((len(state.covariance), 1))
    tilt[ATTITUDE : ATTITUDE + 2, 0] = -angle * math.sin(direction), angle * math.cos(direction)
    afresh = {
        VELOCITY: [ANY_SPEED**2] * 3,
        ATTITUDE: [(_SHAKEN_LEVEL_SD if shaken else LEVEL_SD) ** 2] * 2,
    }
    if not shaken:
        solution[ACCEL_BIAS:PAPER] = 0.0
        if (second := state.imu.second_gyro) and second.applied is not None:
            solution[GYRO_BIAS:PAPER, 0] = second.applied
        afresh[ACCEL_BIAS] = [sd * sd for sd in state.layout.bias_sd for _ in range(3)]
    # Whatever caused the tilt error may have caused an equally large heading error.
    wider = {HEADING: [angle * angle]}
    # The vehicle may also have moved in any direction since each axis was last measured.
    for row, axis in enumerate((Measures.POSITION, Measures.POSITION, Measures.DEPTH), POSITION):
        heard = max([-math.inf, *(m.fused_at for m in state.tracks_of(Measures.VELOCITY, axis))])
        if row < len(state.covariance) and heard > -math.inf:
            reach = ANY_SPEED * (state.t - heard)
            wider[row] = [max(0.0, reach**2 - state.covariance[row, row])]
    return excuse_sensors(
        reset(inflate(state, wider), afresh, solution=apply_correction(solution, tilt))
    )


def restart_after_setup_change(
    state: State, old: Setup, new: Setup, imu: ImuHistory, distance: float
) -> tuple[State | None, list[Notice]]:
    """Return a state that can go on with a new set-up, although it was made with an old one.

    This is needed only when the journal no longer reaches back to the start. `distance` is how many
    m the vehicle has travelled so far.
    """
    if not is_same_place(old.suite.base, new.suite.base):
        return None, [Notice(state.t, "imu_mount_late", "imu")]
    heard = list(state.tracks)
    if state.imu.second_gyro:
        heard.append(Gyro.kind)
    moved = [k for k in heard if not is_same_place(old.suite[k].place, new.suite[k].place)]
    for name in moved:
        state = _allow_for_mount(state, new.suite[name], old.suite[name].place)
    fitted = {k for k in moved if f"{k}.position" in changed_corrections(old, new)}
    if suspects := changed_corrections(old, new, False):
        rows = new.correct_rows(imu.covering(state.t - _LEVELLING_TIME, state.t, 1))
        state = _discard_learning(state, new.parameters, mean_force(rows[::-1]))
        state = add_deviation(state, new) if new.attitude else state
        if not all(k in new.suite and new.suite[k].measures is Measures.DEPTH for k in suspects):
            wider = {HEADING: [UNKNOWN_HEADING**2], POSITION: [distance**2] * 3}
            state = north.search_if_lost(inflate(state, wider))
    if state.gaussian.transitions:  # the smoother filters the whole log again instead
        state = state._replace(gaussian=state.gaussian._replace(transitions=()))
    return state, [Notice(state.t, "mount_late", name) for name in moved if name not in fitted]


def is_same_place(a: Placement, b: Placement) -> bool:
    """Return whether two placements are the same, apart from rounding."""
    return bool(np.allclose(np.hstack(a), np.hstack(b)))


def changed_corrections(old: Setup, new: Setup, positions: bool = True) -> set[str]:
    """Return the suspects whose corrections differ, with or without the fitted `positions`."""
    before, after = (
        {k: each for k, each in setup.corrections.items() if positions or each.kind != "position"}
        for setup in (old, new)
    )
    return {*before} ^ {*after} | {
        name
        for name in {*before} & {*after}
        if before[name].shift != after[name].shift
        or not np.array_equal(before[name].matrix, after[name].matrix)
    }


def excuse_sensors(state: State) -> State:
    """Restart fault detection, so that no sensor is blamed for the disagreement that follows."""
    return restart_detection(state.with_imu(shaken_at=state.t))


def _discard_learning(state: State, settings: Settings, force: Vector) -> State:
    """Discard all that was estimated about the sensors, and the velocity and the tilt."""
    for owner in {owner for owner, _ in state.layout.blocks}:
        state = marginalise(state, owner)
    gaussian = state.gaussian._replace(
        layout=Layout((settings.imu.accel_bias_sd, settings.imu.gyro_bias_sd)),
        signatures=state.gaussian.signatures[:, :0],
    )
    imu = first_imu_track(settings.imu, state.imu.gyro)._replace(coasting=state.imu.coasting)
    state = state._replace(gaussian=gaussian, imu=imu, tracks={}, evidence=Evidence())
    state = state.with_allowance(depth_conflict=0.0, conflicts={}).with_alignment(ranging=None)
    return level_again(start_monitoring(state, settings), force, False)


def _allow_for_mount(state: State, sensor: Sensor, old: Placement) -> State:
    """Inflate the covariance for the errors from a sensor's wrong lever arm and orientation."""
    apart = math.dist(old.lever, sensor.place.lever)
    cos = float(np.dot(old.from_imu, sensor.place.from_imu))
    miss = 2.0 * math.sqrt(max(0.0, 1.0 - cos * cos))  # the largest error of a rotated unit vector
    seconds = state.t - state.alignment.began
    wider = {POSITION: [(2.0 * apart) ** 2] * 3}
    if sensor.measures is Measures.RATE:
        wider[HEADING] = [min(miss, UNKNOWN_HEADING) ** 2]
    elif sensor.measures in SPEEDS:
        speed = max(
            math.hypot(*velocity_of(state.solution)), abs(state.position_of()) / (seconds + 1.0)
        )
        wider[POSITION] = [(2.0 * apart + miss * speed * seconds) ** 2] * 3
        wider[VELOCITY] = [(miss * speed + apart) ** 2] * 3
        wider[ATTITUDE] = [(LEVEL_SD * min(1.0, miss + apart)) ** 2] * 3
        state = augment(marginalise(state, sensor.name), sensor.name, sensor.states())
        state = remove_offset(state, sensor.name)
    return excuse_sensors(inflate(state, wider))
