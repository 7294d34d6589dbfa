"""Parses ISO 8601 dates as seconds since 1970. Python 3.10 itself accepts too few formats.

The day may also have the colons of a camera's EXIF, or be written as 31.05.2024.
"""

import re
from datetime import datetime, timezone
from typing import NamedTuple

_DATE = re.compile(
    r"(\d{4})[-/:]?(\d\d)[-/:]?(\d\d)[t _](\d\d|\d(?=:)):?(\d\d)(?::?(\d\d)(\.\d+)?)?"
    r" ?(z|utc|([+-])([01]\d):?([0-5]\d)?)?",
    re.ASCII,
)
_DOTTED = re.compile(r"^(\d\d)\.(\d\d)\.(\d{4})", re.ASCII)
"""A day with dots always comes first. One with slashes may not, so it is refused."""


class Date(NamedTuple):
    seconds: float
    zoned: bool
    """Whether the date includes a time zone. If it does not, UTC is assumed."""


def date_in(text: str) -> Date | None:
    """Return the date in a lower-case cell, or None if the cell holds no date."""
    if not (match := _DATE.fullmatch(text) or _DATE.fullmatch(_DOTTED.sub(r"\3-\2-\1", text))):
        return None
    year, month, day, hour, minute, second = map(int, match.groups("0")[:6])
    fraction, zone, sign, hours, minutes = match.groups("")[6:]
    try:
        whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None
    ahead = int(f"{sign}1") * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    return Date(whole - ahead + float(fraction or 0), bool(zone))
