"""The filter over time: out-of-sequence measurements, clocks, restarts and resuming."""

from . import odom, orders
from .checkpoints import Checkpoints
from .hindsight import Hindsight, hindsight
from .logbook import AIDING, Tally
from .mission import Mission
from .shelf import Shelf
