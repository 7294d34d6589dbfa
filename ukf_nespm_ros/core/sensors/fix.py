"""Position fixes, from GNSS at the surface or from a USBL."""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Block, shortfall
from ..ins import Array, earth, place_at
from ..ins.algebra import Vector
from ..ins.solution import POSITION, offset_to
from ..schema import number
from ..state import Measures, State, place_on_earth, reset
from .dvl import BED
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .sensor import FREE, UNMEASURED, Reading, Sensor, SensorParameters, Solutions, usable_sd

NO_FIX = "no fix"
_SUBMERGED = 2.0
"""The depth in m below which a fix is acoustic. Its error then grows with its distance."""
_MOST_GROWTH = 4.0
"""The limit of that growth, as a multiple of the white noise. The origin may be far away."""
_WIDEST_DRIFT = 10.0
"""The upper limit of the slowly varying error, as a multiple of a fix's own standard deviation."""


@dataclass(frozen=True, slots=True)
class FixSample:
    """Position of the antenna in degrees, with its `sd` in m on each axis."""

    t: float
    latitude: float
    longitude: float
    sd: float | None = None
    valid: bool = True
    sensor: str = "fix"


@dataclass(frozen=True)
class FixParameters(SensorParameters):
    sd: float = number(
        2.0,
        "m",
        1e-3,
        1e4,
        "Standard deviation of the white noise. It is used if the message states none.",
    )
    drift_ratio: float = number(
        0.7,
        "",
        0,
        100,
        "Standard deviation of the slowly varying position error (a Gauss-Markov bias), as a"
        " multiple of the white noise.",
    )
    drift_time: float = number(
        60.0, "s", 1, 1e6, "Correlation time of the slowly varying position error."
    )
    drift_share: float = number(
        0.004,
        "",
        0,
        0.2,
        "Further slowly varying error of a fix under water, as a share of its distance from the"
        " origin. Set 0 if the USBL follows the vehicle, or states all of its error.",
    )
    max_delay: float = number(
        15.0,
        "s",
        0,
        120,
        "Longest delay with which a position, for example from a USBL, is still fused. It applies"
        " only if it is above filter.max_delay.",
    )


class Fix(Sensor):
    """Latitude and longitude of the antenna. If no origin was given, the first fix sets it."""

    kind = "fix"
    samples = (FixSample,)
    parameters = FixParameters
    quantity = "position"
    unit = "m"
    axes = ("north", "east")
    measures = Measures.POSITION
    suspects = "check origin.latitude, origin.longitude, initial.rpy, {name}.position and {name}.sd"
    stuck_after = 0.25
    usual_fault = 30.0
    tolerance = 0.02
    smoothed_bias = 2.5
    useless_sd = UNMEASURED
    on_earth = True
    given: FixParameters

    def read(self, sample: FixSample) -> Reading | str:
        value = float(sample.latitude), float(sample.longitude)
        if not sample.valid or not any(value):
            return NO_FIX
        if not (abs(value[0]) <= earth.MOST_LATITUDE and abs(value[1]) <= 360.0):
            return OUT_OF_RANGE if math.isfinite(sum(value)) else NOT_FINITE
        return Reading(sample.t, value, (usable_sd(sample.sd, self.given.sd),))

    def initialise(self, state: State, reading: Reading) -> State:
        """If no origin was given, move it and the vehicle so that the antenna is at the fix."""
        if state.frames.by_hand and not state.has_fused(Measures.POSITION):
            apart = math.hypot(*self.measured(state, reading))
            return reset(state, {POSITION: [(FREE * reading.sd[0]) ** 2 + apart**2] * 2})
        if state.frames.on_earth:
            return state
        old, fix = state.frames.origin, self.place_of(state, reading)
        state = place_on_earth(
            state, place_at((fix[0], fix[1], old[2]), -state.position_of(self.place.lever))
        )
        state = state.with_frames(guessed=not state.has_fused(Measures.POSITION))
        return reset(state, {POSITION: [(FREE * reading.sd[0]) ** 2] * 2})

    def states(self) -> list[Block]:
        """The drift is in units of each fix's own standard deviation."""
        return [
            Block("drift", 2, self.given.drift_ratio, self.given.drift_time, widest=_WIDEST_DRIFT),
            BED,
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        state, sd = solutions.state, reading.sd[0]
        if state.z < -_SUBMERGED:
            far = self.given.drift_share * abs(state.position_of())
            sd = math.hypot(sd, min(far, _MOST_GROWTH * sd))
        return solutions.offset()[:2] + sd * solutions["drift"]

    def measured(self, state: State, reading: Reading) -> Array:
        return np.array(offset_to(state.solution, self.place_of(state, reading))[:2])

    def noise(self, state: State, reading: Reading) -> Array:
        # A first pass has moved the shortfall into the covariance: see `north.prepare_for`.
        unseen = shortfall(state.covariance) * (state.alignment.north_until > -math.inf)
        return reading.sd[0] ** 2 * np.eye(2) + unseen + state.swing

    def series(self, values: Array) -> Array:
        """Return the positions in m east and north of the first position."""
        latitude, longitude = np.radians(values.T)
        north, east = earth.tangent_plane((latitude[0], longitude[0], 0.0), latitude, longitude)
        return np.column_stack([east, north])

    def place_of(self, state: State, reading: Reading) -> Vector:
        """Return the reading's latitude and longitude, in rad."""
        return math.radians(reading.value[0]), math.radians(reading.value[1]), 0.0
