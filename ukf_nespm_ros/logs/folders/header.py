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
"""characters of a header in a message: enough for the names of a ROS message's fields"""


class Header(NamedTuple):
    """A line of a file, taken as the names of its columns, in lower case."""

    path: Path
    delimiter: str
    names: list[str]
    lines: list[str]
    """the file up to here"""

    def refusal(self, problem: str) -> InputError:
        """Return an error that shows the header."""
        shown = f"; its header has {', '.join(self.names):.{_SHOWN}}" if self.names else ""
        return InputError(f"{self.path} {problem}{shown}")

    def lacking(self, columns: Sequence[str], hint: str = "") -> InputError:
        """Return the error for a file in which this line comes closest to a header."""
        where = f"in its first {HEADER_WITHIN} lines"
        return self.refusal(f"lacks the column {', '.join(columns)} {where}{hint}")

    def place(self, name: str) -> int | None:
        """Return where the column of exactly this name is, if anywhere."""
        if self.names.count(name) > 1:
            raise self.refusal(f"has two columns named {name}")
        return self.names.index(name) if name in self.names else None


def cells(text: str, delimiter: str) -> list[str]:
    """Split a line."""
    try:
        found = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        found = [text]
    return [cell.strip().strip("\ufeff\u200b").lower() for cell in found]


def headers(path: Path) -> Iterator[Header]:
    """Yield each of the first lines, split in each way."""
    with open_text(path) as file:
        lines = [file.readline(LONGEST_LINE) for _ in range(HEADER_WITHIN)]
    for number, line in enumerate(lines, 1):
        # Some versions of PlotJuggler leave the comma in covariance[0,0] unquoted.
        text = re.sub(r"\[(\d),(\d)\]", r"[\1 \2]", line.lstrip("#% "))
        for delimiter in ",;\t|":
            yield Header(path, delimiter, cells(text, delimiter), lines[:number])
