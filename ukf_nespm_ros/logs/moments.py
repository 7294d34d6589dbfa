"""Times as people give them: ISO dates, Unix times in any unit, and seconds after a log's start."""

import math
import re
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np

from ..core import InputError
from ..core.ins import Array
from ..core.output import DATES
from .folders import TICKS, Date, date_in, in_seconds

_COMPACT = re.compile(r"^(20\d{6})(\d{6})(?!\d)")
"""A date with digits only. As a Unix time in any unit, it would lie outside this century."""


class Moment(NamedTuple):
    """A time in a log."""

    seconds: float
    is_stamp: bool = False
    """Whether it is a stamp, and not a time after the log's start."""

    def has_come(self, stamps: Array | float, elapsed: Array | float) -> Array:
        """Return whether samples are at or after it, from their stamps and their elapsed times."""
        return np.asarray(stamps if self.is_stamp else elapsed) >= self.seconds

    def has_passed(self, stamps: Array | float, elapsed: Array | float) -> Array:
        """Return whether samples are after it."""
        return np.asarray(stamps if self.is_stamp else elapsed) > self.seconds


class Span(NamedTuple):
    """The time between two moments, with both of them."""

    first: Moment = Moment(-math.inf)
    last: Moment = Moment(math.inf)

    def holds(self, stamps: Array | float, elapsed: Array | float) -> Array:
        """Return whether samples lie in it."""
        return self.first.has_come(stamps, elapsed) & ~self.last.has_passed(stamps, elapsed)


def span_of(first: str, last: str, option: str) -> Span:
    """Return the span between two times that a user has typed. An empty one leaves its end open."""
    span = Span()
    span = Span(
        *(
            _moment(k, option) if k.strip() else own
            for k, own in zip((first, last), span, strict=True)
        )
    )
    if span.first.is_stamp == span.last.is_stamp and span.first.seconds >= span.last.seconds:
        raise InputError(f"{option}: the end, {last}, is not after the start, {first}")
    return span


def _moment(text: str, option: str) -> Moment:
    if date := date_of(text):
        return Moment(date.seconds, True)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0.0:
        forms = "seconds after the log's start, nor a date like 2024-05-31T14:07:09Z"
        raise InputError(f"{option}: {text!r} is neither {forms}")
    return Moment(seconds, DATES[0] < seconds < DATES[1])


def date_of(text: str) -> Date | None:
    """Return the date in any text, if it is one."""
    return date_in(_COMPACT.sub(r"\1t\2", text.strip().lower().replace(",", ".")))


def as_seconds(stamps: Array, tick: float | None = None) -> Array:
    """Convert stamps to s. Without a `tick`, the unit is the one in which they are dates, or s."""
    usual = float(np.median(known)) if len(known := stamps[np.isfinite(stamps)]) else 0.0
    tick = tick or next((k for k in TICKS if DATES[0] < usual * k < DATES[1]), 1.0)
    return in_seconds(stamps, tick)


def span_text(first: float, last: float) -> str:
    """Return a span of stamps in words, in UTC if they are dates."""
    if not DATES[0] < first <= last < DATES[1]:
        return f"from {first:.1f} s to {last:.1f} s"
    start, end = (datetime.fromtimestamp(k, timezone.utc) for k in (first, last))
    return f"from {start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S} UTC"
