"""The samples of a mission's first minutes, to filter them again when the set-up proves another."""

import math
from collections import deque
from typing import Any

_LONGEST, _MOST = 240.0, 100_000
"""s and entries. Filtering again must not stall the node for more than about a second."""


class Tape:
    """Entries in their order of arrival. Once it is closed, it takes none."""

    def __init__(self, wanted: bool) -> None:
        self.entries: deque[Any] = deque(maxlen=_MOST * wanted)
        self._began = math.nan

    @property
    def whole(self) -> bool:
        """Whether it reaches back to the first sample."""
        return len(self.entries) < (self.entries.maxlen or 0)

    def close(self) -> None:
        """Let go of the entries, for good."""
        self.entries = deque(maxlen=0)

    def passed(self, now: float) -> None:
        """Note the time, and close when the tape is too long."""
        self._began = now if math.isnan(self._began) else self._began
        if now > self._began + _LONGEST or not self.whole:
            self.close()
