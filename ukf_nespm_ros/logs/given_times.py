"""Reads a table of times, such as a camera's, and keeps its other columns as text."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core import InputError
from ..core.ins import Array
from ..core.output import DATES
from ..core.problems import Remark
from .files import open_text
from .folders import HEADER_WITHIN, factor
from .moments import as_seconds, date_of

_TIME = re.compile(
    r"(t|(\w*[ _.-]|sub ?sec|unix|utc|gps|ros|epoch|capture|image|photo|ping)?"
    r"(date ?time(original)?|time ?stamp|stamp|times?|createdate)|utc|unix|epoch|date|sec(ond)?s?)"
    r"([ _]*[\[(]?[ _]*"
    r"(?P<unit>s|ms|us|µs|ns|min|h|utc(?P<zone>[+-]\d\d?(:\d\d)?)?|unix|iso)[\])]?)?"
)
"""The names of a column of times, which may state a unit or a time zone."""
_PREFERRED = "t", "subsecdatetimeoriginal", "datetimeoriginal"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_DAY, _CLOCK = re.compile(r"\d{4}([-/:]\d\d){2}|(\d\d[./]){2}\d{4}"), re.compile(r"\d\d:\d\d\b.*")
_NO_TIME = "", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-"
_Row = tuple[int, list[str]]
"""A line's number and its cells."""


class GivenTimes(NamedTuple):
    """The rows of a table, in its own order."""

    name: str
    t: Array
    """The times in s, with NaN for a row that has none."""
    columns: list[tuple[str, list[str]]]
    """The names and the cells of the other columns."""
    remarks: list[str]


def read_times(path: Path) -> GivenTimes:
    """Read a table with any usual separator, with or without a header."""
    with open_text(path) as file:
        text = file.read()
    delimiter = _delimiter(text)
    try:
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    names, rows = _header(path, rows)
    width = len(names)
    for number, row in rows:
        if len(row) != width and any(row[width:]):
            problem = f"has {len(row)} values, but the table has {width} columns"
            raise InputError(f"{path}, line {number}: {problem}")
        row += [""] * (width - len(row))
    columns = [[row[k] for _, row in rows] for k in range(width)]
    places = _time_columns(path, names, columns)
    cells = (
        columns[places[0]]
        if len(places) == 1
        else list(map(" ".join, zip(*map(columns.__getitem__, places), strict=True)))
    )
    t, remarks = _seconds(path, names[places[-1]], cells, [number for number, _ in rows])
    others = [k for k in range(width) if k not in places and (names[k] or any(columns[k]))]
    return GivenTimes(
        path.name, t, [(names[k] or f"column{k + 1}", columns[k]) for k in others], remarks
    )


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip(" \t\xa0\ufeff\u200b\x1a\0") for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _delimiter(text: str) -> str:
    """Return the separator that gives most of the first lines the same number of cells."""
    head = "".join(islice(io.StringIO(text), 2 * HEADER_WITHIN))
    lines = [line.strip() for line in head.splitlines() if line.strip()]
    if any(_named_time(line) for line in lines) or all(map(date_of, lines[1:] or lines)):
        return "\x1f"  # a single column, whose commas and spaces belong to its times

    def alike(delimiter: str) -> float:
        try:
            widths = Counter(len(row) for _, row in _rows(head, delimiter) if len(row) > 1)
        except csv.Error:
            return 0.0
        return max(widths.values(), default=0) * (0.5 if delimiter == " " else 1.0)

    return max("\t;|, ", key=alike)


def _named_time(name: str) -> "re.Match[str] | None":
    return _TIME.fullmatch(name.strip('"#% \ufeff').lower())


def _is_date(cell: str) -> bool:
    """Return whether a cell is a date, as text or as a Unix time."""
    if not _NUMBER.fullmatch(cell):
        return bool(date_of(cell) or _DAY.fullmatch(cell))
    return bool(DATES[0] < as_seconds(np.array([float(cell.replace(",", "."))]))[0] < DATES[1])


def _header(path: Path, rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Return the names of the columns, and the rows below them, without titles and comments."""
    head = [row for _, row in rows[:HEADER_WITHIN]]
    width = Counter(map(len, head[::-1])).most_common(1)[0][0] if head else 0
    dated = next(
        (k for k, row in enumerate(head) if len(row) >= width and any(map(_is_date, row))), None
    )
    named = [k for k, row in enumerate(head[:dated]) if any(map(_named_time, row))]
    above = [k for k, row in enumerate(head[:dated]) if len(row) >= width and row[0][:1] != "#"]
    if named or (above and dated is not None):
        first = max(named or above[-1:], key=lambda k: sum(map(bool, head[k]))) + 1
        mark, *names = head[first - 1]
        names = (
            names
            if mark in ("#", "%") and len(names) == width
            else [mark.lstrip("#% ") or mark, *names]
        )
    elif dated is not None or (width == 1 and _NUMBER.fullmatch(head[0][0])):
        first, names = dated or 0, [""] * width
    else:
        found = f"its first line is {', '.join(head[0]):.200}" if head else "it is empty"
        raise InputError(f"{path} has no column of times. Name that column t or time; {found}")
    repeated = head[first - 1] if first else []
    body = [(k, row) for k, row in rows[first:] if row != repeated and not _is_comment(row)]
    if not body:
        raise InputError(f"{path} has no rows below its header")
    return names, body


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ") and not any(map(_is_date, row[1:]))


def _time_columns(path: Path, names: list[str], columns: list[list[str]]) -> list[int]:
    """Return the index of the times, or those of a day and a time of day."""
    firsts = [
        next((cell for cell in column if cell.lower() not in _NO_TIME), "") for column in columns
    ]
    days = [k for k, cell in enumerate(firsts) if _DAY.fullmatch(cell)]
    clocks = [k for k, cell in enumerate(firsts) if _CLOCK.fullmatch(cell)]
    lower = [name.lower() for name in names]
    named = [k for k, name in enumerate(names) if _named_time(name) and k not in days + clocks]
    dated = [k for k, cell in enumerate(firsts) if _is_date(cell) and k not in days]
    preferred = next(([lower.index(k)] for k in _PREFERRED if lower.count(k) == 1), [])
    both = [k for k in named if k in dated]
    if len(days) == len(clocks) == 1 and not both:
        return days + clocks
    found = preferred or both or named or dated or clocks or days or [0] * (len(names) == 1)
    if len(found) != 1:
        which = " and ".join(names[k] or f"column {k + 1}" for k in found)
        problem = f"is ambiguous: {which} may each be the time" if found else "has no times"
        raise InputError(f"{path} {problem}. Name the right column t")
    return found


def _seconds(path: Path, name: str, cells: list[str], lines: list[int]) -> tuple[Array, list[str]]:
    match = _named_time(name)
    unit, zone = (match["unit"] or "", match["zone"] or "") if match else ("", "")
    hours, _, minutes = (zone or "+0").partition(":")
    ahead = 3600 * int(hours) + 60 * int(hours[0] + (minutes or "0"))
    numbers, dates, unzoned = np.full(len(cells), math.nan), np.full(len(cells), math.nan), False
    for k, cell in enumerate(cells):
        if _NUMBER.fullmatch(cell):
            numbers[k] = float(cell.replace(",", "."))
        elif date := date_of(cell):
            dates[k], unzoned = date.seconds - ahead * (not date.zoned), unzoned or not date.zoned
        elif cell.strip().lower() not in _NO_TIME:
            forms = "a number of seconds, nor a date like 2024-05-31T14:07:09.25Z"
            raise InputError(f"{path}, line {lines[k]}: {cell!r:.50} is neither {forms}")
    numbers = as_seconds(numbers, factor(unit, "s") if unit else None)
    text = f"{path.name}: its dates name no time zone, so they were taken as UTC"
    remarks: list[str] = [Remark(text).graded("note")] * (unzoned and "utc" not in name.lower())
    return np.where(np.isfinite(numbers), numbers, dates), remarks
