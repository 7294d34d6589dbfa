"""Heading from the IMU's own orientation estimate, which is usually a compass."""

import math

import numpy as np

from .. import north
from ..aiding import NOT_FINITE, Aid, Observation, Reading, usable_sd
from ..algebra import compose, from_tilt_and_turn, inverse, normalised, quaternion, tilt_and_turn
from ..compiled import Array
from ..frames import swapped_attitude
from ..measurements import heading_past
from ..samples import HeadingSample
from ..solution import HEADING, QUATERNION
from ..state import State
from ..ukf import Innovation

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

    def prepared(self, state: State, reading: Reading) -> list[State]:
        tilt, turn = _disagreement(state, reading)
        return [north.found(state, turn, 0.5)] if state.search and tilt < _MOST_TILT else []

    def observe(self, state: State, reading: Reading) -> Observation:
        return Observation(
            lambda solutions: heading_past(solutions, quaternion(reading.value)),
            np.zeros(1),
            np.array([[reading.sd[0] ** 2]]),
        )

    def suspect(self, state: State, reading: Reading, innovation: Innovation) -> str:
        if _disagreement(state, reading)[0] >= _MOST_TILT:
            return WRONG_FRAME
        return super().suspect(state, reading, innovation)

    def loosened(self, state: State, residual: Array, seconds: float) -> State:
        return state.widened({HEADING: [(3.0 * residual[0]) ** 2]})


def _disagreement(state: State, reading: Reading) -> tuple[float, float]:
    own = quaternion(state.solution[QUATERNION : QUATERNION + 4, 0])
    x, y, turn = tilt_and_turn(compose(quaternion(reading.value), inverse(own)))
    return math.hypot(x, y), float(turn)
