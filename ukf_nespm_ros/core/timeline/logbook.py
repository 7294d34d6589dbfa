"""Running counts of what happened to the samples and the filter, across its restarts."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from ..filter import Belief
from ..integrity import MAX_GAP, is_locked
from ..problems import Event
from ..sensors import FUSED, GATED, PLACING, RESET, SPEEDS, Measures, Reading, Record

_WARM_UP = 5
"""The number of first innovations that are skipped, because they show the error of the initial
state and not that of the sensor."""
_MOST_RATIO = 20.0
"""The largest test ratio that one sample can contribute. A sample from outside the gate may be
fused once a fault explains it."""
_LEADS = 15
"""The number of recent stamps from which a sensor's clock offset is judged."""
_RECENT_GAIN = 0.02
"""`Tally.recent_gated` follows about the last 50 samples."""
MOST_EVENTS = 2000
"""The number of events that are kept. Older events are dropped."""
_PAUSE = 30.0
"""A pause of more than this many s between two samples does not count towards the rate."""
_ABOVE = 1.0
"""A height above the surface, in m, that neither waves nor air pressure can explain."""
AIDING = *SPEEDS, Measures.BEAMS, *PLACING
"""The measurements that limit the drift of the horizontal position."""


class Airborne(NamedTuple):
    """The depths that put the vehicle above the water while it had bottom lock."""

    samples: int = 0
    first: float = math.inf
    last: float = -math.inf
    height: float = 0.0


class Tally:
    """Counts one sensor's outcomes. A rewind subtracts its records before it filters them again."""

    def __init__(self) -> None:
        self.received = 0
        self.outcomes: defaultdict[str, int] = defaultdict(int)
        self.last_seen: dict[str, float] = {}
        """The time at which each outcome last happened, on the IMU's clock."""
        self.first_seen: dict[str, float] = {}
        """The time at which each reason for a rejection first applied."""
        self.in_a_row: defaultdict[str, int] = defaultdict(int)
        """The largest number of consecutive samples that were rejected, for each reason."""
        self._run = 0
        self.leads: deque[float] = deque(maxlen=_LEADS)
        """How many s the last stamps were ahead of the IMU's stamp when they arrived."""
        self.lead, self._placed_at = 0.0, math.nan
        """`lead` is the same for the newest stamp alone, and is updated even if the IMU has
        stopped."""
        self.recent_gated = 0.0
        """The fraction of recent samples that the gate rejected."""
        self.span = 0.0
        """The time in s that the samples cover."""
        self._stamp, self._intervals = math.nan, 0
        self._squares = self._ratios = 0.0

    def arrived(self, t: float, count: int = 1) -> None:
        """Count samples that have arrived. The last of them has the stamp `t`."""
        self.received += count
        if 0.0 <= t - self._stamp < _PAUSE + count:
            self.span, self._intervals = self.span + t - self._stamp, self._intervals + count
        self._stamp = t

    def placed(self, lead: float, now: float) -> None:
        """Record how far a stamp is ahead of the IMU's time `now`.

        The lead is evidence of a clock offset only if `now` has advanced since the last call.
        """
        if now != self._placed_at:
            self.leads.append(lead)
        self.lead, self._placed_at = lead, now

    def count(self, record: Record, sign: int, now: float) -> None:
        """Add a record to the counts, or subtract it if `sign` is -1."""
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
        """The sample rate in Hz, computed from the stamps."""
        return self._intervals / self.span if self.span else 0.0

    @property
    def innovation_rms(self) -> float:
        """The RMS length of the fused innovations."""
        return math.sqrt(max(0.0, self._squares) / max(1, self.outcomes[FUSED] - _WARM_UP))

    @property
    def test_ratio(self) -> float:
        """The mean normalised innovation squared (NIS) per axis of the fused samples."""
        return self._ratios / max(1, self.outcomes[FUSED])


class Logbook:
    """A tally for each sensor, and the IMU's gaps, the warnings and the events.

    All times are the filter's own, as `Clock` defines them.
    """

    def __init__(self, expected: Iterable[str]) -> None:
        self.now = -math.inf
        self.tallies = defaultdict(Tally, {name: Tally() for name in ("imu", *expected)})
        self.warnings: dict[str, tuple[int, float]] = {}
        """For each warning, how often it was given and when it was last given."""
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        """All events except those of the current timeline."""
        self.gaps = self.long_gaps = 0
        self.longest_gap = self.all_gaps = 0.0
        self.began = self.longest_gap_at = self.aided_at = math.inf
        """The times of the first IMU sample, the longest gap, and the last velocity or position."""
        self.outage = 0.0, 0.0
        """The duration and end time of the longest interval without a velocity or a position."""
        self.airborne = Airborne()
        self.gap_at = self.dropped_at = -math.inf

    def count(self, record: Record, sign: int = 1) -> None:
        """Count the outcome of a measurement, or subtract it if `sign` is -1."""
        self.tallies[record.sensor].count(record, sign, self.now)

    def note(self, measures: Measures, reading: Reading, belief: Belief | None) -> None:
        """Check a valid reading for the end of an outage, and for a depth above the water."""
        if measures is Measures.DEPTH:
            if (height := -reading.value[0]) > _ABOVE and belief and is_locked(belief):
                count, first, _, highest = self.airborne
                self.airborne = Airborne(
                    count + 1, min(first, reading.t), reading.t, max(highest, height)
                )
        elif measures in AIDING and any(reading.value):
            if self.now - self.aided_at > self.outage[0]:
                self.outage = self.now - self.aided_at, self.now
            self.aided_at = self.now

    def warn(self, text: str) -> None:
        """Record a warning."""
        self.warnings[text] = self.warnings.get(text, (0, 0.0))[0] + 1, self.now

    def advance(self, first: float, now: float) -> None:
        """Record the times of new IMU rows. Warnings from before the first rows get their time."""
        self.began = min(self.began, first)
        if self.now == -math.inf:
            self.warnings = {text: (count, now) for text, (count, _) in self.warnings.items()}
        self.now = now

    def gap(self, start: float, seconds: float) -> None:
        """Record a gap in the IMU's samples."""
        self.all_gaps += seconds
        self.longest_gap_at = start if seconds > self.longest_gap else self.longest_gap_at
        self.gaps, self.long_gaps = self.gaps + 1, self.long_gaps + (seconds > MAX_GAP)
        self.longest_gap, self.gap_at = max(self.longest_gap, seconds), self.now
