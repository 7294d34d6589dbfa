"""Converts points to the lines of a chart: split at jumps and gaps, and decimated."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core import Event
from ...core.ins import Array, earth
from ..travel import steps_on_earth
from .points import LATITUDE, LONGITUDE, OWN_TIME, T, Z, jumps

_METRES = math.radians(earth.RADIUS)
"""The length of one degree in m, accurate enough to measure short steps."""
_GAP = 5.0
"""The longest gap in the IMU data, in s, that does not split a line."""
_COARSE = 1.5
"""The time in s between points above which the filter's jump events split the line.

At such a low rate, a jump cannot be detected from the points alone.
"""
_SOONEST, _LATEST, _LEAST_MOVE = 1.0 - 1e-3, 30.0, 0.25
"""Decimation keeps a point if at least `_SOONEST` s have passed and the vehicle has moved
`_LEAST_MOVE` m since the last kept point. After `_LATEST` s it always keeps a point.
"""
_LONGEST = 10_000
"""The largest number of points in a line. The next line continues from the last point."""


def lines(
    chunks: Iterable[Array], events: Sequence[Event], period: float, thin: bool
) -> Iterator[Array]:
    """Yield the points of each line. `period` is the time between points, if they are throttled."""
    line: list[Array] = []
    for point, broken in _marked(chunks, events, period, thin):
        if line and broken:
            yield np.array(line)
            line = []
        elif line and abs(point[LONGITUDE] - line[-1][LONGITUDE]) > 180.0:
            edge = _on_the_date_line(line[-1], point)
            yield np.array([*line, edge])
            edge[LONGITUDE] *= -1.0
            line = [edge]
        elif len(line) >= _LONGEST:
            yield np.array(line)
            line = line[-1:]
        line.append(point)
    if line:
        yield np.array(line)


def _on_the_date_line(before: Array, after: Array) -> Array:
    side = math.copysign(180.0, before[LONGITUDE])
    step = after[LONGITUDE] + 2.0 * side - before[LONGITUDE]
    edge: Array = before + (after - before) * ((side - before[LONGITUDE]) / step)
    edge[LONGITUDE] = side
    return edge


def _marked(
    chunks: Iterable[Array], events: Sequence[Event], period: float, thin: bool
) -> Iterator[tuple[Array, bool]]:
    """Yield each point to draw, and whether it begins a line. Both ends of a line are kept."""
    before: Array | None = None
    kept: list[float] = []
    pending = False
    for chunk in chunks:
        points = np.vstack([chunk[:1] if before is None else before, chunk])
        breaks = _breaks(points, events, period)
        breaks[0] |= before is None
        for k, (point, broken) in enumerate(zip(chunk.tolist(), breaks.tolist(), strict=True)):
            if broken and pending:
                yield points[k].copy(), False
            pending = math.isfinite(point[LATITUDE])
            if pending and (broken or not thin or _is_due(kept, point)):
                yield chunk[k].copy(), broken
                kept, pending = point, False
        before = chunk[-1]
    if pending and before is not None:
        yield before, False


def _is_due(kept: list[float], point: list[float]) -> bool:
    if (dt := point[OWN_TIME] - kept[OWN_TIME]) < _SOONEST:
        return False
    east = math.remainder(point[LONGITUDE] - kept[LONGITUDE], 360.0)
    angle = math.hypot(
        east * math.cos(math.radians(point[LATITUDE])), point[LATITUDE] - kept[LATITUDE]
    )
    return dt >= _LATEST or math.hypot(angle * _METRES, point[Z] - kept[Z]) >= _LEAST_MOVE


def _breaks(points: Array, events: Sequence[Event], period: float) -> Array:
    """Return which steps between points are not travelled motion, and so split the line."""
    t, dt = points[:, T], np.diff(points[:, OWN_TIME])
    steps = steps_on_earth(points[:, LATITUDE], points[:, LONGITUDE])
    broken: Array = jumps(points, steps) | np.isnan(steps) | (dt > _GAP + period)
    broken |= abs(np.diff(t) - dt) > 1e-3  # the clock was set
    for event in events:
        if event.kind in ("reset", "jump"):
            spans = (t[:-1] <= event.t) & (event.t < t[1:])
            broken |= spans if event.kind == "reset" else spans & (dt > _COARSE)
    return broken
