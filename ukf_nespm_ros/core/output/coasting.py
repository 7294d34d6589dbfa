"""Estimates from Beliefs: the solution carried on to the wanted times."""

import math
from collections.abc import Mapping

import numpy as np

from ..filter.nespm import navigate
from ..filter.ukf import Ukf
from ..model.algebra import Quaternion, Vector
from ..model.belief import Belief
from ..model.compiled import Array, kernel, lanes
from ..model.frames import Placement, base_motion, pose_rows
from ..model.solution import ROWS
from ..parameters import Parameters
from ..sensors.imu import ImuHistory
from .covariance import covariance_terms
from .estimate import DEAD_RECKONING, GEODETIC, ODOM, WIDTH


class Coaster:
    """Turns a Belief into estimates. It keeps its work on the last one, for the next sample."""

    def __init__(self, parameters: Parameters, places: Mapping[str, Placement], ukf: Ukf) -> None:
        self._timeout, self._places, self._ukf = parameters.dvl.timeout, places, ukf
        self._belief: Belief | None = None
        self._t = math.inf
        self._solution = self._terms = np.empty(0)

    def rows(self, belief: Belief, imu: ImuHistory, times: Array) -> Array:
        """Return `Estimate` values at increasing times, none of them before the belief's."""
        base, datum, last = self._places["base"], belief.datum, times.item(-1)
        if belief is not self._belief or times.item(0) < self._t:
            self._belief, self._t, self._solution = belief, belief.t, belief.solution.copy()
            row = imu.covering(belief.t, belief.t, 1)[0]
            self._terms = covariance_terms(self._ukf, belief, row, base)
            self._terms[0, ODOM : ODOM + 3] = (
                belief.odom[0],
                belief.odom[1].real,
                belief.odom[1].imag,
            )
        covering = imu.covering(math.nextafter(self._t, -math.inf), last)
        out = _evaluated(self._terms, times, belief.t)
        _coast(out, self._solution, covering, self._t, *base, datum.origin, datum.level)
        self._t = last
        if not datum.on_earth:
            out[:, GEODETIC] = np.nan
        heard = belief.remembered("dvl").fused_at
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
