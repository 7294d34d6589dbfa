"""Finds the times in a table, such as a camera's, and keeps its other columns as text."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core import InputError
from ..core.ins import Array
from ..core.problems import Remark
from .folders import factor
from .moments import as_seconds, date_of
from .text_table import DAY, NO_TIME, NUMBER, TIME_NAME, TextTable, is_date, read_text_table

_PREFERRED = r"header\.?stamp$", "^subsecdatetimeoriginal$", "^datetimeoriginal$", TIME_NAME.pattern
"""The names that decide between several columns of dates, the best first."""
_CLOCK = re.compile(r"\d\d?:\d\d\b.*")
_ZONE = re.compile(r"[+-]\d\d:?\d\d|z|utc|[ap]m", re.IGNORECASE)
"""A cell that belongs to the date before it. With AM or PM, that date is then refused."""
_NAMED_ZONE = re.compile(r"(?:utc|gmt) *([+-]) *(\d\d?)(?::?(\d\d))?")
_FRACTIONS = {
    r"(\w+[._])*n(ano)?sec(ond)?s?|ns": 1e-9,
    r"(u|micro)sec(ond)?s?|us": 1e-6,
    r"(m|milli)sec(ond)?s?|ms|millis": 1e-3,
    r"subsec(time)?(original)?": 0.0,
}
"""The names and units of a column with the part of a second. Zero stands for decimal digits."""
_SHORTENED = re.compile(r"\d[.,]?\d{0,8}e\+?(09|9|1\d)", re.IGNORECASE)
"""A Unix time of which a spreadsheet has dropped whole seconds."""


class GivenTimes(NamedTuple):
    """The rows of a table, in its own order."""

    name: str
    t: Array
    """The times in s, with NaN for a row that has none."""
    source: str
    """The name of the column of times."""
    columns: list[tuple[str, list[str]]]
    """The names and the cells of the other columns."""
    remarks: list[str]


def read_times(path: Path) -> GivenTimes:
    """Read a table with any usual separator, with or without a header."""
    table = read_text_table(path)
    places = _time_columns(table)
    t, zoned = _seconds(table, places)
    for k, name in enumerate(table.names):
        unit = next((v for each, v in _FRACTIONS.items() if re.fullmatch(each, name.lower())), None)
        if unit is not None and k not in places and not np.nan_to_num(t % 1.0).any():
            digits = [cell if cell.isdecimal() else "0" for cell in table.columns[k]]
            t += [unit * int(each) if unit else float(f"0.{each}") for each in digits]
            places.append(k)
    names = [name or f"column{k + 1}" for k, name in enumerate(table.names)]
    others = [
        (names[k], cells)
        for k, cells in enumerate(table.columns)
        if k not in places and (table.names[k] or any(cells))
    ]
    text = f"{path.name}: its dates name no time zone, so they were taken as UTC"
    remarks: list[str] = [Remark(text).graded("note", code="no_time_zone")] * (not zoned)
    return GivenTimes(path.name, t, " and ".join(names[k] for k in places), others, remarks)


def _time_columns(table: TextTable) -> list[int]:
    """Return the index of the times, or those of a day and a time of day, and that of a zone."""
    names = [name.lower() for name in table.names]
    firsts = [next((k for k in cells if k.lower() not in NO_TIME), "") for cells in table.columns]
    days = [k for k, cell in enumerate(firsts) if DAY.fullmatch(cell)]
    clocks = [k for k, cell in enumerate(firsts) if _CLOCK.fullmatch(cell)]
    dated = [k for k, cell in enumerate(firsts) if is_date(cell) and k not in days]
    best = ([k for k in dated if re.search(pattern, names[k])] for pattern in _PREFERRED)
    named = [k for k, name in enumerate(names) if TIME_NAME.search(name)]
    found = [k for k, name in enumerate(table.names) if name == "t" and k not in clocks]
    found = found or next(filter(None, best), [])
    if not found and len(days) == len(clocks) == 1:
        found = days + clocks
    elif len(found := found or dated or named or clocks or days or [0] * (len(names) == 1)) != 1:
        which = " and ".join(table.names[k] or f"column {k + 1}" for k in found)
        problem = f"is ambiguous: {which} may each be the time" if found else "has no times"
        raise InputError(f"{table.path} {problem}. Name the right column t")
    zones = [
        k
        for k, cell in enumerate(firsts)
        if _ZONE.fullmatch(cell) and (k == found[-1] + 1 or re.search("offset|zone|tz", names[k]))
    ]
    plain = (date := date_of(" ".join(firsts[k] for k in found))) and not date.zoned
    return found + zones[: bool(plain)]


def _seconds(table: TextTable, places: list[int]) -> tuple[Array, bool]:
    """Return the times, and whether every date among them has a time zone."""
    name = " ".join(table.names[k] for k in places).lower()
    sign, hours, minutes = zone.groups("0") if (zone := _NAMED_ZONE.search(name)) else "+00"
    ahead = int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes))
    numbers, dates = np.full((2, len(table.lines)), math.nan)
    zoned = True
    for k, parts in enumerate(zip(*(table.columns[place] for place in places), strict=True)):
        cell = " ".join(parts)
        if date := date_of(cell):
            dates[k], zoned = date.seconds - ahead * (not date.zoned), zoned and date.zoned
        elif NUMBER.fullmatch(cell) and not _SHORTENED.fullmatch(cell):
            numbers[k] = float(cell.replace(",", "."))
        elif not any(each.lower() in NO_TIME for each in parts[:2]):
            problem = "is neither a number of seconds, nor a date like 2024-05-31T14:07:09.25Z"
            problem = "has lost its last digits" if NUMBER.fullmatch(cell) else problem
            raise InputError(f"{table.path}, line {table.lines[k]}: {cell!r:.50} {problem}")
    unit = re.search(r"[ _\[(](s|ms|us|µs|ns|min|h)[\])]?$", name)
    numbers = as_seconds(numbers, factor(unit[1], "s") if unit else None)
    return np.where(np.isnan(numbers), dates, numbers), zoned or bool(re.search("utc|gmt", name))
