"""Running counts of what happened to one aid's samples."""

import math
from collections import Counter, deque

from ..output.status import SensorStatus
from ..sensors.life_cycle import FUSED, GATED, RESET, Record


class Tally:
    """Counts outcomes. A rewind takes its records back before they are made again."""

    def __init__(self) -> None:
        self.received = 0
        self.outcomes: Counter[str] = Counter()
        self.last_seen: dict[str, float] = {}
        """when each outcome last happened, on the IMU's clock"""
        self.leads: deque[float] = deque(maxlen=15)
        """by how much the last stamps were ahead of the IMU's when they arrived"""
        self.lead, self._placed_at = 0.0, math.nan
        """the same for the very last, even if the IMU has stopped"""
        self.recent_gated = 0.0
        """the share of the last samples that the gate refused"""
        self.span = 0.0
        """s that the samples cover"""
        self._stamp, self._intervals = math.nan, 0
        self._squares = self._ratios = 0.0

    def arrived(self, t: float, count: int = 1) -> None:
        """Note samples up to the stamp `t`."""
        self.received += count
        if 0.0 <= t - self._stamp < 30.0 + count:
            self.span, self._intervals = self.span + t - self._stamp, self._intervals + count
        self._stamp = t

    def placed(self, lead: float, now: float) -> None:
        """Note a stamp's lead over the IMU's `now`, which tells of the clocks if that has moved."""
        if now != self._placed_at:
            self.leads.append(lead)
        self.lead, self._placed_at = lead, now

    def count(self, record: Record, sign: int, now: float) -> None:
        """Add a record, or take it back with a sign of -1."""
        self.outcomes[record.outcome] += sign
        self.last_seen[record.outcome] = now
        if record.innovation is not None and sign > 0:
            self.recent_gated += 0.02 * ((record.outcome == GATED) - self.recent_gated)
        if record.outcome == FUSED and record.innovation is not None:
            residual = record.innovation.residual
            self._ratios += sign * record.innovation.nis / len(residual)
            # The first innovations measure the initial belief, not the sensor.
            if self.outcomes[FUSED] - (sign > 0) >= _WARM_UP:
                self._squares += sign * float(residual.dot(residual))

    def status(self, age: float) -> SensorStatus:
        """Return the counts so far."""
        fused = self.outcomes[FUSED]
        return SensorStatus(
            received=self.received,
            used=fused + self.outcomes[RESET],
            rejected={k: n for k, n in self.outcomes.items() if n and k not in (FUSED, RESET)},
            rate=self._intervals / self.span if self.span else 0.0,
            age=age,
            innovation_rms=math.sqrt(max(0.0, self._squares) / max(1, fused - _WARM_UP)),
            test_ratio=self._ratios / max(1, fused),
        )


_WARM_UP = 5
