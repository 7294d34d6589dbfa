"""Positions in the map frame, with height and yaw, from a camera or a local acoustic system."""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Block
from ..ins import Array, heading_change, place_at, swap_attitude_frame
from ..ins.algebra import Vector, compose, inverse, quaternion_at, to_rpy, wrap
from ..ins.solution import HEADING, POSITION, QUATERNION
from ..schema import Triple, number, text
from ..state import Measures, State, edit, reset
from .fix import Fix, FixParameters
from .mounts import rpy_parameter
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .sensor import FREE, UNMEASURED, Reading, Solutions, usable_sd

FARTHEST = 1e6
"""The largest distance from the origin in m. Further away, a tangent plane has little meaning."""
_USELESS_YAW = 500.0
"""The standard deviation in rad from which a message means that it has no yaw."""
_UP = 2
"""The index of the height in a reading."""
_YAW = 3
"""The index of the yaw in a reading."""
_ZERO_SD = 1.0
"""The standard deviation in m of the measured height's offset, after the first reading has set
it."""
_ZERO_TIME = 1e9
"""The correlation time in s of that offset."""


@dataclass(frozen=True, slots=True)
class PoseSample:
    """A position (m) and yaw (rad) in the map frame. NaN leaves z or the yaw out."""

    t: float
    x: float
    y: float
    z: float = math.nan
    yaw: float = math.nan
    sd: float | None = None
    yaw_sd: float | None = None
    sensor: str = "pose"


@dataclass(frozen=True)
class PoseParameters(FixParameters):
    sd: float = number(
        0.3,
        "m",
        1e-3,
        1e4,
        "Standard deviation of the position's white noise. It is used if the message states none.",
    )
    rpy: Triple | None = rpy_parameter()
    yaw_sd: float = number(
        0.05,
        "rad",
        1e-5,
        1,
        "Standard deviation of the yaw's white noise. It is used if the message states none.",
    )
    axes: str = text(
        "auto",
        "Which components of the pose to fuse. auto: all components that the message contains.",
        "auto",
        "xy",
        "xyz",
        "xy_yaw",
        "xyz_yaw",
    )
    drift_share: float = number(
        0.0,
        "",
        0,
        0.2,
        "Further slowly varying error of a pose under water, as a share of its distance from the"
        " origin.",
    )


class Pose(Fix):
    """Like a fix, but measured from the map's origin. The map's y axis is assumed to be north."""

    kind = "pose"
    samples = (PoseSample,)  # type: ignore[assignment]
    parameters = PoseParameters
    quantity = "pose"
    axes = ("north", "east", "up", "yaw")  # type: ignore[assignment]
    suspects = (
        "check that its frame is the map frame (east-north-up), then {name}.position, {name}.rpy,"
        " {name}.axes and {name}.sd"
    )
    stuck_after = 1.0
    usual_fault = (5.0, 5.0, 5.0, 0.5)  # type: ignore[assignment]
    on_earth = False
    given: PoseParameters

    def read(self, sample: PoseSample) -> Reading | str:  # type: ignore[override]
        given, sd = self.given, usable_sd(sample.sd, self.given.sd)
        if not math.hypot(sample.x, sample.y) < FARTHEST:
            return OUT_OF_RANGE if math.isfinite(sample.x + sample.y) else NOT_FINITE
        z = abs(sample.z) < FARTHEST and (given.axes == "auto" or "z" in given.axes)
        yaw = math.isfinite(sample.yaw) and (given.axes == "auto" or "yaw" in given.axes)
        value = sample.x, sample.y, sample.z if z else 0.0, sample.yaw if yaw else 0.0
        yaw_sd = usable_sd(sample.yaw_sd, given.yaw_sd) if yaw else UNMEASURED
        sds = (sd, sd, sd if z else UNMEASURED, yaw_sd)
        axes = (True, True, bool(z), yaw_sd < _USELESS_YAW)
        return Reading(sample.t, tuple(map(float, value)), sds, axes)

    def states(self) -> list[Block]:
        """The height has its own offset state, because a pressure sensor may define the surface."""
        drift, bed = super().states()
        return [
            drift._replace(widest=0.0),
            bed,
            Block("zero", 1, _ZERO_SD, _ZERO_TIME, arbitrary=True),
        ]

    def place_of(self, state: State, reading: Reading) -> Vector:
        return place_at(state.frames.origin, complex(*reading.value[:2]))

    def initialise(self, state: State, reading: Reading) -> State:
        here = complex(*reading.value[:2])
        fused = state.tracks[self.name].axes
        if reading.axes[_UP] and not (fused and fused[_UP]):
            below = reading.value[_UP] - state.place_of(self.place.lever)[2]
            solution = state.solution.copy()
            solution[state.layout.rows[self.name, "zero"]] = below
            state = edit(state, solution=solution)
            state = state if state.has_fused(Measures.DEPTH) else state.with_frames(level=-below)
        others = [
            k for k, own in state.tracks.items() if own.fused and own.measures is self.measures
        ]
        if not others:
            apart = abs(here - state.position_of(self.place.lever))
            return reset(state, {POSITION: [(FREE * reading.sd[0]) ** 2 + apart**2] * 2})
        given = self.settings.origin.latitude is not None or state.frames.by_hand
        if not given and all(k.startswith(Fix.kind) for k in others):
            # A fix set the origin at the start position, but the pose's map has its own origin.
            origin = *place_at(state.place_of(self.place.lever), -here)[:2], state.frames.origin[2]
            return edit(state).with_frames(origin=origin, guessed=False)
        return state

    def turn_to_north(self, state: State, reading: Reading) -> float | None:
        turn = float(wrap(reading.value[_YAW] - self._yaws(state.solution).item()))
        return heading_change(turn) if reading.axes[_YAW] else None

    def series(self, values: Array) -> Array:
        return values[:, :2]

    def observed(self, state: State, measured: set[Measures]) -> list[int]:
        return [
            *super().observed(state, measured),
            state.layout.rows[self.name, "zero"].start,
            HEADING,
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        height = solutions.state.frames.level - solutions.depth() + solutions["zero"]
        turn = self._yaws(solutions.columns) - reading.value[_YAW]
        rows = super().expected(solutions, reading), height, wrap(turn[0]) + wrap(turn - turn[0])
        return np.vstack(rows) * np.array(reading.axes)[:, None]

    def measured(self, state: State, reading: Reading) -> Array:
        return np.append(super().measured(state, reading), (reading.value[2], 0.0))

    def noise(self, state: State, reading: Reading) -> Array:
        noise = np.diag(np.square(reading.sd))
        noise[:2, :2] = super().noise(state, reading)
        return noise

    def _yaws(self, columns: Array) -> Array:
        q_nb = quaternion_at(columns, QUATERNION, slice(None))
        return np.asarray(
            to_rpy(swap_attitude_frame(compose(q_nb, inverse(self.place.from_imu))))[2]
        )
