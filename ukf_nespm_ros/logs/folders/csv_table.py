"""Streams columns of numbers from a CSV file, whichever program saved it."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from ...core import InputError
from ...core.model import Array
from ..files import open_text

LONGEST_LINE, HEADER_WITHIN = 65_536, 50
_BLOCK = 1 << 18
_WORDS = {"": math.nan, "true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_WORDS |= dict.fromkeys(("na", "n/a", "#n/a", "null", "none"), math.nan)
_COMMENT = re.compile(r"#(?!n/a$|[a-z/0]+[!?]$)")  # not a spreadsheet's error, such as #DIV/0!
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII)


def read_table(
    path: Path, columns: Sequence[str], optional: Mapping[str, float], remarks: dict[str, None]
) -> Iterator[Array]:
    """Yield the named columns in chunks. A missing `optional` column is filled with its value."""
    with open_text(path) as file:
        table = _header(path, file, columns, optional)
        rest, earlier = "", list[str]()
        while block := file.read(_BLOCK):
            *lines, rest = (rest + block).split("\n")
            if max(map(len, [*lines, rest.rstrip("\0")])) > LONGEST_LINE:
                raise InputError(f"{path} has a line longer than {LONGEST_LINE} characters")
            rest = rest[: LONGEST_LINE + 1]
            earlier = earlier[-100:] + lines[-100:]
            yield table.rows(lines)
        if rest := rest.strip("\0\x1a \ufffd"):  # no line end: a power loss, or just the editor
            remark = "is cut short and was left out"
            with suppress(InputError):
                rows = table.rows([rest])
                if not _shortened(rest, earlier, table.delimiter):
                    remark = "has no line end and may be cut short"
                    yield rows
            remarks[f"{path.name}: the last line {remark}"] = None


def _shortened(line: str, earlier: list[str], delimiter: str) -> bool:
    """Say whether a line ends in a shorter number than any before, as 5.1e-05 cut to 5.1 does."""
    last, *others = (len(each.rpartition(delimiter)[2].strip()) for each in (line, *earlier))
    return len(others) >= 20 and last < min(filter(None, others), default=0)


@dataclass
class _Table:
    path: Path
    delimiter: str
    names: list[str]
    wanted: list[tuple[int | None, float]]
    """for each column, its place in the file or else its stand-in"""
    line: int
    decimal: str = ""

    def rows(self, lines: list[str]) -> Array:
        """Parse whole lines: by numpy where they are plain, else one by one."""
        first, self.line = self.line + 1, self.line + len(lines)
        places = [place for place, _ in self.wanted if place is not None]
        values = self._plain(lines)
        if values is not None:
            values = values[:, places]
        else:
            parsed = [self._row(text, number, places) for number, text in enumerate(lines, first)]
            values = np.array([row for row in parsed if row], dtype=float).reshape(-1, len(places))
        for column, (place, stand_in) in enumerate(self.wanted):
            if place is None:
                values = np.insert(values, column, stand_in, axis=1)
        return np.ascontiguousarray(values)

    def _plain(self, lines: list[str]) -> "Array | None":
        text = "\n".join(lines)
        if "_" in text or "x" in text or not text.isascii():  # numpy before 1.23 reads 1_0 as 10
            return None
        if self.delimiter != ",":
            marks = {mark for mark in ".," if mark in text} | set(self.decimal)
            if len(marks) > 1:
                return None
            self.decimal, lines = "".join(marks), text.replace(",", ".").split("\n")
        try:
            if not lines or not lines[0].strip():
                return None
            values = np.loadtxt(lines, delimiter=self.delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == len(self.names) else None

    def _row(self, text: str, number: int, places: list[int]) -> list[float]:
        cells = _cells(text, self.delimiter)
        if not any(cells) or cells == self.names or _COMMENT.match(cells[0]):
            return []
        needed = max(k for k, name in enumerate(self.names) if name) + 1
        if len(cells) < needed or any(cells[len(self.names) :]):
            hint = "; decimal commas need semicolons between" if len(cells) > needed else ""
            problem = f"has {len(cells)} values, but the header has {needed}{hint}"
            raise InputError(f"{self.path}, line {number}: {problem}")
        return [self._number(cells[place], number, self.names[place]) for place in places]

    def _number(self, cell: str, number: int, column: str) -> float:
        if cell in _WORDS:
            return _WORDS[cell]
        where = f"{self.path}, line {number}, column {column}: {cell!r:.40}"
        text = cell.replace("\u2212", "-").replace(",", ".")
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{where} is not a number")
        mark = "," if "," in cell else "." if "." in cell else self.decimal
        if self.decimal not in ("", mark):
            raise InputError(f"{where} has another decimal mark than the numbers before it")
        self.decimal = mark
        return float(text)


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [text]
    return [cell.strip().strip("\ufeff\u200b").lower() for cell in cells]


def _header(
    path: Path, file: TextIO, columns: Sequence[str], optional: Mapping[str, float]
) -> _Table:
    columns = [name.lower() for name in columns]
    required = [name for name in columns if name not in optional]
    closest: list[str] = []
    for number in range(1, HEADER_WITHIN + 1):
        text = file.readline(LONGEST_LINE).lstrip("#% ")
        for delimiter in ",;\t|":
            names = _cells(text, delimiter)
            if set(required) <= set(names):
                if twice := [name for name in columns if names.count(name) > 1]:
                    raise InputError(f"{path} has two columns named {twice[0]}")
                wanted = [
                    (names.index(name) if name in names else None, optional.get(name, math.nan))
                    for name in columns
                ]
                return _Table(path, delimiter, names, wanted, number)
            closest = max(closest, names, key=lambda each: len(set(each) & set(required)))
    missing = ", ".join(name for name in required if name not in closest)
    found = f"; its header has {', '.join(closest):.200}" if closest else ""
    raise InputError(f"{path} lacks the column {missing} in its first {HEADER_WITHIN} lines{found}")
