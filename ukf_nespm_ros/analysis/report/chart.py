"""The map: the track from above, with its corrections, its fixes, its start and its end."""

import math
from itertools import cycle

import numpy as np

from ...core import Status
from ...core.ins import Array, earth
from ...core.sensors import family
from ...logs.log import OtherTrack
from ..runs import NO_NORTH, Trace
from .lines import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    Drawn,
    dots,
    line,
    listed,
    pairs,
)
from .times import lasting

_NEAR = 3.0
"""Another system's track widens the map only within this many times the size of our own."""
_SOURCES = GREEN, RED, "#7B3294", "#8C510A", "#B8A800", BLACK
"""The colours of the sources of fixes and poses."""
_FIXED = 20
"""The largest number of fixed beacon positions. More positions are drawn as a ship's track."""


def chart(trace: Trace, status: Status, smoothed: bool, other: OtherTrack | None = None) -> Drawn:
    """Return the panel, with the track's times for the cursor."""
    jumps = trace.route.jumps
    places = np.unique(np.vstack([trace.route.places.rows, jumps[:, 1:6], jumps[:, 6:]]), axis=0)
    t, unlocked, placed = places[:, 0], places[1:, 1] > 0.0, places[:, 2] > 0.0
    origin = status.origin or (tuple(places[placed][0, :2:-1]) if placed.any() else None)
    xy = _in_metres(origin, places[:, 2:])
    # If the origin moved after the first fix, there is a step between local and geodetic positions.
    seam = (placed[1:] != placed[:-1]) & (np.hypot(*np.diff(xy, axis=0).T) > trace.route.least_jump)
    jumped = np.isin(t[1:], jumps[:, 6]) | seam

    data, shown, colours = [], [xy], cycle(_SOURCES)
    sources = dict(zip(sorted({k for k, _ in trace.places} - {"reference"}), colours, strict=False))
    for (name, refused), series in sorted(trace.places.items()):
        seen = series.rows[:, 1:]
        if family(name) == "fix" and status.origin:
            seen = _metres(status.origin, seen)
        elif family(name) not in ("pose", "reference"):
            continue
        shown += [] if refused else [seen]
        if name == "reference":
            data.append(line(name, seen[:, 0], seen[:, 1], "#cccccc", 5, digits=3))
        else:
            label, (symbol, size) = (
                name + " rejected" * refused,
                ("x", 7) if refused else ("circle", 5),
            )
            x, y = seen.T
            data.append(dots(label, x, y, sources[name], symbol, size, opacity=0.5, digits=3))
    for on_earth, series in trace.beacons.items():
        if status.origin or not on_earth:
            seen = np.unique(series.rows[:, 1:], axis=0)
            shown.append(
                seen := _metres(status.origin, seen) if on_earth and status.origin else seen
            )
            size = 13 if len(seen) <= _FIXED else 4
            data.append(dots("beacons", seen[:, 0], seen[:, 1], SKY, "triangle-up", size, digits=3))
    if other and len(other.rows):
        seen = _beside(other, status, t, xy)
        data.append(line(other.name, seen[:, 0], seen[:, 1], "#999999", 1.5, dash="dash", digits=3))
        near = np.abs(seen - xy.mean(axis=0)).max(axis=1) < _NEAR * max(np.ptp(xy, axis=0).max(), 9)
        shown.append(seen[near])
    if smoothed and len(rows := trace.forward.rows):
        seen = _in_metres(origin, rows[:, 1:])
        data.append(line("before smoothing", seen[:, 0], seen[:, 1], "#9ec5e0", 1.5, digits=3))
    for name, colour, chosen in (("track", BLUE, ~unlocked), ("without lock", ORANGE, unlocked)):
        if (steps := chosen & ~jumped).any():
            x, y = _stretches(xy, steps).T
            data.append(line(name, x, y, colour, 2, digits=3))
    if jumped.any():
        x, y = (pairs(each[:-1][jumped], each[1:][jumped]) for each in xy.T)
        data.append(line("correction", x, y, PINK, 2, dash="dot", digits=3))

    low, high = np.vstack(shown).min(axis=0), np.vstack(shown).max(axis=0)
    extent = max(float((high - low).max()), 1.0)
    variances, axes = np.linalg.eigh(trace.route.last.pose_covariance[0, :2, :2])
    angles, radii = np.linspace(0.0, math.tau, 61), 3.0 * np.sqrt(np.abs(variances))
    x, y = (axes * radii) @ [np.cos(angles), np.sin(angles)] + xy[-1][:, None]
    visible = True if radii.max() < 0.5 * extent else "legendonly"
    data.append(line("3 sigma at the end", x, y, GREY, 1, visible=visible, digits=3))
    data.append(dots("start", xy[:1, 0], xy[:1, 1], BLACK, "circle-open", 13, digits=3))
    data.append(dots("end", xy[-1:, 0], xy[-1:, 1], BLACK, "square", 9, digits=3))

    note = (
        f"Corrections above {trace.route.least_jump:.1f} m are dotted: they are not vehicle motion."
    )
    if not status.north_known:
        note = f"North is not known: this map may be rotated by any angle. {note}"
    elif (lost := trace.phases.seconds(NO_NORTH)) >= 1.0 and not smoothed:
        note = f"North was not known for {lasting(lost)}: that part may be rotated. {note}"
    names = ("east (m)", "north (m)") if status.north_known else ("x (m)", "y (m), not north")
    across, up = (
        {"title": {"text": name}, "range": [a - 0.08 * extent, b + 0.08 * extent]}
        for name, a, b in zip(names, low.tolist(), high.tolist(), strict=True)
    )
    return {
        "title": "Map" if status.north_known else "Map, without north",
        "note": note,
        "data": data,
        "layout": {"xaxis": across, "yaxis": up | {"scaleanchor": "x"}},
        "earth": origin and _earth(origin),
        "path": [listed(each, 2) for each in (t - trace.start, *xy.T)],
    }


def _in_metres(origin: tuple[float, ...] | None, places: Array) -> Array:
    """Convert rows of a flag for degrees and two values: longitude and latitude, or x and y."""
    xy, placed = places[:, 1:].copy(), places[:, 0] > 0.0
    if origin:
        xy[placed] = _metres(origin, xy[placed, ::-1])
    return xy


def _earth(origin: tuple[float, ...]) -> list[float]:
    """Return the origin in degrees and the radii there, from which the page finds any place."""
    return [*origin[:2], *map(float, earth.radii(math.sin(math.radians(origin[0]))))]


def _beside(other: OtherTrack, status: Status, t: Array, xy: Array) -> Array:
    """Return another system's track in the map. Without a common frame, it starts on our track."""
    times, seen = other.rows[:, 0], other.rows[:, 1:]
    if other.on_earth:
        seen = _metres(status.origin or tuple(seen[0, ::-1]), seen[:, ::-1])
    if other.on_earth and status.origin:
        return seen
    first = min(times.searchsorted(t[0]), len(times) - 1)
    shift: Array = xy[min(t.searchsorted(times[first]), len(t) - 1)] - seen[first]
    return seen + shift


def _metres(origin: tuple[float, ...], degrees: Array) -> Array:
    """Convert rows of latitude and longitude in degrees to m east and north of the origin."""
    latitude, longitude = np.radians(degrees).T
    at = math.radians(origin[0]), math.radians(origin[1]), 0.0
    return np.column_stack(earth.tangent_plane(at, latitude, longitude)[::-1])


def _stretches(xy: Array, steps: Array) -> Array:
    """Return the points of the chosen steps, with NaN between separate segments."""
    kept = np.flatnonzero(np.append(steps, False) | np.append(False, steps))
    return np.insert(xy[kept], np.flatnonzero(~steps[kept[:-1]]) + 1, math.nan, axis=0)
