"""The filter, with no ROS and no files. The names here are its public interface."""

from .model import Finding, InputError
from .navigator import Navigator
from .output import Estimate, SensorStatus, Status
from .parameters import Parameters
from .sensors import (
    DepthSample,
    DvlSample,
    FixSample,
    HeadingSample,
    ImuBlock,
    ImuSample,
    Mount,
    PressureSample,
)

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
