"""The filter over time: ordering and rewinding, starting and restarting, keeping count."""

from .alignment import level_rpy
from .checkpoints import Checkpoints
from .hindsight import Hindsight, hindsight
from .logbook import Logbook, Tally
from .mission import Mission
