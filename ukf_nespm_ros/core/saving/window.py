"""The readings that the set-up check still needs, in a form that is quick to save."""

import math
from collections.abc import Mapping

import numpy as np

from ..ins import Array
from ..intake import between
from ..sensors import Reading
from ..supervisor import select_healthy_pings
from .codec import Damaged


def pack_window(streams: Mapping[str, list[Reading]], start: float, end: float) -> dict[str, Array]:
    """Return each sensor's readings between two times, as rows of stamp, noise and values."""
    tables = {}
    for name, stream in streams.items():
        own = select_healthy_pings([k for k in between(stream, start, end) if k.sensor == name])
        if rows := [(k.t, min(k.sd), *k.value) for k in own if len(k.value) == len(own[0].value)]:
            tables[name] = np.array(rows)
    return tables


def unpack_window(tables: Mapping[str, Array]) -> dict[str, list[Reading]]:
    """Return the readings again. They are marked as too late, so that they are never fused."""
    if any(table.ndim != 2 or table.shape[1] < 3 for table in tables.values()):
        raise Damaged
    return {
        name: [
            Reading(t, tuple(value), (sd,), sensor=name, source=name, overdue=math.inf)
            for t, sd, *value in table.tolist()
        ]
        for name, table in tables.items()
    }
