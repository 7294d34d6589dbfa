"""What the samples have shown of each sensor, and what to tell the user of it."""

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
from .constants import constants_of
from .mistakes import rpy_after

_JUDGED, NOISIER = 20, 2.5
"""After so many samples, noise of so many times the stated deserves a warning."""
_NOTABLE = {"scale": 0.025, "mount": 0.1, "offset": 0.05, "deviation": 0.09, "soft iron": 0.06}
_NOTABLE |= {TURN_SCALE[1]: 0.03, BED.name: 0.025}
"""The share, rad or m/s of each block that deserves a warning."""
_SLIGHT, _LATE = 0.025, 0.25
"""The same for any block whose prior has proved too narrow, and for s of delay."""
_WHAT = {
    "scale": "it reads {share:+.1%} off, as with a wrong speed of sound",
    "mount": "it is turned by {degrees:.0f} degrees more than its mount says",
    "offset": "it is {degrees:.0f} degrees off the course made good",
    BED.name: "it differs from the measured positions by a steady {speed:.2f} m/s",
    TURN_SCALE[1]: "its gyros read {share:+.0%} off in turns",
} | dict.fromkeys(DEVIATIONS, "it errs by up to {degrees:.0f} degrees, depending on the heading")
_CAUSES = {
    "scale": "{name}.scale",
    "mount": "{name}.rpy",
    "offset": "{name}.declination",
    BED.name: "a tracked surface that moves",
    TURN_SCALE[1]: "imu.gyro_scale",
} | dict.fromkeys(DEVIATIONS, "iron near the compass")
_HEAVY_SWELL = 0.5
"""m"""
_UNEXPLAINED = 6.0
"""times the IMU's noise, and times a state's prior deviation"""
_NAMES = dict.fromkeys(("imu", UNSEEN_BIAS, *BIASES), "the IMU") | {"": "the tracked bed"}
_UNITS = {"accel": "m/s^2", "gyro": "rad/s"}


def learned(belief: Belief, sensor: Sensor) -> dict[str, float]:
    """Return what a sensor's samples have shown, by the keys of its parameters."""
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


def advice(belief: Belief, sensor: Sensor) -> Iterator[str]:
    """Name each parameter that the samples show to be wrong, with the value to give it."""
    name, own, values = sensor.name, health_of(belief).sensors[sensor.name], learned(belief, sensor)
    stated, sd = noise_levels(own)
    if own.noise.seen >= _JUDGED and sd > NOISIER * stated:
        remedy = f"the driver states too little, where it would replace {name}.sd"
        if math.isclose(stated, getattr(sensor.given, "sd", math.nan)):
            remedy = f"set {name}.sd to {sd:.2g}"
        yield (
            f"its noise is {sd:.2g} {sensor.unit}, {sd / stated:.0f} times what was given, and"
            f" it now counts as that; {remedy}"
        )
    if (swell := values.get("swell_sd", 0.0)) > _HEAVY_SWELL:
        yield (
            f"it swings by {swell:.1f} m against the other sensors, which is taken for swell."
            f" In calm water, {sensor.suspects.format(name=name)}"
        )
    if (block := belief.layout.blocks.get((name, "disturbance"))) and block.sd > sensor.usual_swing:
        yield (
            f"it wanders by {math.degrees(block.sd):.0f} degrees against the gyros, and now"
            " counts for little; move it away from iron and cables, or unset heading.enabled"
        )
    if abs(late := sensor.time_offset - values.get("time_offset", sensor.time_offset)) > _LATE:
        yield (
            f"its stamps are {abs(late):.2f} s too {'late' if late > 0.0 else 'early'}. That is"
            f" being corrected; set {name}.time_offset to {values['time_offset']:.2f}"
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
                yield f"its {block_name} is {ratio:.0f} times what was allowed for; {suspects}"


def _values(sensor: Sensor, block: str, mean: Array) -> dict[str, float]:
    """Return the numbers that a block's error calls for, by the keys of their parameters."""
    if block == "scale" and hasattr(sensor.given, "scale"):
        return {"scale": sensor.given.scale / (1.0 + mean.item())}
    keys = ("declination",) if block == "offset" else DEVIATIONS.get(block, ())
    return {k: getattr(sensor.given, k) - x for k, x in zip(keys, mean.tolist(), strict=False)}


def about_constants(belief: Belief, suite: Suite) -> Iterator[str]:
    """Name each notable error of a scale, mount or compass: with its value, or with its rival."""
    told: set[Key | None] = set()
    for (name, block), (mean, rival) in constants_of(belief).items():
        if block not in _WHAT:  # a contributed sensor's, which has no parameter here
            continue
        size, given = math.hypot(*mean), belief.layout.blocks[name, block]
        least = min(_NOTABLE[block], max(_SLIGHT, given.given) if given.given else math.inf)
        if (name, block) in told or size < least:
            continue
        what = _WHAT[block].format(share=mean[0], speed=size, degrees=math.degrees(size))
        owner = name or min(
            k for k, own in health_of(belief).sensors.items() if own.measures is Measures.VELOCITY
        )
        if rival and rival != (name, block):
            told.add(rival)
            causes = " or ".join(
                _CAUSES.get(key[1], f"the {key[1]} of {{name}}").format(name=key[0])
                for key in ((name, block), rival)
            )
            yield (
                f"{owner}: it seems that {what}. That is being corrected, but the data do not show"
                f" whether the cause is {causes}. Turns both ways, with starts and stops, would"
                " tell"
            )
        elif name == TURN_SCALE[0]:
            scale = suite.settings.imu.gyro_scale / (1.0 + mean.item())
            yield f"imu: {what}. That is being corrected; set imu.gyro_scale to about {scale:.3g}"
        elif not name:
            yield (
                f"{owner}: {what}, as when it tracks drifting ice or a moving bed. That is being"
                " corrected"
            )
        else:
            sensor = suite.sensors[name]
            values = {
                key: f"{x:.4g}" if block == "scale" else f"{x:.3f}"
                for key, x in _values(sensor, block, mean).items()
            }
            values = values or {"rpy": rpy_after(sensor, matrix(exp(vector(-mean))))}
            remedy = " and ".join(f"{name}.{key} to {value}" for key, value in values.items())
            yield f"{name}: {what}. That is being corrected; set {remedy}, or calibrate"


def imu_advice(belief: Belief, imu: ImuParameters) -> Iterator[str]:
    """Name the biases that lie outside their priors, and errors that are not the IMU's noise."""
    health = health_of(belief)
    for (name, rows), prior in zip(BIASES.items(), belief.layout.bias_sd, strict=True):
        largest, given = np.abs(belief.solution[rows]).max(), getattr(imu, f"{name}_bias_sd")
        if prior > given < largest / SURELY:
            yield (
                f"imu: its {name} bias reaches {largest:.2g} {_UNITS[name]}, far outside"
                f" imu.{name}_bias_sd, so that was widened. Calibrate it, or set"
                f" imu.{name}_bias_sd to {largest:.2g}"
            )
    noise = imu_learned(belief, imu)["imu.accel_noise"]
    if health.noise_factor > _UNEXPLAINED**2 and noise > _UNEXPLAINED * imu.accel_noise:
        yield (
            "the IMU and the measured velocity disagree by far more than their noise explains, so"
            f" imu.accel_noise now counts as {noise:.2g}; check dvl.rpy, dvl.position,"
            " dvl.time_offset and dvl.scale, which `ukf-nespm calibrate` fits"
        )


def about_faults(belief: Belief, suite: Suite) -> Iterator[Finding]:
    """Name each sensor's last confirmed fault, and one that could not be laid to any."""
    health, now = health_of(belief), belief.t
    faults = {**health.confirmed, **{k: v for k, v in health.faults.items() if v.confirmed}}
    for name, fault in sorted(faults.items()):
        when, ended = f"{fault.onset - health.began:.0f} s after the start", fault.ended
        last = f" (the last of {fault.number} times)" * (fault.number > 1)
        if name in BIASES:
            size = f"{fault.size:.1g} {_UNITS[name]}"
            text = (
                f"imu: its {name} bias changed by about {size}, {when}{last}, and was learned again"
            )
        elif name == GIVEN_HEADING:
            text = (
                f"the heading from {when} proved wrong by about {math.degrees(fault.size):.0f}"
                " degrees, and was corrected; check initial.rpy, or the pose that was set"
            )
        elif name == UNSEEN_BIAS:
            text = (
                "imu: its gyro bias seems to lie far outside imu.gyro_bias_sd, so that was widened."
                " Only rest, a compass or fixes can correct the heading: calibrate the gyros"
            )
        else:
            sensor = suite.sensors[name]
            by = f" by {float(f'{fault.size * sensor.fault_sizes[0]:.2g}'):g} {sensor.unit}"
            by *= not isinstance(sensor.usual_fault, tuple)  # its axes have different units
            how = f"{'after a jump' if fault.abrupt else 'after a drift that began'} {when}{last}"
            text = f"{name}: it disagreed with the other sensors{by}, {how}, and was excluded"
            text += f" for {fault.ended - fault.onset:.0f} s"
            if fault.ended > now:
                text = f"{name}: it disagrees with the other sensors{by}, {how}, and is excluded"
                text += f"; {sensor.suspects.format(name=name)}"
                ended = health.sensors[name].history.t
        yield Finding("warning", text, max(0.0, now - ended))
    onset, suspects = health.undecided
    if suspects and not any(faults[k].shown_at >= onset for k in suspects if k in faults):
        names = dict.fromkeys(_NAMES.get(k.split(".")[0], k.split(".")[0]) for k in suspects)
        open_now = any(name in health.faults for name in suspects)
        text = (
            f"the sensors disagreed from {onset - health.began:.0f} s after the start, and the"
            f" data do not show whether {' or '.join(names)} was wrong; the covariance allows for"
            " either"
        )
        if len(names) > 1:
            yield Finding("warning" if open_now else "note", text, 0.0 if open_now else now - onset)
