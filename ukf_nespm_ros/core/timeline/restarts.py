"""Partial resets of the filter state: after divergence, after a long gap, or on request."""

import math

import numpy as np

from ..alignment import ANY_SPEED, LEVEL_SD, north
from ..filter import (
    KNOWN,
    UNKNOWN_HEADING,
    Belief,
    Drift,
    Layout,
    augmented,
    inflated,
    marginalised,
    reset,
)
from ..ins import (
    Array,
    ImuHistory,
    Placement,
    heading_change,
    mean_force,
    place_at,
    swapped_attitude,
)
from ..ins.algebra import (
    Vector,
    compose,
    from_tilt_and_turn,
    inverse,
    rotate,
    scale,
    to_rpy,
    vector,
    wrap,
)
from ..ins.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    HEADING,
    HEIGHT,
    LATITUDE,
    NORTH,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
    attitude_of,
    corrected,
    recentre,
    velocity_of,
)
from ..integrity import health_of, monitored, noting, restarted, with_new_heading, without_offset
from ..sensors import SPEEDS, ImuParameters, Measures, Sensor, Suite
from .odom import is_placed

_HELD_TURN, _HELD_COURSE = 10.0, 60.0
"""The longest gaps in s across which the turn and the course are extrapolated. A longer gap is just
as likely to be a clock step."""
_LONGEST_GAP = 1e4
"""The longest part of a gap, in s, that counts towards the distance the vehicle may have moved."""
_TUMBLING = 0.3
"""The accuracy in rad of the vertical from the accelerometers, while the vehicle is shaken."""
MOST_TILT = 0.2
"""The largest tilt uncertainty in rad that a gap of any length adds, as a vehicle rights itself."""


def relevelled(belief: Belief, force: Vector, shaken: bool) -> Belief:
    """Reset the velocity and the tilt, and also the biases unless the vehicle was `shaken`."""
    solution = belief.solution.copy()
    solution[VELOCITY : VELOCITY + 3] = 0.0
    x, y, z = rotate(attitude_of(solution), force)
    angle, direction = math.atan2(math.hypot(x, y), -z), math.atan2(y, x)
    tilt = np.zeros((len(belief.covariance), 1))
    tilt[ATTITUDE : ATTITUDE + 2, 0] = -angle * math.sin(direction), angle * math.cos(direction)
    afresh = {
        VELOCITY: [ANY_SPEED**2] * 3,
        ATTITUDE: [(_TUMBLING if shaken else LEVEL_SD) ** 2] * 2,
    }
    if not shaken:
        solution[ACCEL_BIAS:PAPER] = 0.0
        afresh[ACCEL_BIAS] = [sd * sd for sd in belief.layout.bias_sd for _ in range(3)]
    # Whatever caused the tilt error may have caused an equally large heading error.
    wider = {HEADING: [angle * angle]}
    # The vehicle may also have moved in any direction since each axis was last measured.
    for row, axis in enumerate((Measures.POSITION, Measures.POSITION, Measures.DEPTH), POSITION):
        heard = max(
            [-math.inf, *(m.fused_at for m in health_of(belief).of(Measures.VELOCITY, axis))]
        )
        if row < len(belief.covariance) and heard > -math.inf:
            reach = ANY_SPEED * (belief.t - heard)
            wider[row] = [max(0.0, reach**2 - belief.covariance[row, row])]
    return _afresh(reset(inflated(belief, wider), afresh, solution=corrected(solution, tilt)))


def on_an_arc(solution: Array, turn: float, seconds: float, share: float = 1.0) -> Array:
    """Return the solution after a steady clockwise turn. `share` scales the horizontal distance."""
    velocity, moved = velocity_of(solution), solution.copy()
    chord = rotate(from_tilt_and_turn((0.0, 0.0, 0.5 * turn)), velocity)
    moved[POSITION : POSITION + 3, 0] += np.multiply(scale(chord, seconds), (share, share, 1.0))
    spin = from_tilt_and_turn((0.0, 0.0, turn))
    moved[VELOCITY : VELOCITY + 3, 0] = rotate(spin, velocity)
    moved[QUATERNION:LATITUDE, 0] = compose(spin, attitude_of(solution))
    return recentre(moved)


def across_a_gap(belief: Belief, row: Array, imu: ImuParameters) -> Belief:
    """Cross a gap that is too long to integrate, by holding the course and the rate of turn.

    `row` is the first IMU row after the gap.
    """
    gap = float(row[0]) - belief.t
    q_nb = attitude_of(belief.solution)
    turn_rate = 0.5 * (rotate(q_nb, belief.gyro)[2] + rotate(q_nb, vector(row[4:]))[2])
    turn = turn_rate * gap if gap < _HELD_TURN else 0.0
    velocity = velocity_of(belief.solution)
    solution = on_an_arc(belief.solution, turn, gap if gap < _HELD_COURSE else 0.0)

    speed_sd = min(imu.gap_accel_sd * gap, ANY_SPEED)
    angle_sd = min(imu.gap_gyro_sd * gap, UNKNOWN_HEADING)
    reach = min(gap, _LONGEST_GAP) * (0.5 * speed_sd + 0.5 * angle_sd * math.hypot(*velocity))
    variances = {
        VELOCITY: [speed_sd**2] * 3,
        ATTITUDE: [min(angle_sd, MOST_TILT) ** 2] * 2 + [angle_sd**2],
        POSITION: [reach**2] * 3,
    }
    now = {"t": float(row[0]), "solution": solution, "gyro": vector(row[4:])}
    return _afresh(inflated(belief, variances, **now))


def after_a_stall(belief: Belief, seconds: float, imu: ImuParameters) -> Belief:
    """Inflate the position and heading covariance, in case the skipped time has really passed."""
    unseen = 0.25 * min(imu.gap_accel_sd * seconds, ANY_SPEED)
    reach = seconds * max(unseen, math.hypot(*velocity_of(belief.solution)))
    turn = min(imu.gap_gyro_sd * seconds, UNKNOWN_HEADING)
    return _afresh(inflated(belief, {HEADING: [turn**2], POSITION: [reach**2] * 2}))


def posed(
    belief: Belief, base: Placement, position: complex, yaw: float, sd: float, yaw_sd: float
) -> Belief:
    """Set the pose of base_link in both map and odom: east + i north in m, and an ENU yaw in rad.

    Roll, pitch and depth are kept, because gravity and pressure measure them better.
    """
    q_nb = attitude_of(belief.solution)
    own_yaw = to_rpy(swapped_attitude(compose(q_nb, inverse(base.from_imu))))[2]
    if is_placed(belief) and not belief.search and abs(wrap(yaw - own_yaw)) > north.LOST:
        # The measured positions will correct the yaw in the map, while odom keeps this yaw.
        yaw_sd = UNKNOWN_HEADING
    belief = north.turned_by(belief, heading_change(yaw - own_yaw), belief.place_of())
    solution, target = belief.solution.copy(), place_at(belief.datum.origin, position)
    solution[LATITUDE:HEIGHT, 0] += np.subtract(target, belief.place_of(base.lever))[:2]
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0
    variances = {HEADING: [yaw_sd**2], POSITION: [sd**2] * 2, NORTH: [KNOWN] * 2}
    datum = belief.datum._replace(turned=yaw_sd <= north.LOST, vague=0.0)
    frames = {"search": None, "odom": (0.0, 0j), "drift": Drift(), "ranging": None, "datum": datum}
    belief = _afresh(reset(belief, variances, solution=solution, **frames))
    belief = with_new_heading(belief, np.eye(len(belief.covariance))[HEADING])
    belief = belief.announcing("jump", "the pose was set")
    return north.searching(belief, yaw_sd, target, True) if yaw_sd > north.LOST else belief


def remounted(belief: Belief, sensor: Sensor, old: Placement) -> Belief:
    """Inflate the covariance for the errors from a sensor's wrong lever arm and orientation."""
    apart = math.dist(old.lever, sensor.place.lever)
    cos = float(np.dot(old.from_imu, sensor.place.from_imu))
    miss = 2.0 * math.sqrt(max(0.0, 1.0 - cos * cos))  # the largest error of a rotated unit vector
    seconds, wider = belief.t - health_of(belief).began, {POSITION: [(2.0 * apart) ** 2] * 3}
    if sensor.measures is Measures.RATE:
        wider[HEADING] = [min(miss, UNKNOWN_HEADING) ** 2]
    elif sensor.measures in SPEEDS:
        speed = max(
            math.hypot(*velocity_of(belief.solution)), abs(belief.position_of()) / (seconds + 1.0)
        )
        wider[POSITION] = [(2.0 * apart + miss * speed * seconds) ** 2] * 3
        wider[VELOCITY] = [(miss * speed + apart) ** 2] * 3
        wider[ATTITUDE] = [(LEVEL_SD * min(1.0, miss + apart)) ** 2] * 3
        belief = augmented(marginalised(belief, sensor.name), sensor.name, sensor.states())
        belief = without_offset(belief, sensor.name)
    text = f"{sensor.name}: its mount came late from TF, so the covariance was inflated"
    return _afresh(inflated(belief, wider)).announcing("reset", text)


def begun_again(
    belief: Belief, imu: ImuHistory, suite: Suite, suspects: set[str], distance: float
) -> Belief:
    """Discard everything that was estimated with a wrong set-up, over `distance` m of travel."""
    settings, began = suite.settings, health_of(belief).began
    for owner in {owner for owner, _ in belief.layout.blocks}:
        belief = marginalised(belief, owner)
    layout = Layout((settings.imu.accel_bias_sd, settings.imu.gyro_bias_sd))
    belief = monitored(
        belief._replace(layout=layout, signatures=belief.signatures[:, :0]), settings
    )
    belief = noting(belief, began=began)
    belief = relevelled(belief, mean_force(imu.covering(belief.t - 0.5, belief.t)[::-1]), False)
    if all(k in suite.sensors and suite.sensors[k].measures is Measures.DEPTH for k in suspects):
        return belief
    wider = {HEADING: [UNKNOWN_HEADING**2], POSITION: [distance**2] * 3}
    return north.given_up(inflated(belief, wider))


def _afresh(belief: Belief) -> Belief:
    """Restart fault detection, so that no sensor is blamed for the disagreement that follows."""
    return restarted(noting(belief, shaken_at=belief.t))
