"""Plain dead reckoning, and its comparison with the filter on a log."""

from .comparison import SHARE, compared, filtered, rigid_fit, rigid_miss, table, track_of, within
from .reckoning import Track, reckoned
from .recording import Recording, recording, without_positions
