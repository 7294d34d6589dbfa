"""Reads one file of a log folder as rows with stamps in s, and reports their problems."""

import itertools
import math
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from ...core import InputError, Parameters
from ...core.ins import Array
from ...core.intake import CLOCK_JUMP
from ...core.problems import Remark
from ..files import open_text
from ..log import CHUNK
from .converting import Converted
from .depth_sign import points_up, sides
from .layout import Layout, layout_of
from .stamps import FEW_STEPS, TICKS, Stamps, imu_tick, in_seconds, sensor_tick, unsorted
from .tables import Table, forms, sensor_in

_SAMPLE = 1 << 16
"""The number of bytes from which the mean length of a line is estimated."""
_SLOWEST = 1.5
"""The longest usual interval in s of an attitude, or of a raw IMU that has no more rows."""
_PING_ROWS = 4
"""The usual number of beams in a ping. The short steps within a ping do not show the DVL's rate."""
_SCALES = {"ax": "accel_scale", "gx": "gyro_scale", "pressure": "pressure_scale"}
_SCALES |= dict.fromkeys(("vx", "velocity", "range"), "scale")
"""For each column, the parameter with which a user may already have converted its unit."""


def row_count(path: Path) -> int:
    """Return the approximate number of rows in a file. A compressed file is read completely."""
    if path.suffix.lower() != ".csv":
        with open_text(path) as file:
            return sum(block.count("\n") for block in iter(partial(file.read, _SAMPLE), ""))
    with path.open("rb") as raw:
        head = raw.read(_SAMPLE)
    return (head.count(b"\n") or head.count(b"\r")) * path.stat().st_size // max(1, len(head))


class Stream:
    """Reads the first rows at once, to detect the file's format, and the rest during iteration."""

    def __init__(
        self,
        name: str,
        path: Path,
        parameters: Parameters,
        remarks: dict[str, None],
        imu: "Stream | None" = None,
        slow: bool = False,
    ) -> None:
        self._path, self._remarks, self._sensor = path, remarks, sensor_in(name) or name
        self._given = getattr(parameters, self._sensor, None)
        file = Converted(layout_of(path, forms(name)), self._remark)
        self._check_scales(file)
        self._header = file.layout.header
        self.table, self._chunks = file.layout.table, iter(file)
        self._head = next(self._chunks, np.empty((0, len(self.table.columns))))
        if not len(self._head):
            self._remark("it has no rows to read")
        stamps, count = self._head[:, 0], cache(partial(row_count, path))
        if imu:
            start = imu.start - getattr(self._given, "time_offset", 0.0)
            every = _PING_ROWS if self.table.pings else 1
            self.tick: float = file.tick or sensor_tick(
                stamps[::every], lambda: count() // every, start, imu.span, imu.tick
            )
        else:
            self.tick = file.tick or imu_tick(
                stamps, _SLOWEST if slow else parameters.imu.max_interval
            )
        summary = Stamps.of(stamps)
        self.start: float = summary.early * self.tick
        self.span: float = 0.0 if imu else summary.step * self.tick * count()
        if not file.tick and self.tick != 1.0 and not summary.dated(self.tick):
            unit = TICKS.get(self.tick, "the IMU's unit")
            self._remark(
                f"its stamps were taken to be in {unit}; a header like t [s] states the unit"
            )
        # If the axis parameter is set, the filter applies it, so the values are left unchanged.
        depth = (
            file.sources.get("depth") if getattr(self._given, "axis", "auto") == "auto" else None
        )
        self._sides = np.zeros(2) if depth else None
        self._column = self.table.columns.index("depth") if depth else 0
        self._has_axis = hasattr(self._given, "axis")
        remedy = f"set {self._sensor}.axis" if self._has_axis else "name it depth or z_up"
        depths = (rows[:, self._column] for rows in Converted(file.layout, lambda _: None))
        self._up = depth is not None and points_up(
            file.layout.header, depth.place, depths, remedy, self._remark
        )
        self._last, self.steps_back, self._jumps_back = -math.inf, 0, 0

    def __iter__(self) -> Iterator[Array]:
        head = self._corrected(self._head)
        chunks = itertools.chain([head], map(self._corrected, self._chunks))
        if unsorted(head):
            self._remark("its rows are not in the order of time, so they were sorted in memory")
            rows = np.concatenate(list(chunks))
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            yield from np.split(rows, range(CHUNK, len(rows), CHUNK))
            return
        for rows in filter(len, chunks):
            stamps = np.concatenate([[self._last], rows[:, 0]])
            self.steps_back += int(np.count_nonzero(stamps[1:] < stamps[:-1]))
            self._jumps_back += int(np.count_nonzero(stamps[1:] + CLOCK_JUMP < stamps[:-1]))
            self._last = stamps[-1]
            yield rows

    def further(self, column: str) -> Iterator[list[float]]:
        """Yield the stamps and values of a column outside the table, if the file has it."""
        try:
            layout = Layout(self._header, Table(("t", column), list))
            for rows in () if layout.missing else Converted(layout, lambda _: None):
                rows[:, 0] = in_seconds(rows[:, 0], self.tick)
                yield from rows.tolist()
        except InputError as error:
            self._remarks[Remark(f"the {column} was not read: {error}").graded("note")] = None

    def conclude(self, imu: "Stream") -> None:
        """Add remarks about the whole file. Laps and clock changes appear in the IMU's file too."""
        small = self.steps_back - self._jumps_back
        if small > FEW_STEPS if self is imu else self.steps_back > imu.steps_back:
            self._remark(
                f"its rows are out of order: the time goes back at {self.steps_back} of them."
                " Sort the file by time, unless its clock was set"
            )
        if self._sides is not None and self._sides[0] > self._sides[1]:
            remedy = f"set {self._sensor}.axis to up" if self._has_axis else "name the column z_up"
            self._remark(
                "its depths are mostly negative, but the sign convention is positive down:"
                f" if they point up, {remedy}"
            )

    def _remark(self, text: str) -> None:
        self._remarks[f"{self._path.name}: {text}"] = None

    def _corrected(self, rows: Array) -> Array:
        if self.tick != 1.0:
            rows[:, 0] = in_seconds(rows[:, 0], self.tick)
        if self._up:
            rows[:, self._column] *= -1.0
        if self._sides is not None:
            self._sides += sides(rows[:, self._column])
        return rows

    def _check_scales(self, file: Converted) -> None:
        for column, source in file.sources.items():
            scale = getattr(self._given, name := _SCALES.get(column, ""), 1.0)
            if source.factor and abs(scale - source.factor) < abs(scale - 1.0):
                header = file.layout.header
                raise header.error(
                    f"would be converted twice, by the unit of {header.names[source.place]} and"
                    f" by {self._sensor}.{name}; set that parameter to 1"
                )
