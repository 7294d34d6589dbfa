"""One pass over a log: its estimates, its score against a reference, and its summary."""

from .listener import Listener
from .run import Run
from .score import Score, errors
from .summary import all_findings, event_lines, status_lines
from .trace import Trace
