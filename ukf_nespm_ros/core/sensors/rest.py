"""Pseudo-measurements for a vehicle at rest: the zero-velocity update (ZUPT), and zero rate."""

from dataclasses import dataclass

import numpy as np

from ..ins import Array
from ..ins.algebra import Vector
from ..ins.solution import VELOCITY, anchor_of, rate_over_ground
from ..schema import flag
from .sensor import Measures, Reading, Sensor, Solutions

AT_REST = 0.01
"""m/s that a vehicle at rest may still rock at"""


@dataclass(frozen=True)
class RestParameters:
    enabled: bool = flag(True, "Notice rest, hold the position then, and learn the gyro biases.")


class Rest(Sensor):
    """The velocity over the ground is zero."""

    kind, samples, parameters, several = "rest", (), RestParameters, False
    axes, measures = ("north", "east", "down"), Measures.ASSUMED

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        return solutions.columns[VELOCITY : VELOCITY + 3]


def rate_of_turn(gyro: Vector, columns: Array) -> Array:
    """Return the rate against the Earth that a raw reading means on each solution."""
    return np.array(rate_over_ground(columns, slice(None), gyro, anchor_of(columns)))
