"""The journal: the valid samples and the commands of the last minutes, in order of time.

Nothing in it is corrected for a mistake in the set-up, so it can be replayed with any set-up. Its
times are the filter's own, as `Clock` defines them.
"""

import bisect
import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from ..ins import Array, ImuHistory
from ..sensors import Reading
from .entries import Command
from .imu_shocks import Shock
from .imu_validation import MAX_GAP

MOST_SHIFT = 62.0
"""The largest correction of a sensor's clock, in s."""
MOST_LAG = 5.0
"""The time in s by which such a correction may make a reading later than its sensor allows."""
_SPEED_LIFE = 3.0
"""The time in s for which a measured speed is used."""
_MOST_REPLIES = 16
"""The largest number of one instrument's readings that may have the same stamp."""
_FIRST = itemgetter(0)
_SECOND = itemgetter(1)
"""The keys by which records are ordered: a stamp or a start, and an end."""
_Item = TypeVar("_Item", bound=tuple[Any, ...])


class Gap(NamedTuple):
    """The time between two IMU rows that are further apart than ``imu.max_interval``."""

    start: float
    end: float


class Page(NamedTuple):
    """A copy of the journal's contents for a span of time."""

    rows: Array
    shocks: list[Shock]
    gaps: list[Gap]
    silences: list[Gap]
    noises: list[tuple[float, Array]]
    streams: dict[str, list[Reading]]
    rates: list[Reading]
    commands: list[Command]
    first_command: int = 0


class Journal:
    """Keeps each sort of data in a list of its own. `engine.replay` merges them into entries."""

    def __init__(self, noise: Array) -> None:
        self.imu, self.shocks = ImuHistory(), list[Shock]()
        self.gaps, self.silences = list[Gap](), list[Gap]()
        """All gaps, and those of them that are too long to integrate."""
        self.noises = [(-math.inf, noise)]
        """The IMU's squared noise densities, each with the time from which it applies."""
        self.streams: dict[str, list[Reading]] = {}
        """The readings by `Reading.source`, except the second gyro's, which are the `rates`."""
        self.rates: list[Reading] = []
        self.commands: list[Command] = []
        self.first_command = 0
        """The number of commands that have been forgotten."""
        self.present = self.last_reading = -math.inf
        """The time up to which the filter can run, and a stamp that no reading is later than."""

    def add_rows(self, rows: Array) -> None:
        """Add IMU rows that follow all earlier ones. They end any coasting."""
        self.imu.append(rows)
        self.present = self.imu.newest

    def tick(self, t: float) -> None:
        """Let time pass up to `t` without the IMU."""
        self.present = max(self.present, t)

    def add_reading(self, reading: Reading, is_rate: bool) -> bool:
        """Insert a reading. Return False if too many have its stamp."""
        stream = self.rates if is_rate else self.streams.setdefault(reading.source, [])
        if (t := reading.t) > self.last_reading:
            self.last_reading = t
            stream.append(reading)
        elif not stream or stream[-1].t < t:
            stream.append(reading)
        elif len(between(stream, t, math.nextafter(t, math.inf))) < _MOST_REPLIES:
            bisect.insort(stream, reading, key=lambda each: (each.t, each.beacon or ()))
        else:
            return False
        return True

    def add_command(self, command: Command) -> None:
        """Add a command at the present time."""
        t = max([self.present, *(each.t for each in self.commands[-1:])])
        self.commands.append(command._replace(t=t))

    def command(self, number: int) -> Command | None:
        """Return the command that follows so many others, if it has been given."""
        index = number - self.first_command
        return self.commands[index] if index < len(self.commands) else None

    def count_from(self, t: float) -> int:
        """Return the number of readings from a time on."""
        streams = self.rates, *self.streams.values()
        return sum(len(each) - bisect.bisect_left(each, t, key=_FIRST) for each in streams)

    def last_stamp(self, before: float) -> float:
        """Return the stamp of the last reading before a time, or minus infinity."""
        streams = self.rates, *self.streams.values()
        counts = [bisect.bisect_left(each, before, key=_FIRST) for each in streams]
        stamps = (each[k - 1].t for each, k in zip(streams, counts, strict=True) if k)
        return max(stamps, default=-math.inf)

    def last_speed(self, t: float) -> float:
        """Return the highest of the speeds that were last measured, shortly before a time."""
        recent = (between(each, t - _SPEED_LIFE, t)[-1:] for each in self.streams.values())
        values = (each[0].value for each in recent if each)
        return max((math.hypot(*each) for each in values if len(each) == 3), default=0.0)

    def next_stamp(self, t: float) -> float:
        """Return the stamp of the first reading from a time on, or infinity."""
        streams = self.rates, *self.streams.values()
        firsts = [bisect.bisect_left(each, t, key=_FIRST) for each in streams]
        stamps = (each[k].t for each, k in zip(streams, firsts, strict=True) if k < len(each))
        return min(stamps, default=math.inf)

    def drop_from(self, t: float) -> list[Reading]:
        """Remove the readings from a time on, and return them."""
        dropped = []
        for stream in self.rates, *self.streams.values():
            first = bisect.bisect_left(stream, t, key=_FIRST)
            dropped += stream[first:]
            del stream[first:]
        return dropped

    def silence_after(self, t: float) -> Gap | None:
        """Return the first silence of the IMU that ends after `t`. It may not have ended yet."""
        if self.silences and self.silences[-1].end > t:
            return self.silences[bisect.bisect_right(self.silences, t, key=_SECOND)]
        return Gap(self.imu.newest, math.inf) if self.present > self.imu.newest else None

    def shocks_after(self, t: float, until: float) -> list[Shock]:
        """Return the shocks that overlap a span of time."""
        if not self.shocks or self.shocks[-1].end <= t:
            return []
        first = bisect.bisect_right(self.shocks, t, key=_SECOND)
        later = self.shocks[first : bisect.bisect_right(self.shocks, until + MAX_GAP, key=_SECOND)]
        return [each for each in later if each.start < until]

    def noise_at(self, t: float) -> Array:
        """Return the IMU's squared noise densities for a step that ends at `t`."""
        noises = self.noises
        if len(noises) == 1:
            return noises[0][1]
        return noises[bisect.bisect_right(noises, t, 1, key=_FIRST) - 1][1]

    def page(self, start: float, end: float) -> Page:
        """Return the contents from `start` to just before `end`."""
        first, last = self.imu.times.searchsorted([start, end])
        before = sum(each.t < start for each in self.commands)
        return Page(
            self.imu.rows[first:last].copy(),
            between(self.shocks, start, end, _SECOND),
            between(self.gaps, start, end, _SECOND),
            between(self.silences, start, end, _SECOND),
            [(start, self.noise_at(start)), *between(self.noises[1:], start, end)],
            {name: between(stream, start, end) for name, stream in self.streams.items()},
            between(self.rates, start, end),
            [each for each in self.commands if start <= each.t < end],
            self.first_command + before,
        )

    def extend(self, page: Page) -> None:
        """Add a page that follows all present contents."""
        if len(page.rows):
            self.add_rows(page.rows)
        self.shocks += page.shocks
        self.gaps += page.gaps
        self.silences += page.silences
        self.noises += page.noises
        for name, stream in page.streams.items():
            self.streams.setdefault(name, []).extend(stream)
        self.rates += page.rates
        self.last_reading = max(self.last_reading, self.last_stamp(math.inf))
        self.first_command = page.first_command - len(self.commands)
        self.commands += page.commands

    def forget_before(self, t: float) -> None:
        """Drop the contents from before a time."""
        self.imu.forget_before(t)
        for spans in self.shocks, self.gaps, self.silences:
            del spans[: bisect.bisect_left(spans, t, key=_SECOND)]
        del self.noises[: bisect.bisect_right(self.noises, t, 1, key=_FIRST) - 1]
        for stream in self.rates, *self.streams.values():
            del stream[: bisect.bisect_left(stream, t, key=_FIRST)]
        old = sum(each.t < t for each in self.commands)
        self.commands, self.first_command = self.commands[old:], self.first_command + old


def between(
    items: list[_Item], start: float, end: float, time: Callable[[_Item], float] = _FIRST
) -> list[_Item]:
    """Return the items of an ordered list whose times are from `start` to just before `end`."""
    first = bisect.bisect_left(items, start, key=time)
    return items[first : bisect.bisect_left(items, end, first, key=time)]
