"""Estimates from States: the solution carried on to the wanted times, and its covariance."""

import math
from collections.abc import Mapping

import numpy as np

from .algebra import Quaternion, Vector, cross, put_vector, rotate, subtract, vector_at, wrap
from .compiled import Array, kernel, lanes
from .estimate import COVARIANCES, DEAD_RECKONING, ODOM, WIDTH
from .frames import (
    BASE_POSITION,
    BASE_RATE,
    BASE_VELOCITY,
    Placement,
    base_motion,
    pose_rows,
    swapped,
)
from .intake import ImuHistory
from .nespm import navigate
from .parameters import Parameters
from .solution import ATTITUDE, LONGITUDE, PAPER, ROWS, minus, plus
from .state import UNKNOWN_HEADING, State
from .ukf import Ukf
from .uncertainty import shortfall, swing

_NOT_ESTIMATED = 1e12
"""m^2: the position variance of the paper's form, which has no position state."""
_RIDE = 0.1
"""s"""
_FIRST = COVARIANCES.start
_NARROW = 1e-3
"""An alpha so small that the covariance is mapped as a Jacobian would map it."""


@kernel
def _coast(solution: Array, imu: Array, start: float, times: Array) -> tuple[Array, Array]:
    """Return the solution and the raw rates at each time. `solution` advances in place."""
    solutions, gyro = np.empty((ROWS, len(times))), np.empty((3, len(times)))
    first = last = 0
    for k in range(len(times)):
        while last + 1 < len(imu) and imu[last, 0] < times[k]:
            last += 1
        navigate(solution, imu[first : last + 1], start, times[k])
        first, start = last, times[k]
        for i in lanes(ROWS):
            solutions[i, k] = solution[i, 0]
        for i in range(3):
            gyro[i, k] = imu[last, 4 + i]
    return solutions, gyro


@kernel
def _polynomial(
    now: Array,
    points: Array,
    later: Array,
    moved: Array,
    weight: float,
    noise: Array,
    interval: float,
    lever: Vector,
    from_imu: Quaternion,
) -> Array:
    """Return three rows of `Estimate` values: the covariances' terms in 1, time and its square."""
    size = len(points)
    slopes = np.empty(
        (24, size)
    )  # position, attitude, velocity and rate; then their rates of change
    for first, motion, errors in ((0, now, points), (12, later, moved)):
        for k in range(size):
            up, down = 2 * k + 1, 2 * k + 2
            turn = swapped(
                subtract(vector_at(errors, ATTITUDE, up), vector_at(errors, ATTITUDE, down))
            )
            put_vector(slopes, first + 3, k, turn)
            for row, source in ((0, BASE_POSITION), (6, BASE_VELOCITY), (9, BASE_RATE)):
                put_vector(
                    slopes,
                    first + row,
                    k,
                    subtract(vector_at(motion, source, up), vector_at(motion, source, down)),
                )
    for row in range(12):
        for k in lanes(size):
            slopes[12 + row, k] = (slopes[12 + row, k] - slopes[row, k]) / _RIDE
    product = np.dot(slopes, slopes.T) * (0.5 * weight)

    for axis in range(
        3
    ):  # one sample's gyro noise is in the rate, and in the velocity of base_link
        unit = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
        effect = rotate(from_imu, cross(unit, lever)) + rotate(from_imu, unit)
        for a in range(6):
            for b in range(6):
                product[6 + a, 6 + b] += (
                    effect[a] * effect[b] * (noise[3 + axis] / interval + 1e-18)
                )
    terms = np.zeros((3, WIDTH))
    for block in range(2):
        for a in range(6):
            for b in range(6):
                i, j, k = 6 * block + a, 6 * block + b, _FIRST + 36 * block + 6 * a + b
                terms[0, k], terms[2, k] = product[i, j], product[12 + i, 12 + j]
                terms[1, k] = product[i, 12 + j] + product[12 + i, j]
    for axis in range(3):
        terms[1, _FIRST + 21 + 7 * axis] += (noise[3] + noise[4] + noise[5]) / 3.0
        terms[1, _FIRST + 36 + 7 * axis] += (noise[0] + noise[1] + noise[2]) / 3.0
    return terms


@kernel
def _evaluated(terms: Array, times: Array, start: float) -> Array:
    out = np.empty((len(times), WIDTH))
    for k in range(len(times)):
        age = times[k] - start
        for i in lanes(WIDTH):
            out[k, i] = terms[0, i] + age * (terms[1, i] + age * terms[2, i])
        out[k, 0] = times[k]
    return out


class Readout:
    """Turns a State into estimates. It keeps its work on the last one, for the next sample."""

    def __init__(self, parameters: Parameters, places: Mapping[str, Placement], ukf: Ukf) -> None:
        self._timeout, self._places, self._ukf = parameters.dvl.timeout, places, ukf
        self._state: State | None = None
        self._t = math.inf
        self._solution = self._terms = np.empty(0)

    def rows(self, state: State, imu: ImuHistory, times: Array) -> Array:
        """Return `Estimate` values at increasing times, none of them before the state's."""
        first, last = float(times[0]), float(times[-1])
        if state is not self._state or first < self._t:
            self._state, self._t, self._solution = state, state.t, state.solution.copy()
            self._prepare(state, imu)
        covering = imu.covering(math.nextafter(self._t, -math.inf), last)
        solutions, gyro = _coast(self._solution, covering, self._t, times)
        self._t = last
        out = _evaluated(self._terms, times, state.t)
        motion = base_motion(solutions, gyro, *self._places["base"])
        pose_rows(solutions, motion, state.datum.origin, state.datum.level, out)
        if not state.datum.on_earth:
            out[:, 14:17] = np.nan
        heard = state.remembered("dvl").fused_at
        if last - heard > self._timeout:
            out[:, DEAD_RECKONING] = times - heard > self._timeout
        return out

    def _prepare(self, state: State, imu: ImuHistory) -> None:
        """Find each value's polynomial in the time since the state, for the covariances.

        Narrow sigma points give the errors now and, after a short ride through the navigation
        cycle, how fast they grow.
        """
        base = self._places["base"]
        points, weight = self._ukf.draw(state.covariance, _NARROW)
        perturbed, row = plus(state.solution, points), imu.covering(state.t, state.t, 1)[:1].copy()
        gyro = row[0, 4:, None].repeat(points.shape[1], axis=1)
        now = base_motion(perturbed, gyro, *base)
        row[0, 0] = _RIDE
        navigate(perturbed, row, 0.0, _RIDE)
        later, moved = base_motion(perturbed, gyro, *base), minus(perturbed, len(points))
        terms = _polynomial(now, points, later, moved, weight, state.noise, state.interval, *base)

        pose = terms[:, COVARIANCES][:, :36].reshape(3, 6, 6)
        if len(points) == PAPER:
            pose[:, :3] = pose[:, :, :3] = 0.0
            pose[0, :3, :3] = _NOT_ESTIMATED * np.eye(3)
        else:
            pose[0, :2, :2] += (shortfall(state) + swing(state))[::-1, ::-1]
            # Away from the origin's meridian, local north turns against the y axis.
            origin = state.datum.origin
            angle = wrap(state.solution.item(LONGITUDE) - origin[1]) * math.sin(origin[0])
            if abs(angle) > 1e-3:
                turn = np.eye(6)
                turn[:2, :2] = (
                    (math.cos(angle), -math.sin(angle)),
                    (math.sin(angle), math.cos(angle)),
                )
                pose[:] = turn @ pose @ turn.T
        if state.search is not None:
            pose[0, 5, 5] += min(state.search.sd**2, max(0.0, UNKNOWN_HEADING**2 - pose[0, 5, 5]))
        terms[0, ODOM : ODOM + 3] = state.odom[0], state.odom[1].real, state.odom[1].imag
        self._terms = terms
