"""How the filter and its sensors are doing, for /diagnostics and the end of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """Something that the user should know, in plain words and with the parameter that mends it."""

    level: Literal["note", "warning", "error"]
    """An error means that the estimates cannot be right."""
    text: str
    age: float = 0.0
    """s since it last applied"""


@dataclass(frozen=True)
class SensorStatus:
    """What became of one sensor's samples."""

    received: int
    used: int
    rejected: Mapping[str, int]
    """by reason"""
    rate: float
    """Hz, by its stamps"""
    age: float
    """s from the last sample used to the newest IMU sample"""
    innovation_rms: float
    """length of the fused innovations, in the sensor's unit"""
    test_ratio: float
    """their mean squared size against the predicted one: 1 when the noise settings are right"""


@dataclass(frozen=True)
class Status:
    """The whole picture."""

    state: Literal["aligning", "navigating", "dead reckoning"]
    north_known: bool
    origin: tuple[float, float] | None
    """latitude and longitude in degrees"""
    accel_bias: tuple[float, float, float]
    gyro_bias: tuple[float, float, float]
    sensors: Mapping[str, SensorStatus]
    findings: tuple[Finding, ...]
