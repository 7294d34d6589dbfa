"""Formats times and durations for people to read."""

from datetime import datetime, timezone

from ...core.output import DATES
from ..runs import Trace


class Times:
    """Converts a trace's times to the IMU's last clock, the correct one if the clock was set."""

    def __init__(self, trace: Trace) -> None:
        self.start, self.end = trace.start, trace.end
        self.first = trace.start - trace.shift
        """The stamp of the start, in s on the IMU's last clock."""
        self.utc = DATES[0] < self.first and trace.end - trace.shift < DATES[1]

    def text(self, t: float, form: str = "%H:%M:%S") -> str:
        """Return a time as text: in UTC if the stamps are dates, and otherwise in seconds."""
        stamp = self.first + t - self.start
        if self.utc:
            return f"{datetime.fromtimestamp(stamp, timezone.utc):{form}} UTC"
        return f"{stamp:.1f} s"


def lasting(seconds: float) -> str:
    """Return a duration in words."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes >= 2 else f"{seconds:.0f} s"
