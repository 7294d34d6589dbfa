"""The measurement update for one reading: validate, compare, update, isolate, learn."""

import math
from typing import NamedTuple

from ..alignment import align_by_range, fit_position, follow_declination, north
from ..filter import UNKNOWN_HEADING, Innovation, Ukf, chi_square
from ..ins.solution import POSITION
from ..integrity import (
    AGREEMENT_TIME,
    adapt_noise_factor,
    allow_for_outage,
    apply_learned_noise,
    compare,
    credit_of,
    depth_variance,
    extend_history,
    headroom_at,
    is_contradicted,
    isolate,
    learn_bias_size,
    learn_noise,
    overrule_filter,
    recent_square,
    record_outlier,
    register_sensor,
    remove_offset,
    restart_detection,
    review_fault,
    settle_conflicts,
    spans_of,
    update_and_test,
    validate,
)
from ..sensors import (
    BED,
    EXCLUDED,
    FUSED,
    GATED,
    JUMPED,
    REPEATED,
    RESET,
    Range,
    Reading,
    Record,
    Residual,
    Sensor,
)
from ..state import (
    PLACING,
    SURELY,
    Measures,
    Noise,
    State,
    Track,
    admit_start_variance,
    augment,
    inflate,
    is_out_of_water,
    marginalise,
)

_LONG = 5.0
"""A value that stays constant for more than this many s is recorded."""
_EVERY = 4
"""The number of samples between two updates of the estimated size of a Gauss-Markov bias."""
_REMEMBERED = 64
"""The number of recent places of beacons that are kept."""
_COMPARED = FUSED, GATED, JUMPED, EXCLUDED
"""The outcomes of valid samples, whose innovations are used to estimate the noise."""


class _Sample(NamedTuple):
    """A reading, with everything that is needed to compute its innovation again."""

    ukf: Ukf
    sensor: Sensor
    reading: Reading
    """The reading with the standard deviations that have been learned."""
    noise: Noise
    variance: float
    """The variance of additional measurement noise."""
    dry: bool
    """Whether this is a depth measured out of the water, which does not count as a sensor fault."""

    def compare(self, state: State) -> Innovation:
        return compare(self.ukf, state, self.sensor, self.reading, self.variance)


class _Result(NamedTuple):
    state: State
    outcome: str
    aligning: bool
    """Whether the alignment judged the reading, so that the filter's innovation means little."""


def fuse(state: State, reading: Reading, sensor: Sensor, ukf: Ukf) -> tuple[State, Record]:
    """Process one reading, and return the next state and the record of what happened."""
    if (own := state.tracks.get(sensor.name)) is None or own.history.t == -math.inf:
        state = register_sensor(state, sensor)
    elif reading.t == own.history.t and (not reading.beacon or reading.beacon == own.beacons[0]):
        return state, Record(sensor.name, reading.t, REPEATED)
    sample = _weigh(state, reading, sensor, ukf)
    state = _prepare(state, sample)
    seen = sample.compare(state)
    inside = seen.nis <= chi_square(sensor.settings.filter.gate, sensor.measured_axes(reading))
    result = _validate(state, sample, seen) or _update(state, sample, seen, inside)
    state = _learn(result, sample, seen, inside)
    if state.allowance.conflicts and sensor.measures in PLACING:
        state = settle_conflicts(state, sensor)
    by_bank = result.aligning and reading.beacon and result.outcome == FUSED
    residual = None if by_bank else Residual(seen.residual, seen.covariance, seen.nis)
    return state, Record(sensor.name, reading.t, result.outcome, residual, reading)


def _weigh(state: State, reading: Reading, sensor: Sensor, ukf: Ukf) -> _Sample:
    """Give a reading the noise that its sensor has shown."""
    own, stated = state.tracks[sensor.name], reading.sd
    old, variance, dry = own.noise, 0.0, False
    statistics = old.statistics
    if sensor.learns:
        reading, statistics = apply_learned_noise(sensor, own, reading)
    if sensor.measures is Measures.DEPTH:
        dry = is_out_of_water(state, reading.value[0])
        variance = depth_variance(own, reading, dry)
    noise = Noise(statistics, old.seen, stated, reading.sd, old.swing)
    return _Sample(ukf, sensor, reading, noise, variance, dry)


def _prepare(state: State, sample: _Sample) -> State:
    """Allow for what has changed since the sensor's last reading, or for its being the first."""
    sensor, reading, name = sample.sensor, sample.reading, sample.sensor.name
    own = state.tracks[name]
    if name in state.evidence.faults and reading.t - own.history.t > own.history.max_interval:
        state = allow_for_outage(state, name, sensor.settings.filter.recovery_time)
    launched = state.imu.vehicle_model.carried and not sample.dry and is_out_of_water(state)
    if launched and sensor.measures is Measures.DEPTH:
        state = restart_detection(inflate(state, {POSITION + 2: [SURELY**2 * recent_square(own)]}))
    if sensor.measures is Measures.HEADING:
        state = follow_declination(state, sensor)
    if not sensor.blind:
        state = admit_start_variance(state) if sensor.measures in PLACING else state
        if sensor.on_earth and not own.fused and _compass_zero(state) > north.LOST:
            state = _discard_heading(state)
        state = north.prepare_for(state, sensor, reading)
        if state.search and name in state.evidence.faults:
            state = remove_offset(state, name)
    return sensor.initialise(state, reading)


def _validate(state: State, sample: _Sample, seen: Innovation) -> _Result | None:
    """Reject a reading that the sensor's model does not cover, or that is no real measurement."""
    sensor, reading = sample.sensor, sample.reading
    reason = sensor.objection(state, reading)
    repeats = reading.value == state.tracks[sensor.name].history.value
    # The intake has already tested an attitude that drives the filter.
    repeats &= not (sensor.measures is Measures.HEADING and sensor.settings.imu.kind == "attitude")
    if not reason and (repeats or not any(reading.value)):
        reason = validate(state, sensor, reading, seen.residual)
    return _Result(state, reason, False) if reason else None


def _update(state: State, sample: _Sample, seen: Innovation, inside: bool) -> _Result:
    """Give the reading to the alignment by ranges, to the filter, or to the test of outliers."""
    sensor, aligning = sample.sensor, bool(state.alignment.search) and not sample.sensor.blind
    if isinstance(sensor, Range):
        state, outcome = align_by_range(state, sensor, sample.reading, seen.residual.item(), inside)
        if aligning := bool(outcome):
            return _Result(state, outcome, True)
    state, outcome = _accept(state, sample, seen) if inside else _reject(state, sample, seen)
    return _Result(state, outcome, aligning)


def _accept(state: State, sample: _Sample, seen: Innovation) -> tuple[State, str]:
    """Fuse a reading, isolate a fault after an alarm, and review any open fault of the sensor."""
    sensor, name = sample.sensor, sample.sensor.name
    state, alarm = _correct(state, sample, seen)
    if alarm and not sample.dry:
        state = isolate(state, sensor)
    if name not in state.evidence.faults:
        return state, FUSED
    state, outlasted = review_fault(sample.ukf, state, sensor, seen)
    if not (fault := state.evidence.faults.get(name)):
        return state, FUSED
    if outlasted:
        state, outcome = _reset_to_sensor(state, sample, fault.onset)
        # A drift that never became significant was only a suspicion, and its end is no event.
        return state, outcome if fault.confirmed or fault.abrupt else FUSED
    return state, FUSED if not fault.confirmed else JUMPED if fault.abrupt else EXCLUDED


def _reject(state: State, sample: _Sample, seen: Innovation) -> tuple[State, str]:
    """Reject a reading outside the gate, unless it shows a fault or that the filter is wrong."""
    sensor, name = sample.sensor, sample.sensor.name
    state, outliers = record_outlier(state, sensor, seen)
    if not outliers or not any(sample.reading.value):
        return state, GATED
    since, wait = outliers[-1].since, sensor.settings.filter.recovery_time
    if state.search and not sensor.blind:  # alignment has no model of a fault
        wait = max(wait, credit_of(state, name, since, wait, since))
    elif name in state.evidence.pools.owners and not sample.dry:
        before, state = state, isolate(state, sensor, outliers)
        if state.covariance is not before.covariance:
            return _accept(state, sample, sample.compare(state))
    due = state.t - since > wait and not is_contradicted(state, sensor, seen)
    return _reset_to_sensor(state, sample, since) if due else (state, GATED)


def _correct(state: State, sample: _Sample, seen: Innovation) -> tuple[State, bool]:
    """Call `update_and_test`, but give a position to the alignment while north is unknown."""
    if state.alignment.search and sample.sensor.measures is Measures.POSITION:
        return fit_position(state, sample.sensor, sample.reading), False
    return update_and_test(state, sample.sensor.name, seen)


def _reset_to_sensor(state: State, sample: _Sample, since: float) -> tuple[State, str]:
    """Reset the filter to agree with a sensor that has disagreed with it for too long."""
    sensor, fault = sample.sensor, state.evidence.faults.get(sample.sensor.name)
    state = overrule_filter(state, sensor, sample.compare(state), state.t - since)
    gradual = fault is not None and not fault.abrupt
    if sensor.measures is Measures.POSITION:
        again = since < state.alignment.moved_at + AGREEMENT_TIME
        state = state.with_alignment(moved_at=state.t)
        if state.search or gradual or again or state.frames.turned:
            state = _discard_heading(state)
    return restart_detection(_correct(state, sample, sample.compare(state))[0]), RESET


def _compass_zero(state: State) -> float:
    """Return the difference in rad between a yaw that was set by hand and the compass's yaw."""
    names = [k for k, own in state.tracks.items() if own.measures is Measures.HEADING]
    rows = state.layout.rows.get((names[0], "zero")) if names else None
    return abs(state.solution.item(rows.start)) if rows else 0.0


def _discard_heading(state: State) -> State:
    """Search for north again, because the heading is wrong, even if it was set by hand."""
    state = augment(marginalise(state, "", BED.name), "", [BED])
    for name, own in state.tracks.items():
        state = marginalise(state, name, "zero") if own.measures is Measures.HEADING else state
    sd = state.search.sd if state.search else UNKNOWN_HEADING
    return north.start_search(state.with_frames(turned=False), sd, state.place_of())


def _learn(result: _Result, sample: _Sample, seen: Innovation, inside: bool) -> State:
    """Update the noise of the sensor and of the IMU, and the sensor's record."""
    state, outcome, sensor, noise = result.state, result.outcome, sample.sensor, sample.noise
    name, imu, used = sensor.name, state.imu, outcome in (FUSED, RESET)
    own = state.tracks[name]
    if outcome in _COMPARED and not result.aligning:
        key, spans, interval = sensor.learned_bias, 0.0, min(own.history.interval, AGREEMENT_TIME)
        # Without the IMU, a sensor's pull on the estimate is the vehicle's motion and no bias.
        if key and own.fused and inside and not (sample.dry or imu.coasting) and outcome != JUMPED:
            spans = spans_of(state.gaussian.layout.blocks[key], interval)
        noise, trend = learn_noise(sensor, noise, seen, inside, spans)
        if spans and own.fused % _EVERY == 0:
            state, noise = learn_bias_size(state, sensor, noise, _EVERY * interval)
        if used and sensor.measures is Measures.VELOCITY and not imu.coasting:
            factor = adapt_noise_factor(imu.noise_factor, trend)
            state = state if factor == imu.noise_factor else state.with_imu(noise_factor=factor)
    if outcome != GATED and name in (outliers := state.evidence.outliers):
        state = state.with_evidence(outliers={k: v for k, v in outliers.items() if k != name})
    return state.with_track(name, _remember(state, own, sample, noise, outcome))


def _remember(state: State, old: Track, sample: _Sample, noise: Noise, outcome: str) -> Track:
    """Return the sensor's record after a reading."""
    reading, t = sample.reading, sample.reading.t
    history = extend_history(old.history, reading, state.imu.stationarity.resting)
    agreed, beacons, headroom = 0.0 if sample.dry else old.agreed, old.beacons, math.inf
    if reading.beacon:
        beacons = reading.beacon, *[k for k in beacons[: _REMEMBERED - 1] if k != reading.beacon]
    if outcome not in (FUSED, RESET):
        return old._replace(
            history=history, noise=noise, rejected=True, agreed=agreed, beacons=beacons
        )
    pause, unchanged = t - old.fused_at, t - history.changed_at
    if pause > history.max_interval:
        agreed *= math.exp(-pause / AGREEMENT_TIME)
    elif not (unchanged or sample.dry) and pause < math.inf:  # a constant value proves nothing
        agreed += pause
    if old.measures is Measures.DEPTH:
        earlier = headroom_at(state, old, t) if outcome == FUSED else math.inf
        headroom = earlier if earlier < reading.value[0] else reading.value[0]
    constant = (unchanged, t) if unchanged > _LONG else old.constant
    axes = tuple(map(max, old.axes, reading.axes)) if old.axes else reading.axes
    return Track(
        old.measures,
        old.timeout,
        history,
        noise,
        False,
        old.fused + 1,
        t,
        reading.value,
        agreed,
        constant,
        axes,
        beacons,
        headroom,
    )
