"""Heading from the IMU's own orientation estimate, which is usually a compass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..filter import Innovation, north
from ..model import Array, Belief, Block, Measures, flag, number, swapped_attitude, text
from ..model.algebra import (
    compose,
    from_tilt_and_turn,
    inverse,
    is_rotation,
    normalised,
    quaternion,
    quaternion_at,
    tilt_and_turn,
    wrap,
)
from ..model.solution import HEADING, QUATERNION, attitude_of
from .outcomes import NOT_FINITE
from .sensor import SURELY, Reading, Sensor, Solutions, usable_sd

WRONG_FRAME = "tilt disagrees"
HEADING_PERIOD = 0.9999
"""s. An AHRS filters its heading, so its samples are independent once a second at most."""
_MOST_TILT = 1.0
"""rad between the two verticals. The other world frame is off by pi."""
_FIRST_SD = 0.5
"""rad that the first reading leaves open, for the update with it to close"""


@dataclass(frozen=True, slots=True)
class HeadingSample:
    """The IMU's own orientation (x, y, z, w), of which only the heading is used; `sd` in rad."""

    t: float
    orientation: Sequence[float]
    sd: float | None = None


@dataclass(frozen=True)
class HeadingParameters:
    enabled: bool = flag(False, "Fuse the heading of the IMU's orientation field, once a second.")
    frame: str = text("enu", "The world frame of that orientation.", "enu", "ned")
    declination: float = number(0.0, "rad", -3.2, 3.2, "Magnetic north lies this far east of true.")
    sd: float = number(0.05, "rad", 1e-5, 1, "White noise, where the message gives none.")
    drift_sd: float = number(0.03, "rad", 0, 0.5, "Size of the slowly varying error.")
    drift_time: float = number(300.0, "s", 1, 1e6, "Correlation time of that error.")


class Heading(Sensor):
    """The turn about the vertical between the filter's attitude and the IMU's, at any pitch."""

    kind, samples, parameters = "heading", (HeadingSample,), HeadingParameters
    quantity, unit, axes, measures = "heading", "rad", ("heading",), Measures.HEADING
    patience = 36.0
    several = False  # it comes in the IMU's own message
    suspects = "check heading.declination, heading.frame and heading.sd"
    remedies: ClassVar = {
        WRONG_FRAME: "the IMU's orientation may be in the other world frame: check heading.frame"
    }
    given: HeadingParameters

    def read(self, sample: HeadingSample) -> Reading | str:
        x, y, z, w = map(float, sample.orientation)
        if not is_rotation((w, x, y, z)):
            return NOT_FINITE
        q = normalised((w, x, y, z))
        q = swapped_attitude(q) if self.given.frame == "enu" else q
        q = compose(from_tilt_and_turn((0.0, 0.0, self.given.declination)), q)
        return Reading(sample.t, quaternion(q), (usable_sd(sample.sd, self.given.sd),))

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        tilt, turn = _disagreement(belief, reading)
        return [north.found(belief, turn, _FIRST_SD)] if belief.search and tilt < _MOST_TILT else []

    def states(self) -> list[Block]:
        return [Block("drift", 1, self.given.drift_sd, self.given.drift_time)]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        """Return how far a compass on each solution would read past this one."""
        q_nb = quaternion_at(solutions.columns, QUATERNION, slice(None))
        turn = tilt_and_turn(compose(q_nb, inverse(quaternion(reading.value))))[2]
        turn = turn + solutions["drift"][0]
        return np.array([wrap(turn[0]) + wrap(turn - turn[0])])

    def measured(self, belief: Belief, reading: Reading) -> Array:
        return np.zeros(1)

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        if _disagreement(belief, reading)[0] >= _MOST_TILT:
            return WRONG_FRAME
        return super().suspect(belief, reading, innovation)

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        return belief.widened({HEADING: [(SURELY * residual[0]) ** 2]})


def _disagreement(belief: Belief, reading: Reading) -> tuple[float, float]:
    own = attitude_of(belief.solution)
    x, y, turn = tilt_and_turn(compose(quaternion(reading.value), inverse(own)))
    return math.hypot(x, y), float(turn)
