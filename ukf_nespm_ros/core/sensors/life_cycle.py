"""The life cycle that every aiding sensor shares: screen, start, gate, fuse, and recover."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..filter.ukf import Innovation, Ukf, update
from ..model.belief import Belief, Memory
from ..model.compiled import Array
from ..model.frames import Placement
from ..model.solution import VELOCITY
from ..parameters import Parameters

FUSED, RESET = "fused", "fused after a reset"
GATED, STUCK, ZEROS = "outside the gate", "stuck value", "zeros"
NOT_FINITE, OUT_OF_RANGE, REPEATED = "not finite", "out of range", "repeated stamp"
LATE, EARLY = "too late", "stamped in the future"
BEFORE_START, IN_GAP = "before the start", "in an IMU gap"
_LONG = 5.0
"""s of one value"""


class Reading(NamedTuple):
    """A sample that passed screening, on the IMU's clock and in SI units."""

    t: float
    value: tuple[float, ...]
    sd: tuple[float, ...]


class Record(NamedTuple):
    """What became of one sample: `FUSED`, `RESET`, or the reason why not."""

    aid: str
    t: float
    outcome: str
    innovation: Innovation | None = None


class Observation(NamedTuple):
    """A reading as the filter takes it: a function of solutions, its value and its covariance."""

    model: Callable[[Array], Array]
    value: Array
    noise: Array


class Aid:
    """One aiding sensor. A new one needs `read`, `observe` and `loosened`; the rest is optional."""

    name = ""
    starts_filter = False
    """whether it tells enough of the motion to align on"""

    def __init__(self, parameters: Parameters, places: Mapping[str, Placement]) -> None:
        self.parameters, self.places = parameters, places

    def read(self, sample: Any) -> Reading | str:
        """Return the sample's reading, or the reason why it has none."""
        raise NotImplementedError

    def observe(self, belief: Belief, reading: Reading) -> Observation:
        """Say how the reading follows from a solution."""
        raise NotImplementedError

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        """Widen whatever may be wrong, when this sensor has disagreed for `seconds`."""
        raise NotImplementedError

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        """Return any beliefs that must come before the comparison, as at the first sample."""
        return []

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        """Return a reason to refuse a reading whatever the gate says."""
        memory = belief.remembered(self.name)
        return STUCK if memory.refused and reading.value == memory.value else ""

    def left_behind(self, belief: Belief, reading: Reading, axes: slice, distance: float) -> bool:
        """Say whether a position repeats while the vehicle has surely moved `distance` from it."""
        memory = belief.remembered(self.name)
        if reading.value != memory.value:
            return False
        velocity = belief.solution[VELOCITY : VELOCITY + 3, 0]
        doubt = 3.0 * math.sqrt(belief.covariance.diagonal()[VELOCITY:][axes].max())
        speed, least = math.hypot(*velocity[axes]), doubt + 0.02 * (1.0 + math.hypot(*velocity))
        return speed > least and speed * (reading.t - memory.changed_at) > distance

    def accepted(
        self, ukf: Ukf, belief: Belief, reading: Reading, seen: Innovation
    ) -> list[Belief]:
        """Return the beliefs that fusing the reading leads through."""
        return [update(belief, seen)]

    def velocity_doubted(self, belief: Belief, row: int, count: int, variance: float) -> Belief:
        """Blame a wrong position on the velocity too, unless the DVL vouches for that."""
        if belief.t - belief.remembered("dvl").fused_at <= self.parameters.dvl.timeout:
            return belief
        return belief.widened({row: [min(variance, 9.0)] * count})

    def compare(self, ukf: Ukf, belief: Belief, reading: Reading) -> Innovation:
        """Return the reading's innovation."""
        return ukf.innovate(belief, *self.observe(belief, reading))


def usable_sd(sd: float | None, fallback: float, factor: float = 1.0) -> float:
    """Return a sample's own standard deviation if it makes sense, else the configured one."""
    return float(sd) * factor if sd is not None and 1e-9 < sd < 1e6 else fallback


def fuse(ukf: Ukf, aid: Aid, belief: Belief, reading: Reading) -> tuple[list[Belief], Record]:
    """Take one reading through the life cycle. Return the beliefs that follow, and its record."""
    memory = belief.remembered(aid.name)
    if reading.t == memory.t:
        return [], Record(aid.name, reading.t, REPEATED)
    beliefs = [belief, *aid.prepared(belief, reading)]
    innovation = aid.compare(ukf, beliefs[-1], reading)
    settings = aid.parameters.filter
    outcome = aid.suspect(belief, reading, innovation)
    gated = memory.gated
    if not outcome and innovation.nis <= _threshold(settings.gate, len(innovation.residual)):
        outcome = FUSED
        beliefs += aid.accepted(ukf, beliefs[-1], reading, innovation)
    elif not outcome:
        if gated and reading.t - gated[-1][0] > 2.0 * settings.recovery_time + 30.0:
            gated = ()
        gated = (*gated[:1], *gated[1:][-2:], (reading.t, innovation.residual))
        outcome = GATED
        if _believable(gated, settings.recovery_time) and any(reading.value):
            outcome = RESET
            seconds = reading.t - max(memory.fused_at, gated[0][0] - settings.recovery_time)
            beliefs.append(aid.loosened(beliefs[-1], innovation.residual, seconds))
            beliefs += aid.accepted(
                ukf, beliefs[-1], reading, aid.compare(ukf, beliefs[-1], reading)
            )
    last = beliefs.pop() if len(beliefs) > 1 else belief._replace(link=None)
    memories = {**last.memory, aid.name: _remember(memory, reading, outcome, gated)}
    record = Record(aid.name, reading.t, outcome, innovation)
    return [*beliefs[1:], last._replace(memory=memories)], record


def _believable(gated: tuple[tuple[float, Array], ...], recovery_time: float) -> bool:
    """Say whether a lock-out has lasted, and its last samples tell one story, unlike spikes."""
    if len(gated) < 4 or gated[-1][0] - gated[0][0] < recovery_time:
        return False
    first, middle, last = (residual for _, residual in gated[-3:])
    steps = np.linalg.norm([middle - first, last - middle], axis=1)
    return bool(steps.max() < 0.5 * np.linalg.norm(last))


def _remember(
    memory: Memory, reading: Reading, outcome: str, gated: tuple[tuple[float, Array], ...]
) -> Memory:
    t, value = reading.t, reading.value
    step, roughness, changed_at = memory.step, memory.roughness, memory.changed_at
    if value != memory.value:
        step = tuple(map(operator.sub, value, memory.value))
        reverses = min(map(operator.mul, step, memory.step), default=0.0) < -1e-12
        roughness, changed_at = roughness + 0.15 * (reverses - roughness), t
    seen = t, value, step, roughness, changed_at
    if outcome in (FUSED, RESET):
        reset_at = t if outcome == RESET else memory.reset_at
        constant = (t - changed_at, t) if t - changed_at > _LONG else memory.constant
        return Memory(*seen, False, (), memory.fused + 1, t, value, reset_at, constant)
    fused = memory.fused, memory.fused_at, memory.fused_value, memory.reset_at, memory.constant
    return Memory(*seen, True, gated if outcome == GATED else gated[:1], *fused)


@cache
def _threshold(share: float, size: int) -> float:
    """Return the chi-square quantile for one to three dimensions. scipy would slow the start."""
    if share >= 1.0:
        return math.inf
    low, high = 0.0, 200.0
    for _ in range(50):
        x = 0.5 * (low + high)
        tail = math.exp(-0.5 * x) if size == 2 else math.erfc(math.sqrt(0.5 * x))
        tail += math.sqrt(2.0 * x / math.pi) * math.exp(-0.5 * x) if size == 3 else 0.0
        low, high = (x, high) if tail > 1.0 - share else (low, x)
    return high
