"""From one Belief to the next: the filter's steps together with the rules that surround them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..filter import NoiseSchedule, Ukf, Walks, north, with_jitter
from ..model import PLACING, Array, Belief, ImuHistory, Measures, Settings, earth, mean_force
from ..model.algebra import Vector, rotate
from ..model.solution import ATTITUDE, HEADING, VELOCITY, attitude_of
from ..sensors import RESET, Reading, Record, Sensor, Suite, bias_walks, fuse, shows_gravity
from . import odom
from .alignment import first_belief
from .hindsight import Hindsight
from .restarts import leapt, relevelled

_SETTLING_SAMPLES, _SETTLING = 3, 1.5
"""A self-aligned filter gives output this many seconds after so many measurements."""
_TRUSTED_POSITIONS = 10
"""After so many, the first can no longer prove an outlier."""
_JOLT = 0.3
"""rad by which one sample's force may be off the vertical"""
_RELEVELLING = 0.5
"""s of IMU to level on again"""
_PROMPT = 10.0
"""s from the first IMU sample, within which the vehicle is still near its origin"""
_MOST_SPEED, _MOST_TILT_SD = 21.0, 0.5
"""m/s and rad, beyond which the inertial solution has run away"""
STARTING = Measures.VELOCITY, Measures.POSITION
"""What tells enough of the motion to align on."""


class Stepper:
    """Each method takes a Belief and returns the Beliefs that follow it, in order."""

    def __init__(
        self,
        settings: Settings,
        suite: Suite,
        ukf: Ukf,
        noise: NoiseSchedule,
        warn: Callable[[str], None],
        hindsight: Hindsight | None,
    ) -> None:
        self.settings, self._suite, self._ukf, self.noise = settings, suite, ukf, noise
        self._warn, self._hindsight, self._bias_walks = warn, hindsight, bias_walks(settings.imu)

    def first(self, rows: Array, waited: float) -> Belief | None:
        """Return the belief at the first of some IMU rows, unless they show no gravity."""
        force = None if self.settings.initial.rpy else mean_force(rows)
        if force and not shows_gravity(math.hypot(*force)):
            return None
        belief = first_belief(self.settings, self._suite.base, rows[0], force)
        if belief.datum.on_earth and waited > _PROMPT:
            self._warn(
                f"the filter could start only {waited:.0f} s after the IMU, and takes base_link to"
                " have been at origin.latitude and origin.longitude then"
            )
        if self.settings.initial.rpy:
            self._check_vertical(belief, mean_force(rows))
        return self._hindsight(belief) if self._hindsight else belief

    def _check_vertical(self, belief: Belief, force: Vector) -> None:
        """Warn when gravity does not point where the initial attitude says."""
        down = rotate(attitude_of(belief.solution), force)
        tilt = math.atan2(math.hypot(down[0], down[1]), -down[2])
        expected = _JOLT + 3.0 * max(self.settings.initial.rpy_sd[:2])
        if math.hypot(*force) > 0.5 * earth.STANDARD_GRAVITY and tilt > expected:
            self._warn(
                f"gravity is {math.degrees(tilt):.0f} degrees from where initial.rpy and imu.rpy"
                " put it: check the axis convention (forward-right-down is imu.rpy [3.14159, 0, 0])"
            )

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
                hidden = self.settings.imu.gap_accel_sd, self.settings.imu.gap_gyro_sd
                noise = noise + np.repeat(hidden, 3) ** 2 * (last - first) * share
        rows = rows[1 + (rows.item(1, 0) <= belief.t) :]
        walks = Walks(self._bias_walks, self._suite.turn_noise(belief) ** 2)
        belief = self._ukf.predict(belief, rows, end, noise, walks, interval)
        p, v = belief.covariance.item, belief.solution.item
        tilt_variance = max(p(ATTITUDE, ATTITUDE), p(ATTITUDE + 1, ATTITUDE + 1))
        speed = math.hypot(v(VELOCITY), v(VELOCITY + 1), v(VELOCITY + 2))
        if speed < _MOST_SPEED and tilt_variance < _MOST_TILT_SD**2:
            return [belief]
        self._warn("speed or tilt was lost beyond recall, so the filter levelled itself again")
        rows = imu.covering(end - _RELEVELLING, end)
        return [belief, relevelled(belief, mean_force(rows[::-1]), self.settings.imu)]

    def leap(self, belief: Belief, row: Array) -> list[Belief]:
        """Cross a long gap, and search for north again if the gap has cost it."""
        belief = leapt(belief, row, self.settings.imu)
        sd = belief.sd(HEADING)
        if belief.search is not None or sd <= north.LOST:
            return [belief]
        return [belief, north.searching(belief, sd, belief.place_of())]

    def measure(
        self, belief: Belief, sensor: Sensor, reading: Reading
    ) -> tuple[list[Belief], Record]:
        """Fuse a reading or refuse it, keep odom continuous, and note when alignment is over."""
        beliefs, record = fuse(self._ukf, sensor, belief, reading)
        if not beliefs:
            return beliefs, record
        last, places = beliefs[-1], sensor.measures in PLACING
        if last.memories(*PLACING) or self.settings.output.smooth_odom:
            last = odom.held(belief, last, self._suite.base.lever, always=places)
        if last.aligned_at == math.inf and sensor.measures in STARTING:
            settled = last.remembered(sensor.name).fused >= _SETTLING_SAMPLES
            last = last._replace(aligned_at=reading.t + _SETTLING) if settled else last
        if belief.aligned_at > belief.t:  # nothing was published, so odom can still start at map
            last = last._replace(odom=belief.odom)
        if last.datum.guessed:
            last = _origin_revised(belief, last, places and record.outcome == RESET)
        return [*beliefs[:-1], last], record


def _origin_revised(before: Belief, after: Belief, reset: bool) -> Belief:
    """Place a guessed origin again once north is found, or the first position proves an outlier."""
    if (before.search and not after.search) or reset:
        return odom.origin_at_start(after)
    count = sum(each.fused for each in after.memories(Measures.POSITION))
    trusted = not after.search and count >= _TRUSTED_POSITIONS
    return after._replace(datum=after.datum._replace(guessed=not trusted))
