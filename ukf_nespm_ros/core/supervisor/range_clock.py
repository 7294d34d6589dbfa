"""The search for a wrong clock of ranges, which are too sparse for the equations of `misfit`.

The dead-reckoned track is fitted to the ranges by robust least squares, for each shift of their
stamps. The fit finds the track's place and rotation, the gyros' bias, and the ranges' scale and
offset. Only turns and changes of speed show a shift.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..filter import KNOWN
from ..ins import Array, earth
from ..intake import MOST_SHIFT
from ..sensors import Reading, Sensor
from ..state import Measures
from .misfit import Change, Misfit

_LEAST_RANGES = 16
"""The smallest number of ranges that are fitted."""
_KEPT_SHARE = 0.8
"""The share of the ranges whose residuals count. The others may be echoes."""
_SHIFTS = np.arange(-MOST_SHIFT, MOST_SHIFT + 1.0, 2.0)
"""The shifts that are tried first, in s."""
_FINER = np.linspace(-1.6, 1.6, 9)
"""The steps in s that are then tried from the best of them."""
_STARTS = np.exp(2j * math.pi * np.mgrid[:6, :6].reshape(2, -1, 1) / 6.0)
"""The bearings from a beacon, and the rotations of the track, from which a fit starts."""
_PRIOR_SDS = np.array([1e3, 1e3, 3.0, 0.006, 0.02, 3.0])
"""The usual sizes of the unknowns: two coordinates in m, the rotation in rad, the gyros' bias in
rad/s, and the ranges' relative scale error and offset in m."""
_ITERATIONS = 10
"""The number of Gauss-Newton steps."""
_RECKONING_SD = 0.15
"""The error in m that the dead-reckoned track leaves in the best fit."""
_CLEARLY = 6.0
"""The factor by which a shift must lower the mean square residual."""
_LEAST_LOCK = 0.8
"""The share of the time for which there must be bottom lock."""


class _Ranges(NamedTuple):
    t: Array
    distance: Array
    beacon: Array
    """East + i north, in m."""
    depth: Array

    def select(self, chosen: Array) -> "_Ranges":
        return _Ranges(*(each[chosen] for each in self))


class RangeClock:
    """One window of dead reckoning, and the ranges of one sensor that may belong to it."""

    def __init__(
        self,
        misfit: Misfit,
        changes: Mapping[str, Change],
        sensor: Sensor,
        readings: Sequence[Reading],
    ) -> None:
        locked = misfit.signals[misfit.leading].known
        inside = slice(locked.argmax(), len(locked) - locked[::-1].argmax())
        self._t = misfit.edges[1:][inside]
        self._is_usable = bool(locked[inside].mean() > _LEAST_LOCK)
        steps = misfit.reckon(changes, sensor)[inside]
        ages = self._t - self._t.mean()
        # The track's series in the gyros' bias b: the steps are turned by exp(i b t).
        self._terms = [np.cumsum(steps * (1j * ages) ** k) / math.factorial(k) for k in range(4)]
        aids = misfit.motion(changes).aids
        depths = [k for k, each in misfit.signals.items() if each.sensor.measures is Measures.DEPTH]
        self._depth = aids[depths[0]][0, inside, 0] if depths else np.zeros(len(self._t))
        self._ranges, self._sd = _table(readings), readings[-1].sd[0]

    def search(self, present: float) -> Generator[None, None, float | None]:
        """Return a shift in s with which the ranges fit clearly better than with the `present`."""
        start, end, ranges = self._t[0], self._t[-1], self._ranges
        healthy = self._sd**2 + _CLEARLY * _RECKONING_SD**2
        if not (self._is_usable and healthy < self._square(ranges, present) < math.inf):
            return None
        squares = {present: math.inf}
        for shifts in _SHIFTS, _FINER:
            around = min(squares, key=squares.__getitem__) * (shifts is _FINER)
            for shift in (around + shifts).tolist():
                squares[shift] = self._square(ranges, shift)
                yield
        best = min(squares, key=squares.__getitem__)
        # A shift must do more than move a fault of either sensor out of the window.
        first, last = max(start, ranges.t[0] + best), min(end, ranges.t[-1] + best)
        times = ranges.t + best, ranges.t + present
        same = [ranges.select((first <= t) & (t <= last)) for t in times]
        plain = min(self._square(each, present) for each in same)
        clear = _CLEARLY * squares[best] < plain < math.inf
        return best if clear and squares[best] < healthy else None

    def _square(self, ranges: _Ranges, shift: float) -> float:
        """Return the variance in m^2 of the residuals that the best fit leaves."""
        t = ranges.t + shift
        own = ranges.select(inside := (self._t[0] <= t) & (t <= self._t[-1]))
        if (count := len(own.t)) < _LEAST_RANGES:
            return math.inf
        terms = np.array([np.interp(t[inside], self._t, each) for each in self._terms])
        height = np.interp(t[inside], self._t, self._depth) - own.depth
        kept = round(_KEPT_SHARE * count)
        squares = np.sort(np.square(_fit(terms, own, height)), axis=1)[:, :kept].sum(axis=1)
        return float(squares.min()) / (kept - len(_PRIOR_SDS)) + _RECKONING_SD**2


def _fit(terms: Array, ranges: _Ranges, height: Array) -> Array:
    """Return the residuals of a robust fit from each start, shaped (start, range)."""
    middle = len(height) // 2
    terms, (bearing, rotation) = terms - terms[:, middle, None], _STARTS
    place = ranges.beacon[middle] + bearing * ranges.distance[middle]
    x = np.zeros((len(place), len(_PRIOR_SDS), 1))
    for _ in range(_ITERATIONS):
        east, north, turn, bias, stretch, offset = x.swapaxes(0, 1)
        turned = rotation * np.exp(1j * turn)
        track = turned * (terms[0] + bias * (terms[1] + bias * (terms[2] + bias * terms[3])))
        bend = turned * (terms[1] + bias * (2.0 * terms[2] + 3.0 * bias * terms[3]))
        apart = place + east + 1j * north + track - ranges.beacon
        distance = np.hypot(np.abs(apart), height) + KNOWN
        residual: Array = ranges.distance - distance * (1.0 + stretch) - offset
        along = [(apart.conj() * k).real / distance for k in (1.0, 1j, 1j * track, bend)]
        slopes = np.stack([*along, distance, np.ones(distance.shape)], axis=1)
        # Cauchy's weights, at the scale of the median residual
        usual = 2.0 * np.median(np.square(residual), axis=1, keepdims=True) + _RECKONING_SD**2
        weighed = slopes / (usual + 0.25 * np.square(residual))[:, None]
        information = weighed @ slopes.swapaxes(1, 2) + np.diag(_PRIOR_SDS**-2)
        pull = weighed @ residual[..., None] - x / _PRIOR_SDS[:, None] ** 2
        x += np.linalg.solve(information, pull)
    return residual


def _table(readings: Sequence[Reading]) -> _Ranges:
    t, distance = np.transpose([(each.t, each.value[0]) for each in readings])
    a, b, depth, on_earth = np.array([each.beacon for each in readings], dtype=float).T
    if on_earth.all():
        latitude, longitude = np.radians([a, b])
        b, a = earth.tangent_plane((latitude[0], longitude[0], 0.0), latitude, longitude)
    return _Ranges(t, distance, a + 1j * b, depth)
