"""The strapdown navigation cycle (section II-B of the paper), for the solution and sigma points.

The navigation frame n is north-east-down and the body frame b is the IMU's own.
"""

from . import earth
from .algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    cross,
    exp,
    exp_small,
    inverse,
    normalise,
    rotate,
    scale,
    subtract,
)
from .compiled import Real, inline


@inline
def navigation_cycle(
    position: Vector,
    v_n: Vector,
    q_nb: Quaternion,
    f_b: Vector,
    w_ib: Vector,
    dt: float,
    anchor: earth.Anchor,
    north: tuple[Real, Real],
) -> tuple[Vector, Vector, Quaternion]:
    """Advance position (m from `anchor`), velocity and attitude by one IMU sample.

    `f_b` and `w_ib` are the mean specific force and angular rate over `dt`. `north` is (1, 0),
    except while the filter is still searching for north.
    """
    sin_lat, cos_lat = earth.latitude_near(anchor, position[0])
    meridian, transverse = earth.radii(sin_lat)
    height = anchor.height - position[2]
    lat_rate = v_n[0] / (meridian + height)
    lon_rate = v_n[1] / ((transverse + height) * cos_lat)
    w_ie = earth.earth_rate(anchor.earth_rate, sin_lat, cos_lat, north)
    w_in = add(w_ie, (lon_rate * cos_lat, -lat_rate, -lon_rate * sin_lat))

    # Attitude at the middle of the step.
    q_bn = inverse(q_nb)
    q_middle = compose(q_nb, exp_small(subtract(w_ib, rotate(q_bn, w_in)), 0.5 * dt))

    # Velocity.
    a_n = subtract(rotate(q_middle, f_b), cross(add(w_in, w_ie), v_n))
    a_n = a_n[0], a_n[1], a_n[2] + earth.gravity(sin_lat, height, transverse)
    v_next = add(v_n, scale(a_n, dt))

    # Position, by the trapezoid rule.
    down = position[2] + (v_n[2] + v_next[2]) * (0.5 * dt)
    height = anchor.height - down
    lat_rate_next = v_next[0] / (meridian + height)
    northward = position[0] + (lat_rate + lat_rate_next) * (0.5 * dt * anchor.north_radius)
    sin_lat, cos_lat = earth.latitude_near(anchor, northward)
    lon_rate_next = v_next[1] / ((transverse + height) * cos_lat)
    eastward = position[1] + (lon_rate + lon_rate_next) * (0.5 * dt * anchor.east_radius)

    # Attitude at the end, with the frame's rates at the new position and velocity.
    w_en = lon_rate_next * cos_lat, -lat_rate_next, -lon_rate_next * sin_lat
    w_in = add(earth.earth_rate(anchor.earth_rate, sin_lat, cos_lat, north), w_en)
    q_next = compose(q_nb, exp_small(subtract(w_ib, rotate(q_bn, w_in)), dt))
    return (northward, eastward, down), v_next, q_next


@inline
def coasting_cycle(
    position: Vector, v_n: Vector, q_nb: Quaternion, turn: Vector, dt: float
) -> tuple[Vector, Vector, Quaternion]:
    """Advance the same three without an IMU: the velocity in the body frame is held.

    `turn` is the rotation vector in the navigation frame by which the vehicle turns during `dt`.
    """
    half = exp(scale(turn, 0.5))
    chord = rotate(half, v_n)
    q_next = normalise(compose(half, compose(half, q_nb)))
    return add(position, scale(chord, dt)), rotate(half, chord), q_next
