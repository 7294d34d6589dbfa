"""The initial filter state, from the parameters or by levelling."""

import math

import numpy as np

from ..filter import KNOWN, UNKNOWN_HEADING, Gaussian, Layout, no_trend
from ..ins import SWAP, Array, Placement, earth, swap_attitude_frame, swap_frame
from ..ins.algebra import Vector, compose, cross, from_rpy, matrix, rotate, scale, skew, vector
from ..ins.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    BARE,
    EARTH_RATE,
    GYRO_BIAS,
    HEADING,
    INERTIAL,
    LATITUDE,
    NORTH,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
    recentre,
    velocity_of,
)
from ..integrity import start_monitoring
from ..sensors import USUAL_INTERVAL, ImuParameters, nominal_noise
from ..settings import InitialParameters, Settings
from ..state import UNPLACED_BIASES, Alignment, Allowance, Frames, ImuTrack, State
from . import north

ANY_SPEED = 3.0
"""The standard deviation in m/s of a velocity that has not been measured."""
LEVEL_SD = 0.1
"""The standard deviation in rad of levelling by the accelerometers while the vehicle manoeuvres."""
_ALIGNING = 4.0
"""The time in s that the filter needs to settle after levelling, even without aiding."""
_GRAVITY_SHARE = 0.3
"""The fraction by which the specific force of a manoeuvring vehicle may differ from gravity."""


def shows_gravity(force: float) -> bool:
    """Return whether the magnitude of a mean specific force is about that of gravity."""
    return abs(force / earth.STANDARD_GRAVITY - 1.0) < _GRAVITY_SHARE


def level_rpy(force: Vector) -> Vector:
    """Return roll, pitch and a yaw of zero from the specific force in base_link."""
    x, y, z = force
    return math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), 0.0


def first_state(
    p: Settings, base: Placement, row: Array, force: Vector | None = None, smoothing: bool = False
) -> State:
    """Return the initial filter state at an IMU row.

    The attitude comes from `initial.rpy` if that is set, and otherwise from levelling with the mean
    specific `force`.
    """
    rpy, rpy_sd = p.initial.rpy, p.initial.rpy_sd
    if rpy is None:
        assert force is not None
        rpy = level_rpy(rotate(base.from_imu, force))
        tilt_sd = p.tilt.sd if p.imu.kind == "attitude" else LEVEL_SD
        rpy_sd = tilt_sd, tilt_sd, UNKNOWN_HEADING
    paper = p.filter.states == "paper"
    search = rpy_sd[2] > north.LOST and not paper
    q_nb = compose(swap_attitude_frame(from_rpy(rpy)), base.from_imu)
    gyro = vector(row[4:])
    arm = rotate(q_nb, base.lever)

    latitude = p.origin.latitude
    origin = (
        math.radians(earth.DEFAULT_LATITUDE if latitude is None else latitude),
        math.radians(p.origin.longitude or 0.0),
        p.origin.altitude,
    )
    solution = np.zeros((BARE, 1))
    solution[QUATERNION:LATITUDE, 0] = q_nb
    solution[POSITION : POSITION + 3, 0] = scale(arm, -1.0)
    solution[LATITUDE:EARTH_RATE, 0] = origin
    solution[NORTH], solution[EARTH_RATE] = 1.0, 0.0 if latitude is None else earth.RATE

    variance = np.zeros(INERTIAL)
    variance[VELOCITY : VELOCITY + 3] = ANY_SPEED**2
    if p.initial.velocity is not None:
        velocity = np.subtract(
            swap_frame(p.initial.velocity), rotate(q_nb, cross(gyro, base.lever))
        )
        solution[VELOCITY : VELOCITY + 3, 0] = velocity
        variance[VELOCITY : VELOCITY + 3] = np.square(swap_frame(p.initial.velocity_sd))
        if search:  # without north, the direction of the velocity is also unknown
            variance[VELOCITY : VELOCITY + 2] += 2.0 * velocity[:2] @ velocity[:2]
    variance[ACCEL_BIAS:GYRO_BIAS] = p.imu.accel_bias_sd**2
    variance[GYRO_BIAS:PAPER] = p.imu.gyro_bias_sd**2
    if latitude is None:
        variance[ACCEL_BIAS:PAPER] += UNPLACED_BIASES
    variance[POSITION : POSITION + 3] = p.initial.position_sd**2
    # Only the smoother needs a large initial position uncertainty in the state, so that a later fix
    # can move the whole track.
    vague = max(0.0, p.initial.position_sd**2 - InitialParameters.position_sd**2) * (not smoothing)
    variance[POSITION : POSITION + 2] -= vague
    covariance = np.diag(variance)
    axes = matrix(SWAP) @ matrix(from_rpy((0.0, 0.0, rpy[2])))
    angles = slice(ATTITUDE, ATTITUDE + 3)
    covariance[angles, angles] = axes * np.square(rpy_sd) @ axes.T
    if search:
        covariance[HEADING] = covariance[:, HEADING] = 0.0
    if paper:
        covariance = covariance[:PAPER, :PAPER].copy()
    else:  # the errors were given for base_link, and with an additive velocity
        change = np.eye(INERTIAL)
        change[VELOCITY : VELOCITY + 3, angles] = skew(velocity_of(solution))
        change[POSITION : POSITION + 3, angles] = skew(arm)
        covariance = change @ covariance @ change.T
    covariance += np.diag(KNOWN + 1e-12 * np.diag(covariance))

    on_earth = latitude is not None and p.origin.longitude is not None
    t, layout = float(row[0]), Layout((p.imu.accel_bias_sd, p.imu.gyro_bias_sd))
    no_signatures, transitions = np.empty((len(covariance), 0)), () if smoothing else None
    state = State(
        t,
        Gaussian(recentre(solution), covariance, layout, no_signatures, transitions),
        Frames(origin, origin[2], on_earth),
        Alignment(t, t + _ALIGNING if p.initial.rpy is None else -math.inf),
        first_imu_track(p.imu, gyro),
        allowance=Allowance(start=vague * (not paper)),
    )
    state = start_monitoring(state, p)
    return north.start_search(state, rpy_sd[2], origin, True) if search else state


def first_imu_track(imu: ImuParameters, gyro: Vector) -> ImuTrack:
    """Return the record of an IMU that has shown nothing yet, except one angular rate."""
    noise = nominal_noise(imu)
    return ImuTrack(gyro, no_trend(gyro), noise, USUAL_INTERVAL, np.append(noise, [np.nan] * 3))
