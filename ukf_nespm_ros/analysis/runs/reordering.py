"""Gives the filter a log's samples in the order in which they happened, once that is known."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from ...core import HeadingSample, ImuBlock
from ...core.intake import MOST_LAG
from ...core.pipeline import Pipeline
from ...logs.log import Item


def in_true_order(items: Iterable[Any], pipeline: Pipeline) -> Iterator[Item]:
    """Hold the other sensors back while one is known to have stamps that are far too late.

    A log that is in the order of its stamps would give that sensor's samples too late to be fused.
    """
    held: deque[Any] = deque()
    for item in items:
        setup, hold = pipeline.supervisor.setup, 0.0
        if setup.largest_shift > MOST_LAG:
            hold = -min(map(setup.shift_of, pipeline.journal.streams), default=0.0)
        if hold <= MOST_LAG and not held:
            yield item
            continue
        now = _end_of(item, pipeline)
        sensor = setup.suite.sensor_of(item)[0] if hasattr(item, "t") else None
        if sensor and setup.shift_of(sensor.name) < -MOST_LAG:
            now = item.t + sensor.time_offset
            yield item
        else:
            held.append(item)
        while held and not math.isnan(now) and not -hold < now - _end_of(held[0], pipeline) < hold:
            yield held.popleft()
    yield from held


def _end_of(item: Any, pipeline: Pipeline) -> float:
    """Return the last stamp of an item that drives the filter, or NaN for any other item."""
    if pipeline.attitude and isinstance(item, HeadingSample):
        return item.t
    return float(item.rows[-1][0]) if isinstance(item, ImuBlock) and len(item.rows) else math.nan
