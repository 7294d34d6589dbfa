"""The measurement update for one reading: validation, gating, fusion, monitoring and adaptation."""

import math
from dataclasses import dataclass

from ..alignment import fitted, north, ranged
from ..filter import (
    UNKNOWN_HEADING,
    Belief,
    Innovation,
    Ukf,
    augmented,
    chi_square,
    inflated,
    marginalised,
    replacing,
    with_vague_start,
)
from ..ins.solution import POSITION
from ..integrity import (
    AGREEMENT_TIME,
    Health,
    History,
    Noise,
    SensorHealth,
    after_an_outage,
    as_learned,
    compared,
    contradicted,
    credit_of,
    depth_variance,
    health_of,
    history_after,
    invalid,
    isolated,
    joined,
    learned_from,
    monitored_update,
    noise_factor,
    noting,
    out_of_water,
    overruled,
    recent_square,
    restarted,
    reviewed,
    spans_of,
    with_learned_bias,
    with_outlier,
    without_offset,
)
from ..sensors import (
    BED,
    EXCLUDED,
    FUSED,
    GATED,
    JUMPED,
    PLACING,
    REPEATED,
    RESET,
    SURELY,
    Measures,
    Reading,
    Record,
    Residual,
    Sensor,
)

_LONG = 5.0
"""A value that stays constant for more than this many s is recorded."""
_EVERY = 4
"""The number of samples between two updates of the estimated size of a Gauss-Markov bias."""
_COMPARED = FUSED, GATED, JUMPED, EXCLUDED
"""The outcomes of valid samples, whose innovations are used to estimate the noise."""
_DEPTH, _VELOCITY, _RANGE = Measures.DEPTH, Measures.VELOCITY, Measures.RANGE
_with_health = replacing(Belief, "health")
_with_sensors = replacing(Health, "sensors", "noise_factor")


@dataclass(slots=True)
class _Sample:
    """A reading, with everything that is needed to compute its innovation again."""

    ukf: Ukf
    sensor: Sensor
    reading: Reading
    variance: float
    """The variance of additional measurement noise."""
    dry: bool
    """Whether this is a depth measured out of the water, which does not count as a sensor fault."""

    def compared(self, belief: Belief) -> Innovation:
        return compared(self.ukf, belief, self.sensor, self.reading, self.variance)


def fuse(
    ukf: Ukf, sensor: Sensor, belief: Belief, reading: Reading
) -> tuple[Belief | None, Record]:
    """Process one reading. Return the next filter state (None if unchanged) and the record."""
    if reading.detail is not None:
        reading = sensor.chosen(belief, reading)
    name, (t, value, stated, _) = sensor.name, reading
    own = belief.health.sensors.get(name)
    if own is None or own.history.t == -math.inf:
        belief = joined(belief, sensor)
        own = belief.health.sensors[name]
    history, (statistics, count, _, _, swing) = own.history, own.noise
    if t == history.t:
        return None, Record(name, t, REPEATED)
    if sensor.learns:
        reading, statistics = as_learned(sensor, own, reading)
    belief, sample = _prepared(ukf, belief, sensor, own, reading)
    aligning, seen = belief.search and not sensor.blind, sample.compared(belief)
    inside = seen.nis <= chi_square(sensor.settings.filter.gate, sensor.measured_axes(reading))
    outcome = sensor.objection(belief, reading)
    if not outcome and (value == history.value or not any(value)):
        outcome = invalid(belief, sensor, reading, seen.residual)
    if not outcome and sensor.measures is _RANGE:
        belief, outcome = ranged(belief, sensor, reading, seen.residual.item(), inside)
        aligning = bool(outcome)
    if not outcome:
        belief, outcome = _fused(sample, belief, seen) if inside else _gated(sample, belief, seen)

    health: Health = belief.health
    used, factor = outcome in (FUSED, RESET), health.noise_factor
    noise = tuple.__new__(Noise, (statistics, count, stated, reading.sd, swing))
    if outcome in _COMPARED and not aligning:
        key, spans = sensor.learned_bias, 0.0
        if key and own.fused and inside and not sample.dry and outcome != JUMPED:
            interval = min(history.interval, AGREEMENT_TIME)
            spans = spans_of(belief.layout.blocks[key], interval)
        noise, trend = learned_from(sensor, noise, seen, inside, spans)
        if spans and own.fused % _EVERY == 0:
            belief, noise = with_learned_bias(belief, sensor, noise, _EVERY * interval)
        if used and sensor.measures is _VELOCITY:
            factor = noise_factor(factor, trend)
    history = history_after(history, reading, health.stationarity.resting)
    own = _remembered(health.sensors[name], history, noise, used)
    own = own._replace(agreed=0.0) if sample.dry else own
    health = _with_sensors(health, {**health.sensors, name: own}, factor)
    if used and name not in health.fused:
        health = health._replace(fused={**health.fused, name: sensor.measures})
    if outcome != GATED and name in health.outliers:
        health = health._replace(outliers={k: v for k, v in health.outliers.items() if k != name})
    # The filter's own innovation says nothing about a range that the alignment has used.
    banked = used and aligning and sensor.measures is _RANGE
    residual = None if banked else tuple.__new__(Residual, seen[:3])
    record = tuple.__new__(Record, (name, t, outcome, residual))
    return _with_health(belief, health), record


def _prepared(
    ukf: Ukf, belief: Belief, sensor: Sensor, own: SensorHealth, reading: Reading
) -> tuple[Belief, _Sample]:
    """Return the filter state, prepared for comparison with a reading, and the sample."""
    name, variance, dry = sensor.name, 0.0, False
    if name in belief.health.faults and reading.t - own.history.t > own.history.max_interval:
        belief = after_an_outage(belief, name, sensor.settings.filter.recovery_time)
    if sensor.measures is _DEPTH:
        dry = out_of_water(belief, reading.value[0])
        variance = depth_variance(own, reading, dry)
        # The vehicle has just been launched.
        if belief.health.vehicle_model.carried and not dry and out_of_water(belief):
            belief = restarted(inflated(belief, {POSITION + 2: [SURELY**2 * recent_square(own)]}))
    elif not sensor.blind:
        belief = with_vague_start(belief) if sensor.measures in PLACING else belief
        if sensor.on_earth and not own.fused and _compass_zero(belief) > north.LOST:
            belief = _with_wrong_heading(belief)
        belief = north.prepared_for(belief, sensor, reading)
        if belief.search and name in belief.health.faults:
            belief = without_offset(belief, name)
    belief = sensor.prepared(belief, reading, belief.health.fused)
    return belief, _Sample(ukf, sensor, reading, variance, dry)


def _gated(sample: _Sample, belief: Belief, seen: Innovation) -> tuple[Belief, str]:
    """Reject a reading outside the gate, unless it shows a fault or that the filter is wrong."""
    sensor, name = sample.sensor, sample.sensor.name
    belief, outliers = with_outlier(belief, sensor, seen)
    if not outliers or not any(sample.reading.value):
        return belief, GATED
    since, wait = outliers[-1].since, sensor.settings.filter.recovery_time
    if belief.search and not sensor.blind:  # alignment has no model of a fault
        wait = max(wait, credit_of(belief, name, since, wait, since))
    elif name in belief.health.pools.owners and not sample.dry:
        before, belief = belief, isolated(belief, sensor, outliers)
        if belief.covariance is not before.covariance:
            return _fused(sample, belief, sample.compared(belief))
    due = belief.t - since > wait and not contradicted(belief, sensor, seen)
    return _reset_to_sensor(sample, belief, since) if due else (belief, GATED)


def _fused(sample: _Sample, belief: Belief, seen: Innovation) -> tuple[Belief, str]:
    """Fuse a reading, isolate a fault after an alarm, and review any open fault of the sensor."""
    sensor, name = sample.sensor, sample.sensor.name
    belief, alarm = _updated(sample, belief, seen)
    if alarm and not sample.dry:
        belief = isolated(belief, sensor)
    if name not in belief.health.faults:
        return belief, FUSED
    belief, outlasted = reviewed(sample.ukf, belief, sensor, seen)
    if not (fault := belief.health.faults.get(name)):
        return belief, FUSED
    if outlasted:
        return _reset_to_sensor(sample, belief, fault.onset)
    return belief, FUSED if not fault.confirmed else JUMPED if fault.abrupt else EXCLUDED


def _reset_to_sensor(sample: _Sample, belief: Belief, since: float) -> tuple[Belief, str]:
    """Reset the filter to agree with a sensor that has disagreed with it for too long."""
    sensor, fault = sample.sensor, health_of(belief).faults.get(sample.sensor.name)
    belief = overruled(belief, sensor, sample.compared(belief), belief.t - since)
    gradual = fault is not None and not fault.abrupt
    if sensor.measures is Measures.POSITION:
        again = since < health_of(belief).moved_at + AGREEMENT_TIME
        belief = noting(belief, moved_at=belief.t)
        if belief.search or gradual or again or belief.datum.turned:
            belief = _with_wrong_heading(belief)
    return restarted(_updated(sample, belief, sample.compared(belief))[0]), RESET


def _compass_zero(belief: Belief) -> float:
    """Return the difference in rad between a yaw that was set by hand and the compass's yaw."""
    names = [k for k, own in health_of(belief).sensors.items() if own.measures is Measures.HEADING]
    rows = belief.layout.rows.get((names[0], "zero")) if names else None
    return abs(belief.solution.item(rows.start)) if rows else 0.0


def _with_wrong_heading(belief: Belief) -> Belief:
    """Search for north again, because the filter's own heading is wrong.

    A yaw that was set by hand is discarded.
    """
    belief = augmented(marginalised(belief, "", BED.name), "", [BED])
    for name, own in health_of(belief).sensors.items():
        belief = marginalised(belief, name, "zero") if own.measures is Measures.HEADING else belief
    sd, datum = belief.search.sd if belief.search else UNKNOWN_HEADING, belief.datum
    return north.searching(
        belief._replace(datum=datum._replace(turned=False)), sd, belief.place_of()
    )


def _updated(sample: _Sample, belief: Belief, seen: Innovation) -> tuple[Belief, bool]:
    """Call `monitored_update`, but give a position to the alignment while north is unknown."""
    if belief.search and sample.sensor.measures is Measures.POSITION:
        return fitted(belief, sample.sensor, sample.reading), False
    return monitored_update(belief, sample.sensor.name, seen)


def _remembered(old: SensorHealth, history: History, noise: Noise, used: bool) -> SensorHealth:
    if not used:
        return old._replace(history=history, noise=noise, rejected=True)
    measures, timeout, _, _, _, fused, fused_at, _, agreed, constant = old
    t, changed_at = history.t, history.changed_at
    pause = t - fused_at
    if pause > history.max_interval:
        agreed *= math.exp(-pause / AGREEMENT_TIME)
    elif changed_at == t and pause < math.inf:  # a value that never changes proves nothing
        agreed += pause
    if t - changed_at > _LONG:
        constant = t - changed_at, t
    fields = measures, timeout, history, noise, False, fused + 1, t, history.value, agreed, constant
    return tuple.__new__(SensorHealth, fields)
