"""Estimates from States: the solution carried on to the wanted times."""

import math
from collections.abc import Mapping

import numpy as np

from .algebra import Quaternion, Vector
from .compiled import Array, kernel, lanes
from .estimate import DEAD_RECKONING, GEODETIC, ODOM, WIDTH
from .frames import Placement, base_motion, pose_rows
from .intake import ImuHistory
from .nespm import navigate
from .parameters import Parameters
from .reported import covariance_terms
from .solution import ROWS
from .state import State
from .ukf import Ukf


class Readout:
    """Turns a State into estimates. It keeps its work on the last one, for the next sample."""

    def __init__(self, parameters: Parameters, places: Mapping[str, Placement], ukf: Ukf) -> None:
        self._timeout, self._places, self._ukf = parameters.dvl.timeout, places, ukf
        self._state: State | None = None
        self._t = math.inf
        self._solution = self._terms = np.empty(0)

    def rows(self, state: State, imu: ImuHistory, times: Array) -> Array:
        """Return `Estimate` values at increasing times, none of them before the state's."""
        base, datum, last = self._places["base"], state.datum, times.item(-1)
        if state is not self._state or times.item(0) < self._t:
            self._state, self._t, self._solution = state, state.t, state.solution.copy()
            row = imu.covering(state.t, state.t, 1)[0]
            self._terms = covariance_terms(self._ukf, state, row, base)
            self._terms[0, ODOM : ODOM + 3] = state.odom[0], state.odom[1].real, state.odom[1].imag
        covering = imu.covering(math.nextafter(self._t, -math.inf), last)
        out = _evaluated(self._terms, times, state.t)
        _coast(out, self._solution, covering, self._t, *base, datum.origin, datum.level)
        self._t = last
        if not datum.on_earth:
            out[:, GEODETIC] = np.nan
        heard = state.remembered("dvl").fused_at
        if last - heard > self._timeout:
            out[:, DEAD_RECKONING] = times - heard > self._timeout
        return out


@kernel
def _evaluated(terms: Array, times: Array, start: float) -> Array:
    """Return a row for each time: that time, and the polynomials' values."""
    out = np.empty((len(times), WIDTH))
    for k in range(len(times)):
        age = times[k] - start
        for i in lanes(WIDTH):
            high = terms[2, i] + age * (terms[3, i] + age * terms[4, i])
            out[k, i] = terms[0, i] + age * (terms[1, i] + age * high)
        out[k, 0] = times[k]
    return out


@kernel
def _coast(
    out: Array,
    solution: Array,
    imu: Array,
    start: float,
    lever: Vector,
    from_imu: Quaternion,
    origin: Vector,
    level: float,
) -> None:
    """Advance `solution` in place to the time of each row of `out`, and write the motion there."""
    solutions, gyro = np.empty((ROWS, len(out))), np.empty((3, len(out)))
    first = last = 0
    for k in range(len(out)):
        while last + 1 < len(imu) and imu[last, 0] < out[k, 0]:
            last += 1
        navigate(solution, imu[first : last + 1], start, out[k, 0])
        first, start = last, out[k, 0]
        for i in lanes(ROWS):
            solutions[i, k] = solution[i, 0]
        for i in range(3):
            gyro[i, k] = imu[last, 4 + i]
    pose_rows(solutions, base_motion(solutions, gyro, lever, from_imu), origin, level, out)
