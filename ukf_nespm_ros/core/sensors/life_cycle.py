"""The life cycle that every aiding sensor shares: start, screen, gate, fuse, and recover."""

import operator
from typing import TypeAlias

import numpy as np

from ..filter import Ukf, chi_square
from ..model import Array, Belief, Memory
from ..model.solution import PAPER
from .outcomes import FUSED, GATED, REPEATED, RESET, Record
from .sensor import Reading, Sensor

_LONG = 5.0
"""s of one value that are worth remembering"""
_ROUGHNESS_GAIN = 0.15
"""`Memory.roughness` follows about the last seven changes."""
_STALE = 30.0
"""s beyond two recovery times, after which a lock-out is a new one"""
_STORY, _SCATTER = 3, 0.5
"""So many innovations in a row tell one story if they differ by less than this share."""
_ROUNDING = 1e-12

_Lockout: TypeAlias = tuple[tuple[float, Array], ...]


def fuse(ukf: Ukf, sensor: Sensor, belief: Belief, reading: Reading) -> tuple[list[Belief], Record]:
    """Take one reading through the life cycle. Return the beliefs that follow, and its record."""
    beliefs, memory = [belief], belief.memory.get(sensor.name)
    if memory is None:
        memory = Memory(sensor.measures, sensor.timeout)
        if len(belief.covariance) > PAPER and (blocks := sensor.states()):
            beliefs.append(belief.grown(sensor.name, blocks))
    elif reading.t == memory.t:
        return [], Record(sensor.name, reading.t, REPEATED)
    beliefs += sensor.prepared(beliefs[-1], reading)
    innovation, given = sensor.compare(ukf, beliefs[-1], reading), sensor.settings.filter
    outcome, gated = sensor.suspect(belief, reading, innovation), memory.gated
    if not outcome and innovation.nis <= chi_square(given.gate, len(innovation.residual)):
        outcome = FUSED
        beliefs += sensor.accepted(ukf, beliefs[-1], reading, innovation)
    elif not outcome:
        if gated and reading.t - gated[-1][0] > 2.0 * given.recovery_time + _STALE:
            gated = ()
        gated = (*gated[:1], *gated[1:][1 - _STORY :], (reading.t, innovation.residual))
        outcome = GATED
        if _believable(gated, given.recovery_time) and _may_win(sensor, belief, reading, gated):
            outcome = RESET
            seconds = reading.t - max(memory.fused_at, gated[0][0] - given.recovery_time)
            beliefs.append(loose := sensor.loosened(beliefs[-1], innovation.residual, seconds))
            beliefs += sensor.accepted(ukf, loose, reading, sensor.compare(ukf, loose, reading))
    last = beliefs.pop() if len(beliefs) > 1 else belief._replace(link=None)
    memories = {**last.memory, sensor.name: _remember(memory, reading, outcome, gated)}
    record = Record(sensor.name, reading.t, outcome, innovation)
    return [*beliefs[1:], last._replace(memory=memories)], record


def _believable(gated: _Lockout, recovery_time: float) -> bool:
    """Say whether a lock-out has lasted, and its last samples tell one story, unlike spikes."""
    if len(gated) <= _STORY or gated[-1][0] - gated[0][0] < recovery_time:
        return False
    residuals = np.array([residual for _, residual in gated[-_STORY:]])
    steps = np.linalg.norm(np.diff(residuals, axis=0), axis=1)
    return bool(steps.max() < _SCATTER * np.linalg.norm(residuals[-1]))


def _may_win(sensor: Sensor, belief: Belief, reading: Reading, gated: _Lockout) -> bool:
    """Say whether it may overrule the filter: not with zeros, nor while a sibling agrees."""
    siblings = [m for name, m in belief.memory.items() if name != sensor.name]
    since = max(gated[0][0], reading.t - _STALE)
    return any(reading.value) and not any(
        m.measures is sensor.measures and m.fused_at > since and not m.gated for m in siblings
    )


def _remember(memory: Memory, reading: Reading, outcome: str, gated: _Lockout) -> Memory:
    t, value = reading.t, reading.value
    step, roughness, changed_at = memory.step, memory.roughness, memory.changed_at
    if value != memory.value:
        step = tuple(map(operator.sub, value, memory.value))
        reverses = min(map(operator.mul, step, memory.step), default=0.0) < -_ROUNDING
        roughness, changed_at = roughness + _ROUGHNESS_GAIN * (reverses - roughness), t
    seen = memory.measures, memory.timeout, t, value, step, roughness, changed_at
    if outcome in (FUSED, RESET):
        reset_at = t if outcome == RESET else memory.reset_at
        constant = (t - changed_at, t) if t - changed_at > _LONG else memory.constant
        return Memory(*seen, False, (), memory.fused + 1, t, value, reset_at, constant)
    fused = memory.fused, memory.fused_at, memory.fused_value, memory.reset_at, memory.constant
    return Memory(*seen, True, gated if outcome == GATED else gated[:1], *fused)
