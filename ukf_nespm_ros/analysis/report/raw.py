"""The sensors' samples as they were read, for the report of a run that failed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np

from ...core import ImuBlock, InputError, Mount
from ...core.ins import Array
from ...core.sensors import sender
from ...logs import Reference
from ..runs import Series
from .lines import BLUE, GREEN, ORANGE, PINK, Drawn, line

_BATCH = 4096
_LEAP = 60.0
"""The longest time step in s that is drawn to scale. A longer or negative step is drawn as 1 s."""
_FIELDS = {
    "accel": "m/s²",
    "gyro": "rad/s",
    "rate": "rad/s",
    "velocity": "m/s",
    "depth": "m",
    "pressure": "Pa",
    "latitude": "degrees",
    "longitude": "degrees",
    "x": "m",
    "y": "m",
    "range": "m",
    "orientation": "quaternion",
}
"""The fields of a sample that are drawn, with their expected units."""


class Raw:
    """Reads a log as far as it can be read, in bounded memory."""

    def __init__(self, log: Iterable[Any]) -> None:
        self._counts: Counter[str] = Counter()
        self._stamps: dict[str, tuple[float, float]] = {}
        self._elapsed: defaultdict[str, float] = defaultdict(float)
        self._series: defaultdict[tuple[str, str], dict[int, Series]] = defaultdict(dict)
        self._waiting: defaultdict[tuple[str, str], list[Array]] = defaultdict(list)
        with suppress(InputError):
            for item in log:
                if isinstance(item, ImuBlock):
                    rows = np.asarray(item.rows, dtype=float)
                    self._add("imu", rows[:, 0], {"accel": rows[:, 1:4], "gyro": rows[:, 4:]})
                elif not isinstance(item, Mount | Reference):
                    valid = getattr(item, "valid", True)
                    own = {k: getattr(item, k) for k in _FIELDS if valid and hasattr(item, k)}
                    own = {k: np.array(v, dtype=float, ndmin=2) for k, v in own.items()}
                    self._add(sender(item), np.array([item.t]), own)
        for key in list(self._waiting):
            self._settle(key)

    @property
    def length(self) -> float:
        """The duration of the longest curve, in s."""
        return float(max([1.0, *self._elapsed.values()]))

    def counts(self) -> list[tuple[str, ...]]:
        """Return each sensor's name, its number of samples, and its first and last stamp."""
        return [
            (name, str(count), *(f"{t:.2f}" for t in self._stamps.get(name, (math.nan,) * 2)))
            for name, count in self._counts.items()
        ]

    def panels(self) -> Iterator[Drawn]:
        """Yield a panel for each quantity of each sensor."""
        for (name, field), axes in self._series.items():
            labels = "xyzw" if len(axes) > 1 else [field]
            data = [
                line(label, rows[:, 0], rows[:, 1], colour, 1, digits=7)
                for label, each, colour in zip(
                    labels, axes.values(), cycle((BLUE, ORANGE, GREEN, PINK)), strict=False
                )
                if len(rows := each.rows)
            ]
            if data:
                layout = {"yaxis": {"title": {"text": _FIELDS[field]}}}
                yield {"title": f"{name}: {field}", "data": data, "layout": layout}

    def _add(self, name: str, t: Array, fields: dict[str, Array]) -> None:
        self._counts[name] += len(t)
        if not (sound := np.abs(t) < 1e20).any():
            return
        t = t[sound]
        first, last = self._stamps.get(name, (t[0], t[0]))
        steps = np.diff(t, prepend=last)
        elapsed = (
            self._elapsed[name] + np.where((steps < 0.0) | (steps > _LEAP), 1.0, steps).cumsum()
        )
        self._stamps[name], self._elapsed[name] = (first, t[-1]), elapsed[-1]
        for field, values in fields.items():
            self._waiting[name, field].append(np.column_stack([elapsed, values[sound]]))
            if len(t) * len(self._waiting[name, field]) > _BATCH:
                self._settle((name, field))

    def _settle(self, key: tuple[str, str]) -> None:
        t, *columns = np.concatenate(self._waiting.pop(key)).T
        for axis, values in enumerate(columns):
            self._series[key].setdefault(axis, Series()).add(t, values)
