"""Position fixes, from GNSS at the surface or from a USBL."""

import math

import numpy as np

from ..filter import north
from ..filter.ukf import Innovation, Ukf, update
from ..filter.uncertainty import shortfall, swing
from ..mission import odom
from ..mission.alignment import placed
from ..model.algebra import Vector
from ..model.belief import UNKNOWN_HEADING, Belief
from ..model.compiled import Array
from ..model.frames import east_north, heading_change, place_at
from ..model.solution import FIX_DRIFT, HEADING, POSITION, VELOCITY, offset_to
from .life_cycle import NOT_FINITE, OUT_OF_RANGE, STUCK, Aid, Observation, Reading, usable_sd
from .measurements import sensor_offset
from .samples import FixSample

NO_FIX = "no fix"


class Fix(Aid):
    """Latitude and longitude of the antenna. The first fix places an origin that was not given."""

    name = "fix"
    starts_filter = True

    def read(self, sample: FixSample) -> Reading | str:
        fix, value = self.parameters.fix, (float(sample.latitude), float(sample.longitude))
        if not sample.valid or not any(value):
            return NO_FIX
        if not (abs(value[0]) <= 89.0 and abs(value[1]) <= 360.0):
            return OUT_OF_RANGE if math.isfinite(sum(value)) else NOT_FINITE
        return Reading(sample.t + fix.time_offset, value, (usable_sd(sample.sd, fix.sd),))

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        if not belief.datum.on_earth:
            return [self._placed(belief, reading)]
        sd = math.sqrt(belief.covariance[HEADING, HEADING])
        if belief.search is None and sd > 1.5 * north.LOST and belief.t > belief.datum.north_until:
            return self._lost(belief, sd)
        return []

    def observe(self, belief: Belief, reading: Reading) -> Observation:
        sd = reading.sd[0]

        def model(solutions: Array) -> Array:
            antenna = sensor_offset(solutions, self.places["fix"].lever)
            return antenna[:2] + sd * solutions[FIX_DRIFT : FIX_DRIFT + 2]

        value = np.array(offset_to(belief.solution, _place(reading))[:2])
        return Observation(model, value, sd * sd * np.eye(2) + shortfall(belief) + swing(belief))

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        stuck = self.left_behind(belief, reading, slice(0, 2), 0.25 * reading.sd[0])
        return STUCK if stuck else super().suspect(belief, reading, innovation)

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        again = belief.t - belief.remembered(self.name).reset_at < 120.0
        if again and belief.search is None:  # moving the position did not help: doubt the heading
            belief = north.searching(belief, UNKNOWN_HEADING, belief.place_of((0.0, 0.0, 0.0)))
        elif belief.search is not None:
            belief = belief._replace(search=belief.search._replace(pairs=()))
        error = float(residual @ residual)
        return _unplaced(
            self.velocity_doubted(belief, VELOCITY, 2, error / seconds**2), 100.0 * error
        )

    def accepted(
        self, ukf: Ukf, belief: Belief, reading: Reading, seen: Innovation
    ) -> list[Belief]:
        if belief.search is None:
            return [update(belief, seen)]
        origin, sd = belief.datum.origin, reading.sd[0]
        reckoned = odom.in_odom(
            belief, east_north(origin, belief.place_of(self.places["fix"].lever))
        )
        pair = reading.t, reckoned, east_north(origin, _place(reading)), sd
        search = north.with_pair(belief.search, pair)
        angle, angle_sd = north.from_fixes(search.pairs)
        if math.isfinite(angle_sd):
            # The fit gives the mean heading of its window, from which the gyro has since drifted.
            drift = min(belief.covariance[HEADING, HEADING], north.LOST**2)
            belief = belief.forgetting({HEADING: [drift]})
            turned = north.found(belief, heading_change(angle + belief.odom[0]), angle_sd)
            return [belief, turned, update(turned, self.compare(ukf, turned, reading))]

        # Without a heading a fix can only replace the position, so take it when it is no worse.
        spread = belief.covariance[POSITION : POSITION + 2, POSITION : POSITION + 2] + swing(belief)
        own = sd * sd * (1.0 + self.parameters.fix.drift_ratio**2)
        if np.trace(spread) < 1.9 * own:
            return [belief._replace(search=search, link=None)]
        here = search._replace(pivot=belief.place_of((0.0, 0.0, 0.0)))
        loose = _unplaced(belief._replace(search=here), 1e4 * own + np.trace(spread))
        moved = update(loose, self.compare(ukf, loose, reading))
        return [
            loose,
            moved._replace(search=search._replace(pivot=moved.place_of((0.0, 0.0, 0.0)))),
        ]

    def _placed(self, belief: Belief, reading: Reading) -> Belief:
        """Move origin and vehicle together, so that the antenna is at the fix."""
        old, fix = belief.datum.origin, _place(reading)
        antenna = east_north(old, belief.place_of(self.places["fix"].lever))
        belief = placed(belief, place_at((fix[0], fix[1], old[2]), -antenna))
        belief = belief._replace(datum=belief.datum._replace(guessed=True))
        return _unplaced(belief, 1e4 * reading.sd[0] ** 2)

    @staticmethod
    def _lost(belief: Belief, sd: float) -> list[Belief]:
        """Give up a heading that has drifted too far for a fix to correct as a small error."""
        wider = belief.widened({POSITION: [float(np.trace(shortfall(belief)))] * 2})
        return [wider, north.searching(wider, sd, belief.place_of((0.0, 0.0, 0.0)))]


def _place(reading: Reading) -> Vector:
    return math.radians(reading.value[0]), math.radians(reading.value[1]), 0.0


def _unplaced(belief: Belief, variance: float) -> Belief:
    return belief.forgetting({POSITION: [variance] * 2})
