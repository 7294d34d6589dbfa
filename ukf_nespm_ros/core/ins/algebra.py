"""Vectors and quaternions as tuples of components, so that one source works with numba and numpy.

Quaternions are Hamilton's, scalar first. ``rotate(q_nb, v_b)`` is ``v_n``.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .compiled import COMPILED, Array, Real, inline, kernel

Vector: TypeAlias = tuple[Real, Real, Real]
Quaternion: TypeAlias = tuple[Real, Real, Real, Real]


@inline
def vector_at(columns: Array, row: int, i: Any) -> Vector:
    """Read three rows of column `i`."""
    return columns[row, i], columns[row + 1, i], columns[row + 2, i]


@inline
def quaternion_at(columns: Array, row: int, i: Any) -> Quaternion:
    """Read four rows of column `i`."""
    return columns[row, i], columns[row + 1, i], columns[row + 2, i], columns[row + 3, i]


@inline
def put_vector(columns: Array, row: int, i: Any, v: Vector) -> None:
    """Write three rows of column `i`."""
    columns[row, i], columns[row + 1, i], columns[row + 2, i] = v


@inline
def put_quaternion(columns: Array, row: int, i: Any, q: Quaternion) -> None:
    """Write four rows of column `i`."""
    columns[row, i], columns[row + 1, i], columns[row + 2, i], columns[row + 3, i] = q


@inline
def add(a: Vector, b: Vector) -> Vector:
    """Return a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def subtract(a: Vector, b: Vector) -> Vector:
    """Return a - b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scale(a: Vector, k: Real) -> Vector:
    """Return k a."""
    return a[0] * k, a[1] * k, a[2] * k


@inline
def dot(a: Vector, b: Vector) -> Real:
    """Return a . b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    """Return a x b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def compose(p: Quaternion, q: Quaternion) -> Quaternion:
    """Return the quaternion product p q, which is the rotation q followed by p."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@inline
def inverse(q: Quaternion) -> Quaternion:
    """Return the inverse rotation."""
    return -q[0], q[1], q[2], q[3]


@inline
def normalise(q: Quaternion) -> Quaternion:
    """Return q scaled to unit length."""
    k = 1.0 / np.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * k, q[1] * k, q[2] * k, q[3] * k


@inline
def rotate(q: Quaternion, v: Vector) -> Vector:
    """Return v rotated by q."""
    axis = q[1], q[2], q[3]
    half = cross(axis, v)
    t = add(half, half)
    return add(add(v, scale(t, q[0])), cross(axis, t))


@inline
def exp(v: Vector) -> Quaternion:
    """Return the quaternion of the rotation vector v (the exponential map)."""
    angle = np.sqrt(dot(v, v) + 1e-300)
    k = np.sin(0.5 * angle) / angle
    return np.cos(0.5 * angle), k * v[0], k * v[1], k * v[2]


@inline
def exp_small(v: Vector, dt: float) -> Quaternion:
    """Return exp(v dt) as a Taylor series, which vectorises. Accurate to 1e-9 up to 0.25 rad."""
    a = dot(v, v) * (0.25 * dt * dt)
    k = 0.5 * dt + a * (-dt / 12.0 + a * (dt / 240.0))
    return 1.0 + a * (-0.5 + a * (1.0 / 24.0 - a * (1.0 / 720.0))), k * v[0], k * v[1], k * v[2]


@inline
def from_tilt_and_turn(angles: Vector) -> Quaternion:
    """Return a tilt by the first two angles followed by a turn about z by the third.

    For small angles this equals `exp`. Unlike with `exp`, the first two angles still describe the
    same tilt after a large turn.
    """
    turn = np.cos(0.5 * angles[2]), 0.0 * angles[2], 0.0 * angles[2], np.sin(0.5 * angles[2])
    return compose(turn, exp((angles[0], angles[1], 0.0 * angles[2])))


@inline
def tilt_and_turn(q: Quaternion) -> Vector:
    """Return the inverse of `from_tilt_and_turn`. The turn lies between -pi and pi."""
    w, x, y, z = q
    cos_half = np.sqrt(w * w + z * z + 1e-300)
    sin_half = np.sqrt(x * x + y * y + 1e-300)
    k = 2.0 * np.arctan(sin_half / cos_half) / (sin_half * cos_half)
    return k * (w * x + z * y), k * (w * y - z * x), 2.0 * np.arctan(z / (w + 1e-300))


@inline
def skew(v: Vector) -> Array:
    """Return the skew-symmetric matrix [v x] of the cross product."""
    m = np.zeros((3, 3))
    m[0, 1], m[0, 2], m[1, 2] = -v[2], v[1], -v[0]
    m[1, 0], m[2, 0], m[2, 1] = v[2], -v[1], v[0]
    return m


@inline
def matrix(q: Quaternion) -> Array:
    """Return the rotation matrix of q."""
    m = np.empty((3, 3))
    put_vector(m, 0, 0, rotate(q, (1.0, 0.0, 0.0)))
    put_vector(m, 0, 1, rotate(q, (0.0, 1.0, 0.0)))
    put_vector(m, 0, 2, rotate(q, (0.0, 0.0, 1.0)))
    return m


def _put_whole_square(square: Array, a: Array, factor: float) -> None:
    square[:] = factor * (a @ a.T)


def _put_half_square(square: Array, a: Array, factor: float) -> None:
    last = len(a) - 1
    for pair in range(last // 2 + 1):  # two rows against two rows in each pass over `a`
        r0, r1 = 2 * pair, min(2 * pair + 1, last)
        for other in range(pair + 1):
            k0, k1 = 2 * other, min(2 * other + 1, last)
            w = x = y = z = 0.0
            for i in range(a.shape[1]):
                w, x = w + a[r0, i] * a[k0, i], x + a[r0, i] * a[k1, i]
                y, z = y + a[r1, i] * a[k0, i], z + a[r1, i] * a[k1, i]
            square[r0, k0] = square[k0, r0] = factor * w
            square[r0, k1] = square[k1, r0] = factor * x
            square[r1, k0] = square[k0, r1] = factor * y
            square[r1, k1] = square[k1, r1] = factor * z


put_square = kernel(_put_half_square, any_order=True) if COMPILED else _put_whole_square
"""Fills `square` with `factor` times a a'. BLAS is slower for matrices this small."""


def _add_whole_product(total: Array, a: Array, b: Array, factor: float) -> None:
    total += factor * a @ b


def _add_sparse_product(total: Array, a: Array, b: Array, factor: float) -> None:
    whole = len(b) // 3
    for row in range(len(a)):
        for third in range(whole):  # use three rows of `b` in each pass over `total`
            k = 3 * third
            x, y, z = factor * a[row, k], factor * a[row, k + 1], factor * a[row, k + 2]
            if x != 0.0 or y != 0.0 or z != 0.0:
                for i in range(b.shape[1]):
                    total[row, i] = total[row, i] + x * b[k, i] + y * b[k + 1, i] + z * b[k + 2, i]
        for k in range(3 * whole, len(b)):
            x = factor * a[row, k]
            if x != 0.0:
                for i in range(b.shape[1]):
                    total[row, i] += x * b[k, i]


add_product = kernel(_add_sparse_product) if COMPILED else _add_whole_product
"""Adds `factor` times a b to `total`, in place. This is fast if `a` is small or mostly zero."""


def _small_cholesky(m: Array) -> Array:
    root = np.zeros(m.shape)
    for k in range(len(m)):
        pivot = 0.0
        for i in range(k, len(m)):
            rest = m[i, k]
            for j in range(k):
                rest -= root[i, j] * root[k, j]
            if i == k:
                if rest <= 0.0:
                    raise np.linalg.LinAlgError
                pivot = 1.0 / np.sqrt(rest)
            root[i, k] = rest * pivot
    return root


cholesky: Callable[[Array], Array] = inline(_small_cholesky) if COMPILED else np.linalg.cholesky
"""Returns the lower triangular Cholesky factor. LAPACK is slower for matrices this small."""


@inline
def invert(m: Array) -> None:
    """Invert a small positive definite matrix in place. A LAPACK call takes 1 s to compile."""
    for k in range(len(m)):
        pivot, m[k, k] = 1.0 / m[k, k], 1.0
        for j in range(len(m)):
            m[k, j] *= pivot
        for i in range(len(m)):
            if i != k:
                factor, m[i, k] = m[i, k], 0.0
                for j in range(len(m)):
                    m[i, j] -= factor * m[k, j]


def vector(values: Any) -> Vector:
    """Return three numbers as plain floats."""
    x, y, z = values
    return float(x), float(y), float(z)


def quaternion(values: Any) -> Quaternion:
    """Return four numbers as plain floats."""
    w, x, y, z = values
    return float(w), float(x), float(y), float(z)


def log(q: Quaternion) -> Vector:
    """Return the shortest rotation vector of a unit quaternion: the inverse of `exp`."""
    sin = math.hypot(*q[1:])
    return scale(q[1:], math.copysign(2.0 * math.atan2(sin, abs(q[0])), q[0]) / (sin or 1.0))


def is_rotation(q: Quaternion) -> bool:
    """Return whether four numbers are close enough to unit length to be meant as a rotation."""
    return bool(0.5 < math.hypot(*q) < 2.0)


def from_rpy(rpy: Any) -> Quaternion:
    """Return the rotation of roll, pitch and yaw about fixed axes, as in a URDF."""
    roll, pitch, yaw = rpy
    about_x = exp((roll, 0.0 * roll, 0.0 * roll))
    return compose(from_tilt_and_turn((0.0 * pitch, pitch, yaw)), about_x)


def from_matrix(m: Array) -> Quaternion:
    """Return the quaternion of a rotation matrix.

    It is computed as an eigenvector of Davenport's matrix, which needs no special cases.
    """
    axis = m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]
    k = np.empty((4, 4))
    k[0, 0] = m.trace()
    k[0, 1:] = axis
    k[1:, 0] = axis
    k[1:, 1:] = m + m.T - m.trace() * np.eye(3)
    return quaternion(np.linalg.eigh(k)[1][:, -1])


def to_rpy(q: Quaternion) -> Vector:
    """Return the roll, pitch and yaw of q: the inverse of `from_rpy`, valid at any pitch."""
    w, x, y, z = q
    total, difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    pitch = 2.0 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - 0.5 * np.pi
    return wrap(total - difference), pitch, wrap(total + difference)


@inline
def wrap(angle: Real) -> Real:
    """Return the angle wrapped to the range from -pi to pi."""
    return angle - 2.0 * np.pi * np.floor(angle / (2.0 * np.pi) + 0.5)
