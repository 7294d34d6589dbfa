"""The life cycle that every aiding sensor shares: start, screen, gate, fuse, and recover."""

import math
import operator
from typing import Any

from ..filter import Ukf, boosted, chi_square
from ..model import PLACING, Array, Belief, Measures, Memory, Scatter, Wander
from ..model.solution import PAPER
from . import disputes
from .outcomes import FUSED, GATED, JUMPED, REPEATED, RESET, Record
from .scatter import as_learned, learned, persistence, reopened
from .sensor import Reading, Sensor
from .wander import wandered

_LONG = 5.0
"""s of one value, or of one lock-out, that are worth remembering"""
_ROUGHNESS_GAIN, _MISS_GAIN = 0.15, 0.3
"""`Memory.roughness` follows about the last seven changes, `miss` and `interval` the last three."""
_USUAL_GAIN, _OUTLIER, _SETTLED = 0.04, 4.0, 10
"""`Memory.usual_miss` follows about the last 25, each counted as at most so many times itself,
once so many have been fused."""
_ROUNDING = 1e-12
_SOUND = FUSED, GATED, JUMPED


def fuse(ukf: Ukf, sensor: Sensor, belief: Belief, reading: Reading) -> tuple[list[Belief], Record]:
    """Take one reading through the life cycle. Return the beliefs that follow, and its record."""
    beliefs = [belief]
    memory = belief.memory.get(sensor.name) or Memory(sensor.measures, sensor.timeout)
    if reading.t == memory.t:
        return [], Record(sensor.name, reading.t, REPEATED)
    if memory.t == -math.inf and len(belief.covariance) > PAPER and (blocks := sensor.states()):
        beliefs.append(belief.grown(sensor.name, blocks))
    stated, scatter = reading, memory.scatter
    if sensor.learns:
        reading, scatter = as_learned(sensor, memory, stated)
        beliefs += reopened(sensor, beliefs[-1], memory.scatter, scatter)
    beliefs += sensor.prepared(beliefs[-1], reading)
    innovation, lockout = sensor.compare(ukf, beliefs[-1], reading), memory.lockout
    residual, outcome = innovation.residual, sensor.suspect(belief, reading, innovation)
    inside = innovation.nis <= chi_square(sensor.settings.filter.gate, len(residual))
    if outcome:
        lockout = lockout and lockout._replace(residuals=())
    elif inside and not (lockout and disputes.still_off(lockout, reading.t, residual)):
        outcome = FUSED
        beliefs += sensor.accepted(ukf, beliefs[-1], reading, innovation)
    else:
        lockout = disputes.locked_out(sensor, belief, memory, residual)
        outcome = JUMPED if lockout.jumped and disputes.consistent(lockout) else GATED
        if any(reading.value) and disputes.wins(sensor, belief, lockout):
            outcome, wait = RESET, sensor.settings.filter.recovery_time
            seconds = reading.t - max(memory.fused_at, lockout.since - wait)
            beliefs.append(loose := sensor.loosened(beliefs[-1], residual, seconds))
            beliefs += sensor.accepted(ukf, loose, reading, sensor.compare(ukf, loose, reading))
    last = beliefs.pop() if len(beliefs) > 1 else belief._replace(link=None)
    record = Record(sensor.name, reading.t, outcome, innovation)
    jumped = outcome != FUSED and lockout is not None and lockout.jumped and not lockout.crept
    last, *learnt = _learn(sensor, last, memory, scatter, (stated, reading), record, jumped)
    memory = _remember(
        memory, reading, outcome, residual, lockout, belief.conditions.resting, learnt
    )
    return [*beliefs[1:], last._replace(memory={**last.memory, sensor.name: memory})], record


def _learn(
    sensor: Sensor,
    belief: Belief,
    memory: Memory,
    scatter: Scatter,
    readings: tuple[Reading, Reading],
    record: Record,
    jumped: bool,
) -> tuple[Belief, Scatter, Wander]:
    """Learn the sensor's white noise and slow error, and the IMU's, from one innovation."""
    wander, seen, fused = memory.wander, record.innovation, record.outcome == FUSED
    if (
        seen is None
        or record.outcome not in _SOUND
        or (belief.search and sensor.measures in PLACING)
    ):
        return belief, scatter._replace(left=()), wander
    axes = list(zip(seen.residual.tolist(), seen.covariance.diagonal().tolist(), strict=True))
    if sensor.learns:
        scatter = learned(scatter, *readings, axes, fused)
        if memory.fused and not jumped and sensor.may_wander(belief, readings[1]):
            belief, wander = wandered(sensor, belief, readings[1], axes, fused)
    adaptive = sensor.settings.filter.process_noise == "adaptive"
    if fused and adaptive and sensor.measures is Measures.VELOCITY:
        score, scatter = persistence(scatter, axes)
        belief = belief._replace(learned=boosted(belief.learned, score))
    return belief, scatter, wander


def _remember(
    old: Memory,
    reading: Reading,
    outcome: str,
    residual: Array,
    lockout: Any,
    resting: bool,
    learnt: Any,
) -> Memory:
    t, value = reading.t, reading.value
    step, roughness, changed_at = old.step, old.roughness, old.changed_at
    if value != old.value:
        step = tuple(map(operator.sub, value, old.value))
        reverses = min(map(operator.mul, step, old.step), default=0.0) < -_ROUNDING
        roughness, changed_at = roughness + _ROUGHNESS_GAIN * (reverses - roughness), t
    elif resting and old.step:  # a sensor that has shown life has every reason to repeat itself
        changed_at = t
    square, usual = math.hypot(*residual.tolist()) ** 2, old.usual_miss
    miss = old.miss + _MISS_GAIN * (square - old.miss)
    if old.fused < _SETTLED:  # the first ones measure the filter
        usual = miss
    else:
        usual += _USUAL_GAIN * (min(square, _OUTLIER * usual + _ROUNDING) - usual)
    pause, interval = t - old.t, old.interval
    if interval < math.inf:  # an outage is no interval
        pause = interval + _MISS_GAIN * (min(pause, 2.0 * interval) - interval)
    seen = old.measures, old.timeout, t, value, step, roughness, changed_at, miss, usual, pause
    if outcome in (FUSED, RESET):
        reset_at = t if outcome == RESET else old.reset_at
        disputed = outcome == RESET or (
            old.lockout and old.lockout.last - old.lockout.since > _LONG
        )
        since = t if disputed else min(t, old.agreed_since)
        constant = (t - changed_at, t) if t - changed_at > _LONG else old.constant
        return Memory(
            *seen, False, None, old.fused + 1, t, value, since, reset_at, constant, *learnt
        )
    fused = old.fused, old.fused_at, old.fused_value, old.agreed_since, old.reset_at, old.constant
    return Memory(*seen, True, lockout, *fused, *learnt)
