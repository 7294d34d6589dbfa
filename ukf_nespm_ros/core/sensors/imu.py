"""The IMU's way in: bad samples are dropped and counted, and the last seconds are kept."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..model.compiled import Array, inline, kernel
from ..parameters import Parameters
from .life_cycle import NOT_FINITE, OUT_OF_RANGE, REPEATED, STUCK

OUT_OF_ORDER, STRAY = "out of order", "stray stamp"
LEAP = 1.5
"""s. A longer gap is not integrated, and needs a second sample to be believed."""
_LIMITS = np.array([1e11] + [400.0] * 3 + [70.0] * 3)
"""s, m/s^2, rad/s: twice the range of any navigation IMU."""
_SAME = 9e-5
"""s. No IMU samples this fast, so a stamp this near the last one repeats it."""
_JUMP, _PROOF = 1.0, 10
"""The clock has gone back when this many samples in a row run on from over 1 s in the past."""
_FROZEN = 0.5
"""s for which a noisy IMU may repeat itself, as drivers that outpace their sensor make it do"""
_STEP, _ROUGHNESS = 7, 14
"""Where an IMU's memory has its last step and its roughness, after the last row that differed."""


@inline
def _frozen(row: Array, memory: Array) -> bool:
    """Say whether an IMU that has shown noise has long repeated all six values."""
    if memory[_ROUGHNESS] < 0.5 or row[0] - memory[0] <= _FROZEN:
        return False
    return bool((row[1:] == memory[1:7]).all())


@kernel
def _plain(rows: Array, limits: Array, last: float, longest: float, memory: Array) -> int:
    """Count the leading rows that are in range, in order, alive and without a gap."""
    for k in range(len(rows)):
        if not _SAME < rows[k, 0] - last <= longest:
            return k
        changed = reverses = False
        for column in range(7):
            if not abs(rows[k, column]) < limits[column]:
                return k
            step = rows[k, column] - memory[column] if column else 0.0
            changed |= step != 0.0
            reverses |= step * memory[_STEP + column] < -1e-18
        if changed:
            memory[_ROUGHNESS] += 0.02 * (reverses - memory[_ROUGHNESS])
            for column in range(7):
                memory[_STEP + column] = rows[k, column] - memory[column]
                memory[column] = rows[k, column]
        elif _frozen(rows[k], memory):
            return k
        last = rows[k, 0]
    return len(rows)


class Intake:
    """Screens IMU rows (t, f, w)."""

    def __init__(self, parameters: Parameters) -> None:
        imu = parameters.imu
        scales = np.repeat([1.0, imu.accel_scale, imu.gyro_scale], [1, 3, 3])
        self._scales = scales if (scales != 1.0).any() else None
        self._longest = imu.max_interval
        self._memory = np.zeros(_ROUGHNESS + 1)
        self._held: list[Array] = []
        self.last = -math.inf
        self.dropped: Counter[str] = Counter()
        self.dropped_at = -math.inf

    @property
    def in_doubt(self) -> bool:
        """Whether samples are held back to see if the clock has jumped."""
        return bool(self._held)

    def runs(self, rows: Array) -> Iterator[Array | None]:
        """Yield runs of good rows, each with no gap inside, and None where the clock went back."""
        if self._scales is not None:
            rows = rows * self._scales
        while len(rows):
            count = _plain(rows, _LIMITS, self.last, self._longest, self._memory)
            if count:
                yield self._passed(rows[:count])
            else:
                yield from self._unusual(rows[:1].copy())
            rows = rows[count or 1 :]

    def _unusual(self, row: Array) -> Iterator[Array | None]:
        t = float(row[0, 0])
        if not (np.abs(row) < _LIMITS).all():
            self._drop(OUT_OF_RANGE if np.isfinite(row).all() else NOT_FINITE)
        elif _frozen(row[0], self._memory):
            self._drop(STUCK)
        elif self.last == -math.inf or _SAME < t - self.last <= LEAP:
            yield self._passed(row)
        elif -_JUMP <= t - self.last <= _SAME:
            self._drop(REPEATED if t >= self.last else OUT_OF_ORDER)
        elif self._held and t == self._held[-1][0, 0]:
            self._drop(REPEATED)
        else:  # far from the last stamp: wait to see whether the next ones follow it
            back, previous = t < self.last, self._held[-1][0, 0] if self._held else -math.inf
            if t < previous or back != (previous < self.last):
                self._let_go()
            self._held.append(row)
            if len(self._held) >= (_PROOF if back else 2):
                held, self._held = self._held, []
                if back:
                    yield None
                yield from map(self._passed, held)

    def _passed(self, rows: Array) -> Array:
        if self._held:
            self._let_go()
        self.last = float(rows[-1, 0])
        return rows

    def _let_go(self) -> None:
        for row in self._held:
            self._drop(OUT_OF_ORDER if row[0, 0] < self.last else STRAY)
        self._held = []

    def _drop(self, reason: str) -> None:
        self.dropped[reason] += 1
        self.dropped_at = self.last


class ImuHistory:
    """The recent good rows, in order, in one array."""

    def __init__(self) -> None:
        self._rows, self._times = np.empty((0, 7)), np.empty(0)
        self.rows, self.times = self._rows, self._times
        self._first = 0
        self.newest = -math.inf

    def append(self, rows: Array) -> None:
        """Add rows that are newer than all before."""
        kept, count = len(self.times), len(rows)
        if self._first + kept + count > len(self._times):
            size = 4 * kept + count + 256
            self._rows, self._times, self._first = np.empty((size, 7)), np.empty(size), 0
            self._rows[:kept], self._times[:kept] = self.rows, self.times
        end = self._first + kept + count
        self._rows[end - count : end], self._times[end - count : end] = rows, rows[:, 0]
        self.rows, self.times = self._rows[self._first : end], self._times[self._first : end]
        self.newest = float(rows[-1, 0])

    def forget_before(self, t: float) -> None:
        """Drop the rows older than `t`, except the last of them."""
        count = max(0, int(self.times.searchsorted(t)) - 1)
        self._first += count
        self.rows, self.times = self.rows[count:], self.times[count:]

    def covering(self, start: float, end: float, before: int = 0) -> Array:
        """Return the rows that cover `start` to `end`, and up to `before` earlier ones."""
        times = self.times
        return self.rows[
            max(0, times.searchsorted(start, "right") - before) : times.searchsorted(end) + 1
        ]
