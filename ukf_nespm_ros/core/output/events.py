"""Turns notices into the status's events, and into findings."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..intake import MOST_NOTICES
from ..pipeline import Situation
from ..problems import Event, Finding, Notice, Value
from .moments import moment
from .texts import TEXTS, fill, finding, phrase

_RECURRING = 3
"""The number of resets onto one sensor that indicates a lasting cause."""
_MAY_RECUR = "reset_to_sensor", "ranges_lost"
"""The codes of the notices that are such resets."""
_KINDS = "reset", "jump", "clock", "resume", "switch"
"""The topics of the notices that are events."""
_SMOOTHED = "jump", "misled"
"""The topics of the notices about what smoothing removes."""
_NOTABLE_SHIFT = 0.1
"""The smallest distance in m that the sentence of a jump gives."""
_NOTABLE_TURN = 0.05
"""The smallest angle in rad that it gives."""


def notices_of(at: Situation, jumps: bool) -> list[Notice]:
    """Return the notices of the intake and of the filter, in order of time."""
    notices = [*at.logbook.notices, *at.totals.notices]
    notices = [each for each in notices if jumps or TEXTS[each.code].topic not in _SMOOTHED]
    return sorted(notices, key=lambda each: each.t)[-MOST_NOTICES:]


def events_of(at: Situation, notices: Iterable[Notice], on_imu_clock: bool = True) -> list[Event]:
    """Return the events among some notices, on the IMU's clock or in the filter's own time."""
    events = [each for each in notices if TEXTS[each.code].topic in _KINDS]
    times = np.array([each.t if each.t > -math.inf else 0.0 for each in events])
    times = at.imu.clock.stamps(times) if on_imu_clock else times
    return list(map(_event, events, times.tolist()))


def about_notices(at: Situation, notices: Iterable[Notice]) -> Iterator[Finding]:
    """Report the last notice of each sort, with the number of such notices."""
    sorts: defaultdict[object, list[Notice]] = defaultdict(list)
    for notice in notices:
        topic = TEXTS[notice.code].topic
        alike = topic in ("jump", "clock", "resume")
        sort = (
            (topic, TEXTS[notice.code].level)
            if alike
            else (notice.code, notice.sensor, *notice.values.values())
        )
        sorts[sort].append(notice)
    for *earlier, last in sorts.values():
        count = len(earlier) + 1
        t = last.t if last.t > -math.inf else at.logbook.began
        values, text = _values(last), TEXTS[last.code]
        own = finding(last.code, last.sensor, max(0.0, at.now - t), None, **values)
        if text.topic not in _KINDS:
            yield replace(own, text=own.text + phrase("times", count=count)) if earlier else own
            continue
        advice = fill(text.advice, last.sensor, values)
        sentence = f"{own.text}, {moment(at, last.t)}"
        if earlier:
            sentence += phrase("last_of", count=count)
        if advice:
            sentence += f". {advice[:1].upper()}{advice[1:]}"
        recurring = count >= _RECURRING and last.code in _MAY_RECUR
        yield replace(own, text=sentence, topic="resets" if recurring else own.topic)


def _event(notice: Notice, t: float) -> Event:
    text, values = TEXTS[notice.code], _values(notice)
    kind: Any = text.topic
    sentence, advice = (fill(each, notice.sensor, values) for each in (text.sentence, text.advice))
    size = (float(values["metres"]), float(values["angle"])) if "angle" in values else None
    whole = f"{sentence}; {advice}" if advice else sentence
    return Event(t, kind, whole, size, sentence if notice.code in _MAY_RECUR else whole)


def _values(notice: Notice) -> Mapping[str, Value]:
    """Return a notice's values, and for a jump also its size and its reason in words."""
    values = notice.values
    if "angle" not in values:
        return values
    metres, angle = float(values["metres"]), float(values["angle"])
    sizes = []
    if metres > _NOTABLE_SHIFT:
        sizes.append(f"{metres:.1f} m")
    if angle > _NOTABLE_TURN:
        sizes.append(f"{math.degrees(angle):.0f} degrees")
    return {
        **values,
        "size": " and ".join(sizes),
        "reason": phrase(str(values["cause"]), notice.sensor),
    }
