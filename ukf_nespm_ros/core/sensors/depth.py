"""Depth, given as such or as pressure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..filter import Belief, Block, inflated
from ..ins import Array, earth, kernel, lanes
from ..ins.algebra import quaternion_at, rotate
from ..ins.solution import HEIGHT, POSITION, QUATERNION
from ..schema import number, text
from ..settings import Settings
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .sensor import FREE, Measures, Reading, Sensor, SensorParameters, Solutions, usable_sd

WRONG_UNIT, WRONG_SIGN = "far above the surface", "negative depth"
_HIGHEST, _DEEPEST = -3.0, 12000.0
"""m. Weather moves the surface by less than 0.5 m, and a mountain lake by 3."""
_WIDEST_SWELL = 1.0
"""m"""
_SCALE, _WEAK_SCALE = "pressure scale", 0.05
"""A block, and its `Block.weak`."""
_ZERO_SD, _ZERO_TIME = 0.3, 36000.0
"""m and s: how far the zeros of two pressure sensors are apart, and how slowly that changes"""


@dataclass(frozen=True, slots=True)
class DepthSample:
    """Depth of the pressure sensor in m, positive down."""

    t: float
    depth: float
    sd: float | None = None
    sensor: str = "depth"


@dataclass(frozen=True, slots=True)
class PressureSample:
    """Pressure in Pa."""

    t: float
    pressure: float
    sd: float | None = None
    sensor: str = "depth"


@dataclass(frozen=True)
class DepthParameters(SensorParameters):
    sd: float = number(0.05, "m", 1e-4, 100, "White noise, where the message gives none.")
    axis: str = text(
        "auto",
        "Which way a value that is no pressure counts. auto: as its message type usually does.",
        "auto",
        "up",
        "down",
    )
    swell_sd: float = number(0.01, "m", 0, 10, "What waves add to the pressure, to start with.")
    swell_time: float = number(2.0, "s", 0.1, 100, "Correlation time of that.")
    water_density: float = number(1025.0, "kg/m^3", 900, 1300, "Fresh water has 997.")
    scale_sd: float = number(0.005, "", 0, 0.5, "Uncertainty of the scale, as from the density.")
    surface_pressure: float = number(
        101325.0, "Pa", 0, 120000, "Pressure at the surface; 0 for a gauge sensor."
    )
    pressure_scale: float = number(
        1.0, "", 1e-3, 1e6, "Multiplies pressures: 1000 for kPa, 100 for mbar."
    )


class Depth(Sensor):
    """Depth of the pressure sensor. The first sample of any decides where the surface is."""

    kind, samples, parameters = "depth", (DepthSample, PressureSample), DepthParameters
    quantity, unit, axes, measures = "pressure", "m", ("down",), Measures.DEPTH
    suspects = (
        "check {name}.position, {name}.pressure_scale and {name}.sd, and the z axis of dvl.rpy"
        " and {name}.axis"
    )
    remedies: ClassVar = {
        WRONG_UNIT: "check the pressure's units: set {name}.pressure_scale to 1000 for kPa or 100"
        " for mbar, or {name}.surface_pressure to 0 for gauge pressure",
        WRONG_SIGN: "they count the other way: set {name}.axis to up for heights, or to down",
    }
    lasting = WRONG_UNIT, WRONG_SIGN  # at other depths the same mistake passes
    stuck_after, constant_for, usual_fault = 3.0, 10.0, 2.0
    example = DepthSample(0.0, 1.0)
    given: DepthParameters

    def read(self, sample: DepthSample | PressureSample) -> Reading | str:
        given = self.given
        if isinstance(sample, PressureSample):
            weight = _water_weight(given, self.settings)
            depth = (sample.pressure * given.pressure_scale - given.surface_pressure) / weight
            sd = usable_sd(sample.sd, given.sd, given.pressure_scale / weight)
        else:
            depth, sd = _downwards(sample, given), usable_sd(sample.sd, given.sd)
        if not math.isfinite(depth):
            return NOT_FINITE
        if not _HIGHEST < depth < _DEEPEST:
            too_high = WRONG_UNIT if isinstance(sample, PressureSample) else WRONG_SIGN
            return too_high if depth < 0.0 else OUT_OF_RANGE
        return Reading(sample.t, (float(depth),), (float(sd),))

    def states(self) -> list[Block]:
        """The first of its kind defines zero. Any other may differ from it."""
        given = self.given
        swell = Block("swell", 1, given.swell_sd, given.swell_time, widest=_WIDEST_SWELL)
        stretch = Block(_SCALE, 1, given.scale_sd, _ZERO_TIME, weak=_WEAK_SCALE)
        return [
            swell,
            stretch,
            *[Block("zero", 1, _ZERO_SD, _ZERO_TIME)] * (self.name != self.kind),
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        (rows, columns), level = (
            (solutions.belief.layout.rows, solutions.columns),
            solutions.belief.datum.level,
        )
        reads, swell = np.empty((1, columns.shape[1])), rows[self.name, "swell"].start
        _put_depth(reads, columns, swell, rows[self.name, _SCALE].start, level, *self.place.lever)
        return reads if self.name == self.kind else reads + solutions["zero"]

    def prepared(self, belief: Belief, reading: Reading, fused: Mapping[str, Measures]) -> Belief:
        if self.name in fused or Measures.DEPTH in fused.values():
            return belief
        datum = belief.datum._replace(level=belief.place_of(self.place.lever)[2] + reading.value[0])
        sd = FREE * math.hypot(reading.sd[0], self.given.scale_sd * reading.value[0])
        return inflated(belief, {POSITION + 2: [sd * sd]}, datum=datum)


@kernel
def _put_depth(
    reads: Array,
    solutions: Array,
    swell: int,
    stretch: int,
    level: float,
    x: float,
    y: float,
    z: float,
) -> None:
    """Fill in the depth at the lever arm x, y, z, with the errors in two rows."""
    for i in lanes(solutions.shape[1]):
        arm = rotate(quaternion_at(solutions, QUATERNION, i), (x, y, z))
        depth = level - solutions[HEIGHT, 0] + solutions[POSITION + 2, i] + arm[2]
        reads[0, i] = depth * (1.0 + solutions[stretch, i]) + solutions[swell, i]


def as_pressure(sample: DepthSample | PressureSample, settings: Settings) -> PressureSample:
    """Return what the pressure sensor would have sent."""
    if isinstance(sample, PressureSample):
        return sample
    given = getattr(settings, sample.sensor)
    weight = _water_weight(given, settings)
    pressure = (given.surface_pressure + _downwards(sample, given) * weight) / given.pressure_scale
    sd = (sample.sd or 0.0) * weight / given.pressure_scale
    return PressureSample(sample.t, pressure, sd, sample.sensor)


def _downwards(sample: DepthSample, given: DepthParameters) -> float:
    return -sample.depth if given.axis == "up" else sample.depth


def _water_weight(given: DepthParameters, settings: Settings) -> float:
    """Return the pressure of one metre of water, in Pa."""
    latitude = settings.origin.latitude
    sin_lat = math.sin(math.radians(earth.STAND_IN_LATITUDE if latitude is None else latitude))
    return given.water_density * float(earth.gravity(sin_lat, 0.0, earth.radii(sin_lat)[1]))
