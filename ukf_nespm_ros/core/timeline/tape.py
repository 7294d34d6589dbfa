"""The samples of a mission's first minutes, kept to filter them again if the set-up changes."""

import math
from collections import deque
from typing import Any

_LONGEST, _MOST = 240.0, 100_000
"""The longest duration in s and the largest number of entries of a tape. Filtering the tape again
must not block the node for more than about a second."""


class Tape:
    """Entries in their order of arrival. A closed tape accepts no more entries."""

    def __init__(self, wanted: bool) -> None:
        self.entries: deque[Any] = deque(maxlen=_MOST * wanted)
        self._began = math.nan

    @property
    def whole(self) -> bool:
        """Whether the tape still holds every sample since the first."""
        return len(self.entries) < (self.entries.maxlen or 0)

    def close(self) -> None:
        """Drop all entries, and stop recording permanently."""
        self.entries = deque(maxlen=0)

    def passed(self, now: float) -> None:
        """Record the time, and close the tape if it has become too long."""
        self._began = now if math.isnan(self._began) else self._began
        if now > self._began + _LONGEST or not self.whole:
            self.close()
