"""Puts every record on the autopilot's clock, and that clock on Unix time."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .records import Record

_BACK = 2.0
"""The time in s by which the autopilot's clock may seem to go back without a reboot."""
_STEP = 10.0
"""A change in s of the difference between the two clocks that no delay of a message explains."""
_RECENT = 24
"""The number of messages from which the present difference between the two clocks is found."""
_LEAP = 600.0
"""A record is this many s ahead of the others only if it is damaged, or after a pause."""
_UNKNOWN_PAUSE = 61.0
"""The time in s that is put between two boots without Unix time. No course is held that long."""


@dataclass
class Boot:
    """One run of the autopilot, from its boot on."""

    first: float
    last: float
    offset: float = math.inf
    """The Unix time of the boot. It is the least difference between a stamp and its boot time."""


def with_boot_times(records: Iterable[Record], boots: list[Boot]) -> Iterator[tuple[int, Record]]:
    """Yield each record with the index of its boot, and with its `boot` time filled in.

    `boots` is filled. A record that has only a stamp is dropped before the first boot, or if that
    stamp is wild.
    """
    delay, held, recent = math.nan, list[Record](), deque[float](maxlen=_RECENT)
    reached = -math.inf
    for record in records:
        if math.isnan(record.boot):
            if boots and abs((t := record.stamp - delay) - max(reached, boots[-1].last)) < _STEP:
                reached = t
                yield len(boots) - 1, record._replace(boot=t)
            elif record.role == "dec" or (boots and math.isnan(delay)):  # it needs no time
                yield max(0, len(boots) - 1), record
            continue
        own, apart = boots[-1] if boots else None, record.stamp - record.boot
        step = record.boot - own.last if own else math.nan
        if own and not -_BACK < step < _LEAP and not (held and _follows(held[0], record)):
            held = [record]  # the next record shows whether this time is true
            continue
        if not own or step < -_BACK or (step > _BACK and abs(apart - delay) > _STEP):
            boots.append(own := Boot((held or [record])[0].boot, record.boot))
            reached = -math.inf
            recent.clear()
        own.last = max(own.last, record.boot)
        if not math.isnan(apart):
            # A stamp has no checksum, so the least few are not believed.
            settled = len(recent) == _RECENT
            recent.append(apart)
            before, delay = delay, sorted(recent)[len(recent) // 4]
            was_set = abs(delay - before) > _STEP  # the recorder's clock, which is better now
            own.offset = min(own.offset, delay) if settled and not was_set else delay
        yield from ((len(boots) - 1, each) for each in (*held, record) if _follows(each, record))
        held = []


def _follows(earlier: Record, record: Record) -> bool:
    return abs(record.boot - earlier.boot) < _BACK


def offsets_of(boots: list[Boot]) -> list[float]:
    """Return what is added to each boot's times. One without Unix time follows its neighbour."""
    offsets = [each.offset for each in boots]
    known = next((k for k, each in enumerate(offsets) if each < math.inf), None)
    if known is None and boots:
        known, offsets[0] = 0, 0.0
    for k in reversed(range(known or 0)):
        offsets[k] = offsets[k + 1] + boots[k + 1].first - _UNKNOWN_PAUSE - boots[k].last
    for k in (k for k, each in enumerate(offsets) if each == math.inf):
        offsets[k] = offsets[k - 1] + boots[k - 1].last + _UNKNOWN_PAUSE - boots[k].first
    return offsets
