"""Velocity through the water: a DVL's water track, a speed log, or speed from the propeller."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..filter import Block, Consider
from ..ins import Array
from ..schema import Triple, number
from ..settings import Settings
from ..state import Measures, State
from .mounts import position_parameter, rpy_parameter
from .outcomes import NOT_FINITE, OUT_OF_RANGE, ZEROS
from .sensor import FASTEST, Reading, Sensor, SensorParameters, Solutions, usable_sds

NO_TRACK = "no water track"
_UNMEASURED_SD = 100.0
"""The standard deviation in m/s that is given to an axis that a speed log does not measure."""
_USELESS_SD = 5.0
"""The standard deviation in m/s from which an axis counts as not measured."""
_SCALE_TIME = 3600.0
"""The correlation time in s of the scale error, which depends on the flow around the hull and on
the speed of sound.
"""


@dataclass(frozen=True, slots=True)
class WaterSample:
    """Velocity through the water in m/s, with one `sd` or three. NaN leaves an axis out."""

    t: float
    velocity: Sequence[float]
    sd: float | Sequence[float] | None = None
    valid: bool = True
    sensor: str = "water"


@dataclass(frozen=True)
class WaterParameters(SensorParameters):
    position: Triple | None = position_parameter("the same as the DVL's")
    rpy: Triple | None = rpy_parameter("the same as the DVL's")
    sd: float = number(
        0.1,
        "m/s",
        1e-4,
        10,
        "Standard deviation of the white noise. It is used if the message states none.",
    )
    scale_sd: float = number(
        0.02,
        "",
        0,
        1,
        "Relative standard deviation of the scale factor. Use 0.2 for a speed derived from the"
        " propeller.",
    )
    drift_sd: float = number(
        0.02,
        "m/s",
        0,
        1,
        "Standard deviation of the slowly varying velocity error (a Gauss-Markov bias).",
    )
    drift_time: float = number(
        60.0, "s", 1, 1e6, "Correlation time of the slowly varying velocity error."
    )
    timeout: float = number(
        3.0,
        "s",
        0.1,
        600,
        "Time without a sample after which the vehicle model is used instead.",
    )
    current_sd: float = number(
        0.25, "m/s", 0, 5, "Standard deviation of the water current, north and east."
    )
    current_time: float = number(7200.0, "s", 1, 1e6, "Correlation time of the water current.")
    current_depth: float = number(
        200.0, "m", 1, 1e6, "Change of depth over which the water current stays correlated."
    )


def current(settings: Settings) -> Block:
    """Return the shared block of the current. The first water sensor's parameters define it."""
    given = settings.water
    return Block(
        "current", 2, given.current_sd, given.current_time, shared=True, height=given.current_depth
    )


class Water(Sensor):
    """Velocity through the water, in the sensor's own frame."""

    kind = "water"
    samples = (WaterSample,)
    parameters = WaterParameters
    quantity = "water track"
    unit = "m/s"
    axes = ("x", "y", "z")
    measures = Measures.WATER
    suspects = "check {name}.rpy, {name}.sd, {name}.scale_sd and water.current_sd"
    remedies: ClassVar = {ZEROS: "the driver probably sends zeros when it has no water track"}
    mounted_like = "dvl"
    finest = 0.03
    usual_fault = 1.0
    example = WaterSample(0.0, (0.1, 0.0, 0.0))
    given: WaterParameters

    def read(self, sample: WaterSample) -> Reading | str:
        if not sample.valid:
            return NO_TRACK
        x, y, z = map(float, sample.velocity)
        if math.isnan(x) and math.isnan(y) and math.isnan(z):
            return NOT_FINITE
        value = tuple(0.0 if math.isnan(each) else each for each in (x, y, z))
        if not math.hypot(*value) < FASTEST:
            return OUT_OF_RANGE
        stated = zip((x, y, z), usable_sds(sample.sd, self.given.sd), strict=True)
        sds = tuple(_UNMEASURED_SD if math.isnan(v) else sd for v, sd in stated)
        return Reading(sample.t, value, sds, tuple(sd < _USELESS_SD for sd in sds))

    def states(self) -> list[Block]:
        return [
            current(self.settings),
            Block("scale", 1, self.given.scale_sd, _SCALE_TIME),
            Block("drift", 3, self.given.drift_sd, self.given.drift_time),
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        through = solutions.velocity(through=solutions["current"])
        return through * (1.0 + solutions["scale"]) + solutions["drift"]

    def considered(self, state: State) -> Consider:
        """Without accelerometers, the noise of the velocity would pass for a small scale error."""
        usual = super().considered(state)
        if self.unwitnessed and self.given.scale_sd <= WaterParameters.scale_sd:
            return usual._replace(rows=state.layout.rows[self.name, "scale"])
        return usual

    def observed(self, state: State, measured: set[Measures]) -> list[int]:
        own = list(np.r_[state.layout.rows["", "current"]])
        return own if Measures.VELOCITY in measured else super().observed(state, measured)
