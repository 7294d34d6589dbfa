"""Rest: the IMU shows nothing but noise, and no other sensor says that the vehicle moves.

A steady glide looks the same to an IMU. So the gyros are taken to read their biases only if the
velocity may be nil. The velocity is held at zero only if it is known to be nearly that, or if the
vehicle has touched down: it rocked for long, slowed, and is now stiller than anything afloat.
A steady acceleration looks like a tilt, so any lasting change of the specific force ends the stay.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Innovation, Ukf, chi_square, update
from ..model import KNOWN, Array, Belief, Habit, ImuHistory, Measures, Settings, Stay, flag
from ..model.algebra import vector
from ..model.solution import ATTITUDE, VELOCITY, anchor_of, rate_over_ground, velocity_of
from .disputes import consistent
from .imu import nominal_noise
from .sensor import SURELY, Assumption, Reading, Solutions

_STEP, _WINDOW, _PARTS = 1.0, 5.0, 10
"""s between two looks, s looked at, and the parts of those whose means are compared"""
SETTLING = _WINDOW + 2.0 * _STEP
"""s from a stop until rest is noticed"""
_RARELY = 20.0
"""s between two looks while a sensor shows the vehicle to be under way"""
_HABIT, _ROCKED, _SLOWED = 30.0, 0.6, 0.75
"""s over which its habits are averaged, the share of them in which a floating vehicle rocks, and
the share of its usual speed that shows it to have braked"""
_COLOURED = 4.0
"""Times what white noise would give, as IMUs filter their output."""
_SHARE = 0.999
"""of the looks at rest that pass each test"""
_SLOW, _KNOWN = 0.15, 0.3
"""m/s of speed, and of its standard deviation, up to which a still vehicle has stopped"""
_UNNOTICED = 0.005
"""rad of tilt that stand for an acceleration too gentle to end the rest at once"""
_CREEP, _DRIFT = 0.1, 60.0
"""m/s gained within about `_HABIT` that end a stay, and s over which its usual force may drift"""
_ZERO_SD = 0.01
"""m/s that a vehicle at rest may still rock at"""
_NOTHING = Reading(0.0, (0.0, 0.0, 0.0), (_ZERO_SD,) * 3)


@dataclass(frozen=True)
class RestParameters:
    enabled: bool = flag(True, "Notice rest, hold the position then, and learn the gyro biases.")


class Rest(Assumption):
    """Zero velocity and zero rate of turn."""

    kind, parameters = "rest", RestParameters

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(name, settings)
        self._part_noise = (nominal_noise(settings.imu) + KNOWN) * _PARTS / _WINDOW

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        return solutions.columns[VELOCITY : VELOCITY + 3]

    def applied(self, ukf: Ukf, belief: Belief, imu: ImuHistory) -> list[Belief]:
        was, v = belief.conditions, belief.solution.item
        speed = math.hypot(v(VELOCITY), v(VELOCITY + 1), v(VELOCITY + 2))
        cruising = speed > _SLOW and was.gliding and was.modelled_at == -math.inf
        if (
            belief.t - max(was.looked_at, was.began + _WINDOW - _STEP)
            < (_RARELY if cruising else _STEP) - 1e-3
        ):
            return []
        last = self._looked(ukf, belief, imu, speed)
        if was.resting and not last.conditions.resting:
            # It may have begun to move before that showed, which went into the tilt.
            stirred = {VELOCITY: [_SLOW**2] * 3, ATTITUDE: [_UNNOTICED**2] * 2}
            return [last, last.widened(stirred).noticing(stirred_at=belief.t)]
        return [last]

    def _looked(self, ukf: Ukf, belief: Belief, imu: ImuHistory, speed: float) -> Belief:
        was, locked = belief.conditions, belief.locked
        variances = belief.covariance.diagonal()[VELOCITY : VELOCITY + 3] + _ZERO_SD**2
        moving = np.square(velocity_of(belief.solution)) @ (1.0 / variances) > chi_square(_SHARE, 3)
        rows = imu.covering(belief.t - _WINDOW, belief.t)
        still, dead_still, rocking = self._stillness(rows)
        still = still and was.upset_at < belief.t - _WINDOW and not (moving and locked)
        stopped = locked and speed < SURELY * _ZERO_SD
        gliding = bool((moving and locked) or (still and not stopped and (moving or was.gliding)))
        habit = _habit(belief, speed, rocking)
        stay = was.stay and _continued(was.stay, belief, rows)
        if locked and not was.resting and belief.t - was.stirred_at > SETTLING:
            stay = None  # by now a DVL that only repeats itself has been found out
        belief = belief._replace(link=None).noticing(
            looked_at=belief.t, still=still, gliding=gliding, resting=False, habit=habit, stay=stay
        )
        if not still or moving or gliding:
            return belief
        turning = self._turning(ukf, belief, rows[rows[:, 0] > belief.t - _STEP], _STEP)
        whole = self._turning(ukf, belief, rows, _WINDOW)
        if max(turning.nis, whole.nis) > chi_square(_SHARE, 3):
            return belief
        belief = update(belief, turning if was.still else whole)
        landed = dead_still and habit.rocking > _ROCKED and belief.t - habit.slow_at < 2 * _WINDOW
        known = speed < _SLOW and variances.max() < _KNOWN**2 and not _may_drift(belief)
        return self._stayed(ukf, belief, rows, landed, known)

    def _stayed(self, ukf: Ukf, belief: Belief, rows: Array, landed: bool, known: bool) -> Belief:
        """Hold the velocity at zero, if the vehicle has landed or is `known` to have stopped."""
        stay, locked = belief.conditions.stay, belief.locked
        if stay and stay.left and landed and belief.t - belief.conditions.stirred_at > _HABIT:
            stay = None
        if stay.left if stay else not (landed or known):
            return belief
        if not locked:
            belief = update(belief, self.compare(ukf, belief, _NOTHING))
        if not stay or belief.t - stay.since < _WINDOW:  # the first looks still see it stop
            stay = _begun(stay.since if stay else belief.t, rows)
        return belief.noticing(resting=True, stay=stay)

    def _stillness(self, rows: Array) -> tuple[bool, bool, bool]:
        """Say whether the means of the IMU's readings vary no more than its configured noise
        explains, whether no more than its own scatter does, and whether the vehicle tilts about.
        """
        length = len(rows) // _PARTS
        if length < 2:
            return False, False, False
        parts = rows[-length * _PARTS :, 1:].reshape(_PARTS, length, 6)
        means = parts.sum(axis=1) / length
        means -= means.sum(axis=0) / _PARTS
        squares, limit = np.square(means).sum(axis=0), chi_square(_SHARE, 3 * (_PARTS - 1))
        scores = (squares / self._part_noise).tolist()
        if max(sum(scores[:3]), sum(scores[3:])) >= limit:
            up = rows[-1, 1:4] / (math.hypot(*rows[-1, 1:4].tolist()) + KNOWN)
            tilting = squares[3:].sum() - np.square(means[:, 3:] @ up).sum()
            return False, False, bool(tilting > limit * self._part_noise[3])
        own = 0.5 * np.square(np.diff(parts, axis=1)).mean(axis=(0, 1)) / length
        scores = (squares / (_COLOURED * own + KNOWN)).tolist()
        return True, max(sum(scores[:3]), sum(scores[3:])) < limit, False

    def _turning(self, ukf: Ukf, belief: Belief, rows: Array, seconds: float) -> Innovation:
        """Return the innovation of the rate against the Earth being nil."""
        gyro = vector(rows[:, 4:].mean(axis=0))

        def rate(columns: Array) -> Array:
            return np.array(rate_over_ground(columns, slice(None), gyro, anchor_of(columns)))

        noise = np.diag(belief.learned.shown[3:6] + KNOWN) / seconds
        return ukf.innovate(belief, rate, np.zeros(3), noise)


def _habit(belief: Belief, speed: float, rocking: bool) -> Habit:
    old = belief.conditions.habit
    share = min(1.0, (belief.t - belief.conditions.looked_at) / _HABIT)
    return Habit(
        old.rocking + share * (rocking - old.rocking),
        old.speed + share * (speed - old.speed),
        belief.t if speed < max(_SLOWED * old.speed, _KNOWN) else old.slow_at,
    )


def _may_drift(belief: Belief) -> bool:
    """Say whether only the water shows it to have stopped, which may carry it along."""
    return belief.vouched_until(Measures.WATER) > belief.vouched_until(Measures.VELOCITY) + _HABIT


def _begun(since: float, rows: Array) -> Stay:
    force = rows[:, 1:4]
    density = 0.5 * np.square(np.diff(force, axis=0)).mean() * _WINDOW / len(rows)
    limit = max(_CREEP, SURELY * math.sqrt(_COLOURED * density * _HABIT))
    return Stay(since, force.mean(axis=0), np.zeros(3), limit)


def _continued(stay: Stay, belief: Belief, rows: Array) -> Stay:
    """Add the time since the last look. A bump adds up to nothing, and the stay goes on."""
    was = belief.conditions
    seconds, new = belief.t - was.looked_at, rows[rows[:, 0] > was.looked_at, 1:4]
    if stay.left or not len(new):
        return stay
    change = new.mean(axis=0) - stay.force
    force, gained = stay.force, stay.gained + change * seconds
    if was.resting:
        force = force + change * seconds / min(_DRIFT, belief.t - stay.since + _WINDOW)
        gained *= math.exp(-seconds / _HABIT)
    gone = math.hypot(*gained) > stay.limit and (was.still or seconds > _WINDOW)
    return stay._replace(force=force, gained=gained, left=gone or _denied(belief))


def _denied(belief: Belief) -> bool:
    """Say whether a sensor has crept away: out of the gate, or into its own error states."""
    for key, rows in belief.layout.rows.items():
        places = belief.remembered(key[0]).measures is Measures.POSITION
        if places and np.abs(belief.solution[rows]).max() > SURELY * belief.layout.blocks[key].sd:
            return True
    lockouts = (m.lockout for m in belief.memory.values() if m.measures is not Measures.HEADING)
    recent = (each for each in lockouts if each and each.last > belief.conditions.looked_at)
    return any(consistent(each) and not each.jumped for each in recent)
