"""Positions in the map frame, from a camera or a local acoustic system; with height and yaw."""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import north
from ..model import (
    Array,
    Belief,
    Block,
    Measures,
    Triple,
    heading_change,
    number,
    place_at,
    swapped_attitude,
    text,
)
from ..model.algebra import Vector, compose, inverse, quaternion_at, to_rpy, wrap
from ..model.solution import HEADING, QUATERNION
from .fix import Fix, FixParameters, unplaced
from .mounts import rpy_parameter
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .sensor import SURELY, UNMEASURED, Reading, Solutions, usable_sd

FARTHEST = 1e6
"""m from the origin, beyond which a level plane says little"""
_FREE = 100.0
"""Standard deviations of the sensor that leave the position wholly to its first reading."""
_ZERO_SD, _ZERO_TIME = 1.0, 1e9
"""m and s: how unsure its zero of height is after that reading"""
_FIRST_YAW_SD = 0.3
"""rad that the first yaw leaves open, for the update with it to close"""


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
    sd: float = number(0.3, "m", 1e-3, 1e4, "White noise, where the message gives none.")
    rpy: Triple | None = rpy_parameter()
    yaw_sd: float = number(
        0.05, "rad", 1e-5, 1, "White noise of the yaw, where the message gives none."
    )
    axes: str = text(
        "auto", "What to fuse. auto: all that it has.", "auto", "xy", "xyz", "xy_yaw", "xyz_yaw"
    )


class Pose(Fix):
    """As a fix, but counted from the map's origin. The map's y axis is taken for north."""

    kind, samples, parameters = "pose", (PoseSample,), PoseParameters  # type: ignore[assignment]
    quantity, axes = "pose", ("north", "east", "up", "yaw")  # type: ignore[assignment]
    suspects = (
        "check that its frame is the map's, east-north-up, then {name}.position, {name}.rpy,"
        " {name}.axes and {name}.sd"
    )
    wanders, stuck_after = "", 1.0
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
        """Its height has a zero of its own, as a pressure sensor may say where the surface is."""
        return [*super().states(), Block("zero", 1, _ZERO_SD, _ZERO_TIME)]

    def place_of(self, belief: Belief, reading: Reading) -> Vector:
        return place_at(belief.datum.origin, complex(*reading.value[:2]))

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        beliefs, zero = [belief], belief.layout.rows[self.name, "zero"]
        if _has(reading)[2] and not belief.solution[zero].any():
            below = reading.value[2] - belief.place_of(self.place.lever)[2]
            belief = belief._replace(solution=belief.solution.copy(), link=belief.covariance)
            belief.solution[zero] = below or math.ulp(1.0)
            if belief.vouched_until(Measures.DEPTH) == -math.inf:
                belief = belief._replace(datum=belief.datum._replace(level=-below))
            beliefs.append(belief)
        beliefs += self.unsure(belief)
        if _has(reading)[3] and beliefs[-1].search:
            own = self._yaws(beliefs[-1].solution).item()
            turn = heading_change(float(wrap(reading.value[3] - own)))
            beliefs.append(north.found(beliefs[-1], turn, _FIRST_YAW_SD))
        if belief.vouched_until(Measures.POSITION) == -math.inf:
            apart = abs(complex(*reading.value[:2]) - beliefs[-1].position_of(self.place.lever))
            beliefs.append(unplaced(beliefs[-1], (_FREE * reading.sd[0]) ** 2 + apart**2))
        elif self.settings.origin.latitude is None and not belief.remembered(self.name).fused:
            last = beliefs[-1]  # a fix placed the origin at the start, but the map has its own
            origin = place_at(last.place_of(self.place.lever), -complex(*reading.value[:2]))
            datum = last.datum._replace(origin=(*origin[:2], last.datum.origin[2]), guessed=False)
            if last.datum.on_earth and len(last.memories(Measures.POSITION)) == len(_fixes(last)):
                beliefs.append(last._replace(datum=datum, link=last.covariance))
        return beliefs[1:]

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

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        up, yaw = np.square(SURELY * residual[2:]).tolist()
        wider = belief.widened({HEADING: [yaw], belief.layout.rows[self.name, "zero"].start: [up]})
        return super().loosened(wider, residual[:2], seconds)._replace(link=0.0 * wider.covariance)

    def _yaws(self, columns: Array) -> Array:
        q_nb = quaternion_at(columns, QUATERNION, slice(None))
        return np.asarray(to_rpy(swapped_attitude(compose(q_nb, inverse(self.place.from_imu))))[2])


def _fixes(belief: Belief) -> list[str]:
    return [name for name in belief.memory if name.startswith(Fix.kind)]


def _has(reading: Reading) -> Array:
    """Say for each axis whether it was measured. Learning may have cut a deviation to a tenth."""
    return np.array([True, True, *(sd < 0.05 * UNMEASURED for sd in reading.sd[2:])])
