"""A model of the vehicle, which stands in while nothing measures its velocity.

Its velocity through the water, in base_link, is bounded and changes slowly. That velocity is a
state, so what may change unseen is in the covariance. A good IMU outweighs the model, and a poor
one is held by it. The states exist only while the model is in use.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..filter import Ukf, chi_square, update
from ..model import Array, Belief, Block, ImuHistory, Measures, Triple, flag, number, triple
from ..model.algebra import cross, inverse, quaternion_at, rotate, subtract, vector, vector_at
from ..model.solution import GYRO_BIAS, QUATERNION, VELOCITY, attitude_of, velocity_of
from .sensor import SURELY, Assumption, Reading, Solutions
from .water import current

_STEP = 0.5
"""s between two uses"""
_OVERDUE, _AT_START = 1.5, 1.5
"""A sensor is missed after so many of its intervals, and one not heard yet after so many s."""
_SLIP, _SLIP_TIME = 3.0, 5.0
"""A turn makes the vehicle slip and slow by about its acceleration times so many s, and that
fades in so many s."""
_SHIP_SPEED, _SHIP_CHANGE = 3.0, 0.1
"""m/s and m/s/sqrt(s): how a ship may carry the vehicle, whichever way it lies on the deck"""

_LEAST = 1e-3
"""what stands in for a parameter of zero"""
_NOTHING = Reading(0.0, (0.0, 0.0, 0.0), ())
_AXES = "forward", "left", "up"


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


class Motion(Assumption):
    """The velocity over the ground is the current plus the vehicle's own."""

    kind, parameters = "motion", MotionParameters
    given: MotionParameters

    @property
    def _speeds(self) -> tuple[float, ...]:
        return tuple(max(each, _LEAST) for each in self.given.speed_sd)

    def states(self, carried: bool = False) -> list[Block]:
        sds, changes = self._speeds, tuple(max(each, _LEAST) for each in self.given.change_sd)
        if carried:
            sds, changes = (_SHIP_SPEED, _SHIP_SPEED, sds[2]), (_SHIP_CHANGE,) * 3
        own = zip(_AXES, sds, changes, strict=True)
        return [
            current(self.settings),
            *(Block(axis, 1, sd, 2.0 * (sd / change) ** 2) for axis, sd, change in own),
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        return self._through_the_water(solutions) - solutions.columns[self._rows(solutions.belief)]

    def _through_the_water(self, solutions: Solutions) -> Array:
        if not solutions.belief.conditions.carried:
            return solutions.velocity(through=solutions["current"])
        # A ship's way stays level, however its deck rolls.
        q_nb = quaternion_at(solutions.columns, QUATERNION, slice(None))
        north, east, _ = rotate(q_nb, rotate(inverse(self.base.from_imu), (1.0, 0.0, 0.0)))
        v_n = solutions.columns[VELOCITY : VELOCITY + 3]
        level = (v_n[0] - 1j * v_n[1]) * np.exp(1j * np.arctan2(east, north))
        return np.array([level.real, level.imag, -v_n[2]])

    def noise(self, belief: Belief, reading: Reading) -> Array:
        sway = max(self.given.sway_sd, _LEAST) ** 2 + (_SLIP * belief.conditions.swerve) ** 2
        return sway / _STEP * np.eye(3)

    def applied(self, ukf: Ukf, belief: Belief, imu: ImuHistory) -> list[Belief]:
        was = belief.conditions
        active = was.modelled_at > -math.inf
        if was.resting or belief.t <= _measured_until(belief):
            ended = {"modelled_at": -math.inf, "carried": False}
            return [belief.without(self.name).noticing(**ended)] if active else []
        if belief.t - was.modelled_at < _STEP - 1e-3:
            return []

        carried = belief.out_of_water() or (active and self._beyond_its_powers(belief))
        beliefs = (
            [belief, belief.without(self.name)] if carried != was.carried and active else [belief]
        )
        if carried != was.carried or not active:
            beliefs.append(self._begun(beliefs[-1], carried))
        swerve = max(_swerve(belief, imu), was.swerve * math.exp(-_STEP / _SLIP_TIME))
        noticed = {"modelled_at": belief.t, "carried": carried, "swerve": swerve}
        seen = self.compare(ukf, last := beliefs[-1].noticing(**noticed), _NOTHING)
        if seen.nis > chi_square(self.settings.filter.gate, 3):  # the others know better
            change = (SURELY * seen.residual) ** 2
            beliefs.append(last := last.widened({self._rows(last).start: change.tolist()}))
            seen = self.compare(ukf, last, _NOTHING)
        # Slip in a turn looks like a current. So allow for one, but do not learn it from this.
        sea = last.layout.rows["", "current"]
        seen.correction[sea], seen.posterior[sea, sea] = 0.0, last.covariance[sea, sea]
        return [*beliefs[1:], update(last, seen)]

    def _rows(self, belief: Belief) -> slice:
        first = belief.layout.rows[self.name, _AXES[0]].start
        return slice(first, first + 3)

    def _begun(self, belief: Belief, carried: bool) -> Belief:
        """Add the states, at the speed that the vehicle has: that is no sign of a current."""
        belief = belief.grown(self.name, self.states(carried)).noticing(carried=carried)
        solutions = Solutions(belief.solution, belief, self)
        belief.solution[self._rows(belief)] = self._through_the_water(solutions)
        return belief

    def _beyond_its_powers(self, belief: Belief) -> bool:
        """Say whether the vehicle goes faster than it can, forwards or sideways."""
        own = np.abs(belief.solution[self._rows(belief), 0]) / self._speeds
        return bool(own[:2].max() > (1.0 if belief.conditions.carried else SURELY))


def _swerve(belief: Belief, imu: ImuHistory) -> float:
    """Return the acceleration that the present rate of turn takes."""
    gyro, solution = (
        vector(imu.covering(belief.t - _STEP, belief.t)[:, 4:].mean(axis=0)),
        belief.solution,
    )
    rate = rotate(attitude_of(solution), subtract(gyro, vector_at(solution, GYRO_BIAS, 0)))
    return math.hypot(*cross(rate, velocity_of(solution)))


def _measured_until(belief: Belief) -> float:
    """Return when the next measurement of velocity is overdue."""
    until = belief.conditions.began + _AT_START
    for memory in belief.memory.values():
        if memory.measures is Measures.VELOCITY or memory.measures is Measures.WATER:
            wait = min(memory.timeout, max(_STEP, _OVERDUE * memory.interval))
            until = max(until, memory.fused_at + wait)
    return until
