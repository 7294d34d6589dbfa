"""Calibration for imu.kind attitude: the dead-reckoned steps must be those of the fixes.

Without accelerometers, nothing else shows the DVL's scale or the errors of the heading.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ...core import Parameters
from ...core.ins import Array
from ...logs import Log
from ..baseline import (
    Recording,
    filtered,
    reckoned,
    recording,
    rigid_miss,
    track_of,
    within,
    without_positions,
)
from .replaying import tested_by_replay

_SPAN = 15.0
"""The time in s over which fixes are averaged. The steps between those means are compared."""
_FEWEST = 8
"""The smallest number of such spans, with bottom lock and under way."""
_LEAST_STEP = 1.0
"""The distance in m from which a span counts as under way."""
_SURE = 2.0
"""The number of standard errors by which a group must lower the held-out residuals."""
_MOST_TURN = 0.7
"""A larger angle in rad between the heading and the course is a wrong mount, not a declination."""
_TOLERATED = 1.03
"""The factor by which the track may move away from the fixes, as a result of chance."""
_NAMES = (
    "dvl.scale",
    "heading.declination",
    *(f"heading.deviation_{each}" for each in "bcde"),
)
_PRIOR_SDS = np.array([0.3, math.pi, 0.2, 0.2, 0.06, 0.06, 1e-3])
"""The usual sizes of those unknowns, and last of the drift of a relative yaw in rad/s."""
_GROUPS = [1], [0], [2, 3], [4, 5]
"""The unknowns that are accepted or rejected together, in the order of testing."""


class _Spans:
    """The steps between the means of the fixes, and the dead-reckoned steps at the same times."""

    def __init__(self, recorded: Recording) -> None:
        track, truth = reckoned(recorded), recorded.truth
        assert truth
        truth = within(truth, track.t[0], track.t[-1])
        slots = np.floor((truth.t - track.t[0]) / _SPAN)
        self._first, self._fixed = np.flatnonzero(np.diff(slots, prepend=-1.0)), truth.t
        t, self._t, self._steps = truth.t[self._first], track.t, np.diff(track.position, prepend=0j)
        east, north, _ = track.attitude.apply([1.0, 0.0, 0.0]).T
        heading = np.arctan2(east, north)
        terms = [f(k * heading) for k in (1, 2) for f in (np.sin, np.cos)]
        self._terms = np.array([np.ones(len(heading)), *terms, track.t - track.t.mean()])
        ours = self._between(track.at(truth.t, np.zeros(3)))
        pings = np.sort(np.concatenate([recorded.rows.get("dvl", np.empty((0, 1)))[:, 0], t]))
        pauses = np.diff(pings, append=truth.t[-1:].max(initial=0.0))
        longest = np.maximum.reduceat(pauses, pings.searchsorted(t)) if len(t) else t
        locked = longest < recorded.suite["dvl"].timeout
        self._good = good = locked[:-1] & locked[1:] & (np.abs(ours) > _LEAST_STEP)
        self._swing = (self._between(track.at(truth.t, truth.lever)) - ours)[good]
        self._theirs, self.count = self._between(truth.position)[good], int(good.sum())
        self.turn = -float(np.angle(np.vdot(ours[good], self._theirs)))
        """The clockwise angle in rad from the dead-reckoned steps to those of the fixes."""

    def _between(self, places: Array) -> Array:
        """Return the steps between the means of places at the times of the fixes."""
        if not len(places):
            return places
        counts = np.diff(self._first, append=len(places))
        return np.diff(np.add.reduceat(places, self._first) / counts)

    def residuals(self, x: Array) -> Array:
        """Return how far each span is off, in m, with these values of the unknowns."""
        places = np.cumsum(self._steps * np.exp(x[0] - 1j * (x[1:] @ self._terms)))
        ours = self._between(np.interp(self._fixed, self._t, places))[self._good]
        return np.abs(ours + self._swing * np.exp(-1j * x[1]) - self._theirs)

    def fitted(self, x: Array, free: list[int], used: Array) -> Array:
        """Return `x` with the `free` unknowns fitted to the `used` spans, robustly."""
        start = np.where(np.arange(len(x)) == 1, self.turn, x) if 1 in free else x
        noise = np.median(self.residuals(start)) + 0.01

        def with_free(values: Array) -> Array:
            whole = x.copy()
            whole[free] = values
            return whole

        def costs(values: Array) -> Array:
            misses = self.residuals(with_free(values))[used] / noise
            return np.append(misses, (values - start[free]) / _PRIOR_SDS[free])

        return with_free(least_squares(costs, start[free], loss="soft_l1").x) if free else x

    def held_out(self, x: Array, free: list[int]) -> Array:
        """Return each span's residual after a fit to the other two thirds of the spans."""
        thirds = np.arange(self.count) % 3
        fits = [self.residuals(self.fitted(x, free, thirds != k)) for k in range(3)]
        return np.choose(thirds, fits)


def calibrate_by_fixes(log: Log) -> tuple[Parameters, list[str]]:
    """Return the parameters with the values that the fixes show, and lines for the user."""
    given, recorded = log.parameters, recording(log)
    lines = ["The vehicle's own attitude drives the filter, so only fixes can calibrate it."]
    if not recorded.truth or (spans := _Spans(recorded)).count < _FEWEST:
        need = f"Record fixes for at least {_FEWEST * _SPAN:.0f} s under way, with bottom lock"
        return given, [*lines, f"Nothing was changed. {need}, and on several headings."]
    old, compass = given.to_dict(), given.heading.enabled
    x = np.array([0.0, 0.0, *(old[name] * compass for name in _NAMES[2:]), 0.0])
    if compass and abs(spans.turn) > _MOST_TURN:
        why = f"the heading is {math.degrees(abs(spans.turn)):.0f} degrees from the course"
        return given, [*lines, f"Nothing was changed: {why}. Check dvl.rpy and imu.rpy."]
    free = [] if compass else [1, len(x) - 1]
    for group in _GROUPS if compass else [[0]]:
        gains = spans.held_out(x, free) - spans.held_out(x, free + group)
        if gains.mean() > _SURE * gains.std() / math.sqrt(len(gains)):
            free += group
        else:
            names = " and ".join(_NAMES[k] for k in group)
            lines.append(f"Left {names} as given: the held-out fixes do not fit clearly better.")
    x = spans.fitted(x, free, np.ones(spans.count, bool))
    values = [given.dvl.scale * math.exp(x[0]), given.heading.declination + x[1], *x[2:-1]]
    new = {_NAMES[k]: float(values[k]) for k in sorted(free) if compass or not k}
    fitted, misfits = tested_by_replay(log, given.updated(new), given)
    before, after = (_miss(log, recorded, each) for each in (given, fitted))
    if misfits or after > _TOLERATED * before:
        why = f"Rejected {', '.join(new)}: the track is no nearer to the fixes with them."
        return given, [*lines, *(misfits or [why])]
    lines += [f"  {name:<24}{value:>10.4f}" for name, value in new.items()]
    if _NAMES[1] in new:
        lines.append("The declination includes any yaw of the DVL's mount, which looks the same.")
    miss = "RMS distance from the withheld fixes, after the best turn and shift"
    return fitted, [*lines, f"{miss}: {before:.2f} m as given, {after:.2f} m now."]


def _miss(log: Log, recorded: Recording, parameters: Parameters) -> float:
    assert recorded.truth
    blind = replace(log, parameters=without_positions(parameters, recorded.suite))
    track = track_of(filtered(blind)[0])
    return rigid_miss(track, within(recorded.truth, track.t[0], track.t[-1]))
