"""Every DVL message type, each with its own rule for lost bottom lock."""

from typing import Any

from ..core import DvlSample
from .fields import deviation, seconds, xyz

_WATER_MODE = 2
_LONGEST_PING = 2.0
"""s"""


def dvl_sample(message: Any) -> DvlSample:
    """Convert any type in ``topics.TYPES["dvl"]``, told apart by its fields."""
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


def _diagonal(covariance: Any, stride: int) -> list[float]:
    if len(covariance) <= 2 * stride:
        return [0.0] * 3
    return [deviation(covariance[k * stride]) for k in range(3)]
