"""ISO 8601 dates as seconds since 1970. Python 3.10 itself reads too few of their forms."""

import re
from datetime import datetime, timezone
from typing import NamedTuple

_DATE = re.compile(
    r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)[t _](\d\d):?(\d\d):?(\d\d)(\.\d+)?"
    r" ?(z|utc|([+-])([01]\d):?([0-5]\d)?)?",
    re.ASCII,
)


class Date(NamedTuple):
    seconds: float
    zoned: bool
    """whether it names its time zone; if not, it is taken as UTC"""


def date_in(text: str) -> Date | None:
    """Return the date that a cell in lower case holds, if any."""
    if not (match := _DATE.fullmatch(text)):
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, zone, sign, hours, minutes = match.groups("")[6:]
    try:
        whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None
    ahead = int(f"{sign}1") * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    return Date(whole - ahead + float(fraction or 0), bool(zone))
