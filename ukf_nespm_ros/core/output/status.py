"""How the filter and its sensors are doing, for /diagnostics and the end of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..mission import Mission
from ..model import Finding, Measures
from ..model.algebra import vector
from ..model.solution import ACCEL_BIAS, GYRO_BIAS, PAPER
from ..sensors import FUSED, RESET
from .findings import findings_of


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


def status_of(mission: Mission) -> Status:
    """Return the picture at the newest IMU sample."""
    now, belief, dropped = mission.intake.last, mission.belief, mission.intake.dropped
    sensors = {}
    for name, tally in mission.logbook.tallies.items():
        if name == "imu":
            used, refused, age = tally.received - dropped.total(), dict(dropped), 0.0
        else:
            used, age = tally.used, now - belief.remembered(name).fused_at if belief else math.inf
            refused = {k: n for k, n in tally.outcomes.items() if n and k not in (FUSED, RESET)}
        sensors[name] = SensorStatus(
            tally.received, used, refused, tally.rate, age, tally.innovation_rms, tally.test_ratio
        )
    findings = tuple(findings_of(mission))
    if belief is None:
        return Status("aligning", False, None, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), sensors, findings)
    latitude, longitude = np.degrees(belief.datum.origin[:2]).tolist()
    locked = now <= belief.vouched_until(Measures.VELOCITY)
    return Status(
        "aligning" if now < belief.aligned_at else "navigating" if locked else "dead reckoning",
        belief.search is None,
        (latitude, longitude) if belief.datum.on_earth else None,
        vector(belief.solution[ACCEL_BIAS:GYRO_BIAS, 0]),
        vector(belief.solution[GYRO_BIAS:PAPER, 0]),
        sensors,
        findings,
    )
