"""What the filter has estimated about each sensor, and the advice that follows for the user."""

import math
from collections.abc import Iterator

import numpy as np

from ..filter import TURN_SCALE, Key
from ..ins import Array, earth
from ..ins.algebra import exp, matrix, vector
from ..integrity import BIASES, DRIFT, OFFSET, learned_imu_noise, noise_levels
from ..problems import Finding, Level, Value
from ..sensors import BED, DEVIATIONS, IMU_GRADES, SOUND, ImuParameters, Sensor, Suite, is_given
from ..state import SURELY, Measures, State
from ..supervisor import Constant, constants_of
from .sensor_findings import ranging_sensor
from .setup_findings import rpy_after
from .texts import UNITS, finding, phrase

_JUDGED_SAMPLES = 20
"""The number of samples after which a sensor's noise is judged."""
NOISIER = 2.5
"""A noise level of this many times the stated one gives a note."""
_FAR_NOISIER = 5.0
"""A noise level of this many times the stated one gives a warning."""
_NOTABLE = {"scale": 0.025, "mount": 0.1, "offset": 0.05, "deviation": 0.09, "soft iron": 0.06}
_NOTABLE |= {TURN_SCALE[1]: 0.03, BED.name: 0.025}
"""For each block, the error that gives a warning: a fraction, an angle in rad or a speed in m/s."""
_LEAST_NOTABLE = 0.025
"""If a block's prior has proved too narrow, an error above that prior also gives a warning, but
only from this size on (same units)."""
_NOTABLE_DELAY = 0.25
"""The delay in s above which stamps are reported."""
_FROM_POSITIONS = "scale", "offset", BED.name, *DEVIATIONS
"""The blocks that are estimated mainly from measured positions."""
_HEAVY_SWELL = 0.5
"""The standard deviation of the swell, in m, above which a warning is given."""
_USUAL_BIASES = 3.5
"""The standard deviations that the largest of a healthy IMU's six biases exceeds once in 350."""
_UNEXPLAINED_RATIO = 6.0
"""An estimate is reported if it is this many times the IMU's given noise, or this many times the
prior standard deviation of its state."""


def learned_values(state: State, sensor: Sensor) -> dict[str, float]:
    """Return the values that were estimated from a sensor's samples, by parameter name."""
    values = {}
    if sensor.learns and math.isfinite(sd := noise_levels(state.tracks[sensor.name])[1]):
        values["sd"] = sd
    if sensor.learns and (swell := state.layout.blocks.get((sensor.name, "swell"))):
        values["swell_sd"] = swell.sd
    if sensor.measures is Measures.HEADING and (k := state.frames.declination) and k.angle:
        values["declination"] = k.angle
    first = sensor.measures is Measures.DEPTH and sensor.name == sensor.kind
    if first and (surface := state.frames.surface) and surface.air:
        weight = sensor.given.water_density * earth.STANDARD_GRAVITY
        values["surface_pressure"] = sensor.given.surface_pressure + surface.air * weight
    if sensor.measures is Measures.RANGE and (rows := state.layout.rows.get(("", SOUND))):
        error = state.solution.item(rows.start)
        if abs(error) > SURELY * state.sd(rows.start):
            values["scale"] = sensor.given.scale / (1.0 + error)
    for key, constant in constants_of(state).items():
        if key[0] == sensor.name:
            values |= _values(state, sensor, key[1], constant.mean)
    if rows := state.layout.rows.get((sensor.name, "delay")):
        late = state.solution.item(rows.start)
        if abs(late) > SURELY * state.sd(rows.start):
            values["time_offset"] = sensor.time_offset - late
    return values


def learned_text(name: str, value: float) -> str:
    """Return a learned value with as many digits as its parameter needs."""
    if name.endswith(".surface_pressure"):
        return f"{value:.0f}"
    return format(value, ".4g" if name.endswith(".scale") else ".3g")


def about_estimates(state: State, sensor: Sensor) -> Iterator[Finding]:
    """Report each parameter that the samples show to be wrong, with the value to set."""
    name = sensor.name
    own = state.tracks[sensor.name]
    values = learned_values(state, sensor)
    stated, sd = noise_levels(own)
    if own.noise.seen >= _JUDGED_SAMPLES and sd > NOISIER * stated:
        given = math.isclose(stated, getattr(sensor.given, "sd", math.nan))
        code = "noisier" if given else "noisier_than_driver"
        level: Level = "warning" if sd > _FAR_NOISIER * stated else "note"
        level = "note" if sensor.unwitnessed else level  # the vehicle's own jerks are in it
        yield finding(code, name, 0.0, level, sd=sd, unit=sensor.unit, times=sd / stated)
    if (
        abs(late := sensor.time_offset - values.get("time_offset", sensor.time_offset))
        > _NOTABLE_DELAY
    ):
        level = "warning" if abs(late) > SURELY * sensor.given.time_offset_sd else "note"
        side = "late" if late > 0.0 else "early"
        yield finding("delayed", name, 0.0, level, seconds=abs(late), side=side)
    if sensor.measures is Measures.RANGE and "scale" in values and own.fused >= _JUDGED_SAMPLES:
        error = sensor.given.scale / values["scale"] - 1.0
        if abs(error) > _NOTABLE["scale"]:
            yield finding("speed_of_sound", name, share=error, scale=values["scale"])
    if (swell := values.get("swell_sd", 0.0)) > _HEAVY_SWELL:
        yield finding("swell", name, metres=swell)
    if (block := state.layout.blocks.get((name, "disturbance"))) and block.sd > sensor.usual_swing:
        yield finding("compass_wanders", name, degrees=math.degrees(block.sd))
    for key, block in state.layout.blocks.items():
        judged = block.sd and not (block.gross or block.arbitrary)
        if key[0] == name and judged and block.name not in (OFFSET, DRIFT, "delay"):
            times = float(np.abs(state.solution[state.layout.rows[key]]).max()) / block.sd
            if times > _UNEXPLAINED_RATIO:
                yield finding("state_too_large", name, block=block.name, times=times)


def _values(state: State, sensor: Sensor, block: str, mean: Array) -> dict[str, float]:
    """Return the parameter values that would correct a block's error, by parameter name."""
    if block == "scale" and hasattr(sensor.given, "scale"):
        return {"scale": sensor.given.scale / (1.0 + mean.item())}
    if block == "offset" and state.frames.declination:
        mean = mean - state.frames.declination.angle
    keys = ("declination",) if block == "offset" else DEVIATIONS.get(block, ())
    return {k: getattr(sensor.given, k) - x for k, x in zip(keys, mean.tolist(), strict=False)}


def about_constants(state: State, suite: Suite) -> Iterator[Finding]:
    """Report each notable scale, misalignment or compass error, once for each pair of rivals."""
    told: set[Key | None] = set()
    for key, constant in constants_of(state).items():
        if key[1] not in _NOTABLE:  # a block of a user-defined sensor, which has no parameter here
            continue
        if key[1] in DEVIATIONS and key[0] not in state.tracks:  # a relative yaw has no parameter
            continue
        prior = state.layout.blocks[key].given
        least = min(_NOTABLE[key[1]], max(_LEAST_NOTABLE, prior) if prior else math.inf)
        if key not in told and math.hypot(*constant.mean) >= least:
            told.add(constant.rival)
            yield _about_constant(state, suite, key, constant)


def _about_constant(state: State, suite: Suite, key: Key, constant: Constant) -> Finding:
    """Give the correct value, or the other cause that would explain the data as well."""
    name, block = key
    mean, rival = constant.mean, constant.rival
    size = math.hypot(*mean)
    what = phrase(f"error_{_sort(block)}", share=mean[0], speed=size, degrees=math.degrees(size))
    owner = name or min(k for k, own in state.tracks.items() if own.measures is Measures.VELOCITY)
    ranged = sum(each.fused for each in state.tracks_of(Measures.RANGE)) >= _JUDGED_SAMPLES
    if rival and rival != key:
        causes = " or ".join(phrase(f"behind_{_sort(k)}", of, block=k) for of, k in (key, rival))
        return finding("constant_or_rival", owner, what=what, causes=causes)
    if ranged and block in _FROM_POSITIONS and not state.tracks_of(Measures.POSITION):
        # The filter has no states for these mistakes in the ranges, so it cannot test them.
        modem = ranging_sensor(state, suite)
        check = modem.suspects.format(name=modem.name)
        return finding("constant_or_ranges", owner, what=what, check=check)
    if key == TURN_SCALE:
        scale = suite.settings.imu.gyro_scale / (1.0 + mean.item())
        # A compass holds the heading whatever the gyros' scale is.
        compasses = state.tracks_of(Measures.HEADING)
        harmless = any(state.t - k.fused_at < k.history.max_interval for k in compasses)
        return finding(
            "turn_scale", name, 0.0, "note" if harmless else None, what=what, scale=scale
        )
    if not name:
        return finding("moving_bed", owner, what=what)
    digits = ".4g" if block == "scale" else ".3f"
    values = {k: format(x, digits) for k, x in _values(state, suite[name], block, mean).items()}
    values = values or {"rpy": rpy_after(suite[name], matrix(exp(vector(-mean))))}
    remedy = " and ".join(f"{name}.{k} to {value}" for k, value in values.items())
    return finding("constant_error", name, what=what, remedy=remedy)


def _sort(block: str) -> str:
    """Return the name under which the `PHRASES` know a block."""
    return "deviation" if block in DEVIATIONS else block if block in _NOTABLE else "other"


def _has_changed(state: State, triad: str) -> bool:
    """Return whether a triad's biases are suspected of having changed after the start."""
    onset, suspects = state.evidence.undecided
    later = triad in suspects and onset > state.alignment.aligned_at
    return later or triad in state.evidence.confirmed


def about_imu_errors(state: State, imu: ImuParameters) -> Iterator[Finding]:
    """Report IMU biases that are outside their priors, and errors that IMU noise cannot explain."""
    second = state.imu.second_gyro  # what it has shown has a finding of its own
    for (triad, rows), prior in zip(BIASES.items(), state.layout.bias_sd, strict=True):
        known = second.applied if second and second.applied is not None and triad == "gyro" else 0.0
        largest = float(np.abs(state.solution[rows, 0] - known).max())
        if prior > getattr(imu, key := f"{triad}_bias_sd") < largest / SURELY:
            # A consumer-grade IMU is healthy, so without a stated grade its biases need no action.
            usual = largest < _USUAL_BIASES * IMU_GRADES["consumer"][key] and not is_given(imu, key)
            usual &= not _has_changed(state, triad)
            values: dict[str, Value] = {"triad": triad, "bias": largest, "unit": UNITS[triad]}
            yield finding("bias_outside_prior", "imu", 0.0, "note" if usual else None, **values)
    noise = learned_imu_noise(state, imu)["imu.accel_noise"]
    if (
        imu.kind != "attitude"  # without accelerometers, that noise is the vehicle's own motion
        and state.imu.noise_factor > _UNEXPLAINED_RATIO**2
        and noise > _UNEXPLAINED_RATIO * imu.accel_noise
    ):
        yield finding("imu_against_velocity", noise=noise)
