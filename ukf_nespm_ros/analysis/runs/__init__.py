"""One pass over a log: its estimates, its score against a reference, and its summary."""

from .listener import Listener
from .phases import NO_LOCK, NO_NORTH, PHASES, Return
from .run import Run
from .score import Score, errors
from .summary import (
    Episode,
    all_findings,
    episodes,
    event_lines,
    finding_lines,
    gravest,
    headline,
    status_lines,
)
from .thinning import Series
from .trace import Trace
