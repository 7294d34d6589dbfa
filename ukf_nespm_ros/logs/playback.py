"""Converts a Log back to standard ROS messages, for writing a bag or for a replay."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from ..core import DepthSample, DvlSample, HeadingSample, ImuBlock, Mount, Parameters
from ..core.parameters import for_playback
from ..core.problems import Remark
from ..core.sensors import as_water, family, sender
from ..messages import encoder, topics
from ..messages.acoustic import BEAM_COLUMNS, RANGE_COLUMNS, TABLE, fill_ping
from .log import Item, Log, Reference

EARLY = 2000
"""The number of items at the start of a log that are searched for DVL beams and for mounts."""
_LEFT_OUT = "samples with stamps that a ROS message cannot hold were left out"


def layout(log: Log) -> tuple[Parameters, dict[str, str]]:
    """Return the parameters for reading a log's messages, and the message type of each sensor.

    The log's tables, or else its first items, show which DVLs have beams.
    """
    parameters, early = for_playback(log.parameters), list(itertools.islice(log, EARLY))
    named = {*log.sensors, *topics.senders(log.parameters)}
    given = {
        k: getattr(parameters, k).topic for k in named if (row := topics.row(k)) and row.on_request
    }
    parameters = parameters.updated({f"{k}.topic": v or topics.usual(k) for k, v in given.items()})
    # A depth is sent as a pressure, which is made with the exact pressure of the surface.
    depths = {k.sensor for k in early if isinstance(k, DepthSample)}
    parameters = parameters.updated({f"{k}.surface_pressure_sd": 0.0 for k in depths})
    kinds = {name: topics.types(name)[0] for name in topics.senders(parameters)}
    beamed = [k.sensor for k in early if isinstance(k, DvlSample) and k.beams]
    beamed += [k.replace("beams", "dvl") for k in log.sensors if family(k) == "beams"]
    return parameters, kinds | dict.fromkeys(beamed, TABLE)


def messages(log: Log, blank: Callable[[str], Any]) -> Iterator[tuple[str, float, Any]]:
    """Yield role, stamp and message. The message objects are reused.

    `blank` creates a message of a given type. Reference rows and `Mount` items pass through
    unchanged, with the roles "reference" and "mount".
    """
    kinds = layout(log)[1]

    @cache
    def made(sensor: str) -> Any:
        message = blank(kind := kinds.get(sensor) or topics.types(sensor)[0])
        if kind == TABLE:
            columns = RANGE_COLUMNS if kind == topics.types(sensor)[0] else BEAM_COLUMNS
            message.fields = [blank("sensor_msgs/msg/PointField") for _ in columns]
        return message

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
        elif isinstance(event, HeadingSample) and not log.by_attitude:
            heading = event
        elif not encoder.stampable(event.t):
            log.remarks[_LEFT_OUT] = None
        elif isinstance(event, HeadingSample):
            encoder.attitude(made("imu"), event)
            yield "imu", event.t, made("imu")
        elif topic := topics.row(name := sender(event)):
            encoder.stamp(message := made(name), event.t, f"{name}_link")
            in_rows = isinstance(event, DvlSample) and kinds.get(name) == TABLE
            if isinstance(event, DvlSample) and event.beams and not in_rows:
                text = f"{name}: its beams were left out, as the log's start has none"
                log.remarks[Remark(text).graded("warning", sensor=name)] = None
            fill: Any = fill_ping if in_rows else topic.fill
            fill(message, event, log.parameters)
            yield name, event.t, message
        else:
            log.remarks[f"{name} has no ROS topic, so its samples were left out"] = None


def _water_apart(log: Log) -> Iterator[Item]:
    """Repeat water-track samples for the water sensor, as a twist cannot mark them as such."""
    for item in log:
        yield item
        if isinstance(item, DvlSample) and item.water_track:
            yield as_water(item, log.parameters)
