"""A Log as standard messages again, for writing a bag or replaying it."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from ..core import DvlSample, HeadingSample, ImuBlock, Mount
from ..core.sensors import as_water, sender
from ..messages import encoder, topics
from .log import Item, Log, Reference

_LEFT_OUT = "samples whose stamps no message can hold were left out"


def messages(log: Log, blank: Callable[[str], Any]) -> Iterator[tuple[str, float, Any]]:
    """Yield role, stamp and message, which is reused. `blank` makes a message of a given type.

    Reference rows and mounts pass through as they are, under the roles "reference" and "mount".
    """
    made = cache(lambda sensor: blank(topics.types(sensor)[0]))
    heading = None
    for event in _water_apart(log):
        if isinstance(event, Reference):
            yield "reference", math.nan, event
        elif isinstance(event, Mount):
            yield "mount", math.nan, event
        elif isinstance(event, ImuBlock):
            for row in event.rows.tolist():
                if encoder.stampable(row[0]):
                    encoder.imu(made("imu"), row, heading)
                    yield "imu", row[0], made("imu")
                    heading = None
                else:
                    log.remarks[_LEFT_OUT] = None
        elif isinstance(event, HeadingSample):
            heading = event
        elif not encoder.stampable(event.t):
            log.remarks[_LEFT_OUT] = None
        elif topic := topics.row(name := sender(event)):
            encoder.stamp(message := made(name), event.t, f"{name}_link")
            topic.fill(message, event, log.parameters)
            yield name, event.t, message
        else:
            log.remarks[f"{name} has no ROS topic, so its samples were left out"] = None


def _water_apart(log: Log) -> Iterator[Item]:
    """A twist cannot say that it is water track, so that goes on the water sensor's topic too."""
    for item in log:
        yield item
        if isinstance(item, DvlSample) and item.water_track:
            yield as_water(item, log.parameters)
