"""The filter, with no ROS and no files. The names here are its public interface."""

from .model import Event, Finding, InputError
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
    WaterSample,
)

__all__ = [
    "DepthSample",
    "DvlSample",
    "Estimate",
    "Event",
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
    "WaterSample",
]
