"""Positions in the map frame, with height and yaw, from a camera or a local acoustic system."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..filter import Belief, Block, edit, reset
from ..ins import Array, heading_change, place_at, swapped_attitude
from ..ins.algebra import Vector, compose, inverse, quaternion_at, to_rpy, wrap
from ..ins.solution import HEADING, POSITION, QUATERNION
from ..schema import Triple, number, text
from .fix import Fix, FixParameters
from .mounts import rpy_parameter
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .sensor import FREE, UNMEASURED, Measures, Reading, Solutions, usable_sd

FARTHEST = 1e6
"""The largest distance from the origin in m. Further away, a tangent plane has little meaning."""
_ZERO_SD, _ZERO_TIME = 1.0, 1e9
"""The standard deviation in m and the correlation time in s of the offset of the measured height,
after the first reading has set that offset.
"""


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


class Pose(Fix):
    """Like a fix, but measured from the map's origin. The map's y axis is assumed to be north."""

    kind, samples, parameters = "pose", (PoseSample,), PoseParameters  # type: ignore[assignment]
    quantity, axes = "pose", ("north", "east", "up", "yaw")  # type: ignore[assignment]
    suspects = (
        "check that its frame is the map frame (east-north-up), then {name}.position, {name}.rpy,"
        " {name}.axes and {name}.sd"
    )
    stuck_after, usual_fault = 1.0, (5.0, 5.0, 5.0, 0.5)  # type: ignore[assignment]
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
        return Reading(
            sample.t, tuple(map(float, value)), (sd, sd, sd if z else UNMEASURED, yaw_sd)
        )

    def states(self) -> list[Block]:
        """The height has its own offset state, because a pressure sensor may define the surface."""
        drift, bed = super().states()
        return [
            drift._replace(widest=0.0),
            bed,
            Block("zero", 1, _ZERO_SD, _ZERO_TIME, arbitrary=True),
        ]

    def place_of(self, belief: Belief, reading: Reading) -> Vector:
        return place_at(belief.datum.origin, complex(*reading.value[:2]))

    def prepared(self, belief: Belief, reading: Reading, fused: Mapping[str, Measures]) -> Belief:
        zero, here = belief.layout.rows[self.name, "zero"], complex(*reading.value[:2])
        if _has(reading)[2] and not belief.solution[zero].any():
            below = reading.value[2] - belief.place_of(self.place.lever)[2]
            solution, datum = belief.solution.copy(), belief.datum
            solution[zero] = below or math.ulp(1.0)
            datum = datum if Measures.DEPTH in fused.values() else datum._replace(level=-below)
            belief = edit(belief, solution=solution, datum=datum)
        others = [name for name, measures in fused.items() if measures is Measures.POSITION]
        if not others:
            apart = abs(here - belief.position_of(self.place.lever))
            return reset(belief, {POSITION: [(FREE * reading.sd[0]) ** 2 + apart**2] * 2})
        given = self.settings.origin.latitude is not None or belief.datum.by_hand
        if not given and all(k.startswith(Fix.kind) for k in others):
            # A fix set the origin at the start position, but the pose's map has its own origin.
            origin = *place_at(belief.place_of(self.place.lever), -here)[:2], belief.datum.origin[2]
            return edit(belief, datum=belief.datum._replace(origin=origin, guessed=False))
        return belief

    def turn_to_north(self, belief: Belief, reading: Reading) -> float | None:
        turn = float(wrap(reading.value[3] - self._yaws(belief.solution).item()))
        return heading_change(turn) if _has(reading)[3] else None

    def series(self, values: Array) -> Array:
        return values[:, :2]

    def measured_axes(self, reading: Reading) -> int:
        return int(_has(reading).sum())

    def observed(self, belief: Belief, measured: set[Measures]) -> list[int]:
        return [
            *super().observed(belief, measured),
            belief.layout.rows[self.name, "zero"].start,
            HEADING,
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        height = solutions.belief.datum.level - solutions.depth() + solutions["zero"]
        turn = self._yaws(solutions.columns) - reading.value[3]
        rows = super().expected(solutions, reading), height, wrap(turn[0]) + wrap(turn - turn[0])
        return np.vstack(rows) * _has(reading)[:, None]

    def measured(self, belief: Belief, reading: Reading) -> Array:
        return np.append(super().measured(belief, reading), (reading.value[2], 0.0))

    def noise(self, belief: Belief, reading: Reading) -> Array:
        noise = np.diag(np.square(reading.sd))
        noise[:2, :2] = super().noise(belief, reading)
        return noise

    def _yaws(self, columns: Array) -> Array:
        q_nb = quaternion_at(columns, QUATERNION, slice(None))
        return np.asarray(to_rpy(swapped_attitude(compose(q_nb, inverse(self.place.from_imu))))[2])


def _has(reading: Reading) -> Array:
    """Return for each axis whether it was measured.

    Adaptive measurement noise may have reduced a standard deviation to a tenth.
    """
    return np.array([True, True, *(sd < 0.05 * UNMEASURED for sd in reading.sd[2:])])
