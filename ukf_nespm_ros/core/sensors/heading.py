"""Heading from the IMU's own orientation estimate, which is usually a compass."""

import math

import numpy as np

from ..filter import north
from ..filter.ukf import Innovation
from ..model.algebra import (
    compose,
    from_tilt_and_turn,
    inverse,
    normalised,
    quaternion,
    tilt_and_turn,
)
from ..model.belief import Belief
from ..model.compiled import Array
from ..model.frames import swapped_attitude
from ..model.solution import HEADING, QUATERNION
from .life_cycle import NOT_FINITE, Aid, Observation, Reading, usable_sd
from .measurements import heading_past
from .samples import HeadingSample

WRONG_FRAME = "tilt disagrees"
_MOST_TILT = 1.0


class Heading(Aid):
    """The turn about the vertical between the filter's attitude and the IMU's, at any pitch."""

    name = "heading"

    def read(self, sample: HeadingSample) -> Reading | str:
        settings = self.parameters.heading
        x, y, z, w = map(float, sample.orientation)
        if not 0.5 < math.hypot(x, y, z, w) < 2.0:
            return NOT_FINITE
        q = normalised((w, x, y, z))
        q = swapped_attitude(q) if settings.frame == "enu" else q
        q = compose(from_tilt_and_turn((0.0, 0.0, settings.declination)), q)
        return Reading(sample.t, quaternion(q), (usable_sd(sample.sd, settings.sd),))

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        tilt, turn = _disagreement(belief, reading)
        return [north.found(belief, turn, 0.5)] if belief.search and tilt < _MOST_TILT else []

    def observe(self, belief: Belief, reading: Reading) -> Observation:
        return Observation(
            lambda solutions: heading_past(solutions, quaternion(reading.value)),
            np.zeros(1),
            np.array([[reading.sd[0] ** 2]]),
        )

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        if _disagreement(belief, reading)[0] >= _MOST_TILT:
            return WRONG_FRAME
        return super().suspect(belief, reading, innovation)

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        return belief.widened({HEADING: [(3.0 * residual[0]) ** 2]})


def _disagreement(belief: Belief, reading: Reading) -> tuple[float, float]:
    own = quaternion(belief.solution[QUATERNION : QUATERNION + 4, 0])
    x, y, turn = tilt_and_turn(compose(quaternion(reading.value), inverse(own)))
    return math.hypot(x, y), float(turn)
