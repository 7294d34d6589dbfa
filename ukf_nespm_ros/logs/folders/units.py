"""Parses the units in column headers."""

import math
import re
import unicodedata

_SIZES: dict[str, dict[str, float]] = {
    "s": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0},
    "m": {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "ft": 0.3048},
    "rad": {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180.0},
    "pa": {"pa": 1.0, "hpa": 100.0, "kpa": 1e3, "mbar": 100.0, "dbar": 1e4, "bar": 1e5}
    | {"psi": 6894.757293168},
    "m/s2": {"g": 9.80665, "mg": 9.80665e-3},
    "m/s": dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852.0 / 3600.0),
}
_PER = {"": 1.0, "/s": 1.0, "/s2": 1.0, "/min": 60.0, "/h": 3600.0}
_UNITS = {
    name + per: (base + (per if per in ("", "/s2") else "/s"), size / seconds)
    for base, sizes in _SIZES.items()
    for name, size in sizes.items()
    for per, seconds in _PER.items()
}
"""For each unit, the corresponding SI unit and the conversion factor to it."""
_SPELLINGS = (
    (r"[\s^*·⋅.]", ""),
    (r"\u2212", "-"),
    # A legacy code page leaves one replacement character. Its position shows what it was.
    (r"^(micro|[\u03bc\ufffd](?=s))", "u"),
    (r"(?<=/s)\ufffd", "2"),
    (r"^(°|o(?=/)|\ufffd|(decimal)?deg(rees?)?)(_?(n|e|north|east)$)?", "deg"),
    (r"^milli", "m"),
    (r"^nano", "n"),
    (r"sec(ond)?s?", "s"),
    (r"met(er|re)s?", "m"),
    (r"radians?", "rad"),
    (r"feet", "ft"),
    (r"(hour|hr)s?", "h"),
    (r"^dps$", "deg/s"),
    (r"(?<=\w)(per|p(?=s))|//?per/", "/"),
    (r"/?s-2$|/s/?s$|(?<=m)ss$", "/s2"),
    (r"/?s-1$", "/s"),
)
_NO_UNIT = re.compile(r"|-|1|none|unitless|bool(ean)?|flag|0/1|utc|unix|epoch|iso-?(8601)?|wgs-?84")


def _normalised(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit)
    for pattern, plain in _SPELLINGS:
        unit = re.sub(pattern, plain, unit)
    return unit


def is_unit(text: str) -> bool:
    """Return whether the text in a header's brackets is meant as a unit."""
    return not _NO_UNIT.fullmatch(text.replace(" ", ""))


def factor(unit: str, wanted: str) -> float | None:
    """Return the conversion factor from `unit` to `wanted`, or None if there is none."""
    have, want = _UNITS.get(_normalised(unit)), _UNITS.get(_normalised(wanted.lower()))
    return have[1] / want[1] if have and want and have[0] == want[0] else None
