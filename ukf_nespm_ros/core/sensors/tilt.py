"""Tilt from the IMU's own orientation estimate, where its rates come too seldom to carry that."""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Belief, Block
from ..ins import Array
from ..ins.algebra import inverse, quaternion, quaternion_at, rotate, vector
from ..ins.solution import QUATERNION
from ..schema import flag, number
from .imu import SLOW_IMU
from .sensor import Measures, Reading, Sensor, Solutions, learning_parameter

_SOONER = 1e-5
"""s. An estimate holds only what came before its stamp, and should hold that stamp's tilt."""
_DRIFT_SD, _DRIFT_TIME = 0.1, 300.0
"""rad and s. An AHRS levels itself on the same accelerometers, and knows no velocity. So it shows
quick changes of tilt, but its slow error is larger than the filter's own."""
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
    suspects, several, usual_fault = "check heading.frame and tilt.sd", False, 0.3
    given: TiltParameters

    def heeds(self, sample: TiltSample, imu_rate: float) -> bool:
        return 0.0 < imu_rate < SLOW_IMU

    def read(self, sample: TiltSample) -> Reading | str:
        return Reading(sample.t - _SOONER, sample.orientation, (self.given.sd,) * 2)

    def states(self) -> list[Block]:
        return [Block("drift", 2, _DRIFT_SD, _DRIFT_TIME)]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        q_bn = inverse(quaternion_at(solutions.columns, QUATERNION, slice(None)))
        return (
            np.array(rotate(quaternion(reading.value), rotate(q_bn, (0.0, 0.0, 1.0)))[:2])
            + solutions["drift"]
        )

    def measured(self, belief: Belief, reading: Reading) -> Array:
        return np.zeros(2)

    def objection(self, belief: Belief, reading: Reading) -> str:
        upright = rotate(quaternion(reading.value), vector(belief.down))[2] >= math.cos(MOST_TILT)
        return "" if upright else WRONG_FRAME
