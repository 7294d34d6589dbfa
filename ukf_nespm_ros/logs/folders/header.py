"""Finds the line of a CSV file that names its columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...core import InputError
from ..files import open_text

LONGEST_LINE, HEADER_WITHIN = 65_536, 50
_SHOWN = 600
"""The most characters of a header that a message shows: enough for a ROS message's field names."""


class Header(NamedTuple):
    """A line of a file, taken as the names of its columns, in lower case."""

    path: Path
    delimiter: str
    names: list[str]
    lines: list[str]
    """The lines of the file up to and including this line."""

    def error(self, problem: str) -> InputError:
        """Return an error that shows the header."""
        shown = f"; its header has {', '.join(self.names):.{_SHOWN}}" if self.names else ""
        return InputError(f"{self.path} {problem}{shown}")

    def lacking(self, columns: Sequence[str], hint: str = "") -> InputError:
        """Return the error for missing columns, when this line is the best candidate header."""
        where = f"in its first {HEADER_WITHIN} lines"
        return self.error(f"lacks the column {', '.join(columns)} {where}{hint}")

    def place(self, name: str) -> int | None:
        """Return the index of the column with exactly this name, or None."""
        if self.names.count(name) > 1:
            raise self.error(f"has two columns named {name}")
        return self.names.index(name) if name in self.names else None


def cells(text: str, delimiter: str) -> list[str]:
    """Split a line into cells, in lower case."""
    try:
        found = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        found = [text]
    return [cell.strip().strip("\ufeff\u200b").lower() for cell in found]


def headers(path: Path) -> Iterator[Header]:
    """Yield the candidate headers: each of the first lines, split at each possible delimiter."""
    with open_text(path) as file:
        lines = [file.readline(LONGEST_LINE) for _ in range(HEADER_WITHIN)]
    for number, line in enumerate(lines, 1):
        # Some versions of PlotJuggler leave the comma in covariance[0,0] unquoted.
        text = re.sub(r"\[(\d),(\d)\]", r"[\1 \2]", line.lstrip("#% "))
        for delimiter in ",;\t|":
            yield Header(path, delimiter, cells(text, delimiter), lines[:number])
