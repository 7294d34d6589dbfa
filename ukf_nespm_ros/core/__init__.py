"""The filter, without ROS or file access. The names exported here are its public interface."""

from .navigator import Navigator
from .output import Estimate, SensorStatus, Status
from .parameters import Parameters
from .problems import Event, Finding, InputError
from .sensors import (
    Beam,
    DepthSample,
    DvlSample,
    FixSample,
    GyroSample,
    HeadingSample,
    ImuBlock,
    ImuSample,
    Mount,
    PoseSample,
    PressureSample,
    RangeSample,
    WaterSample,
)

__all__ = [
    "Beam",
    "DepthSample",
    "DvlSample",
    "Estimate",
    "Event",
    "Finding",
    "FixSample",
    "GyroSample",
    "HeadingSample",
    "ImuBlock",
    "ImuSample",
    "InputError",
    "Mount",
    "Navigator",
    "Parameters",
    "PoseSample",
    "PressureSample",
    "RangeSample",
    "SensorStatus",
    "Status",
    "WaterSample",
]
