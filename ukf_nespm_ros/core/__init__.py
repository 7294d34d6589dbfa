"""The filter, with no ROS and no files. The names here are its public interface."""

from .errors import InputError
from .estimate import Estimate
from .navigator import Navigator
from .parameters import Parameters
from .samples import (
    DepthSample,
    DvlSample,
    FixSample,
    HeadingSample,
    ImuBlock,
    ImuSample,
    Mount,
    PressureSample,
)
from .status import Finding, SensorStatus, Status

__all__ = [
    "DepthSample",
    "DvlSample",
    "Estimate",
    "Finding",
    "FixSample",
    "HeadingSample",
    "ImuBlock",
    "ImuSample",
    "InputError",
    "Mount",
    "Navigator",
    "Parameters",
    "PressureSample",
    "SensorStatus",
    "Status",
]
