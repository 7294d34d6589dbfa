"""Leaves a sensor's samples out for a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ...core import ImuBlock, InputError, Mount
from ...core.problems import Remark
from ...core.sensors import KINDS, family, kind_named, sender
from ..log import Item, Log, Reference
from ..moments import Span, span_of


class Exclusion(NamedTuple):
    """A sensor, and the time for which it is left out."""

    sensor: str
    span: Span
    text: str


def exclusion_in(text: str) -> Exclusion:
    """Parse SENSOR,FROM,TO."""
    sensor, *times = (each.strip() for each in text.split(","))
    if len(times) != 2:
        raise InputError(f"--exclude needs SENSOR,FROM,TO, as in fix,120,180, not {text}")
    if not ((kind := kind_named(sensor)) and kind.samples):
        known = ", ".join(each.kind for each in KINDS if each.samples)
        raise InputError(f"--exclude: {sensor} is no aiding sensor. These are: {known}, dvl2, ...")
    if not any(times):
        raise InputError(
            f"--exclude needs a time. For the whole log, set {sensor}.enabled to false"
        )
    return Exclusion(sensor, span_of(times[0], times[1], "--exclude"), text)


def without(
    log: Log, exclusions: Sequence[Exclusion], elapsed: Callable[[float], float]
) -> Iterator[Item]:
    """Yield a log's items but the excluded samples, and count those in its remarks.

    `elapsed` turns a stamp of the IMU's present clock into the time since the log's start.
    """
    if log.by_attitude and any(each.sensor == "heading" for each in exclusions):
        raise InputError("--exclude: the attitude drives the filter; set heading.enabled to false")
    counts = Counter[Exclusion]()
    for item in log:
        if not isinstance(item, ImuBlock | Mount | Reference):
            name = _sensor_of(item)
            t = item.t + getattr(getattr(log.parameters, name, None), "time_offset", 0.0)
            if hit := [k for k in exclusions if k.sensor == name and k.span.holds(t, elapsed(t))]:
                counts.update(hit)
                continue
        yield item
    for each in exclusions:
        remark = Remark(f"{each.sensor}: --exclude {each.text} left out {counts[each]} samples")
        log.remarks[remark.graded("note" if counts[each] else "warning", "", each.sensor)] = None


def _sensor_of(sample: Any) -> str:
    name = sender(sample)
    return name.replace(family(name), "water") if getattr(sample, "water_track", False) else name
