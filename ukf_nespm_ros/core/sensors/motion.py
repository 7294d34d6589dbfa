"""A model of the vehicle, which stands in while nothing measures its velocity.

Its velocity through the water, in base_link, is bounded and changes slowly. That velocity is a
state, so what may change unseen is in the covariance. A good IMU outweighs the model, and a poor
one is held by it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..filter import Belief, Block, Consider, augmented, edit
from ..ins import Array
from ..ins.algebra import inverse, quaternion_at, rotate
from ..ins.solution import QUATERNION, VELOCITY
from ..schema import Triple, flag, number, triple
from .sensor import Measures, Sensor, Solutions
from .water import current

_SHIP_SPEED, _SHIP_CHANGE = 3.0, 0.1
"""m/s and m/s/sqrt(s): how a ship may carry the vehicle, whichever way it lies on the deck"""

_LEAST = 1e-3
"""what stands in for a parameter of zero"""


@dataclass(frozen=True)
class MotionParameters:
    enabled: bool = flag(True, "Let a model of the vehicle stand in while there is no velocity.")
    speed_sd: Triple = triple(
        (1.5, 0.25, 0.4), "m/s", 0, 20, "Usual speed through the water: forward, left, up."
    )
    change_sd: Triple = triple(
        (0.05, 0.05, 0.05), "m/s/sqrt(s)", 0, 10, "How quickly each may change unseen."
    )
    sway_sd: float = number(0.3, "m/s", 0, 10, "What waves and slip add, from second to second.")


class MotionReading(NamedTuple):
    """A `Reading` of zero, which also says whether a ship carries the vehicle."""

    t: float
    value: tuple[float, ...]
    sd: tuple[float, ...]
    carried: bool


class Motion(Sensor):
    """A pseudo-measurement: the velocity over the ground is the current plus the vehicle's own."""

    kind, samples, parameters, several = "motion", (), MotionParameters, False
    axes, measures = ("forward", "left", "up"), Measures.ASSUMED
    given: MotionParameters

    @property
    def speeds(self) -> tuple[float, ...]:
        """m/s: its usual speed on each axis."""
        return tuple(max(each, _LEAST) for each in self.given.speed_sd)

    def states(self, carried: bool = False) -> list[Block]:
        sds, changes = self.speeds, tuple(max(each, _LEAST) for each in self.given.change_sd)
        if carried:
            sds, changes = (_SHIP_SPEED, _SHIP_SPEED, sds[2]), (_SHIP_CHANGE,) * 3
        own = zip(self.axes, sds, changes, strict=True)
        return [
            current(self.settings),
            *(Block(axis, 1, sd, 2.0 * (sd / change) ** 2) for axis, sd, change in own),
        ]

    def begun(self, belief: Belief, reading: MotionReading) -> Belief:
        """Add the states, at the speed that the vehicle has: that is no sign of a current."""
        belief = augmented(belief, self.name, self.states(reading.carried))
        solution = belief.solution.copy()
        solution[self.rows(belief)] = self.expected(Solutions(solution, belief, self), reading)
        return edit(belief, solution=solution)

    def rows(self, belief: Belief) -> slice:
        """Return the rows of the vehicle's own velocity."""
        first = belief.layout.rows[self.name, self.axes[0]].start
        return slice(first, first + 3)

    def expected(self, solutions: Solutions, reading: Any) -> Array:
        own = solutions.columns[self.rows(solutions.belief)]
        if not reading.carried:
            return solutions.velocity(through=solutions["current"]) - own
        # A ship's velocity stays level, however its deck rolls.
        q_nb = quaternion_at(solutions.columns, QUATERNION, slice(None))
        north, east, _ = rotate(q_nb, rotate(inverse(self.base.from_imu), (1.0, 0.0, 0.0)))
        v_n = solutions.columns[VELOCITY : VELOCITY + 3]
        level = (v_n[0] - 1j * v_n[1]) * np.exp(1j * np.arctan2(east, north))
        return np.array([level.real, level.imag, -v_n[2]]) - own

    def considered(self, belief: Belief) -> Consider:
        """Slip in a turn looks like a current. So allow for one, but do not learn it from this."""
        return super().considered(belief)._replace(rows=belief.layout.rows["", "current"])
