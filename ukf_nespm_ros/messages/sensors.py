"""Each aiding sensor's messages: to a sample, and from one into a blank message."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import DepthSample, DvlSample, FixSample, Parameters, PressureSample, WaterSample
from ..core.model import Array
from ..core.sensors import as_pressure
from .encoder import put
from .fields import deviation, seconds, xyz

_WATER_MODE = 2
_LONGEST_PING = 2.0
"""s"""


def dvl_sample(message: Any) -> DvlSample:
    """Convert any DVL type, told apart by its fields. Each has its own rule for lost lock."""
    t = seconds(message.header.stamp)
    if hasattr(message, "twist"):  # these have no flag; the core knows zeros and repeats
        twist = message.twist
        if not hasattr(twist, "covariance"):
            return DvlSample(t, xyz(twist.linear))
        return DvlSample(t, xyz(twist.twist.linear), _diagonal(twist.covariance, 7))
    velocity = xyz(message.velocity)
    if hasattr(message, "velocity_mode"):  # marine_acoustic_msgs
        # Gazebo's bridge leaves the mode at 0 and the altitude at -1, so neither says "no lock".
        # A beam count of 0 may only mean that nobody filled it in.
        valid = bool(message.beam_velocities_valid) and message.num_good_beams not in (1, 2)
        sd = _diagonal(message.velocity_covar, 4)
        return DvlSample(t, velocity, sd, valid, message.velocity_mode == _WATER_MODE)
    if hasattr(message, "velocity_valid"):  # Water Linked: the header holds the arrival time
        ping = getattr(message, "time_of_validity", 0)
        age = (getattr(message, "time_of_transmission", 0) - ping) * 1e-6
        t -= age if ping > 0 and 0.0 < age < _LONGEST_PING else 0.0
        sd = _diagonal(getattr(message, "covariance", ()), 4)
        return DvlSample(t, velocity, sd if all(sd) else float(message.fom), message.velocity_valid)
    sd = _diagonal(message.velocity_covariance, 4)  # Stonefish
    return DvlSample(t, velocity, sd, message.altitude >= 0.0)


def fill_twist(message: Any, sample: DvlSample | WaterSample, p: Parameters) -> None:
    """Fill a TwistWithCovarianceStamped. It has no flag, so NaN stands for lost lock."""
    good = sample.valid and not getattr(sample, "water_track", False)
    put(message.twist.twist.linear, sample.velocity if good else [math.nan] * 3)
    message.twist.covariance[0:15:7] = _variance(sample.sd)


def water_sample(message: Any) -> WaterSample:
    """Convert any twist, or a DVL's own message if that is in water mode."""
    read = dvl_sample(message)
    valid = read.valid and (read.water_track or hasattr(message, "twist"))
    return WaterSample(read.t, read.velocity, read.sd, valid)


def pressure_sample(message: Any) -> PressureSample:
    """Convert a FluidPressure."""
    t = seconds(message.header.stamp)
    return PressureSample(t, message.fluid_pressure, deviation(message.variance))


def fill_pressure(message: Any, sample: DepthSample | PressureSample, p: Parameters) -> None:
    """Fill a FluidPressure."""
    sent = as_pressure(sample, p)
    message.fluid_pressure, message.variance = float(sent.pressure), float(_variance(sent.sd))


def fix_sample(message: Any) -> FixSample:
    """Convert a NavSatFix."""
    t, known = seconds(message.header.stamp), message.position_covariance_type != 0
    sd = deviation(max(message.position_covariance[0], message.position_covariance[4]))
    valid = message.status.status >= 0
    return FixSample(t, message.latitude, message.longitude, sd if known else None, valid)


def fill_fix(message: Any, sample: FixSample, parameters: Parameters) -> None:
    """Fill a NavSatFix."""
    message.status.status = 0 if sample.valid else -1
    message.latitude, message.longitude = float(sample.latitude), float(sample.longitude)
    message.position_covariance[::4] = _variance(sample.sd)
    message.position_covariance_type = 2 if sample.sd else 0


def _variance(sd: float | Sequence[float] | None) -> Array:
    return np.square(np.clip(np.nan_to_num(0.0 if sd is None else sd), 0.0, 1e100))


def _diagonal(covariance: Any, stride: int) -> list[float]:
    if len(covariance) <= 2 * stride:
        return [0.0] * 3
    return [deviation(covariance[k * stride]) for k in range(3)]
