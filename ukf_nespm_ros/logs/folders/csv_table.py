"""Streams columns of numbers from a CSV file, whichever program saved it."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core import InputError
from ...core.ins import Array
from ..files import open_text
from .dates import date_in
from .header import LONGEST_LINE, Header, cells, headers

_BLOCK = 1 << 18
_WORDS = {"": math.nan, "true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_WORDS |= dict.fromkeys(("na", "n/a", "#n/a", "null", "none"), math.nan)
_COMMENT = re.compile(r"#(?!n/a$|[a-z/0]+[!?]$)")  # not a spreadsheet's error, such as #DIV/0!
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII)
_BROKEN = re.compile(r"[+-]|[+-]?[\d.,]+e[+-]?|t|tr|tru|f|fa|fal|fals")
"""What remains of a row's last value when the row is truncated."""
_JOINED = re.compile(r"\d+\.\d{2,}\.\d+")
"""A truncated stamp that is directly followed by the next stamp."""
_FEW_CUTS, _CUT_SHARE = 10, 0.01
"""The limit on damaged rows that are attributed to restarts of the logger: this number, plus this
fraction of the lines. Restarts are rare, so more damaged rows are an error.
"""


def read_table(path: Path, columns: Sequence[str]) -> Iterator[Array]:
    """Yield the columns that have exactly these names, in chunks."""
    columns = [name.lower() for name in columns]
    header = max(headers(path), key=lambda each: len(set(columns) & set(each.names)))
    if missing := [name for name in columns if header.place(name) is None]:
        raise header.lacking(missing)
    places = list(map(header.names.index, columns))
    return map(np.ascontiguousarray, read_columns(header, places, lambda _: None))


def read_columns(
    header: Header, places: list[int], remark: Callable[[str], None], stamps: Sequence[int] = ()
) -> Iterator[Array]:
    """Yield the columns at the indices `places` in chunks. Those at `stamps` may hold dates."""
    path, table = header.path, _Table(header, places, remark, stamps)
    with open_text(path) as file:
        for _ in header.lines:
            file.readline(LONGEST_LINE)
        rest, earlier = "", list[str]()
        while block := file.read(_BLOCK):
            *lines, rest = (rest + block).split("\n")
            if max(map(len, [*lines, rest.rstrip("\0")])) > LONGEST_LINE:
                raise InputError(f"{path} has a line longer than {LONGEST_LINE} characters")
            rest = rest[: LONGEST_LINE + 1]
            earlier = earlier[-100:] + lines[-100:]
            yield table.rows(lines)
    if cuts := table.cuts:
        more = f", and so were {len(cuts) - 1} more" if cuts[1:] else ""
        remark(f"line {cuts[0]} is incomplete, as when a logger restarts, and was left out{more}")
    # The last line has no line end. The cause may be a power loss, or only the editor.
    if rest := rest.strip("\0\x1a \ufffd"):
        outcome, table.after_whole = "is cut short and was left out", False
        with suppress(InputError):
            rows = table.rows([rest])
            if not _shortened(rest, earlier, header.delimiter):
                outcome = "has no line end and may be cut short"
                yield rows
        remark(f"the last line {outcome}")


def _shortened(line: str, earlier: list[str], delimiter: str) -> bool:
    """Return whether a line's last number is shorter than in all earlier lines.

    That indicates truncation, as when 5.1e-05 is cut to 5.1.
    """
    last, *others = (len(each.rpartition(delimiter)[2].strip()) for each in (line, *earlier))
    return len(others) >= 20 and last < min(filter(None, others), default=0)


class _Table:
    def __init__(
        self,
        header: Header,
        places: list[int],
        remark: Callable[[str], None],
        stamps: Sequence[int],
    ) -> None:
        self.header, self.places, self.remark, self.stamps = header, places, remark, stamps
        self.line, self.decimal = len(header.lines), ""
        self.needed = max(k for k, name in enumerate(header.names) if name) + 1
        self.opening = [header.names, *(cells(each, header.delimiter) for each in header.lines)]
        """The header lines, which a logger writes again when it restarts."""
        self.cuts: list[int] = []
        self.after_whole = False

    def rows(self, lines: list[str]) -> Array:
        """Parse complete lines: with numpy if they hold only simple numbers, else one by one."""
        first, self.line = self.line + 1, self.line + len(lines)
        values = self._plain(lines)
        if values is not None:
            self.after_whole = True
            return values[:, self.places]
        parsed = [self._row(text, number) for number, text in enumerate(lines, first)]
        return np.array([row for row in parsed if row], dtype=float).reshape(-1, len(self.places))

    def _plain(self, lines: list[str]) -> "Array | None":
        text, delimiter = "\n".join(lines), self.header.delimiter
        if "_" in text or "x" in text or not text.isascii():  # numpy before 1.23 reads 1_0 as 10
            return None
        if delimiter != ",":
            marks = {mark for mark in ".," if mark in text} | set(self.decimal)
            if len(marks) > 1:
                return None
            self.decimal, lines = "".join(marks), text.replace(",", ".").split("\n")
        try:
            if not lines or not lines[0].strip():
                return None
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == len(self.header.names) else None

    def _row(self, text: str, number: int) -> list[float]:
        row = cells(text, self.header.delimiter)
        if not any(row) or row in self.opening or _COMMENT.match(row[0]):
            return []
        misfit = len(row) < self.needed or any(row[len(self.header.names) :])
        try:
            if misfit:
                hint = (
                    "; decimal commas need semicolons between the values"
                    if len(row) > self.needed
                    else ""
                )
                problem = f"has {len(row)} values, but the header has {self.needed}{hint}"
                raise InputError(f"{self.header.path}, line {number}: {problem}")
            values = [self._number(row[place], number, place) for place in self.places]
        except InputError:
            rare = self.after_whole and len(self.cuts) < _FEW_CUTS + _CUT_SHARE * number
            if not (rare and (misfit or self._cut(text, row))):
                raise
            self.cuts.append(number)
            values = []
        self.after_whole = bool(values)
        return values

    def _cut(self, text: str, row: list[str]) -> bool:
        """Return whether a row of the right length is truncated, or joined to the next row."""
        names = self.header.names
        joined = _JOINED.fullmatch(row[0]) or (row[0][:1].isdigit() and row[1:] == names[1:])
        return bool(joined or "\0" in text or _BROKEN.fullmatch(row[-1]))

    def _number(self, cell: str, number: int, place: int) -> float:
        if cell in _WORDS:
            return _WORDS[cell]
        text = cell.replace("\u2212", "-").replace(",", ".")
        if _NUMBER.fullmatch(text):
            mark = "," if "," in cell else "." if "." in cell else self.decimal
            if self.decimal in ("", mark):
                self.decimal = mark
                return float(text)
            problem = "has another decimal mark than the numbers before it"
        elif place not in self.stamps:
            problem = "is not a number"
        elif date := date_in(text):
            if not date.zoned:
                self.remark("its dates name no time zone, so they were taken as UTC")
            return date.seconds
        else:
            problem = "is not a number, nor a date like 2024-05-31T14:07:09.25Z"
        where = f"{self.header.path}, line {number}, column {self.header.names[place]}"
        raise InputError(f"{where}: {cell!r:.40} {problem}")
