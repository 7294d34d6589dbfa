"""Position fixes, from GNSS at the surface or from a USBL."""

import math

import numpy as np

from .. import north, odom
from ..aiding import NOT_FINITE, OUT_OF_RANGE, STUCK, Aid, Observation, Reading, usable_sd
from ..algebra import Vector
from ..compiled import Array
from ..frames import east_north, heading_change, place_at
from ..measurements import sensor_offset
from ..samples import FixSample
from ..solution import (
    FIX_DRIFT,
    HEADING,
    POSITION,
    VELOCITY,
    offset_to,
)
from ..start import placed
from ..state import UNKNOWN_HEADING, State
from ..ukf import Innovation, Ukf, update
from ..uncertainty import shortfall, swing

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

    def prepared(self, state: State, reading: Reading) -> list[State]:
        if not state.datum.on_earth:
            return [self._placed(state, reading)]
        sd = math.sqrt(state.covariance[HEADING, HEADING])
        if state.search is None and sd > 1.5 * north.LOST and state.t > state.datum.north_until:
            return self._lost(state, sd)
        return []

    def observe(self, state: State, reading: Reading) -> Observation:
        sd = reading.sd[0]

        def model(solutions: Array) -> Array:
            antenna = sensor_offset(solutions, self.places["fix"].lever)
            return antenna[:2] + sd * solutions[FIX_DRIFT : FIX_DRIFT + 2]

        value = np.array(offset_to(state.solution, _place(reading))[:2])
        return Observation(model, value, sd * sd * np.eye(2) + shortfall(state) + swing(state))

    def suspect(self, state: State, reading: Reading, innovation: Innovation) -> str:
        stuck = self.left_behind(state, reading, slice(0, 2), 0.25 * reading.sd[0])
        return STUCK if stuck else super().suspect(state, reading, innovation)

    def loosened(self, state: State, residual: Array, seconds: float) -> State:
        again = state.t - state.remembered(self.name).reset_at < 120.0
        if again and state.search is None:  # moving the position did not help: doubt the heading
            state = north.searching(state, UNKNOWN_HEADING, state.place_of((0.0, 0.0, 0.0)))
        elif state.search is not None:
            state = state._replace(search=state.search._replace(pairs=()))
        error = float(residual @ residual)
        return _unplaced(
            self.velocity_doubted(state, VELOCITY, 2, error / seconds**2), 100.0 * error
        )

    def accepted(self, ukf: Ukf, state: State, reading: Reading, seen: Innovation) -> list[State]:
        if state.search is None:
            return [update(state, seen)]
        origin, sd = state.datum.origin, reading.sd[0]
        reckoned = odom.in_odom(state, east_north(origin, state.place_of(self.places["fix"].lever)))
        pair = reading.t, reckoned, east_north(origin, _place(reading)), sd
        search = north.with_pair(state.search, pair)
        angle, angle_sd = north.from_fixes(search.pairs)
        if math.isfinite(angle_sd):
            # The fit gives the mean heading of its window, from which the gyro has since drifted.
            drift = min(state.covariance[HEADING, HEADING], north.LOST**2)
            state = state.forgetting({HEADING: [drift]})
            turned = north.found(state, heading_change(angle + state.odom[0]), angle_sd)
            return [state, turned, update(turned, self.compare(ukf, turned, reading))]

        # Without a heading a fix can only replace the position, so take it when it is no worse.
        spread = state.covariance[POSITION : POSITION + 2, POSITION : POSITION + 2] + swing(state)
        own = sd * sd * (1.0 + self.parameters.fix.drift_ratio**2)
        if np.trace(spread) < 1.9 * own:
            return [state._replace(search=search, link=None)]
        here = search._replace(pivot=state.place_of((0.0, 0.0, 0.0)))
        loose = _unplaced(state._replace(search=here), 1e4 * own + np.trace(spread))
        moved = update(loose, self.compare(ukf, loose, reading))
        return [
            loose,
            moved._replace(search=search._replace(pivot=moved.place_of((0.0, 0.0, 0.0)))),
        ]

    def _placed(self, state: State, reading: Reading) -> State:
        """Move origin and vehicle together, so that the antenna is at the fix."""
        old, fix = state.datum.origin, _place(reading)
        antenna = east_north(old, state.place_of(self.places["fix"].lever))
        state = placed(state, place_at((fix[0], fix[1], old[2]), -antenna))
        state = state._replace(datum=state.datum._replace(guessed=True))
        return _unplaced(state, 1e4 * reading.sd[0] ** 2)

    @staticmethod
    def _lost(state: State, sd: float) -> list[State]:
        """Give up a heading that has drifted too far for a fix to correct as a small error."""
        wider = state.widened({POSITION: [float(np.trace(shortfall(state)))] * 2})
        return [wider, north.searching(wider, sd, state.place_of((0.0, 0.0, 0.0)))]


def _place(reading: Reading) -> Vector:
    return math.radians(reading.value[0]), math.radians(reading.value[1]), 0.0


def _unplaced(state: State, variance: float) -> State:
    return state.forgetting({POSITION: [variance] * 2})
