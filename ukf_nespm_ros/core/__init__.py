"""The filter, with no ROS and no files. The names here are its public interface."""

from .model.errors import InputError
from .navigator import Navigator
from .output.estimate import Estimate
from .output.status import Finding, SensorStatus, Status
from .parameters import Parameters
from .sensors.samples import (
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
