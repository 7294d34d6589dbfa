"""Splits a table that has a column of times into its names and its cells, which stay text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core import InputError
from ..core.output import DATES
from .files import open_text
from .folders import HEADER_WITHIN
from .moments import as_seconds, date_of

TIME_NAME = re.compile(
    r"^[%_]*(t|(\w*[ _.-]|unix|utc|gps|ros|epoch|capture|image|photo|ping)?"
    r"(date ?time(original)?|time ?stamp|stamp|times?|createdate)"
    r"|utc|unix|epoch|date|secs?|seconds)([ _]*[\[(].*|[ _](s|ms|us|µs|ns|utc|unix|iso))?$"
)
"""The usual names of a column of times, in lower case. They may state a unit or a time zone."""
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
DAY = re.compile(r"\d{4}([-/:]\d\d){2}|(\d\d?[./]){2}\d{4}")
NO_TIME = {"", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "0000:00:00 00:00:00"}
_SEPARATORS = "\t;|,"
_Row = tuple[int, list[str]]
"""A line's number and its cells."""


class TextTable(NamedTuple):
    """The rows of a file, without titles, comments and blank lines."""

    path: Path
    names: list[str]
    """Without a header, the names are empty."""
    columns: list[list[str]]
    lines: list[int]


def is_date(cell: str) -> bool:
    """Return whether a cell is a day or a date, as text or as a Unix time."""
    if date_of(cell) or DAY.fullmatch(cell.partition(" ")[0]):
        return True
    number = float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else 0.0
    return bool(DATES[0] < as_seconds(np.array([number]))[0] < DATES[1])


def read_text_table(path: Path) -> TextTable:
    """Read a file with any usual separator, with or without a header."""
    with open_text(path) as file:
        text = file.read()
    try:
        rows = list(_rows(text, _delimiter(text), strict=True))
    except csv.Error as error:
        raise InputError(f"{path} is not a table, or a quotation is not closed: {error}") from None
    names, first = _header(path, [row for _, row in rows[:HEADER_WITHIN]])
    repeated = rows[first - 1][1] if any(names) else []
    rows = [(k, row) for k, row in rows[first:] if row != repeated and not _is_comment(row)]
    if not rows:
        raise InputError(f"{path} has no rows below its header")
    width = len(names) or max(len(row) for _, row in rows)
    for number, row in rows:
        if any(row[width:]):
            problem = f"has {len(row)} values, but the table has {width} columns"
            raise InputError(f"{path}, line {number}: {problem}")
        row += [""] * (width - len(row))
    columns = [[row[k] for _, row in rows] for k in range(width)]
    return TextTable(path, names or [""] * width, columns, [number for number, _ in rows])


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[_Row]:
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for row in reader:
        cells = [cell.strip(" \t\xa0\ufeff\u200b\x1a\0") for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _delimiter(text: str) -> str:
    """Return the separator that gives most of the first lines the same number of cells."""
    head = "".join(islice(io.StringIO(text), 2 * HEADER_WITHIN))
    first, *others = [line.strip(' "') for line in head.splitlines() if line.strip()] or [""]
    timed = all(NUMBER.fullmatch(k) or date_of(k) or k.lower() in NO_TIME for k in others)
    if timed and not set(first) & set(_SEPARATORS):
        return "\x1f"  # a single column, whose commas and spaces belong to its times

    def alike(delimiter: str) -> float:
        try:
            widths = Counter(len(row) for _, row in _rows(head, delimiter) if len(row) > 1)
        except csv.Error:
            return 0.0
        return max(widths.values(), default=0) * (0.4 if delimiter == " " else 1.0)

    return max(_SEPARATORS + " ", key=alike)


def _header(path: Path, head: list[list[str]]) -> tuple[list[str], int]:
    """Return the names of the columns, if there are any, and the index of the row after them."""
    dated = [k for k, row in enumerate(head) if any(map(is_date, row)) and not _is_comment(row)]
    widths = Counter(len(row) for row in ([head[k] for k in dated] or head)[::-1])
    width = widths.most_common(1)[0][0] if head else 0
    named = [
        k
        for k, row in enumerate(head[: dated[-1] if dated else None])
        if k not in dated and any(TIME_NAME.search(name.lower().lstrip("# ")) for name in row)
    ]
    if named:
        index = max(named, key=lambda k: min(width, sum(map(bool, head[k]))))
    elif dated:  # the line above is a header if it has words in the place of the dates
        index, place = dated[0] - 1, next(k for k, c in enumerate(head[dated[0]]) if is_date(c))
        while index >= 0 and _lacks_time(head[index], place):
            index -= 1
        if index < 0 or len(head[index]) < width or _is_comment(head[index]):
            return [], index + 1
    elif width == 1 and NUMBER.fullmatch(head[0][0]):
        return [], 0
    else:
        found = f"its first line is {', '.join(head[0]):.200}" if head else "it is empty"
        raise InputError(f"{path} has no column of times. Name that column t or time; {found}")
    mark, *names = head[index]
    alone = mark in ("#", "%") and len(names) == width
    return names if alone else [mark.lstrip("#% ") or mark, *names], index + 1


def _lacks_time(row: list[str], place: int) -> bool:
    return len(row) > max(1, place) and row[place].lower() in NO_TIME


def _is_comment(row: list[str]) -> bool:
    return row[0] == "#" or (row[0].startswith("# ") and not any(map(is_date, row[1:])))
