"""Leaves a sensor's samples out for a time."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...core import ImuBlock, InputError, Mount
from ...core.intake import CLOCK_JUMP
from ...core.problems import Remark
from ...core.sensors import KINDS, family, kind_named, sender
from ..log import Item, Log, Reference, driving_stamps
from ..moments import Span, span_of

_LONGEST_GAP = 3600.0
"""A longer step of the IMU's stamps, in s, means that its clock was set."""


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
    return Exclusion(sensor, span_of(times[0], times[1], "--exclude"), text)


def without(log: Log, exclusions: Sequence[Exclusion]) -> Log:
    """Return the log without the excluded samples. Its remarks count them."""
    if log.by_attitude and any(each.sensor == "heading" for each in exclusions):
        raise InputError("--exclude: the attitude drives the filter; set heading.enabled to false")

    def read(own: Log) -> Iterator[Item]:
        start, last, counts = math.nan, math.nan, Counter[Exclusion]()
        for item in log.read(own):
            if len(stamps := driving_stamps(own, item)):
                step = stamps[0] - last
                if math.isnan(step) or not -CLOCK_JUMP < step < _LONGEST_GAP:
                    start = stamps[0] if math.isnan(step) else start + step
                last = stamps[-1]
            elif not isinstance(item, ImuBlock | Mount | Reference):
                name = _sensor_of(item)
                t = item.t + getattr(getattr(own.parameters, name, None), "time_offset", 0.0)
                elapsed = 0.0 if math.isnan(start) else max(0.0, t - start)
                if hit := [k for k in exclusions if k.sensor == name and k.span.holds(t, elapsed)]:
                    counts.update(hit)
                    continue
            yield item
        for each in exclusions:
            count = counts[each]
            remark = Remark(f"{each.sensor}: --exclude {each.text} left out {count} samples")
            own.remarks[remark.graded("note" if count else "warning", sensor=each.sensor)] = None

    return replace(log, read=read) if exclusions else log


def _sensor_of(sample: Any) -> str:
    name = sender(sample)
    return name.replace(family(name), "water") if getattr(sample, "water_track", False) else name
