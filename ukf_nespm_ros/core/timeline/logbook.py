"""Running counts of what happened to the samples and the filter, across its restarts."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from ..filter import Belief
from ..integrity import LEAP, is_locked
from ..problems import Event
from ..sensors import FUSED, GATED, RESET, Measures, Reading, Record

_WARM_UP = 5
"""The first innovations measure the initial belief, not the sensor."""
_MOST_RATIO = 20.0
"""that one sample counts for: it may be fused from outside the gate, once a fault explains it"""
_LEADS = 15
"""stamps to judge a sensor's clock by"""
_RECENT_GAIN = 0.02
"""`Tally.recent_gated` follows about the last 50 samples."""
MOST_EVENTS = 2000
"""Only so many of the newest are kept."""
_PAUSE = 30.0
"""s between two samples that do not count towards the rate"""
_ABOVE = 1.0
"""m above the surface that neither waves nor the air's pressure explain"""
_AIDING = Measures.VELOCITY, Measures.WATER, Measures.BEAMS, Measures.POSITION, Measures.RANGE


class Airborne(NamedTuple):
    """The depths that put the vehicle above the water while it had bottom lock."""

    samples: int = 0
    first: float = math.inf
    last: float = -math.inf
    height: float = 0.0


class Tally:
    """Counts one sensor's outcomes. A rewind takes its records back before they are made again."""

    def __init__(self) -> None:
        self.received = 0
        self.outcomes: defaultdict[str, int] = defaultdict(int)
        self.last_seen: dict[str, float] = {}
        """when each outcome last happened, on the IMU's clock"""
        self.first_seen: dict[str, float] = {}
        """when each reason for a rejection first applied"""
        self.in_a_row: defaultdict[str, int] = defaultdict(int)
        """the most samples in a row that were rejected for each reason"""
        self._run = 0
        self.leads: deque[float] = deque(maxlen=_LEADS)
        """by how much the last stamps were ahead of the IMU's when they arrived"""
        self.lead, self._placed_at = 0.0, math.nan
        """the same for the very last, even if the IMU has stopped"""
        self.recent_gated = 0.0
        """the share of the last samples that the gate rejected"""
        self.span = 0.0
        """s that the samples cover"""
        self._stamp, self._intervals = math.nan, 0
        self._squares = self._ratios = 0.0

    def arrived(self, t: float, count: int = 1) -> None:
        """Note samples up to the stamp `t`."""
        self.received += count
        if 0.0 <= t - self._stamp < _PAUSE + count:
            self.span, self._intervals = self.span + t - self._stamp, self._intervals + count
        self._stamp = t

    def placed(self, lead: float, now: float) -> None:
        """Note a stamp's lead over the IMU's `now`, which tells of the clocks if that has moved."""
        if now != self._placed_at:
            self.leads.append(lead)
        self.lead, self._placed_at = lead, now

    def count(self, record: Record, sign: int, now: float) -> None:
        """Add a record, or take it back with a sign of -1."""
        _, t, outcome, innovation = record
        if outcome != FUSED:
            self._run = max(0, self._run + sign)
            self.in_a_row[outcome] = max(self.in_a_row[outcome], self._run)
            self.first_seen.setdefault(outcome, t if abs(t - now) < _PAUSE else now)
        elif sign > 0:
            self._run = 0
        self.outcomes[outcome] += sign
        self.last_seen[outcome] = now
        if innovation is None:
            return
        if sign > 0:
            self.recent_gated += _RECENT_GAIN * ((outcome == GATED) - self.recent_gated)
        if outcome == FUSED:
            residual = innovation.residual.tolist()
            ratio = innovation.nis / len(residual)
            self._ratios += sign * (_MOST_RATIO if ratio > _MOST_RATIO else ratio)
            if self.outcomes[FUSED] - (sign > 0) >= _WARM_UP:
                self._squares += sign * math.hypot(*residual) ** 2

    @property
    def used(self) -> int:
        """How many samples were fused."""
        return self.outcomes[FUSED] + self.outcomes[RESET]

    @property
    def rate(self) -> float:
        """Hz, by the stamps."""
        return self._intervals / self.span if self.span else 0.0

    @property
    def innovation_rms(self) -> float:
        """The length of the fused innovations."""
        return math.sqrt(max(0.0, self._squares) / max(1, self.outcomes[FUSED] - _WARM_UP))

    @property
    def test_ratio(self) -> float:
        """Their mean squared size against the predicted one."""
        return self._ratios / max(1, self.outcomes[FUSED])


class Logbook:
    """A tally for each sensor, the IMU's troubles, warnings and events. Times are `Clock`'s own."""

    def __init__(self, expected: Iterable[str]) -> None:
        self.now = -math.inf
        self.tallies = defaultdict(Tally, {name: Tally() for name in ("imu", *expected)})
        self.warnings: dict[str, tuple[int, float]] = {}
        """how often each was given, and when last"""
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        """all but those of the present timeline"""
        self.gaps = self.leaps = 0
        self.longest_gap = self.all_gaps = 0.0
        self.began = self.longest_gap_at = self.aided_at = math.inf
        """the times of the first IMU sample, the longest gap, and the last velocity or position"""
        self.outage = 0.0, 0.0
        """the length and the end of the longest time between two velocities or positions"""
        self.airborne = Airborne()
        self.gap_at = self.dropped_at = -math.inf

    def count(self, record: Record, sign: int = 1) -> None:
        """Add what became of a measurement, or take it back."""
        self.tallies[record.sensor].count(record, sign, self.now)

    def note(self, measures: Measures, reading: Reading, belief: Belief | None) -> None:
        """Look at a valid reading for an outage, and for a depth above the water."""
        if measures is Measures.DEPTH:
            if (height := -reading.value[0]) > _ABOVE and belief and is_locked(belief):
                count, first, _, highest = self.airborne
                self.airborne = Airborne(
                    count + 1, min(first, reading.t), reading.t, max(highest, height)
                )
        elif measures in _AIDING and any(reading.value):
            if self.now - self.aided_at > self.outage[0]:
                self.outage = self.now - self.aided_at, self.now
            self.aided_at = self.now

    def warn(self, text: str) -> None:
        """Note something that deserves a warning."""
        self.warnings[text] = self.warnings.get(text, (0, 0.0))[0] + 1, self.now

    def advance(self, first: float, now: float) -> None:
        """Note the times of some IMU rows. Earlier warnings count as given at the first sample."""
        self.began = min(self.began, first)
        if self.now == -math.inf:
            self.warnings = {text: (count, now) for text, (count, _) in self.warnings.items()}
        self.now = now

    def gap(self, start: float, seconds: float) -> None:
        """Note a gap in the IMU's samples."""
        self.all_gaps += seconds
        self.longest_gap_at = start if seconds > self.longest_gap else self.longest_gap_at
        self.gaps, self.leaps = self.gaps + 1, self.leaps + (seconds > LEAP)
        self.longest_gap, self.gap_at = max(self.longest_gap, seconds), self.now
