"""Tilt from the IMU's own orientation estimate, where its rates come too seldom to carry that."""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import SLOW_IMU, Innovation
from ..model import Array, Belief, Measures, flag, number
from ..model.algebra import inverse, quaternion, quaternion_at, rotate, vector
from ..model.solution import ATTITUDE, QUATERNION
from .sensor import SURELY, Reading, Sensor, Solutions, learning_parameter

_SOONER = 1e-5
"""s. An estimate holds only what came before its stamp, and should hold that stamp's tilt."""
MOST_TILT = 1.0
"""rad between the two verticals. The other world frame is off by pi."""
WRONG_FRAME = "tilt disagrees"


@dataclass(frozen=True, slots=True)
class TiltSample:
    """A `HeadingSample`'s rotation into north-east-down, scalar first."""

    t: float
    orientation: tuple[float, ...]


@dataclass(frozen=True)
class TiltParameters:
    enabled: bool = flag(
        True, f"Under heading.enabled, fuse the tilt too if the IMU is slower than {SLOW_IMU:g} Hz."
    )
    sd: float = number(0.02, "rad", 1e-5, 1, "Error of that tilt.")
    learn_noise: bool = learning_parameter()


class Tilt(Sensor):
    """Where the IMU's orientation puts the filter's vertical. The heading plays no part."""

    kind, samples, parameters = "tilt", (TiltSample,), TiltParameters
    quantity, unit, axes, measures = "tilt", "rad", ("north", "east"), Measures.TILT
    suspects, several = "check heading.frame and tilt.sd", False
    given: TiltParameters

    def heeds(self, sample: TiltSample, imu_rate: float) -> bool:
        return 0.0 < imu_rate < SLOW_IMU

    def read(self, sample: TiltSample) -> Reading | str:
        return Reading(sample.t - _SOONER, sample.orientation, (self.given.sd,) * 2)

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        q_bn = inverse(quaternion_at(solutions.columns, QUATERNION, slice(None)))
        return np.array(rotate(quaternion(reading.value), rotate(q_bn, (0.0, 0.0, 1.0)))[:2])

    def measured(self, belief: Belief, reading: Reading) -> Array:
        return np.zeros(2)

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        if rotate(quaternion(reading.value), vector(belief.down))[2] < math.cos(MOST_TILT):
            return WRONG_FRAME
        return super().suspect(belief, reading, innovation)

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        return belief.widened({ATTITUDE: [SURELY**2 * float(residual @ residual)] * 2})
