"""A Log as standard messages again, for writing a bag or replaying it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ..core import DepthSample, DvlSample, FixSample, HeadingSample, ImuBlock, Mount, PressureSample
from ..core.sensors.depth import water_weight
from ..messages import encoder, topics
from .log import Log, Reference

KINDS = {sensor: kinds[0] for sensor, kinds in topics.TYPES.items()} | {
    "reference": topics.ODOMETRY
}
_LEFT_OUT = "samples whose stamps no message can hold were left out"


def messages(log: Log, blank: Callable[[str], Any]) -> Iterator[tuple[str, float, Any]]:
    """Yield role, stamp and message, which is reused. `blank` makes a message of a given type.

    Reference rows and mounts pass through as they are, under the roles "reference" and "mount".
    """
    made = {role: blank(kind) for role, kind in KINDS.items()}
    heading = None
    for event in log:
        if isinstance(event, Reference):
            yield "reference", math.nan, event
        elif isinstance(event, Mount):
            yield "mount", math.nan, event
        elif isinstance(event, ImuBlock):
            for row in event.rows.tolist():
                if encoder.stampable(row[0]):
                    encoder.imu(made["imu"], row, heading)
                    yield "imu", row[0], made["imu"]
                else:
                    log.remarks[_LEFT_OUT] = None
        elif isinstance(event, HeadingSample):
            heading = event
        elif not encoder.stampable(event.t):
            log.remarks[_LEFT_OUT] = None
        elif isinstance(event, DvlSample):
            encoder.dvl(made["dvl"], event)
            yield "dvl", event.t, made["dvl"]
        elif isinstance(event, FixSample):
            encoder.fix(made["fix"], event)
            yield "fix", event.t, made["fix"]
        else:
            encoder.pressure(made["depth"], _as_pressure(event, log))
            yield "depth", event.t, made["depth"]


def _as_pressure(sample: DepthSample | PressureSample, log: Log) -> PressureSample:
    if isinstance(sample, PressureSample):
        return sample
    depth, weight = log.parameters.depth, water_weight(log.parameters)
    pressure = (depth.surface_pressure + sample.depth * weight) / depth.pressure_scale
    return PressureSample(sample.t, pressure, (sample.sd or 0.0) * weight / depth.pressure_scale)
