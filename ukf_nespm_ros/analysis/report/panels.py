"""The plots over time."""

import math
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import numpy as np

from ...core.ins import Array
from ...core.sensors import KINDS, names_of
from ..runs import Series, Trace
from .lines import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Drawn, dots, line

_COLOURS = BLUE, ORANGE, GREEN, PINK, SKY, BLACK
_ROUNDING, _GYRO_ROUNDING = 1e-5, 1e-9
"""A curve that stays below this, in its own unit or in rad/s, is only rounding noise."""
_CONSTANT = 1e-3
"""A curve that varies by less than this share of its size is drawn as a constant."""
_PAUSE = 3.0
"""The time in s without an altitude from which its line is broken."""
_LOG = {"type": "log", "exponentformat": "none", "dtick": 1}
_PLAIN: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("accel vibration", "Vibration of the accelerometers", "m/s² RMS", {"rangemode": "tozero"}),
    ("gyro vibration", "Vibration of the gyros", "rad/s RMS", {"rangemode": "tozero"}),
    ("noise", "Learned noise", "times the given", _LOG | {"dtick": "D2"}),
    ("scale", "Learned scale", "% that it reads too high", {}),
    ("current", "Learned current", "m/s", {}),
    ("accel bias", "Learned accelerometer bias", "m/s²", {}),
    ("gyro bias", "Learned gyro bias", "rad/s", {}),
    ("position error", "Position against the reference", "m", _LOG),
    ("attitude error", "Attitude against the reference", "rad", _LOG),
    ("velocity error", "Velocity against the reference", "m/s", _LOG),
)
"""The subject, title, unit and axis settings of the panels that show only their curves."""


def first_panels(trace: Trace, altitudes: Array) -> Iterator[Drawn]:
    """Yield the depth and the altitude, if there is something to show."""
    data = _with_readings(trace, "depth", "depth")
    measured = any(name.startswith("depth") for name in trace.used)
    own, above = [], Series()
    if len(altitudes):
        above.add(altitudes[:, 0] + trace.shift - trace.start, altitudes[:, 1])
        t, height = above.rows.T
        pauses = np.flatnonzero(np.diff(t) > max(_PAUSE, 4.0 * np.ptp(t) / len(t))) + 1
        own = [line("DVL", *_broken(t, height, pauses), GREEN)]
    yield from _shown(
        [
            _panel(
                "Depth" if measured else "Depth below the start, with no depth sensor",
                "m",
                data,
                {"autorange": "reversed"},
            ),
            _panel("Altitude above the bed", "m", own, {"rangemode": "tozero"}),
        ]
    )


def inner_panels(trace: Trace, north_known: bool) -> Iterator[Drawn]:
    """Yield every other panel that has something to show."""
    return _shown(_panels(trace, north_known))


def _shown(panels: Iterable[Drawn]) -> Iterator[Drawn]:
    """Leave out the curves that are only rounding noise, and the panels that have no other."""
    for panel in panels:
        least = (
            _GYRO_ROUNDING if "rad/s" in panel["layout"]["yaxis"]["title"]["text"] else _ROUNDING
        )
        data = [k for k in panel["data"] if any(abs(y or 0.0) > least for y in k["y"])]
        if any(not each["name"].startswith("gate") for each in data):
            _widen_if_constant(panel["layout"]["yaxis"], data)
            yield panel | {"data": data}


def _widen_if_constant(axis: dict[str, Any], data: list[Drawn]) -> None:
    """Keep the axis of a constant from zooming in on its last digits."""
    values = [y for each in data for y in each["y"] if y is not None]
    low, high = min(values), max(values)
    if high - low < _CONSTANT * abs(high) and not {"range", "type"} & axis.keys():
        ends = [low - 0.1 * abs(low), high + 0.1 * abs(high)]
        axis["range"] = ends[::-1] if axis.pop("autorange", "") == "reversed" else ends


def _with_readings(trace: Trace, subject: str, kind: str) -> list[Drawn]:
    data = _curves(trace, subject, width=4, opacity=0.4)
    for name in (name for own in KINDS if own.kind == kind for name in names_of(own)):
        data += _samples(trace, name, f"{name} readings", f"{name} ")
        data += _refused(trace, f"{name} rejected readings", f"{name} rejected")
    return data


def _panels(trace: Trace, north_known: bool) -> Iterator[Drawn]:
    kinds = {name: kind for kind in KINDS for name in names_of(kind)}
    title = "Velocity, with the DVL's readings moved to base_link"
    yield _panel(title, "m/s", _with_readings(trace, "velocity", "dvl"), {})
    t, heading = trace.curves["compass"]["heading"].rows.T
    wraps = np.flatnonzero(np.abs(np.diff(heading)) > 180.0) + 1
    drawn = line("heading", *_broken(t - trace.start, heading, wraps), BLUE)
    ticks: Drawn = {"tickvals": [0, 90, 180, 270, 360], "range": [-10, 370]}
    if north_known:
        ticks["ticktext"] = ["N 000", "E 090", "S 180", "W 270", "N 360"]
    title = "Heading, clockwise from true north" if north_known else "Heading, without north"
    yield _panel(title, "degrees", [drawn], ticks)
    yield _panel("Roll and pitch", "degrees", _curves(trace, "attitude"), {})
    yield _panel("Uncertainty", "3 sigma", _curves(trace, "uncertainty"), _LOG)

    ratios = []
    heard = [k for k in kinds if {f"{k} innovations", f"{k} rejected"} & {*trace.curves}]
    for name, colour in zip(heard, cycle(_COLOURS)):
        ratios += _samples(trace, name, f"{name} innovations ratio", colour=colour)
        ratios += _refused(trace, f"{name} rejected ratio", f"{name} rejected", colour)
    gate = line("gate", np.array([0.0, trace.end - trace.start]), np.ones(2), RED, dash="dash")
    if top := max([y or 0.0 for each in ratios for y in each["y"]], default=0.0):
        span = _LOG | {"range": [-2.0, math.log10(max(top, 1.0)) + 0.2]}
        yield _panel("All innovations against the gate", "share of the gate", [*ratios, gate], span)
    for name in heard:
        yield _innovations(trace, name, kinds[name].unit + ", yaw in rad" * ("pose" in name))
    for subject, title, unit, axis in _PLAIN:
        yield _panel(title, unit, _curves(trace, subject), axis)


def _panel(title: str, unit: str, data: list[Drawn], axis: dict[str, Any]) -> Drawn:
    return {"title": title, "data": data, "layout": {"yaxis": {"title": {"text": unit}} | axis}}


def _innovations(trace: Trace, name: str, unit: str) -> Drawn:
    """Return a panel scaled to the innovations. The gate is very wide at first and may be cut."""
    data = _samples(trace, name, f"{name} innovations")
    data += _refused(trace, f"{name} rejected", "rejected")
    reach = 1.1 * max([abs(y or 0.0) for each in data for y in each["y"]], default=0.0)
    for _, t, bound in _rows(trace, f"{name} gate"):
        reach = max(reach, 1.3 * float(np.median(bound)))
        x, y = _broken(t, bound, _pauses(trace, name, t))
        x, y = np.concatenate([x, [math.nan], x]), np.concatenate([y, [math.nan], -y])
        data.insert(0, line("gate, on the widest axis", x, y, GREY, hoverinfo="skip"))
    axis = {"range": [-reach, reach]} if reach else {}
    return _panel(f"Innovations of {name}", unit, data, axis)


def _rows(trace: Trace, subject: str) -> Iterator[tuple[str, Array, Array]]:
    for label, series in trace.curves.get(subject, {}).items():
        if len(rows := series.rows):
            yield label, rows[:, 0] - trace.start, rows[:, 1]


def _curves(trace: Trace, subject: str, **style: Any) -> list[Drawn]:
    gaps = trace.gaps.rows
    long = gaps[(gaps[:, 2] == 1.0) & (gaps[:, 1] - gaps[:, 0] > 1.0), :2].mean(axis=1)
    return [
        line(label, *_broken(t, values, t.searchsorted(long - trace.start)), colour, **style)
        for (label, t, values), colour in zip(_rows(trace, subject), cycle(_COLOURS))
    ]


def _samples(
    trace: Trace, sensor: str, subject: str, prefix: str = "", colour: str = ""
) -> list[Drawn]:
    """Return a sensor's samples as lines with gaps at its pauses. Isolated samples are dots."""
    data = []
    for (label, t, values), own in zip(_rows(trace, subject), cycle(_COLOURS)):
        name, pauses = prefix + label, _pauses(trace, sensor, t)
        data.append(line(name, *_broken(t, values, pauses), colour or own, 1))
        edges = np.concatenate([[0], pauses, [len(t)]])
        if len(k := edges[:-1][np.diff(edges) == 1]):
            data.append(dots(name, t[k], values[k], colour or own, "circle", 4, showlegend=False))
    return data


def _refused(trace: Trace, subject: str, name: str, colour: str = RED) -> list[Drawn]:
    rows = [each[1:] for each in _rows(trace, subject)]
    t, values = np.hstack([np.empty((2, 0)), *rows])
    return [dots(name, t, values, colour, "x", 6)] if rows else []


def _pauses(trace: Trace, sensor: str, t: Array) -> Array:
    starts = trace.used[sensor].rows[:, 0] - trace.start
    return np.flatnonzero(np.diff(starts.searchsorted(t, "right"))) + 1


def _broken(t: Array, values: Array, before: Array) -> tuple[Array, Array]:
    return np.insert(t, before, math.nan), np.insert(values, before, math.nan)
