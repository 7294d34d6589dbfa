"""Merges the tables of all sensors into one stream in time order."""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...core import ImuBlock, Parameters
from ...core.ins import Array
from ...core.intake import CLOCK_JUMP, Thinning
from ...core.parameters import with_sensors
from ...core.sensors import family, relabel
from ..imu_kind import with_kind
from ..log import CHUNK, Item, Log, NoRawSamples, Reference
from .pings import pings, with_beams
from .tables import ATTITUDE, TABLES, Table, Tables, clock_table, sensor_in, sensors_in

_AHEAD = 8
"""The number of samples to look ahead. Fewer consecutive outlier stamps than this do not disturb
the order of the other samples.
"""
_LAP_SLACK = 5.0
"""In a looping log, the time in s by which a table's lap may last longer than the IMU's lap."""


def log_of(name: str, tables: Tables, parameters: Parameters) -> Log:
    """Return tables in memory as a Log."""

    def opened(given: Parameters) -> Log:
        if (clock := clock_table(given)) not in tables:
            raise NoRawSamples(f"{name} has no table called {clock}")

        def read(_: Log) -> Iterator[Item]:
            chunks = {k: np.split(v, range(CHUNK, len(v), CHUNK)) for k, v in tables.items()}
            return merged(chunks, given)

        return Log(name, given, read, len(tables[clock]), sensors=sensors_in(tables))

    return with_kind(opened, with_sensors(parameters, map(sensor_in, tables)))


def merged(
    chunks: Mapping[str, Iterable[Array]],
    parameters: Parameters,
    forms: Mapping[str, Table] | None = None,
) -> Iterator[Item]:
    """Interleave the tables on the IMU's clock. Each table keeps its own order, even if wrong."""
    driver = clock_table(parameters)
    offset = parameters.heading.time_offset if driver == ATTITUDE else 0.0

    def driving(rows: Array) -> Iterable[Item]:
        return map(TABLES[driver].sample, rows.tolist()) if driver == ATTITUDE else [ImuBlock(rows)]

    events = {
        name: _events(name, rows, parameters, (forms or {}).get(name))
        for name, rows in chunks.items()
        if name not in ("imu", driver)
    }
    for name in list(events):
        if (sensor := sensor_in(name)) != name and sensor in events:
            events[sensor] = with_beams(events[sensor], events.pop(name))
    queues = list(map(_Queue, events.values()))
    previous = -math.inf
    for rows in filter(len, chunks[driver]):
        clock = _median_filtered(rows[:, 0]) + offset
        jumps = np.flatnonzero(np.diff(clock, prepend=previous) < -CLOCK_JUMP).tolist()
        for first, end in itertools.pairwise(sorted({0, *jumps, len(rows)})):
            if first in jumps:
                for queue in queues:
                    yield from queue.rest_of_lap(previous)
            keys, done = np.maximum.accumulate(clock[first:end]), first
            previous = float(keys[-1])
            while queues and (queue := min(queues, key=lambda each: each.due)).due <= previous:
                cut = first + int(keys.searchsorted(queue.due))
                if cut > done:
                    yield from driving(rows[done:cut])
                    done = cut
                yield queue.pop()
            yield from driving(rows[done:end])
    for queue in queues:
        while queue.due < math.inf:
            yield queue.pop()


def _events(
    name: str, chunks: Iterable[Array], parameters: Parameters, form: Table | None
) -> Iterator[tuple[float, Item]]:
    if name == "reference":
        yield from ((float(rows[0, 0]), Reference(rows)) for rows in filter(len, chunks))
        return
    sensor, table, thinning = sensor_in(name), form or TABLES[family(name)], Thinning()
    offset = getattr(getattr(parameters, sensor), "time_offset", 0.0)
    if table.pings:
        yield from ((each.t + offset, each) for each in pings(chunks, table, sensor))
        return
    for rows in chunks:
        for row in rows.tolist():
            if not table.thinned or thinning.select(row[0]):
                yield row[0] + offset, relabel(sensor, table.sample(row))


def _median_filtered(stamps: Array) -> Array:
    """Return the stamps, median-filtered if there are outliers among them."""
    steps = np.diff(stamps)
    if np.isfinite(stamps).all() and ((steps >= 0.0) & (steps < CLOCK_JUMP)).all():
        return stamps
    padded = np.pad(np.nan_to_num(stamps, nan=-1e300, posinf=1e300, neginf=-1e300), 10, "reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 21), axis=1)


class _Queue:
    """One table's next events, and the IMU time at which the first is due."""

    def __init__(self, events: Iterator[tuple[float, Item]]) -> None:
        self._events, self._next = events, deque(itertools.islice(events, _AHEAD))
        self._latest = -math.inf
        self._schedule()

    def pop(self) -> Item:
        if not self._looped:
            self._latest = max(self._latest, self.due)
        event = self._next.popleft()[1]
        self._next.extend(itertools.islice(self._events, 1))
        self._schedule()
        return event

    def rest_of_lap(self, end: float) -> Iterator[Item]:
        while not self._looped and self.due < end + _LAP_SLACK:
            yield self.pop()
        self._latest = -math.inf
        self._schedule()

    def _schedule(self) -> None:
        stamps = [t if math.isfinite(t) else -math.inf for t, _ in self._next]
        first = stamps[0] if stamps else math.inf
        if first >= self._latest - CLOCK_JUMP and stamps == sorted(stamps):  # the usual case
            self._looped, self.due = False, first
            return
        ahead = [t for t in stamps if t >= self._latest - CLOCK_JUMP]
        steps = [later - t for t, later in itertools.pairwise(stamps)]
        # Stamps advance evenly at the end of a lap and within the next lap. Outliers jump.
        pace = 2.0 * statistics.median(steps or [0.0])
        fallen = stamps[0] < self._latest - CLOCK_JUMP
        even = fallen and -math.inf < min(stamps) and max(steps, default=0.0) < pace
        self._looped = len(stamps) > 2 and (even or not ahead) and max(stamps) > -math.inf
        if self._looped:  # wait a while for the IMU to start its next lap too
            self.due = self._latest + _LAP_SLACK
        elif 0.0 <= stamps[0] - self._latest < pace:
            self.due = stamps[0]
        else:  # a stamp that is later than the following stamps must not delay them
            self.due = min(stamps[:1] + ahead)
