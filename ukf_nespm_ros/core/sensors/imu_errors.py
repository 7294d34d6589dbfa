"""The IMU's errors beyond its biases, and what to tell the user of those that were learned."""

import math
from collections.abc import Iterator

import numpy as np

from ..filter import TURN_SCALE
from ..model import Belief, Block, Learned, Measures
from ..model.solution import ACCEL_BIAS, GYRO_BIAS, PAPER
from .imu import ImuParameters, nominal_noise
from .sensor import SURELY

_SCALE_SD, _FAINT_SCALE = 0.01, 0.1
_SCALE_TIME = 36000.0
"""s. A gyro's scale follows the temperature."""
_UNEXPLAINED = 6.0
"""times the noise that the samples show, and the given noise"""
BIASES = (
    ("accel", slice(ACCEL_BIAS, GYRO_BIAS), "m/s^2"),
    ("gyro", slice(GYRO_BIAS, PAPER), "rad/s"),
)


def at_first(imu: ImuParameters) -> Learned:
    """Return what the parameters say."""
    return Learned(
        np.append(nominal_noise(imu), [np.nan] * 3), (imu.accel_bias_sd, imu.gyro_bias_sd)
    )


def scale_sds(imu: ImuParameters) -> tuple[float, float]:
    """Return the uncertainties of the accelerometers' and the gyros' scales."""
    accel, gyro = (
        _SCALE_SD * imu.cheap if sd is None else sd
        for sd in (imu.accel_scale_sd, imu.gyro_scale_sd)
    )
    return accel, gyro


def with_own_states(belief: Belief, imu: ImuParameters) -> Belief:
    """Add the scale of turns about the vertical, which nothing under water corrects."""
    block = turn_scale(imu)
    if len(belief.covariance) == PAPER or not block.sd or TURN_SCALE in belief.layout.rows:
        return belief
    return belief.grown(TURN_SCALE[0], [block])._replace(link=None)


def turn_scale(imu: ImuParameters) -> Block:
    """Return the share by which the gyros overstate a turn about the vertical."""
    return Block(
        TURN_SCALE[1],
        1,
        scale_sds(imu)[1],
        _SCALE_TIME,
        widest=0.9 * _FAINT_SCALE,
        faint=(_FAINT_SCALE,),
    )


def imu_learned(belief: Belief, imu: ImuParameters) -> dict[str, float]:
    """Return the noise densities in use, by their parameters' names."""
    accel, gyro = np.sqrt(belief.learned.shown[:6].reshape(2, 3).mean(axis=1)).tolist()
    boost = math.sqrt(belief.learned.boost)
    gyro = gyro if belief.learned.cheap else min(gyro, boost * imu.gyro_noise)
    return {"imu.accel_noise": accel * boost, "imu.gyro_noise": gyro}


def imu_advice(belief: Belief, imu: ImuParameters) -> Iterator[str]:
    """Name the biases that lie outside their priors, and errors that are not the IMU's noise."""
    for k, (name, biases, unit) in enumerate(BIASES):
        largest, given = np.abs(belief.solution[biases]).max(), getattr(imu, f"{name}_bias_sd")
        if belief.learned.bias_sd[k] > given < largest / SURELY:
            yield (
                f"its {name} bias reaches {largest:.2g} {unit}, far outside imu.{name}_bias_sd, so"
                f" that was widened. Calibrate it, or set imu.{name}_bias_sd to {largest:.2g}"
                + (
                    ". If its own tilt is off, unset tilt.enabled"
                    if belief.memories(Measures.TILT)
                    else ""
                )
            )
    if rows := belief.layout.rows.get(TURN_SCALE):
        error, sd = belief.solution.item(rows.start), belief.sd(rows.start)
        if abs(error) > SURELY * max(sd, scale_sds(imu)[1]):
            yield (
                f"its gyros read {error:+.0%} off in turns. That is being corrected; set"
                f" imu.gyro_scale to about {imu.gyro_scale / (1.0 + error):.2f}"
            )
    noise = imu_learned(belief, imu)["imu.accel_noise"]
    if belief.learned.boost > _UNEXPLAINED**2 and noise > _UNEXPLAINED * imu.accel_noise:
        yield (
            f"it disagrees with the velocity by far more than the noise of either explains, and now"
            f" counts as if imu.accel_noise were {noise:.2g}; check dvl.rpy, dvl.position,"
            " dvl.time_offset and dvl.scale, which `ukf-nespm calibrate` fits"
        )
