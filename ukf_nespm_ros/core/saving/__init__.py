"""The filter as plain values, for resuming after a restart. `logs` stores them in a file."""

from .codec import encode
from .restoring import restore, skip_overlap
from .snapshot import OtherSetup, Snapshot, adapt_to, parameters_of
from .window import pack_window, unpack_window
