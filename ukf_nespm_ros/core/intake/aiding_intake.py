"""Writes the aiding sensors' readings into the journal, if they are valid and on time."""

import math
from collections import defaultdict, deque
from collections.abc import Callable

from ..sensors import (
    BEFORE_START,
    EARLY,
    IN_GAP,
    LATE,
    MISNAMED,
    NO_BEACON,
    NOT_FINITE,
    NOT_IN_PAPER,
    REPEATED,
    SLOW_IMU,
    UNWANTED,
    Measurement,
    Reading,
    Record,
    Sensor,
    Suite,
)
from ..state import Measures
from .imu_intake import ImuIntake
from .journal import MOST_LAG, MOST_SHIFT, Journal
from .logbook import Leads, Logbook

MOST_AHEAD = 60.0
"""The time in s by which readings may be ahead of an IMU whose samples are still in a queue."""
_MOST_WAITING = 10_000
"""The largest number of readings that wait for the IMU."""
_FEW_WAITING = 1.0
"""The waiting readings are counted only when one is this many s ahead of the IMU."""


class AidingIntake:
    """Checks each sample by itself, and its stamp against the IMU's."""

    def __init__(self, suite: Suite, imu: ImuIntake, journal: Journal, logbook: Logbook) -> None:
        self.suite, self._imu, self._journal, self._logbook = suite, imu, journal, logbook
        self.shift_of: Callable[[str], float] | None = None
        """Returns the correction of an instrument's clock, if any clock is corrected."""
        self.switches: dict[str, bool] = {}
        self.leads: defaultdict[str, Leads] = defaultdict(Leads)
        self.earliest = -math.inf
        """The time from which readings can be fused. It is finite after resuming."""
        self.settled = -math.inf
        """The time before which the filter cannot go back any more."""
        self.on_rejection: Callable[[Record], None] | None = None
        self.unplaced: deque[Reading] = deque()
        """Readings that arrived while there was no IMU clock to compare their stamps with."""
        self._heard_until = self._heard_since = -math.inf
        """The latest stamp that was accepted while the IMU's newest row had the other time."""

    def add(self, sample: Measurement, source: str = "") -> list[Reading]:
        """Process one sample, and return the readings that it has added to the journal."""
        sensor, named = self.suite.sensor_of(sample)
        if not self.switches.get(sensor.name, sensor.enabled):
            return []
        if sensor.measures is Measures.TILT and not 0 < self._logbook.tally("imu").rate < SLOW_IMU:
            return []
        added = self._take(sensor, sample, named, source or sensor.name)
        if named and (other := sensor.pass_on(sample)):
            added += self.add(other, sensor.name)
        return added

    def place_waiting(self, now: float) -> list[Reading]:
        """Add the `unplaced` readings, now that the IMU's clock is known to have shown `now`."""
        waiting, self.unplaced = self.unplaced, deque()
        return [added for each in waiting for added in self._place(each, now, now)]

    def _take(self, sensor: Sensor, sample: Measurement, named: bool, source: str) -> list[Reading]:
        t, journal, clock = float(sample.t), self._journal, self._imu.clock
        self._logbook.tally(sensor.name).count_arrivals(t)
        clock.hear(t + sensor.time_offset, journal.imu.newest)
        reading = self._read(sensor, sample) if named else MISNAMED
        if isinstance(reading, str):
            if reading == NO_BEACON:
                self._logbook.unknown_beacons[sensor.name] = str(getattr(sample, "beacon", ""))
            return self._reject(sensor.name, t + clock.shift, reading)
        reading = reading.with_stamp(float(reading.t) + sensor.time_offset, sensor.name, source)
        if self._imu.validator.last > -math.inf and not self._imu.validator.holding:
            return self._place(reading, journal.imu.newest, journal.present)
        self.unplaced.append(reading)
        if len(self.unplaced) > _MOST_WAITING:
            self._reject(self.unplaced.popleft().sensor, t, BEFORE_START)
        return []

    def _read(self, sensor: Sensor, sample: Measurement) -> Reading | str:
        if (
            self.suite.settings.filter.states == "paper"
            and sensor.measures is not Measures.VELOCITY
        ):
            return NOT_IN_PAPER
        reading = sensor.read(sample) if math.isfinite(sample.t) else NOT_FINITE
        if isinstance(reading, str) or not reading.sd or min(reading.sd) < sensor.useless_sd:
            return reading
        return UNWANTED

    def _place(self, reading: Reading, now: float, present: float) -> list[Reading]:
        """Put a reading into the journal, if its stamp is near enough to the IMU's time `now`."""
        sensor, journal = self.suite[reading.sensor], self._journal
        if shift := self._imu.clock.shift:
            reading = reading._replace(t=reading.t + shift)
        t, lead = reading.t, reading.t - now
        mended = self.shift_of(reading.source) if self.shift_of else 0.0
        self.leads[sensor.name].add(min(lead, lead + mended, key=abs) if mended else lead, now)
        if self._heard_since != now:
            self._heard_since = self._heard_until = now
        if t > max(self._heard_until, present) + MOST_AHEAD:
            return self._reject(sensor.name, t, EARLY)
        if lead > _FEW_WAITING and journal.count_from(present) >= _MOST_WAITING:
            return self._reject(sensor.name, t, IN_GAP if present > now else EARLY)
        # A reading that is too late is kept, in case its clock proves to be wrong.
        on_time = present - sensor.max_delay
        if (overdue := (on_time if on_time > self.settled else self.settled) - t) > 0.0:
            reading = reading._replace(overdue=overdue)
        if overdue > MOST_SHIFT or t < self.earliest:
            return self._reject(sensor.name, t, LATE if overdue > 0.0 else BEFORE_START)
        if mended < -MOST_LAG and t + mended < on_time - MOST_LAG:
            return self._reject(sensor.name, t, LATE)
        if not journal.add_reading(reading, sensor.measures is Measures.RATE):
            return self._reject(sensor.name, t, REPEATED)
        if is_too_late(reading, mended):
            self._reject(sensor.name, t, LATE)
        else:
            self._logbook.tallies[sensor.name].run = 0
        self._heard_until = max(self._heard_until, t)
        return [reading]

    def _reject(self, name: str, t: float, reason: str) -> list[Reading]:
        self._logbook.tallies[name].count_rejection(reason, self._journal.present)
        if self.on_rejection:
            self.on_rejection(Record(name, t, reason))
        return []

    def correct_clocks(self, shift_of: Callable[[str], float]) -> None:
        """Use new corrections, and no longer count the readings as late that they put on time."""
        old, self.shift_of = self.shift_of or (lambda source: 0.0), shift_of
        for source, stream in self._journal.streams.items():
            if (before := old(source)) == (after := shift_of(source)):
                continue
            self.leads.pop(source, None)
            for reading in (each for each in stream if each.overdue):
                tally = self._logbook.tallies[reading.sensor]
                change = is_too_late(reading, after) - is_too_late(reading, before)
                late = tally.of(LATE)
                tally.rejected[LATE] = late._replace(samples=late.samples + change)


def is_too_late(reading: Reading, shift: float) -> bool:
    """Return whether a reading came too late, both as stamped and with its clock corrected."""
    return reading.overdue > 0.0 and reading.overdue > shift
