"""The last seconds of filter states and measurements, replayed when a measurement comes late.

The result depends only on the samples, not on their order of arrival or on how the IMU's rows were
grouped. An estimate at time t includes the measurements from before t.
"""

import bisect
import cmath
import math
from collections import deque
from collections.abc import Callable
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeAlias

from ..filter import Belief, Stretch
from ..ins import Array, ImuHistory
from ..integrity import MAX_GAP, Shock, unseen
from ..problems import Event
from ..sensors import BEFORE_START, IN_GAP, Reading, Record, Sensor
from . import odom
from .bridge import Bridge
from .logbook import MOST_EVENTS
from .stepper import Stepper

_LEVELLING = 2.0
"""The s of IMU samples that are used for the initial levelling."""
_LOOKING_BACK = 6.0
"""The s of IMU samples before a filter state that a step from that state may read."""
_TIDYING = 1.5
"""The time in s between two removals of old data."""
_SLACK = 1e-6
"""The tolerance in s for comparing stamps. Stamps near 2e9 s are rounded to 2e-7 s."""

FinalListener: TypeAlias = Callable[[list[Belief], list[Record]], None]
"""Receives filter states and records once no late measurement can change them."""


_EVENTS = attrgetter("events")
_ORDER = itemgetter(0, 1)
"""The sort key of the entries: first the time, then the sensor's name."""


class _Entry(NamedTuple):
    t: float
    name: str
    sensor: Sensor
    reading: Reading


class Timeline:
    """Orders IMU rows and measurements in time, and drives the `Stepper` through them."""

    def __init__(
        self,
        stepper: Stepper,
        count: Callable[[Record, int], None],
        listener: FinalListener,
        max_delay: float,
        keep_past: bool,
    ) -> None:
        self._stepper, self._count, self.listener = stepper, count, listener
        self.past = Stretch() if keep_past else None
        """The data that were removed from the timeline, kept for the smoother."""
        self.max_delay = max_delay
        self.bridge: Bridge | None = None
        """The bridge that propagated the filter state while the IMU last stopped."""
        self._interval = max(stepper.settings.filter.draw_interval - _SLACK, _SLACK)
        self.imu = ImuHistory()
        self.beliefs: list[Belief] = []
        self.valid_from: list[float] = []
        self._entries: list[_Entry] = []
        self._records: list[Record] = []
        """One record for each processed entry. The processed entries come first in `_entries`."""
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)
        """The events of the filter states that have been removed."""
        self.gaps: list[tuple[float, float]] = []
        self.shocks: list[Shock] = []
        self._forgotten = self._thinned = self._tried = -math.inf
        self._idle_until = -math.inf
        """An IMU time before which no filter step is due."""

    @property
    def waiting(self) -> int:
        """How many measurements the IMU has not reached yet."""
        return len(self._entries) - len(self._records)

    @property
    def ahead(self) -> list[tuple[Sensor, Reading]]:
        """The measurements that the IMU has not reached yet, in order of time."""
        return [(each.sensor, each.reading) for each in self._entries[len(self._records) :]]

    @property
    def events(self) -> list[Event]:
        """All events of this timeline so far. A rewind may remove the newest events."""
        return [*self._events, *(event for belief in self.beliefs for event in belief.events)]

    def quiet_until(self) -> float:
        """Return an IMU time before which a row without a gap only has to be stored in `imu`."""
        if self.gaps or self.past is not None or self._stepper.noise.listens:
            return -math.inf
        return min(self._idle_until, self._forgotten + _TIDYING + self.max_delay)

    def add_imu(self, rows: Array, shocks: list[Shock]) -> None:
        """Add valid IMU rows that have no gap between them, and advance the filter."""
        previous, first = self.imu.newest, rows.item(0, 0)
        imu = self._stepper.settings.imu
        if -math.inf < previous < first - imu.max_interval:
            self.gaps.append((previous, first))
            self.shocks.append(unseen(imu, previous, first, first - previous))
        self.shocks += shocks
        self._stepper.noise.push(rows)
        self.imu.append(rows)
        if self.past is not None:
            self.past.rows.append(rows.copy())
        if self.imu.newest >= self._idle_until or self.gaps:
            self._advance()

    def add_reading(self, sensor: Sensor, reading: Reading) -> None:
        """Add a measurement. If the filter has already passed its time, rewind to that time."""
        t = reading.t
        if self.beliefs and t < self.beliefs[0].t:
            self._count(Record(sensor.name, t, BEFORE_START), 1)
            return
        if self.beliefs and t < self.imu.newest:
            kept = max(1, bisect.bisect_right(self.valid_from, t))
            del self.beliefs[kept:], self.valid_from[kept:]
            while self._records and self._records[-1].t >= min(t, self.valid_from[-1]):
                self._count(self._records.pop(), -1)
        if t < self._idle_until:
            self._idle_until = t
        entry = tuple.__new__(_Entry, (t, sensor.name, sensor, reading))
        if not self._entries or self._entries[-1].t < t:
            self._entries.append(entry)
        else:
            bisect.insort(self._entries, entry, lo=len(self._records), key=_ORDER)
        if t < self.imu.newest:
            self._advance()

    def resume(self, belief: Belief, row: Array) -> None:
        """Start from a saved filter state, at the first IMU row."""
        last = self._stepper.begun(self._stepper.cross_gap(belief, row))
        text = f"it carried on from resume.file, across {last.t - belief.t:.1f} s"
        self._push([last.announcing("resume", text)], last.t)
        self._skip_before(last.t)

    def newest(self) -> Belief:
        """Return the filter state at the newest IMU row."""
        belief, end = self.beliefs[-1], self.imu.newest
        return (
            self._stepper.predict(belief, self.imu, end, self.shocks)[-1]
            if end > belief.t
            else belief
        )

    def carry_on_from(self, other: "Timeline", cause: str) -> tuple[Event, ...]:
        """Continue the output of another timeline of the same samples. Return any jump event."""
        now = self.newest().successor()
        published = self._stepper.published(
            other.newest(), now._replace(datum=now.datum._replace(guessed=False)), cause
        )
        turn = published.odom[0] - now.odom[0]
        self.beliefs = [
            odom.moved(each, turn, published.odom[1] - now.odom[1] * cmath.rect(1.0, turn))
            for each in self.beliefs
        ]
        return published.events

    def override(self, change: Callable[[Belief], Belief]) -> None:
        """Change the filter state at the newest IMU row. No older reading can be fused later."""
        self._step_to(self.imu.newest, self.imu.newest)
        self._push([change(self.beliefs[-1].successor())], self.imu.newest)
        self._forget(len(self.beliefs) - 1, len(self._records))

    def forget_old(self, thinning: bool) -> None:
        """Remove the data that no late measurement can need any more.

        With `thinning`, keep only a few of the states that only the slowest sensors can rewind to.
        """
        horizon = self.imu.newest - self.max_delay
        if horizon < self._forgotten + _TIDYING:
            return
        self._forgotten = horizon
        if self.beliefs:
            count = max(0, bisect.bisect_right(self.valid_from, horizon) - 1)
            old = bisect.bisect_left(self._records, self.beliefs[count].t, key=lambda each: each.t)
            self._forget(count, old)
            horizon = self.beliefs[0].t
            if thinning and self.past is None:
                self._thin(self.imu.newest - self._stepper.settings.filter.max_delay)
        else:
            self._skip_before(horizon - _LOOKING_BACK)
        self.imu.forget_before(horizon - _LOOKING_BACK)
        self._stepper.noise.forget_before(horizon - _LOOKING_BACK)
        self.gaps = [gap for gap in self.gaps if gap[1] > horizon - _LOOKING_BACK]
        self.shocks = [each for each in self.shocks if each.end > horizon]

    def _thin(self, until: float) -> None:
        first, self._thinned = bisect.bisect_right(self.valid_from, self._thinned) or 1, until
        end = bisect.bisect_right(self.valid_from, until) - 1
        if first < end and not any(map(_EVENTS, self.beliefs[first:end])):
            del self.beliefs[first:end], self.valid_from[first:end]

    def close(self) -> None:
        """Pass all remaining filter states and records to the listener, at the end of a run."""
        self._retire(self.beliefs, self._records)

    def _retire(self, beliefs: list[Belief], records: list[Record]) -> None:
        self.listener(beliefs, records)
        if self.past is not None:
            self.past.beliefs += beliefs

    def _forget(self, beliefs: int, records: int) -> None:
        self._retire(self.beliefs[:beliefs], self._records[:records])
        self._events += [event for belief in self.beliefs[:beliefs] for event in belief.events]
        del self.beliefs[:beliefs], self.valid_from[:beliefs]
        del self._entries[:records], self._records[:records]

    def _skip_before(self, t: float) -> None:
        while self._entries and self._entries[0].t < t:
            entry = self._entries.pop(0)
            self._count(Record(entry.name, entry.t, BEFORE_START), 1)

    def _start(self) -> bool:
        imu, belief = self.imu, None
        if self._stepper.settings.initial.rpy is not None:
            belief = self._stepper.first(imu.rows[:1])
        while belief is None:
            end = imu.stamp_from(math.nextafter(self._tried, math.inf)) + _LEVELLING
            if end > imu.newest:
                break
            rows = imu.covering(self._tried, end)
            rows = rows[rows[:, 0] <= end]  # never across a gap
            belief, self._tried = self._stepper.first(rows), rows[-1, 0]
        if belief is not None:
            self._skip_before(belief.t)
            self._push([belief], belief.t)
        return belief is not None

    def _advance(self) -> None:
        if not self.beliefs and not self._start():
            return
        newest, entries, records = self.imu.newest, self._entries, self._records
        while True:
            now = self.beliefs[-1].t
            draw, gap = self.imu.stamp_from(now + self._interval), None
            if self.gaps:
                gap = next((g for g in self.gaps if g[1] > now and g[1] - g[0] > MAX_GAP), None)
            due = entries[len(records)].t if len(entries) > len(records) else math.inf
            if due < draw and due < newest and not (gap and due > gap[0]):
                self._measure(entries[len(records)])
            elif gap and draw > gap[0]:
                self._cross_gap(*gap)
            elif draw < math.inf:
                self._step_to(draw, draw)
            else:
                self._idle_until = min(now + self._interval, due)
                return

    def _measure(self, entry: _Entry) -> None:
        t, name, sensor, reading = entry
        if t < self.beliefs[-1].t:
            record = Record(name, t, IN_GAP)
        else:
            after = math.nextafter(t, math.inf)
            self._step_to(t, after)
            last = self.beliefs[-1]
            belief, record = self._stepper.measure(last, sensor, reading)
            if belief and self.valid_from[-1] == after and not (last.transitions or last.events):
                self.beliefs[-1] = belief  # no rewind can need the replaced state
            elif belief:
                self._push([belief], after)
        self._records.append(record)
        self._count(record, 1)

    def _cross_gap(self, start: float, end: float) -> None:
        self._step_to(start, math.nextafter(start, math.inf))
        belief, row = self.beliefs[-1], self.imu.covering(start, end)[-1]
        if self.bridge and self.bridge.start == start < self.bridge.heard_until:
            belief = self.bridge.at(min(end, self.bridge.heard_until))._replace(noise=belief.noise)
        self._push([self._stepper.cross_gap(belief, row)], end)

    def _step_to(self, end: float, valid_from: float) -> None:
        belief = self.beliefs[-1]
        if end > belief.t:
            self._push(self._stepper.predict(belief, self.imu, end, self.shocks), valid_from)

    def _push(self, beliefs: list[Belief], valid_from: float) -> None:
        self.beliefs += beliefs
        self._idle_until = -math.inf
        self.valid_from += [valid_from] * len(beliefs)
