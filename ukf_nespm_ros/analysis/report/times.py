"""Times as a pilot reads them."""

from datetime import datetime, timezone

from ...core.output import DATES
from ..runs import Trace


class Times:
    """Puts a trace's times on the IMU's last clock, which is the right one if that was set."""

    def __init__(self, trace: Trace) -> None:
        self.start, self.end = trace.start, trace.end
        self.first = trace.start - trace.shift
        """the stamp of the start"""
        self.utc = DATES[0] < self.first and trace.end - trace.shift < DATES[1]

    def text(self, t: float, form: str = "%H:%M:%S") -> str:
        """Return a time in UTC, or else as a stamp."""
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
