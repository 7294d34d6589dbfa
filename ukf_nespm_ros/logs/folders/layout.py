"""Maps a file's columns, with their units, to the columns of a table."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .aliases import COLUMNS, EXPORTS, VARIANCES, Column
from .header import Header, headers
from .naming import called, resembles
from .tables import OPTIONAL, Table
from .units import factor

_NAMED = 3
"""The most similar names that are reported for one missing column: as many as a vector has axes."""


class Source(NamedTuple):
    place: int
    factor: float | None = None
    """The conversion factor to the table's unit, if the header gives a unit."""


class Layout:
    """A header, interpreted as the header of one particular table."""

    def __init__(self, header: Header, table: Table) -> None:
        self.header, self.table = header, table
        self.defaults = OPTIONAL | dict.fromkeys(table.optional, math.nan)
        self._found = {column: self._candidates(column) for column in table.columns}
        self.stamp = self._message_stamp()
        """The column of a message's own stamp, or the columns of its seconds and nanoseconds."""
        self._found["t"] = {
            place: unit
            for place, unit in self._found["t"].items()
            if place not in self.stamp and "header" not in header.names[place]
        }
        values = table.columns[1:]
        self.missing = [c for c in values if not self._found[c] and c not in self.defaults]
        if not (self.missing or any(self._found[column] for column in values)):
            self.missing = [" or ".join(values)]
        if not (self._found["t"] or self.stamp):
            self.missing.insert(0, "t")
        self.recognised = sum(map(bool, self._found.values()))

    def sources(self) -> dict[str, Source]:
        """Return the source of each column that the file has. Raise an error if it is ambiguous."""
        sources = {}
        for column, found in self._found.items():
            if len(found) > 1 and column not in OPTIONAL and not (column == "t" and self.stamp):
                names = " and ".join(self.header.names[place] for place in found)
                raise self.header.error(f"is ambiguous: {names} may each be {column}; keep one")
            if len(found) == 1:
                ((place, unit),) = found.items()
                sources[column] = Source(place, self._factor(column, place, unit))
        return sources

    def variances(self) -> list[int]:
        """Return the indices of the variance columns that are used instead of a missing `sd`."""
        if "sd" not in self._found or self._found["sd"]:
            return []
        for name, size, axes in VARIANCES.get(self.table.columns[1], []):
            keys = [(f"{name}{k * (size + 1)}", f"{name}{k}x{k}") for k in range(axes)]
            if all(places := [self._sibling(each) for each in keys]):
                return [each[0] for each in places]
        return []

    def status(self) -> list[int]:
        """Return the column index of a NavSatFix's status, if the file has it."""
        return self._sibling(EXPORTS["status"]) if "lat" in self._found else []

    def near_misses(self) -> Iterator[tuple[str, str]]:
        """Yield each column that was not found, with the unread names that are similar to it."""
        taken = {place for found in self._found.values() if len(found) == 1 for place in found}
        spare = [name for place, name in enumerate(self.header.names) if place not in taken]
        for column, found in self._found.items():
            if len(found) == 1 or (column == "t" and self.stamp):
                continue
            near = [name for name in spare if resembles(name, column)]
            if near and not (column == "sd" and self.variances()):
                yield column, ", ".join(near[:_NAMED])

    def _unit(self, column: str) -> str:
        unit = COLUMNS.get(self.table.columns[1] if column == "sd" else column, Column()).unit
        return "m" if (column, unit) == ("sd", "deg") else unit

    def _candidates(self, column: str) -> dict[int, str]:
        """Return the indices and units of the file's columns that may be this column.

        The standard name is preferred to any alias. If one axis of a vector has its standard name,
        the other axes must have theirs too.
        """
        names, unit = self.header.names, self._unit(column)
        if (place := self.header.place(column)) is not None:
            return {place: ""}
        # PlotJuggler's own time column
        if column == "t" and "__time" in names:
            return {names.index("__time"): ""}
        axis = len(column) == 2 and column[1] in "xyzw"
        if axis and any(column[0] + k in names for k in "xyzw"):
            return {k: u for k, u in called(names, [column], unit).items() if u}
        others = called(names, [column, *COLUMNS.get(column, Column()).aliases.split()], unit)
        return called(names, [column], unit) or others

    def _factor(self, column: str, place: int, unit: str) -> float | None:
        size = factor(unit, wanted := self._unit(column)) if unit else None
        if unit and size is None:
            why = f"cannot be converted to {wanted}" if wanted else f"does not fit {column}"
            name = self.header.names[place]
            raise self.header.error(f"has the column {name}, whose unit {unit} {why}")
        return size

    def _sibling(self, keys: tuple[str, ...]) -> list[int]:
        """Return the index of a field in the values' own message. An export may hold several."""
        names = self.header.names
        values = [names[k] for column in self.table.columns[1:] for k in self._found[column]]
        for place in called(names, keys) if values else ():
            topic = re.match(r"(/.*?/)(header|status|position_cov|twist|pose|velo)", names[place])
            if not topic or values[0].startswith(topic[1]):
                return [place]
        return []

    def _message_stamp(self) -> list[int]:
        if "t" in self.header.names:
            return []
        pair = self._sibling(EXPORTS["whole"]) + self._sibling(EXPORTS["nano"])
        return pair if len(pair) == 2 else self._sibling(EXPORTS["stamp"])


def layout_of(path: Path, forms: list[Table]) -> Layout:
    """Find a file's header: the first line with the standard names, or else with known aliases."""
    required = set(forms[0].columns) - {*OPTIONAL, *forms[0].optional}
    candidates: list[Header] = []
    for header in headers(path):
        if required <= set(header.names) and not (exact := Layout(header, forms[0])).missing:
            return exact
        if not candidates or any(re.match(r"[\W_]*[a-z]", name) for name in header.names):
            candidates.append(header)
    tried = []
    for layout in (Layout(header, table) for header in candidates for table in forms):
        if not layout.missing:
            return layout
        tried.append(layout)
    best = max(tried, key=lambda each: (each.recognised, len(each.header.names)))
    hints = "".join(f"; {near} nearly matches {column}" for column, near in best.near_misses())
    raise best.header.lacking(best.missing, hints)
