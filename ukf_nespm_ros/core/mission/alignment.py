"""The first belief, from the parameters or by levelling, and the restarts after losing track."""

import math

import numpy as np

from ..filter import north
from ..filter.noise import nominal_noise, slow_errors
from ..model import earth
from ..model.algebra import (
    Quaternion,
    Vector,
    compose,
    cross,
    exp,
    from_rpy,
    from_tilt_and_turn,
    matrix,
    quaternion,
    rotate,
    scale,
    skew,
    vector,
)
from ..model.belief import KNOWN, UNKNOWN_HEADING, Belief, Datum
from ..model.compiled import Array
from ..model.frames import SWAP, Placement, east_north, place_at, swapped, swapped_attitude
from ..model.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    EARTH_RATE,
    FULL,
    GYRO_BIAS,
    HEADING,
    LATITUDE,
    NORTH,
    PAPER,
    POSITION,
    QUATERNION,
    ROWS,
    VELOCITY,
    corrected,
    recentre,
)
from ..parameters import Parameters

ANY_SPEED = 3.0
"""m/s: the standard deviation of a velocity that nothing has measured."""
_LEVEL_SD = 0.1
"""rad: accelerometers show the vertical to this, while the vehicle manoeuvres."""
_UNPLACED = [0.03**2] * 3 + [earth.RATE**2] * 3
"""What the biases must absorb while gravity and the Earth's rate are not known."""
_STAND_IN_LATITUDE = 45.0
_USUAL_INTERVAL = 0.01


def mean_force(imu: Array) -> Vector:
    """Return the mean specific force of some IMU rows, in the frame of the first."""
    turn: Quaternion = (1.0, 0.0, 0.0, 0.0)
    forces = [vector(imu[0, 1:4])]
    for row, dt in zip(imu[1:].tolist(), np.diff(imu[:, 0]), strict=True):
        turn = compose(turn, exp(scale(vector(row[4:]), dt)))
        forces.append(rotate(turn, vector(row[1:4])))
    return vector(np.mean(forces, axis=0))


def level_rpy(force: Vector) -> Vector:
    """Return roll, pitch and a yaw of zero from the specific force in base_link."""
    x, y, z = force
    return math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), 0.0


def first_belief(p: Parameters, base: Placement, row: Array, force: Vector | None = None) -> Belief:
    """Return the belief at an IMU row: from `initial.rpy`, or else levelled by a mean `force`."""
    rpy, rpy_sd = p.initial.rpy, p.initial.rpy_sd
    if rpy is None:
        assert force is not None
        rpy = level_rpy(rotate(base.from_imu, force))
        rpy_sd = _LEVEL_SD, _LEVEL_SD, UNKNOWN_HEADING
    paper = p.filter.states == "paper"
    search = rpy_sd[2] > north.LOST and not paper
    q_nb = compose(swapped_attitude(from_rpy(rpy)), base.from_imu)
    gyro = vector(row[4:])
    arm = rotate(q_nb, base.lever)

    latitude = p.origin.latitude
    origin = (
        math.radians(_STAND_IN_LATITUDE if latitude is None else latitude),
        math.radians(p.origin.longitude or 0.0),
        p.origin.altitude,
    )
    solution = np.zeros((ROWS, 1))
    solution[QUATERNION : QUATERNION + 4, 0] = q_nb
    solution[POSITION : POSITION + 3, 0] = scale(arm, -1.0)
    solution[LATITUDE : LATITUDE + 3, 0] = origin
    solution[NORTH], solution[EARTH_RATE] = 1.0, 0.0 if latitude is None else earth.RATE

    variance = slow_errors(p)[0]
    variance[VELOCITY : VELOCITY + 3] = ANY_SPEED**2
    if p.initial.velocity is not None:
        velocity = np.subtract(swapped(p.initial.velocity), rotate(q_nb, cross(gyro, base.lever)))
        solution[VELOCITY : VELOCITY + 3, 0] = velocity
        variance[VELOCITY : VELOCITY + 3] = np.square(swapped(p.initial.velocity_sd))
        if search:  # the velocity's direction in the filter's own frame is as unknown as north
            variance[VELOCITY : VELOCITY + 2] += 2.0 * velocity[:2] @ velocity[:2]
    variance[ACCEL_BIAS:GYRO_BIAS] = p.imu.accel_bias_sd**2
    variance[GYRO_BIAS:PAPER] = p.imu.gyro_bias_sd**2
    if latitude is None:
        variance[ACCEL_BIAS:PAPER] += _UNPLACED
    variance[POSITION : POSITION + 3] = p.initial.position_sd**2
    covariance = np.diag(variance)
    axes = matrix(SWAP) @ matrix(from_rpy((0.0, 0.0, rpy[2])))
    angles = slice(ATTITUDE, ATTITUDE + 3)
    covariance[angles, angles] = axes * np.square(rpy_sd) @ axes.T
    if search:
        covariance[HEADING] = covariance[:, HEADING] = 0.0
    if paper:
        covariance = covariance[:PAPER, :PAPER].copy()
    else:  # the errors were given for base_link, and with an additive velocity
        change = np.eye(FULL)
        change[VELOCITY : VELOCITY + 3, angles] = skew(vector(solution[:3, 0]))
        change[POSITION : POSITION + 3, angles] = skew(arm)
        covariance = change @ covariance @ change.T
    covariance += np.diag(KNOWN + 1e-12 * np.diag(covariance))

    datum = Datum(origin, origin[2], latitude is not None and p.origin.longitude is not None)
    aligned_at = math.inf if p.initial.rpy is None else -math.inf
    belief = Belief(
        float(row[0]),
        recentre(solution),
        covariance,
        gyro,
        nominal_noise(p),
        _USUAL_INTERVAL,
        datum,
        None,
        {},
        aligned_at,
    )
    return north.searching(belief, rpy_sd[2], origin)._replace(link=None) if search else belief


def placed(belief: Belief, origin: Vector) -> Belief:
    """Move origin and vehicle together to a real place on the Earth."""
    here = place_at(origin, east_north(belief.datum.origin, belief.place_of((0.0, 0.0, 0.0))))
    solution = belief.solution.copy()
    if not solution[EARTH_RATE, 0]:  # the biases have absorbed what is now modelled
        belief = belief.widened({ACCEL_BIAS: _UNPLACED})
    solution[LATITUDE : LATITUDE + 2, 0], solution[EARTH_RATE] = here[:2], earth.RATE
    return belief._replace(
        solution=solution,
        datum=belief.datum._replace(origin=origin, on_earth=True),
        search=belief.search and belief.search._replace(pivot=here),
    )


def relevelled(belief: Belief, force: Vector, p: Parameters) -> Belief:
    """Start velocity, tilt and biases again. Position and heading keep their uncertainty."""
    solution = belief.solution.copy()
    solution[VELOCITY : VELOCITY + 3] = solution[ACCEL_BIAS:PAPER] = 0.0
    x, y, z = rotate(quaternion(solution[QUATERNION : QUATERNION + 4, 0]), force)
    angle, direction = math.atan2(math.hypot(x, y), -z), math.atan2(y, x)
    tilt = np.zeros((len(belief.covariance), 1))
    tilt[ATTITUDE : ATTITUDE + 2, 0] = -angle * math.sin(direction), angle * math.cos(direction)
    afresh = {
        VELOCITY: [ANY_SPEED**2] * 3,
        ATTITUDE: [_LEVEL_SD**2] * 2,
        ACCEL_BIAS: [p.imu.accel_bias_sd**2] * 3 + [p.imu.gyro_bias_sd**2] * 3,
    }
    # Whatever threw the tilt off may have thrown the heading as far.
    wider = {HEADING: [angle * angle]}
    # And the vehicle may have gone anywhere since each axis was last measured.
    for row, aid in enumerate(("fix", "fix", "depth"), POSITION):
        heard = max(belief.remembered(name).fused_at for name in ("dvl", aid))
        if row < len(belief.covariance) and heard > -math.inf:
            reach = ANY_SPEED * (belief.t - heard)
            wider[row] = [max(0.0, reach**2 - belief.covariance[row, row])]
    belief = belief.widened(wider).forgetting(afresh)
    return belief._replace(solution=corrected(solution, tilt), link=0.0 * belief.covariance)


def leapt(belief: Belief, row: Array, p: Parameters) -> Belief:
    """Cross a gap too long to integrate, to the IMU row after it: hold the course and the turn."""
    gap = float(row[0]) - belief.t
    q_nb = quaternion(belief.solution[QUATERNION : QUATERNION + 4, 0])
    turn_rate = 0.5 * (rotate(q_nb, belief.gyro)[2] + rotate(q_nb, vector(row[4:]))[2])
    turn = turn_rate * gap if gap < 10.0 else 0.0
    velocity = vector(belief.solution[VELOCITY : VELOCITY + 3, 0])
    solution = belief.solution.copy()
    if gap < 60.0:  # anything longer is as likely a step of the clock
        chord = rotate(from_tilt_and_turn((0.0, 0.0, 0.5 * turn)), velocity)
        solution[POSITION : POSITION + 3, 0] = scale(chord, gap)
    spin = from_tilt_and_turn((0.0, 0.0, turn))
    solution[VELOCITY : VELOCITY + 3, 0] = rotate(spin, velocity)
    solution[QUATERNION : QUATERNION + 4, 0] = compose(spin, q_nb)

    speed_sd = min(p.imu.gap_accel_sd * gap, ANY_SPEED)
    angle_sd = min(p.imu.gap_gyro_sd * gap, UNKNOWN_HEADING)
    reach = min(gap, 1e4) * (0.5 * speed_sd + 0.5 * angle_sd * math.hypot(*velocity))
    belief = belief.widened(
        {
            VELOCITY: [speed_sd**2] * 3,
            ATTITUDE: [min(angle_sd, 0.2) ** 2] * 2 + [angle_sd**2],
            POSITION: [reach**2] * 3,
        }
    )
    return belief._replace(t=float(row[0]), solution=recentre(solution), gyro=vector(row[4:]))
