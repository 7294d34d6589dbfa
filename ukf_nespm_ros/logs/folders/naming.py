"""Splits a column's name into its path in a message, its words and its unit."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from .aliases import COLUMNS, Column
from .units import factor, is_unit

_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_INDEX = re.compile(r"\[(\d+)\]$|\[(\d)[; ](\d)\]$")
_PREFIX = re.compile(r"(field|msg|imu|dvl|gps|gnss|fix|water|twist|pose)+")
_DIRECTION = re.compile(r"(?<![a-z])(?:(?:positive|pos|\+)[ _]?)?(up|down|enu|ned)(?:wards?)?\b")
_ALIKE = 0.75
"""The fraction of matching letters that remains after one typing error in a short word."""


class Name(NamedTuple):
    """One interpretation of a column name."""

    keys: set[str]
    """The whole name and the suffixes of its path, reduced to letters and digits."""
    unit: str = ""


def _keys(stem: str) -> set[str]:
    parts = [re.sub(r"[\W_]", "", part) for part in re.split(r"[./]", stem)]
    whole = "".join(parts)
    ends = {"".join(parts[k:]) for k in range(1, len(parts))}
    if prefix := _PREFIX.match(whole):
        ends.add(whole[prefix.end() :])
    # A single letter at the end of a path, such as x, is too ambiguous to be a key.
    return {whole} | {end for end in ends if len(end) > 1}


def direction(name: str) -> str:
    """Return "up" or "down" if a name says which way is positive."""
    found = _DIRECTION.search(name.replace("_", " "))
    return "" if not found else "up" if found[1] in ("up", "enu") else "down"


@lru_cache(maxsize=4096)
def readings(name: str, unit: str = "", vertical: bool = False) -> list[Name]:
    """Return the interpretations of a name.

    Outside brackets, a suffix counts as a unit only if it can be converted to `unit`.
    """
    name = unicodedata.normalize("NFKC", name)
    if vertical:
        bare = _DIRECTION.sub("", name.replace("_", " "))
        name = bare if re.match(r"\W*\w", _BRACKETS.sub("", bare)) else name
    name = _INDEX.sub(lambda index: index[1] or f"{index[2]}x{index[3]}", name)
    stem = _BRACKETS.sub("", name).strip()
    given = " ".join(filter(is_unit, (each.strip(" ,;") for each in _BRACKETS.findall(name))))
    found = [Name(_keys(stem), given)]
    for gap in re.finditer(r"(?: in)?[ _/]+", "" if given or not unit else stem):
        if factor(tail := re.sub(r"[_ ]", "/", stem[gap.end() :]), unit):
            found.append(Name(_keys(stem[: gap.start()]), tail))
    return found


def called(names: list[str], keys: Collection[str], unit: str = "") -> dict[int, str]:
    """Return the indices of the columns that match one of `keys`, with the units in their names."""
    return {
        place: reading.unit
        for place, name in enumerate(names)
        for reading in reversed(readings(name, unit, "depth" in keys))
        if not reading.keys.isdisjoint(keys)
    }


def resembles(name: str, column: str) -> bool:
    """Return whether an unrecognised name may have been meant as this column."""
    known = COLUMNS.get(column, Column())
    if set(re.findall("[a-z]+", name)) & {column, *known.hints.split()}:
        return True
    aliases = [column, *known.aliases.split()]
    # The name of another axis is not a typing error.
    axis = column[-1] if len(column) <= 2 and column[-1] in "xyz" else ""
    return any(
        key in aliases or (axis in key and difflib.get_close_matches(key, aliases, 1, _ALIKE))
        for key in readings(name)[0].keys
    )
