"""What the filter has estimated about each sensor, and the advice that follows for the user."""

import math
from collections.abc import Iterator

import numpy as np

from ..filter import TURN_SCALE, Belief, Key
from ..ins import Array
from ..ins.algebra import exp, matrix, vector
from ..integrity import (
    BIASES,
    DRIFT,
    GIVEN_HEADING,
    OFFSET,
    UNSEEN_BIAS,
    health_of,
    imu_learned,
    noise_levels,
)
from ..problems import Finding
from ..sensors import BED, DEVIATIONS, SURELY, ImuParameters, Measures, Sensor, Suite
from ..timeline import Mission
from .beacons import ranging_sensor
from .constants import constants_of
from .mistakes import rpy_after
from .moments import moment

_JUDGED, NOISIER, _FAR_NOISIER = 20, 2.5, 5.0
"""After _JUDGED samples, a noise level of NOISIER times the stated level gives a note, and a level
of _FAR_NOISIER times gives a warning."""
_BRIEF = 10.0
"""A single exclusion that has ended and was shorter than this many s needs no action."""
_NOTABLE = {"scale": 0.025, "mount": 0.1, "offset": 0.05, "deviation": 0.09, "soft iron": 0.06}
_NOTABLE |= {TURN_SCALE[1]: 0.03, BED.name: 0.025}
"""For each block, the error that gives a warning: a fraction, an angle in rad or a speed in m/s."""
_SLIGHT, _LATE = 0.025, 0.25
"""If a block's prior has proved too narrow, an error above that prior also gives a warning, but
only from _SLIGHT on (same units). _LATE is the delay in s above which stamps are reported."""
_WHAT = {
    "scale": "it has a scale error of {share:+.1%}, as a wrong speed of sound would cause",
    "mount": "it is turned by {degrees:.0f} degrees more than its mount says",
    "offset": "it differs from the course over ground by {degrees:.0f} degrees",
    BED.name: "it differs from the measured positions by a steady {speed:.2f} m/s",
    TURN_SCALE[1]: "its gyros have a scale error of {share:+.0%} in turns",
} | dict.fromkeys(
    DEVIATIONS, "it has a deviation of up to {degrees:.0f} degrees, which varies with the course"
)
_CAUSES = {
    "scale": "{name}.scale",
    "mount": "{name}.rpy",
    "offset": "{name}.declination",
    BED.name: "a tracked surface that moves",
    TURN_SCALE[1]: "imu.gyro_scale",
} | dict.fromkeys(DEVIATIONS, "iron near the compass")
_FROM_POSITIONS = "scale", "offset", BED.name, *DEVIATIONS
"""The blocks that are estimated mainly from measured positions."""
_HEAVY_SWELL = 0.5
"""The standard deviation of the swell, in m, above which a warning is given."""
_UNEXPLAINED = 6.0
"""An estimate is reported if it is this many times the IMU's given noise, or this many times the
prior standard deviation of its state."""
_NAMES = dict.fromkeys(("imu", UNSEEN_BIAS, *BIASES), "the IMU") | {"": "the tracked seabed"}
_NAMES |= {"heading": "the compass"}
_UNITS = {"accel": "m/s^2", "gyro": "rad/s"}


def learned(belief: Belief, sensor: Sensor) -> dict[str, float]:
    """Return the values that were estimated from a sensor's samples, by parameter name."""
    values = {}
    if sensor.learns and math.isfinite(
        sd := noise_levels(health_of(belief).sensors[sensor.name])[1]
    ):
        values["sd"] = sd
    if sensor.learns and (swell := belief.layout.blocks.get((sensor.name, "swell"))):
        values["swell_sd"] = swell.sd
    for key, constant in constants_of(belief).items():
        if key[0] == sensor.name:
            values |= _values(sensor, key[1], constant.mean)
    if rows := belief.layout.rows.get((sensor.name, "delay")):
        late = belief.solution.item(rows.start)
        if abs(late) > SURELY * belief.sd(rows.start):
            values["time_offset"] = sensor.time_offset - late
    return values


def advice(belief: Belief, sensor: Sensor) -> Iterator[Finding]:
    """Report each parameter that the samples show to be wrong, with the value to set."""
    name, own, values = sensor.name, health_of(belief).sensors[sensor.name], learned(belief, sensor)
    stated, sd = noise_levels(own)
    if own.noise.seen >= _JUDGED and sd > NOISIER * stated:
        remedy = f"the driver states too little noise, and its value replaces {name}.sd"
        if math.isclose(stated, getattr(sensor.given, "sd", math.nan)):
            remedy = f"to use that from the start, set {name}.sd to {sd:.2g}"
        text = (
            f"{name}: its noise is {sd:.2g} {sensor.unit}, {sd / stated:.0f} times the stated"
            f" value. The filter now uses the measured noise; {remedy}"
        )
        yield Finding("warning" if sd > _FAR_NOISIER * stated else "note", text, topic="noise")
    if abs(late := sensor.time_offset - values.get("time_offset", sensor.time_offset)) > _LATE:
        text = (
            f"{name}: its stamps are about {abs(late):.1f} s too"
            f" {'late' if late > 0.0 else 'early'}. The filter corrects this. To remove the cause,"
            f" run `ukf-nespm calibrate`, which finds {name}.time_offset more exactly"
        )
        beyond = abs(late) > SURELY * sensor.given.time_offset_sd
        yield Finding("warning" if beyond else "note", text, topic="constant")
    for text in _about_its_states(belief, sensor, values):
        yield Finding("warning", f"{name}: {text}", topic="constant")


def _about_its_states(belief: Belief, sensor: Sensor, values: dict[str, float]) -> Iterator[str]:
    name = sensor.name
    if (swell := values.get("swell_sd", 0.0)) > _HEAVY_SWELL:
        yield (
            f"it oscillates by {swell:.1f} m relative to the other sensors. The filter treats this"
            " as swell, so z is less accurate. If the water was calm,"
            f" {sensor.suspects.format(name=name)}"
        )
    if (block := belief.layout.blocks.get((name, "disturbance"))) and block.sd > sensor.usual_swing:
        yield (
            f"it wanders by {math.degrees(block.sd):.0f} degrees relative to the"
            " gyros, so the filter now gives it little weight. Move it away from iron and cables,"
            " or set heading.enabled to false"
        )
    for (owner, block_name), block in belief.layout.blocks.items():
        if (
            owner == name
            and block.sd
            and not block.gross
            and block_name not in (OFFSET, DRIFT, "delay")
        ):
            ratio = np.abs(belief.solution[belief.layout.rows[owner, block_name]]).max() / block.sd
            if ratio > _UNEXPLAINED and not block.arbitrary:
                suspects = sensor.suspects.format(name=name)
                yield f"its {block_name} is {ratio:.0f} times the expected size; {suspects}"


def _values(sensor: Sensor, block: str, mean: Array) -> dict[str, float]:
    """Return the parameter values that would correct a block's error, by parameter name."""
    if block == "scale" and hasattr(sensor.given, "scale"):
        return {"scale": sensor.given.scale / (1.0 + mean.item())}
    keys = ("declination",) if block == "offset" else DEVIATIONS.get(block, ())
    return {k: getattr(sensor.given, k) - x for k, x in zip(keys, mean.tolist(), strict=False)}


def about_constants(belief: Belief, suite: Suite) -> Iterator[Finding]:
    """Report each notable scale, misalignment or compass error.

    The report gives the correct value, or the other cause that would explain the data as well.
    """
    told: set[Key | None] = set()
    ranged = sum(each.fused for each in health_of(belief).of(Measures.RANGE)) >= _JUDGED
    ranged &= not health_of(belief).of(Measures.POSITION)
    for (name, block), (mean, rival) in constants_of(belief).items():
        if block not in _WHAT:  # a block of a user-defined sensor, which has no parameter here
            continue
        size, given = math.hypot(*mean), belief.layout.blocks[name, block]
        least = min(_NOTABLE[block], max(_SLIGHT, given.given) if given.given else math.inf)
        if (name, block) in told or size < least:
            continue
        what = _WHAT[block].format(share=mean[0], speed=size, degrees=math.degrees(size))
        owner = name or min(
            k for k, own in health_of(belief).sensors.items() if own.measures is Measures.VELOCITY
        )
        harmless = False
        if rival and rival != (name, block):
            told.add(rival)
            causes = " or ".join(
                _CAUSES.get(key[1], f"the {key[1]} of {{name}}").format(name=key[0])
                for key in ((name, block), rival)
            )
            text = (
                f"{owner}: it seems that {what}. The filter corrects this, but the data do not"
                f" show whether the cause is {causes}. Turns in both directions, with starts and"
                " stops, would tell which it is"
            )
        elif ranged and block in _FROM_POSITIONS:
            # The filter has no states for these mistakes in the ranges, so it cannot test them.
            modem = ranging_sensor(belief, suite)
            text = (
                f"{owner}: it seems that {what}, but wrong ranges may look the same. Before you"
                f" change any of its parameters, {modem.suspects.format(name=modem.name)}, and"
                " that the vehicle started at the origin"
            )
        elif name == TURN_SCALE[0]:
            scale = suite.settings.imu.gyro_scale / (1.0 + mean.item())
            # A compass holds the heading whatever the gyros' scale is.
            compasses = health_of(belief).of(Measures.HEADING)
            harmless = any(belief.t - k.fused_at < k.history.max_interval for k in compasses)
            text = (
                f"imu: {what}. The filter corrects this. To remove the cause, set imu.gyro_scale"
                f" to about {scale:.3g}"
            )
        elif not name:
            text = (
                f"{owner}: {what}. This happens when it tracks drifting ice or a moving seabed."
                " The filter corrects this"
            )
        else:
            sensor = suite.sensors[name]
            values = {
                key: f"{x:.4g}" if block == "scale" else f"{x:.3f}"
                for key, x in _values(sensor, block, mean).items()
            }
            values = values or {"rpy": rpy_after(sensor, matrix(exp(vector(-mean))))}
            remedy = " and ".join(f"{name}.{key} to {value}" for key, value in values.items())
            text = (
                f"{name}: {what}. The filter corrects this. To remove the cause, set {remedy}, or"
                " calibrate"
            )
        yield Finding("note" if harmless else "warning", text, topic="constant")


def imu_advice(belief: Belief, imu: ImuParameters) -> Iterator[Finding]:
    """Report IMU biases that are outside their priors, and errors that IMU noise cannot explain."""
    health = health_of(belief)
    for (name, rows), prior in zip(BIASES.items(), belief.layout.bias_sd, strict=True):
        largest, given = np.abs(belief.solution[rows]).max(), getattr(imu, f"{name}_bias_sd")
        if prior > given < largest / SURELY:
            text = (
                f"imu: its {name} bias reaches {largest:.2g} {_UNITS[name]}, far outside"
                f" imu.{name}_bias_sd. The filter has now estimated this bias, but the covariance"
                f" was too small until then. Calibrate the IMU, or set imu.{name}_bias_sd to"
                f" {largest:.2g}"
            )
            yield Finding("warning", text, topic="bias")
    noise = imu_learned(belief, imu)["imu.accel_noise"]
    if health.noise_factor > _UNEXPLAINED**2 and noise > _UNEXPLAINED * imu.accel_noise:
        text = (
            "the IMU and the measured velocity disagree by far more than their noise explains."
            f" The filter now uses {noise:.2g} for imu.accel_noise, and the track is less"
            " accurate. Check dvl.rpy, dvl.position, dvl.time_offset and dvl.scale, or run"
            " `ukf-nespm calibrate`"
        )
        yield Finding("warning", text, topic="noise")


def about_faults(mission: Mission, belief: Belief) -> Iterator[Finding]:
    """Report each sensor's last confirmed fault, and a fault whose cause was not identified."""
    health, now = health_of(belief), belief.t
    faults = {**health.confirmed, **{k: v for k, v in health.faults.items() if v.confirmed}}
    for name, fault in sorted(faults.items()):
        when, ended, brief = moment(mission, fault.onset), fault.ended, False
        last = f" (the last of {fault.number} times)" * (fault.number > 1)
        if name in BIASES:
            text = (
                f"imu: its {name} bias changed by about {fault.size:.1g} {_UNITS[name]},"
                f" {when}{last}. The filter has estimated the bias again. Check the IMU's"
                " mounting and temperature"
            )
        elif name == GIVEN_HEADING:
            text = (
                f"the heading that was given {when} was wrong by about"
                f" {math.degrees(fault.size):.0f} degrees. The filter has corrected it. Check"
                " initial.rpy, or the pose that was set"
            )
        elif name == UNSEEN_BIAS:
            text = (
                "imu: its gyro bias seems to be far outside imu.gyro_bias_sd. The heading drifts,"
                " and only a period at rest, a compass or fixes can correct it. Calibrate the"
                " gyros"
            )
        else:
            sensor = mission.suite.sensors[name]
            by = f" by {float(f'{fault.size * sensor.fault_sizes[0]:.2g}'):g} {sensor.unit}"
            by *= not isinstance(sensor.usual_fault, tuple)  # its axes have different units
            how = f"{'after a jump' if fault.abrupt else 'after a drift that began'} {when}{last}"
            seconds, check = fault.ended - fault.onset, sensor.suspects.format(name=name)
            brief = seconds < _BRIEF and fault.number == 1 and fault.ended <= now
            text = (
                f"{name}: it disagreed with the other sensors{by}, {how}, and was excluded for"
                f" {seconds:.0f} s"
            )
            text += ". Look for what disturbed it at that time" * (not brief)
            if fault.ended > now:
                text = (
                    f"{name}: it disagrees with the other sensors{by}, {how}, and is excluded. If"
                    f" nothing is disturbing the sensor, {check}"
                )
                ended = health.sensors[name].history.t
        yield Finding("note" if brief else "warning", text, max(0.0, now - ended), "fault")
    onset, suspects = health.undecided
    if suspects and not any(faults[k].shown_at >= onset for k in suspects if k in faults):
        names = dict.fromkeys(_NAMES.get(k.split(".")[0], k.split(".")[0]) for k in suspects)
        open_now = any(name in health.faults for name in suspects)
        text = (
            f"the sensors disagreed from {moment(mission, onset)}, and the data do not show"
            f" whether {' or '.join(names)} was wrong. The covariance allows for each case"
        )
        if len(names) > 1:
            yield Finding("warning" if open_now else "note", text, 0.0 if open_now else now - onset)
