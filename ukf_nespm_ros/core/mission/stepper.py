"""From one Belief to the next: the filter's steps together with the rules that surround them."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..filter import north
from ..filter.noise import with_jitter
from ..filter.processnet import NoiseSchedule
from ..filter.ukf import Ukf
from ..model import earth
from ..model.belief import Belief
from ..model.compiled import Array
from ..model.frames import Placement
from ..model.solution import ATTITUDE, HEADING, VELOCITY
from ..parameters import Parameters
from ..sensors.imu import ImuHistory
from ..sensors.life_cycle import RESET, Aid, Reading, Record, fuse
from . import odom
from .alignment import first_belief, leapt, mean_force, relevelled

_SETTLING_SAMPLES, _SETTLING = 3, 1.5
"""A self-aligned filter gives output this many seconds after so many measurements."""
_TRUSTED_FIXES = 10
_PROMPT = 10.0
"""s from the first IMU sample, within which the vehicle is still near its origin"""
_MOST_SPEED, _MOST_TILT_SD = 21.0, 0.5
"""m/s and rad, beyond which the inertial solution has run away"""


class Stepper:
    """Each method takes a Belief and returns the Beliefs that follow it, in order."""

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
        self.adjust_first: Callable[[Belief], Belief] | None = None

    def first(self, rows: Array, waited: float) -> Belief | None:
        """Return the belief at the first of some IMU rows, unless they show no gravity."""
        force = None if self.parameters.initial.rpy else mean_force(rows)
        if force and not 0.7 < math.hypot(*force) / earth.STANDARD_GRAVITY < 1.3:
            return None
        belief = first_belief(self.parameters, self._places["base"], rows[0], force)
        if belief.datum.on_earth and waited > _PROMPT:
            self._warn(
                f"the filter could start only {waited:.0f} s after the IMU, and takes base_link to"
                " have been at origin.latitude and origin.longitude then"
            )
        return self.adjust_first(belief) if self.adjust_first else belief

    def predict(
        self, belief: Belief, imu: ImuHistory, end: float, gaps: Sequence[tuple[float, float]]
    ) -> list[Belief]:
        """Advance to `end`. Across a short gap the next sample is held, with more noise."""
        rows = imu.covering(belief.t, end, 2)
        noise = with_jitter(self.noise.at(end), rows)
        interval = (rows.item(-1, 0) - rows.item(0, 0)) / (len(rows) - 1)
        for first, last in gaps:
            share = (min(last, end) - max(first, belief.t)) / (end - belief.t)
            if share > 0.0:
                hidden = self.parameters.imu.gap_accel_sd, self.parameters.imu.gap_gyro_sd
                noise = noise + np.repeat(hidden, 3) ** 2 * (last - first) * share
        belief = self._ukf.predict(
            belief, rows[1 + (rows.item(1, 0) <= belief.t) :], end, noise, interval
        )
        p, v = belief.covariance.item, belief.solution.item
        tilt_variance = max(p(ATTITUDE, ATTITUDE), p(ATTITUDE + 1, ATTITUDE + 1))
        speed = math.hypot(v(VELOCITY), v(VELOCITY + 1), v(VELOCITY + 2))
        if speed < _MOST_SPEED and tilt_variance < _MOST_TILT_SD**2:
            return [belief]
        self._warn("speed or tilt was lost beyond recall, so the filter levelled itself again")
        rows = imu.covering(end - 0.5, end)
        return [belief, relevelled(belief, mean_force(rows[::-1]), self.parameters)]

    def leap(self, belief: Belief, row: Array) -> list[Belief]:
        """Cross a long gap, and search for north again if the gap has cost it."""
        belief = leapt(belief, row, self.parameters)
        sd = math.sqrt(belief.covariance[HEADING, HEADING])
        if belief.search is not None or sd <= north.LOST:
            return [belief]
        return [belief, north.searching(belief, sd, belief.place_of((0.0, 0.0, 0.0)))]

    def measure(self, belief: Belief, aid: Aid, reading: Reading) -> tuple[list[Belief], Record]:
        """Fuse a reading or refuse it, keep odom continuous, and note when alignment is over."""
        beliefs, record = fuse(self._ukf, aid, belief, reading)
        if not beliefs:
            return beliefs, record
        last = beliefs[-1]
        if "fix" in last.memory or self.parameters.output.smooth_odom:
            last = odom.held(belief, last, self._places["base"].lever, always=aid.name == "fix")
        settled = aid.starts_filter and last.remembered(aid.name).fused >= _SETTLING_SAMPLES
        if settled and last.aligned_at == math.inf:
            last = last._replace(aligned_at=reading.t + _SETTLING)
        if belief.aligned_at > belief.t:  # nothing was published, so odom can still start at map
            last = last._replace(odom=belief.odom)
        if last.datum.guessed:
            last = _origin_revised(belief, last, record)
        return [*beliefs[:-1], last], record


def _origin_revised(before: Belief, after: Belief, record: Record) -> Belief:
    """Place a guessed origin again once north is found, or the first fix proves an outlier."""
    if (before.search and not after.search) or (record.aid, record.outcome) == ("fix", RESET):
        return odom.origin_at_start(after)
    trusted = not after.search and after.remembered("fix").fused >= _TRUSTED_FIXES
    return after._replace(datum=after.datum._replace(guessed=not trusted))
