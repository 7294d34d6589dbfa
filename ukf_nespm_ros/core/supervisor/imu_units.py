"""Checks the IMU's raw readings from time to time for common mistakes in their units."""

import math
import statistics
from dataclasses import dataclass, field

import numpy as np

from ..alignment import shows_gravity
from ..engine import Setup
from ..ins import Array
from ..ins.algebra import cross, vector
from ..intake import Journal, between
from ..problems import Notice

_IN_DEGREES = "gyros_in_degrees"
_FAST_RATE = 2.0
"""An angular rate in rad/s that few underwater vehicles reach. All vehicles reach 2 degrees per
second."""
_FIRST_SECONDS = 10
"""The number of seconds at the start that are all checked."""
_CHECK_INTERVAL = 20
"""The time in s between two checks after that."""
_SPEED_LIFE = 3.0
"""The time in s for which a measured speed is used."""
_PROVING_FORCE_SHARE = 0.6
"""The fraction of the checked seconds that proves a wrong unit of specific force."""
_PROVING_RATE_SHARE = 0.25
"""The same for the angular rate, whose unit shows only in turns."""
_DOUBTFUL_SECONDS = 10
"""The number of seconds with a fast turn that gives a warning even without proof."""
_G_SHARE = 0.15
"""How close to 1 a specific force must be to count as given in g."""
_LEAST_FORCE = 4.0
"""A specific force in m/s^2 that every vehicle exceeds if gravity is included."""
_LEAST_GRAVITY = 9.3
"""Gravity minus the error of a MEMS IMU, in m/s^2."""
_CLEAR_TILT = 0.08
"""The gyros appear to be in degrees only if they show a tilt above this angle in rad."""
_TILT_RATIO = 15.0
"""That tilt must also be this many times the one that the accelerometers show. Degrees would give a
factor of 57."""
_IMPOSSIBLE_RATE = 3.5
"""A rate about the vertical, in rad/s, that no vehicle keeps up for a whole second."""
_CLEAR_ACCELERATION = 1.0
"""A centripetal acceleration, in m/s^2, that the accelerometers cannot miss."""


@dataclass
class UnitCheck:
    """Checks every second at first, and later one in twenty and every second with a fast turn."""

    due: float = -math.inf
    seconds: int = 0
    checks: int = 0
    votes: dict[str, int] = field(default_factory=dict)
    """The seconds that have passed, those that were checked, and those that showed each mistake."""
    fast: int = 0
    fast_in_degrees: int = 0
    fast_at: float = -math.inf
    """The seconds with a fast turn, those of them that showed degrees, and the time of the last."""
    mistakes: tuple[str, ...] = ()
    """The codes of the units that are certainly wrong."""

    def run(self, journal: Journal, setup: Setup, now: float) -> None:
        """Check every second that has become due."""
        imu = journal.imu
        self.due = self.due if self.due > imu.times[0] else imu.times.item(0) + 1.0
        while self.due <= now:
            rows = imu.covering(self.due - 1.0, self.due)
            judged = self.seconds < _FIRST_SECONDS or self.seconds % _CHECK_INTERVAL == 0
            fast = math.hypot(*setup.correct_rows(rows[-1])[4:].tolist()) > _FAST_RATE
            if judged or fast:
                self._vote(
                    _judge(setup.correct_rows(rows), _speed(journal, setup, self.due)), judged, fast
                )
            self.seconds += 1
            self.due = max(self.due + 1.0, rows.item(-1, 0))

    def doubt(self) -> Notice | None:
        """Return a notice if the gyros have long read so much that they may be in degrees."""
        doubtful = self.fast >= _DOUBTFUL_SECONDS and _IN_DEGREES not in self.mistakes
        return (
            Notice(self.fast_at, "gyros_too_fast", "imu", {"rate": _FAST_RATE})
            if doubtful
            else None
        )

    def _vote(self, code: str, judged: bool, fast: bool) -> None:
        self.checks += judged
        if code and judged:
            self.votes[code] = self.votes.get(code, 0) + 1
        if fast:
            self.fast, self.fast_at = self.fast + 1, self.due
            self.fast_in_degrees += code == _IN_DEGREES
        found = {
            each: votes > _PROVING_FORCE_SHARE * self.checks for each, votes in self.votes.items()
        }
        proving = max(2, _PROVING_RATE_SHARE * self.checks)
        # Without a fast turn, a wrong velocity or noisy gyros are the likelier cause.
        found[_IN_DEGREES] = self.votes.get(_IN_DEGREES, 0) >= proving and self.fast > 0
        found[_IN_DEGREES] |= self.fast_in_degrees >= 0.5 * max(_DOUBTFUL_SECONDS, self.fast)
        self.mistakes = tuple(each for each, shown in found.items() if shown)


def _speed(journal: Journal, setup: Setup, t: float) -> float:
    """Return the last speed that was measured before `t`."""
    streams = (journal.streams.get(each.name, []) for each in setup.suite.velocity_sensors)
    heard = [each for stream in streams for each in between(stream, t - _SPEED_LIFE, t)[-1:]]
    if not heard:
        return 0.0
    last = max(heard, key=lambda each: each.t)
    mistake = setup.correction_of(last)
    return math.hypot(*last.value) * (mistake.scale if mistake else 1.0)


def _judge(rows: Array, speed: float) -> str:
    """Return the code of the mistake that one second of rows shows, if any."""
    force = statistics.median(np.sqrt(np.square(rows[:, 1:4]).sum(axis=1)).tolist())
    if not shows_gravity(force):
        other = "accel_without_gravity" if force < _LEAST_FORCE else "accel_in_other_unit"
        return "accel_in_g" if abs(force - 1.0) < _G_SHARE else other
    if len(rows) < 5:
        return ""
    mean = rows.sum(axis=0) / len(rows)
    up = mean[1:4] / force
    turned = np.cumsum(rows[1:, 4:] * (rows[1:, :1] - rows[:-1, :1]), axis=0)
    by_gyro = _spread(np.array(cross(tuple(turned.T), vector(up))).T)
    edges = len(rows) * np.arange(6) // 5
    parts = np.add.reduceat(rows[:, 1:4], edges[:-1]) / (edges[1:] - edges[:-1])[:, None]
    by_accel = _spread(parts) / force
    # A tilt must change the direction of gravity, and a turn at speed must add centripetal force.
    turn_rate = abs(float(mean[4:] @ up))
    added = math.sqrt(max(0.0, force**2 - _LEAST_GRAVITY**2))
    wrong = by_gyro > max(_CLEAR_TILT, _TILT_RATIO * by_accel) or turn_rate > _IMPOSSIBLE_RATE
    return _IN_DEGREES if wrong or turn_rate * speed > _CLEAR_ACCELERATION + added else ""


def _spread(rows: Array) -> float:
    """Return the RMS distance of some rows from their mean."""
    apart = rows - rows.sum(axis=0) / len(rows)
    return math.sqrt(np.vdot(apart, apart) / len(rows))
