"""Converts a file's columns to the order and units of a table. The stamps keep their unit."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ...core.ins import Array
from .csv_table import read_columns
from .layout import Layout
from .tables import OPTIONAL


class Converted:
    """Iterating reads the file. `remark` is called with what had to be assumed or left out."""

    def __init__(self, layout: Layout, remark: Callable[[str], None]) -> None:
        self.layout, self._remark, self.sources = layout, remark, layout.sources()
        self._stamp, self._variances = layout.stamp, layout.variances()
        self._status, header = layout.status(), layout.header
        for column, near in layout.near_misses():
            self._remark(f"the column {near} was not read; rename it if it is {column}")
        for column in OPTIONAL:
            if column in header.names and column not in layout.table.columns:
                self._remark(f"the column {column} was not read: this table has no such column")
        self._arrival = [self.sources["t"].place] if "t" in self.sources else []
        own = [source.place for source in self.sources.values()]
        self._places = list(dict.fromkeys(own + self._stamp + self._variances + self._status))

    @property
    def tick(self) -> float | None:
        """The stamps' unit in s, if the header gives it. Known once the first rows are read."""
        if self._stamp:
            return 1.0 if self._stamp[1:] else None
        return self.sources["t"].factor

    def __iter__(self) -> Iterator[Array]:
        dated = self._arrival + self._stamp
        chunks = read_columns(self.layout.header, self._places, self._remark, dated)
        chunks = filter(len, map(self._own_rows, chunks))
        if (head := next(chunks, None)) is None:
            return
        if self._stamp and self._arrival:
            stamps = self._stamps(head)
            if not (stamps > 0.0).any() or (len(stamps) > 1 and (stamps == stamps[0]).all()):
                arrival, self._stamp = self.layout.header.names[self._arrival[0]], []
                self._remark(
                    f"its messages' stamps are zero or frozen, so {arrival} was read instead"
                )
        yield from map(self._rows, itertools.chain([head], chunks))

    def _at(self, values: Array, places: list[int]) -> Array:
        return values[:, [self._places.index(place) for place in places]]

    def _own_rows(self, values: Array) -> Array:
        """Drop PlotJuggler's rows for other topics, and a receiver's rows that have no fix."""
        if "__time" in self.layout.header.names:
            places = [source.place for column, source in self.sources.items() if column != "t"]
            values = values[~np.isnan(self._at(values, places)).all(axis=1)]
        return values[~(self._at(values, self._status)[:, 0] < 0.0)] if self._status else values

    def _stamps(self, values: Array) -> Array:
        parts = self._at(values, self._stamp or self._arrival).T
        return parts[0] + parts[1] / 1e9 if len(parts) > 1 else parts[0]

    def _rows(self, values: Array) -> Array:
        columns = self.layout.table.columns
        as_written = not (self._stamp or any(each.factor for each in self.sources.values()))
        if as_written and len(self.sources) == len(columns) == len(self._places):
            return np.ascontiguousarray(values)
        rows = np.empty((len(values), len(columns)))
        rows[:, 0] = self._stamps(values)
        for k, column in enumerate(columns[1:], 1):
            if source := self.sources.get(column):
                read = values[:, self._places.index(source.place)]
                with np.errstate(over="ignore"):
                    rows[:, k] = read * source.factor if source.factor else read
            elif column == "sd" and self._variances:
                rows[:, k] = np.sqrt(self._at(values, self._variances).max(axis=1).clip(0.0))
            else:
                rows[:, k] = self.layout.defaults[column]
        return rows
