"""From one State to the next: the filter's steps together with the rules that surround them."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from . import earth, north, odom, start
from .aiding import RESET, Aid, Reading, Record, fuse
from .compiled import Array
from .frames import Placement
from .intake import ImuHistory
from .noise import with_jitter
from .parameters import Parameters
from .processnet import NoiseSchedule
from .solution import (
    ATTITUDE,
    HEADING,
    VELOCITY,
)
from .state import State
from .ukf import Ukf

_SETTLING_SAMPLES, _SETTLING = 3, 1.5
"""A self-aligned filter gives output this many seconds after so many measurements."""
_TRUSTED_FIXES = 10
_PROMPT = 10.0
"""s from the first IMU sample, within which the vehicle is still near its origin"""
_MOST_SPEED, _MOST_TILT_SD = 21.0, 0.5
"""m/s and rad, beyond which the inertial solution has run away"""


class Stepper:
    """Each method takes a State and returns the States that follow it, in order."""

    def __init__(
        self,
        parameters: Parameters,
        places: Mapping[str, Placement],
        ukf: Ukf,
        noise: NoiseSchedule,
        warn: Callable[[str], None],
    ) -> None:
        self.parameters, self._places, self._ukf, self.noise = parameters, places, ukf, noise
        self._warn = warn
        self.adjust_first: Callable[[State], State] | None = None

    def first(self, rows: Array, waited: float) -> State | None:
        """Return the state at the first of some IMU rows, unless they show no gravity."""
        force = None if self.parameters.initial.rpy else start.mean_force(rows)
        if force and not 0.7 < math.hypot(*force) / earth.STANDARD_GRAVITY < 1.3:
            return None
        state = start.first_state(self.parameters, self._places["base"], rows[0], force)
        if state.datum.on_earth and waited > _PROMPT:
            self._warn(
                f"the filter could start only {waited:.0f} s after the IMU, and takes base_link to"
                " have been at origin.latitude and origin.longitude then"
            )
        return self.adjust_first(state) if self.adjust_first else state

    def predict(
        self, state: State, imu: ImuHistory, end: float, gaps: Sequence[tuple[float, float]]
    ) -> list[State]:
        """Advance to `end`. Across a short gap the next sample is held, with more noise."""
        rows = imu.covering(state.t, end, 2)
        noise = with_jitter(self.noise.at(end), rows)
        interval = (rows.item(-1, 0) - rows.item(0, 0)) / (len(rows) - 1)
        for first, last in gaps:
            share = (min(last, end) - max(first, state.t)) / (end - state.t)
            if share > 0.0:
                hidden = self.parameters.imu.gap_accel_sd, self.parameters.imu.gap_gyro_sd
                noise = noise + np.repeat(hidden, 3) ** 2 * (last - first) * share
        state = self._ukf.predict(
            state, rows[1 + (rows.item(1, 0) <= state.t) :], end, noise, interval
        )
        p, v = state.covariance.item, state.solution.item
        tilt_variance = max(p(ATTITUDE, ATTITUDE), p(ATTITUDE + 1, ATTITUDE + 1))
        speed = math.hypot(v(VELOCITY), v(VELOCITY + 1), v(VELOCITY + 2))
        if speed < _MOST_SPEED and tilt_variance < _MOST_TILT_SD**2:
            return [state]
        self._warn("speed or tilt was lost beyond recall, so the filter levelled itself again")
        rows = imu.covering(end - 0.5, end)
        return [state, start.relevelled(state, start.mean_force(rows[::-1]), self.parameters)]

    def leap(self, state: State, row: Array) -> list[State]:
        """Cross a long gap, and search for north again if the gap has cost it."""
        state = start.leapt(state, row, self.parameters)
        sd = math.sqrt(state.covariance[HEADING, HEADING])
        if state.search is not None or sd <= north.LOST:
            return [state]
        return [state, north.searching(state, sd, state.place_of((0.0, 0.0, 0.0)))]

    def measure(self, state: State, aid: Aid, reading: Reading) -> tuple[list[State], Record]:
        """Fuse a reading or refuse it, keep odom continuous, and note when alignment is over."""
        states, record = fuse(self._ukf, aid, state, reading)
        if not states:
            return states, record
        last = states[-1]
        if "fix" in last.memory or self.parameters.output.smooth_odom:
            last = odom.held(state, last, self._places["base"].lever, always=aid.name == "fix")
        settled = aid.starts_filter and last.remembered(aid.name).fused >= _SETTLING_SAMPLES
        if settled and last.aligned_at == math.inf:
            last = last._replace(aligned_at=reading.t + _SETTLING)
        if state.aligned_at > state.t:  # nothing was published, so odom can still start at map
            last = last._replace(odom=state.odom)
        if last.datum.guessed:
            last = _origin_revised(state, last, record)
        return [*states[:-1], last], record


def _origin_revised(before: State, after: State, record: Record) -> State:
    """Place a guessed origin again once north is found, or the first fix proves an outlier."""
    if (before.search and not after.search) or (record.aid, record.outcome) == ("fix", RESET):
        return odom.origin_at_start(after)
    trusted = not after.search and after.remembered("fix").fused >= _TRUSTED_FIXES
    return after._replace(datum=after.datum._replace(guessed=not trusted))
