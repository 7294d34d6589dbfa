"""Position fixes, from GNSS at the surface or from a USBL."""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Innovation, Ukf, fitted, north, unlearned, update
from ..model import (
    UNKNOWN_HEADING,
    Array,
    Belief,
    Block,
    Measures,
    earth,
    east_north,
    number,
    place_at,
)
from ..model.algebra import Vector
from ..model.solution import HEADING, POSITION, offset_to
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .sensor import UNMEASURED, Reading, Sensor, SensorParameters, Solutions, usable_sd

NO_FIX = "no fix"
_ASTRAY = 1.5 * north.LOST
"""rad. A heading that has drifted further is no small error for a fix to correct."""
_AGAIN = 120.0
"""s within which a second reset shows that the first did not find the cause"""
_FREE = 100.0**2
"""Times a fix's variance that leave the position wholly to it."""
_AMPLY = 10.0**2
"""The same, for the squared length of a disagreement."""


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
    sd: float = number(2.0, "m", 1e-3, 1e4, "White noise, where the message gives none.")
    drift_ratio: float = number(
        0.7, "", 0, 100, "Size of the slowly varying error, as a multiple of the white noise."
    )
    drift_time: float = number(60.0, "s", 1, 1e6, "Correlation time of that error.")
    max_delay: float = number(
        15.0, "s", 0, 120, "How late a fix may come, as from a USBL, if above filter.max_delay."
    )


class Fix(Sensor):
    """Latitude and longitude of the antenna. The first fix places an origin that was not given."""

    kind, samples, parameters = "fix", (FixSample,), FixParameters
    quantity, unit, axes, measures = "position", "m", ("north", "east"), Measures.POSITION
    suspects = "check origin.latitude, origin.longitude, initial.rpy, {name}.position and {name}.sd"
    stuck_after, patience = 0.25, 24.0
    wanders, widest_wander, smooth_wander = "drift", 10.0, 2.5
    useless_sd = UNMEASURED
    given: FixParameters

    def read(self, sample: FixSample) -> Reading | str:
        value = float(sample.latitude), float(sample.longitude)
        if not sample.valid or not any(value):
            return NO_FIX
        if not (abs(value[0]) <= earth.MOST_LATITUDE and abs(value[1]) <= 360.0):
            return OUT_OF_RANGE if math.isfinite(sum(value)) else NOT_FINITE
        return Reading(sample.t, value, (usable_sd(sample.sd, self.given.sd),))

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        return self.unsure(belief) if belief.datum.on_earth else [self._placed(belief, reading)]

    def unsure(self, belief: Belief) -> list[Belief]:
        """Return the beliefs that give up a heading which has drifted too far, if it has."""
        sd = belief.sd(HEADING)
        if belief.search is None and sd > _ASTRAY and belief.t > belief.datum.north_until:
            return self._lost(belief, sd)
        return []

    def states(self) -> list[Block]:
        """The drift is in units of each fix's own standard deviation."""
        return [Block("drift", 2, self.given.drift_ratio, self.given.drift_time)]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        return solutions.offset()[:2] + reading.sd[0] * solutions["drift"]

    def measured(self, belief: Belief, reading: Reading) -> Array:
        return np.array(offset_to(belief.solution, self.place_of(belief, reading))[:2])

    def noise(self, belief: Belief, reading: Reading) -> Array:
        return reading.sd[0] ** 2 * np.eye(2) + north.shortfall(belief) + north.swing(belief)

    def discredited(self, belief: Belief, share: float, since: Belief | None) -> Belief:
        return unlearned(belief, share, blocks=True, bias=True, since=since)

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        again = belief.t - belief.remembered(self.name).reset_at < _AGAIN
        if again and belief.search is None:  # moving the position did not help: doubt the heading
            belief = north.searching(belief, UNKNOWN_HEADING, belief.place_of())
        elif belief.search is not None:
            belief = belief._replace(search=belief.search._replace(fit=None))
        error = float(residual @ residual)
        return unplaced(self.velocity_doubted(belief, error / seconds**2), _AMPLY * error)

    def accepted(
        self, ukf: Ukf, belief: Belief, reading: Reading, seen: Innovation
    ) -> list[Belief]:
        if belief.search is None:
            return [update(belief, seen)]
        seen_at = east_north(belief.datum.origin, self.place_of(belief, reading))
        drift = belief.layout.blocks[self.name, "drift"]
        return fitted(belief, self.place.lever, self.base, seen_at, reading.sd[0], drift)

    def place_of(self, belief: Belief, reading: Reading) -> Vector:
        """Return the reading's latitude and longitude, in rad."""
        return math.radians(reading.value[0]), math.radians(reading.value[1]), 0.0

    def _placed(self, belief: Belief, reading: Reading) -> Belief:
        """Move origin and vehicle together, so that the antenna is at the fix."""
        old, fix = belief.datum.origin, self.place_of(belief, reading)
        antenna = belief.position_of(self.place.lever)
        belief = belief.placed(place_at((fix[0], fix[1], old[2]), -antenna))
        belief = belief._replace(
            datum=belief.datum._replace(
                guessed=belief.vouched_until(Measures.POSITION) == -math.inf
            )
        )
        return unplaced(belief, _FREE * reading.sd[0] ** 2)

    @staticmethod
    def _lost(belief: Belief, sd: float) -> list[Belief]:
        """Give up a heading that has drifted too far for a fix to correct as a small error."""
        wider = belief.widened({POSITION: [float(np.trace(north.shortfall(belief)))] * 2})
        return [wider, north.searching(wider, sd, belief.place_of())]


def unplaced(belief: Belief, variance: float) -> Belief:
    """Return the belief with its horizontal position started afresh."""
    return belief.forgetting({POSITION: [variance] * 2})
