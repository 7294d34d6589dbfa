"""The status of the filter and its sensors, for /diagnostics and the end of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..filter import Belief
from ..ins.algebra import vector
from ..ins.solution import ACCEL_BIAS, GYRO_BIAS, PAPER
from ..integrity import health_of, imu_learned
from ..problems import Event, Finding
from ..sensors import FUSED, RESET, Measures
from ..timeline import Mission
from .advice import learned
from .findings import findings_of, velocity_source
from .ranking import Verdict, verdict_of


@dataclass(frozen=True)
class SensorStatus:
    """The counts and statistics of one sensor's samples."""

    received: int
    used: int
    rejected: Mapping[str, int]
    """The number of rejected samples, by reason."""
    rate: float
    """The sample rate in Hz, computed from the stamps."""
    age: float
    """The time in s from the last used sample to the newest IMU sample."""
    innovation_rms: float
    """The RMS length of the fused innovations, in the sensor's unit."""
    test_ratio: float
    """The mean normalised innovation squared (NIS) per axis: 1 if the noise settings are right."""


@dataclass(frozen=True)
class Status:
    """The status of the filter and of all its sensors."""

    state: Literal["aligning", "navigating", "dead reckoning"]
    north_known: bool
    origin: tuple[float, float] | None
    """The latitude and longitude of the origin in degrees, if they are known."""
    accel_bias: tuple[float, float, float]
    gyro_bias: tuple[float, float, float]
    sensors: Mapping[str, SensorStatus]
    findings: tuple[Finding, ...]
    velocity_from: str = "nothing"
    """What constrains the velocity now: "bottom track", "rest", "water track", "vehicle model",
    "nothing", "one or two beams", or "one or two beams and the vehicle model"."""
    current: tuple[float, float] | None = None
    """The water current towards east and north in m/s, if water track has measured it."""
    current_sd: float | None = None
    events: tuple[Event, ...] = ()
    learned: Mapping[str, float] = field(default_factory=dict)
    """The values estimated from the samples, by the parameter that each replaces, such as
    dvl.sd."""

    @property
    def verdict(self) -> Verdict:
        """One of good, degraded and do not trust. It covers all findings since the start."""
        return verdict_of(self.findings, self.state != "aligning")


def status_of(mission: Mission, jumps: bool = True) -> Status:
    """Return the status at the newest IMU sample."""
    now, belief, dropped = mission.logbook.now, mission.belief, mission.validator.dropped
    sensors = {}
    for name, tally in mission.logbook.tallies.items():
        if name == "imu":
            used, rejected, age = tally.received - dropped.total(), dict(dropped), 0.0
        else:
            used, age = tally.used, now - health_of(belief).fused_at(name) if belief else math.inf
            rejected = {k: n for k, n in tally.outcomes.items() if n and k not in (FUSED, RESET)}
        sensors[name] = SensorStatus(
            tally.received, used, rejected, tally.rate, age, tally.innovation_rms, tally.test_ratio
        )
    own = [event for event in mission.events if jumps or event.kind != "jump"]
    findings = tuple(findings_of(mission, own))
    stamps = mission.clock.stamps(np.array([event.t for event in own])).tolist()
    events = tuple(replace(event, t=t) for t, event in zip(stamps, own, strict=True))
    if belief is None:
        zero = 0.0, 0.0, 0.0
        return Status("aligning", False, None, zero, zero, sensors, findings, events=events)
    latitude, longitude = np.degrees(belief.datum.origin[:2]).tolist()
    locked = now <= health_of(belief).measured_until(Measures.VELOCITY)
    return Status(
        "aligning" if now < belief.aligned_at else "navigating" if locked else "dead reckoning",
        belief.search is None,
        (latitude, longitude) if belief.datum.on_earth else None,
        vector(belief.solution[ACCEL_BIAS:GYRO_BIAS, 0]),
        vector(belief.solution[GYRO_BIAS:PAPER, 0]),
        sensors,
        findings,
        velocity_source(belief, now),
        *_current(belief),
        events,
        _learned(mission, belief),
    )


def _learned(mission: Mission, belief: Belief) -> dict[str, float]:
    values = (
        imu_learned(belief, mission.settings.imu)
        if mission.settings.filter.process_noise == "adaptive"
        else {}
    )
    for name in sorted(health_of(belief).sensors):
        values |= {
            f"{name}.{k}": v for k, v in learned(belief, mission.suite.sensors[name]).items()
        }
    return values


def _current(belief: Belief) -> tuple[tuple[float, float] | None, float | None]:
    if health_of(belief).measured_until(Measures.WATER) == -math.inf:
        return None, None
    row = belief.layout.rows["", "current"].start
    north, east = belief.solution[row : row + 2, 0].tolist()
    return (east, north), max(belief.sd(row), belief.sd(row + 1))
