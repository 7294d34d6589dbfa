"""What the samples have shown of each sensor, and what to tell the user of it."""

import math
from collections.abc import Iterator

import numpy as np

from ..filter import TURN_SCALE, Belief
from ..ins import Array
from ..ins.algebra import compose, exp, inverse, to_rpy, vector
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
from ..sensors import BED, SURELY, ImuParameters, Measures, Sensor, Suite, scale_sds

_JUDGED, NOISIER = 20, 2.5
"""After so many samples, noise of so many times the stated deserves a warning."""
_NOTABLE, _HOPELESS = 0.025, 0.3
"""The share of scale, and the rad of mount, that deserves a warning; and that is too large."""
_HEAVY_SWELL, _USUAL_DISTURBANCE = 0.5, 0.12
"""m, and rad that a sound compass may show from iron on board"""
_UNEXPLAINED = 6.0
"""times the IMU's noise, and times a state's prior deviation"""
_NAMES = dict.fromkeys(("imu", UNSEEN_BIAS, *BIASES), "the IMU") | {"": "the tracked bed"}
_UNITS = {"accel": "m/s^2", "gyro": "rad/s"}


def learned(belief: Belief, sensor: Sensor) -> dict[str, float]:
    """Return what a sensor's samples have shown, by the keys of its parameters."""
    values, given = {}, sensor.given
    if sensor.learns and math.isfinite(
        sd := noise_levels(health_of(belief).sensors[sensor.name])[1]
    ):
        values["sd"] = sd
    if sensor.learns and (swell := belief.layout.blocks.get((sensor.name, "swell"))):
        values["swell_sd"] = swell.sd
    if sensor.measures is Measures.VELOCITY and (
        stretch := _estimated(belief, sensor, "scale").item()
    ):
        values["scale"] = given.scale / (1.0 + stretch)
    if offset := _estimated(belief, sensor, "offset").item():
        # The prior has held the estimate back, and by how much is known.
        prior, row = (
            belief.layout.blocks[sensor.name, "offset"].sd,
            belief.layout.rows[sensor.name, "offset"].start,
        )
        values["declination"] = given.declination - offset / max(
            0.5, 1.0 - (belief.sd(row) / prior) ** 2
        )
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
    if (block := belief.layout.blocks.get((name, "disturbance"))) and block.sd > _USUAL_DISTURBANCE:
        yield (
            f"it wanders by {math.degrees(block.sd):.0f} degrees against the gyros, and now"
            " counts for little; move it away from iron and cables, or unset heading.enabled"
        )
    if (
        "declination" in values
        and (off := abs(values["declination"] - sensor.given.declination))
        > sensor.given.declination_sd
    ):
        yield (
            f"it is {math.degrees(off):.0f} degrees off the course made good. That is being"
            " corrected; unless dvl.rpy is wrong, set heading.declination to"
            f" {values['declination']:.3f}"
        )
    if sensor.measures is Measures.VELOCITY:
        yield from _about_velocity(belief, sensor)
    for (owner, block_name), block in belief.layout.blocks.items():
        if owner == name and block.sd and not block.gross and block_name not in (OFFSET, DRIFT):
            ratio = np.abs(belief.solution[belief.layout.rows[owner, block_name]]).max() / block.sd
            placed = sensor.measures is Measures.POSITION and block_name == "zero"  # by itself
            if ratio > _UNEXPLAINED and not placed:
                suspects = sensor.suspects.format(name=name)
                yield f"its {block_name} is {ratio:.0f} times what was allowed for; {suspects}"


def _about_velocity(belief: Belief, sensor: Sensor) -> Iterator[str]:
    name, stretch = sensor.name, _estimated(belief, sensor, "scale").item()
    turn = math.hypot(*(angles := _estimated(belief, sensor, "mount")))
    if (speed := math.hypot(*_estimated(belief, sensor, BED.name))) > SURELY * BED.sd:
        yield (
            f"it differs from the measured positions by a steady {speed:.2f} m/s, as when it tracks"
            " drifting ice or a moving bed. That is being corrected"
        )
    if max(abs(stretch), turn) > _HOPELESS:
        yield f"it is too far off to be corrected; {sensor.suspects.format(name=name)}"
        return
    if abs(stretch) > _NOTABLE:
        fixed = Measures.POSITION in health_of(belief).fused.values()
        yield (
            f"it reads {stretch:+.1%} off, as with a wrong speed of sound. That is being"
            f" corrected; {'' if fixed else 'unless depth.water_density is wrong, '}set"
            f" {name}.scale to {sensor.given.scale / (1.0 + stretch):.3f}, or calibrate"
        )
    mount = belief.layout.blocks.get((name, "mount"))
    if mount and mount.given and turn > max(_NOTABLE, SURELY * mount.given):
        to_imu = inverse(compose(exp(vector(angles)), sensor.place.from_imu))
        rpy = "[{:.2f}, {:.2f}, {:.2f}]".format(*to_rpy(compose(sensor.base.from_imu, to_imu)))
        yield (
            f"it is turned by {math.degrees(turn):.0f} degrees more than its mount says. That"
            f" is being corrected; set {name}.rpy to {rpy}, or calibrate"
        )


def _estimated(belief: Belief, sensor: Sensor, block: str) -> Array:
    """Return the mean of a block where that is surely not zero, and else zeros."""
    if (rows := belief.layout.rows_of(sensor.name, block)) is None:
        return np.zeros(1)
    mean = belief.solution[rows, 0]
    return mean * (mean**2 > SURELY**2 * belief.covariance.diagonal()[rows])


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
    if scale := belief.layout.rows.get(TURN_SCALE):
        error, sd = belief.solution.item(scale.start), belief.sd(scale.start)
        if abs(error) > SURELY * max(sd, scale_sds(imu)[1]):
            yield (
                f"imu: its gyros read {error:+.0%} off in turns. That is being corrected; set"
                f" imu.gyro_scale to about {imu.gyro_scale / (1.0 + error):.2f}"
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
