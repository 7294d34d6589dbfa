"""The status of the filter and its sensors, for /diagnostics and the end of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..engine import Setup
from ..ins.algebra import vector
from ..ins.solution import ACCEL_BIAS, GYRO_BIAS, PAPER
from ..intake import Tally, add_tallies
from ..integrity import grade_found, learned_imu_noise
from ..pipeline import Situation
from ..problems import Event, Finding
from ..state import Measures, State
from .advice import learned_values
from .estimate import Estimate
from .events import events_of, notices_of
from .findings import findings_of, velocity_source
from .ranking import Trust, verdict_of
from .texts import phrase

_UNKNOWN_POSITION = 1e6
"""The standard deviation in m from which a position counts as unknown."""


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
    imu_grade: str = ""
    """The value of imu.grade that is nearest to the IMU's figures, given or found. It is empty
    while there are none."""
    position_sd: float = math.nan
    """The reported RMS error of the horizontal position in the map frame, in m."""
    imu_kind: Literal["raw", "attitude"] = "raw"
    """What drives the filter at present."""

    @property
    def verdict(self) -> Trust:
        """One of good, degraded and do not trust. It covers all findings since the start."""
        return verdict_of(self.findings, self.state != "aligning")


def status_of(at: Situation, jumps: bool = True, last: Estimate | None = None) -> Status:
    """Return the status at the newest IMU sample, whose estimate is `last`."""
    now = at.now
    state = at.state
    notices = notices_of(at, jumps)
    tallies = add_tallies(at.logbook.tallies, at.totals.tallies)
    sensors = {name: _sensor_status(at, name, tally) for name, tally in tallies.items()}
    findings = tuple(findings_of(at, tallies, notices))
    events = tuple(events_of(at, notices))
    kind: Literal["raw", "attitude"] = "attitude" if at.setup.attitude else "raw"
    if state is None:
        zero = 0.0, 0.0, 0.0
        empty = Status("aligning", False, None, zero, zero, sensors, findings)
        return replace(empty, events=events, imu_kind=kind)
    latitude, longitude = np.degrees(state.frames.origin[:2]).tolist()
    current, current_sd = _current(state)
    return Status(
        state=_phase(state, now),
        north_known=state.search is None,
        origin=(latitude, longitude) if state.frames.on_earth else None,
        accel_bias=vector(state.solution[ACCEL_BIAS:GYRO_BIAS, 0]),
        gyro_bias=vector(state.solution[GYRO_BIAS:PAPER, 0]),
        sensors=sensors,
        findings=findings,
        velocity_from=velocity_source(state, now),
        current=current,
        current_sd=current_sd,
        events=events,
        learned=_all_learned_values(at.setup, state),
        imu_grade="" if at.setup.attitude else grade_found(state, at.setup.parameters.imu),
        position_sd=math.nan if last is None else math.hypot(*last.sd[:2]),
        imu_kind=kind,
    )


def accuracy_of(status: Status) -> str:
    """Return a sentence on the accuracy of the position, and on whether north is known."""
    sd = status.position_sd
    north = phrase("north_known" if status.north_known else "north_unknown")
    if not sd < _UNKNOWN_POSITION:
        return phrase("no_position", north=north)
    return phrase("accuracy", metres=f"{sd:.0f}" if sd > 10.0 else f"{sd:.2g}", north=north)


def _phase(state: State, now: float) -> Literal["aligning", "navigating", "dead reckoning"]:
    if now < state.alignment.aligned_at:
        return "aligning"
    return "navigating" if now <= state.measured_until(Measures.VELOCITY) else "dead reckoning"


def _sensor_status(at: Situation, name: str, tally: Tally) -> SensorStatus:
    rejected = {why: each.samples for why, each in tally.rejected.items() if each.samples}
    used = tally.used
    age = at.now - at.state.fused_at(name) if at.state else math.inf
    if name == "imu":
        used, age = tally.received - sum(rejected.values()), 0.0
    return SensorStatus(
        tally.received, used, rejected, tally.rate, age, tally.innovation_rms, tally.test_ratio
    )


def _all_learned_values(setup: Setup, state: State) -> dict[str, float]:
    values: dict[str, float] = {}
    if setup.parameters.filter.process_noise == "adaptive":
        values |= learned_imu_noise(state, setup.parameters.imu)
    for name in sorted(state.tracks):
        values |= {f"{name}.{k}": v for k, v in learned_values(state, setup.suite[name]).items()}
    return values


def _current(state: State) -> tuple[tuple[float, float] | None, float | None]:
    if state.measured_until(Measures.WATER) == -math.inf:
        return None, None
    row = state.layout.rows["", "current"].start
    north, east = state.solution[row : row + 2, 0].tolist()
    return (east, north), max(state.sd(row), state.sd(row + 1))
