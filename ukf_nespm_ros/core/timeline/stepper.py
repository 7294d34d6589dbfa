"""From one Belief to the next: the filter's steps, with integrity monitoring and alignment."""

import bisect
import math
import operator
from collections.abc import Callable, Sequence

import numpy as np

from ..alignment import first_belief, north
from ..filter import Belief, NoiseSchedule, Ukf, add_jitter, replacing
from ..ins import Array, ImuHistory, earth, kernel, mean_force
from ..ins.algebra import (
    Vector,
    compose,
    dot,
    inverse,
    quaternion_at,
    rotate,
    subtract,
    vector_at,
    wrap,
)
from ..ins.solution import ATTITUDE, HEIGHT, LATITUDE, QUATERNION, VELOCITY, attitude_of
from ..integrity import (
    REVIEW,
    GyroSubstitution,
    Health,
    Shock,
    StationarityDetector,
    adapt,
    graded,
    health_of,
    noting,
    shows_gravity,
    with_vehicle_model,
)
from ..sensors import (
    PLACING,
    RESET,
    Measures,
    Motion,
    Reading,
    Record,
    Rest,
    Sensor,
    Suite,
    bias_walks,
    scale_sds,
)
from ..settings import Settings
from . import odom
from .fusion import fuse
from .hindsight import Hindsight
from .restarts import across_a_gap, relevelled

_SETTLING_SAMPLES, _SETTLING = 3, 1.5
"""A filter that aligns itself starts its output _SETTLING s after _SETTLING_SAMPLES measurements of
velocity or position, if that is sooner than it would start without measurements."""
_TRUSTED_POSITIONS = 10
"""After this many positions, the first position is no longer suspected of being an outlier."""
_JOLT = 0.3
"""The angle in rad by which the specific force of one sample may differ from the vertical."""
_RELEVELLING, _AFTER_SHOCK = 0.5, 0.1
"""The s of IMU samples that are used to level the filter again: normally, and after a shock, when
the gyros cannot be trusted."""
_JUMP, _SWING = 2.0, 0.1
"""A correction of more than this distance in m, or this angle in rad, is reported as a jump."""
_MOST_SPEED, _MOST_TILT_SD = 21.0, 0.5
"""The speed in m/s and the tilt's standard deviation in rad above which the filter has diverged."""
_CHECK = 0.499
"""The time in s between two rounds of the checks and updates that need no measurement."""
_LEVELLED = "the speed or the tilt diverged, so the filter levelled itself again"
_END = operator.attrgetter("end")
_STARTING = Measures.VELOCITY, Measures.POSITION
"""The measurements that give enough information about the motion for the alignment."""
_with_imu_noise = replacing(Health, "imu_noise")


class Stepper:
    """Each method takes a Belief and returns what follows it."""

    def __init__(
        self,
        settings: Settings,
        suite: Suite,
        ukf: Ukf,
        noise: NoiseSchedule,
        warn: Callable[[str], None],
        hindsight: Hindsight | None,
        smoothing: bool,
    ) -> None:
        self.settings, self._suite, self._ukf, self.noise = settings, suite, ukf, noise
        self._warn, self._hindsight, self._bias_walks = warn, hindsight, bias_walks(settings.imu)
        self._adaptive = settings.filter.process_noise == "adaptive"
        self._transitions = () if smoothing else None
        self.substitution = GyroSubstitution(settings)
        self._scale_sds, self._full = scale_sds(settings.imu), settings.filter.states != "paper"
        self.choose_pseudo_measurements()

    def choose_pseudo_measurements(self) -> None:
        """Select the pseudo-measurements that are switched on, for use from now on."""
        used = [each for each in self._suite.sensors.values() if each.enabled and self._full]
        self._detectors = [StationarityDetector(self._ukf, k) for k in used if isinstance(k, Rest)]
        self._models = [each for each in used if isinstance(each, Motion)]

    def first(self, rows: Array) -> Belief | None:
        """Return the filter state at the first IMU row, or None if the rows show no gravity."""
        force = None if self.settings.initial.rpy else mean_force(rows)
        if force and not shows_gravity(math.hypot(*force)):
            return None
        belief = first_belief(
            self.settings, self._suite.base, rows[0], force, self._transitions is not None
        )
        if self.settings.initial.rpy:
            self._check_vertical(belief, mean_force(rows))
        return self.begun(self._hindsight(belief) if self._hindsight else belief)

    def begun(self, belief: Belief) -> Belief:
        """Prepare a filter state to be the first on its timeline."""
        return belief._replace(transitions=self._transitions)

    def _check_vertical(self, belief: Belief, force: Vector) -> None:
        """Warn when gravity does not point where the initial attitude says."""
        down = rotate(attitude_of(belief.solution), force)
        tilt = math.atan2(math.hypot(down[0], down[1]), -down[2])
        expected = _JOLT + 3.0 * max(self.settings.initial.rpy_sd[:2])
        if math.hypot(*force) > 0.5 * earth.STANDARD_GRAVITY and tilt > expected:
            self._warn(
                f"at the start, gravity was {math.degrees(tilt):.0f} degrees away from the"
                " direction that initial.rpy and imu.rpy predict. Check the axis convention"
                " (forward-right-down is imu.rpy [3.14159, 0, 0])"
            )

    def predict(
        self, belief: Belief, imu: ImuHistory, end: float, shocks: Sequence[Shock]
    ) -> list[Belief]:
        """Predict to `end`, and apply the pseudo-measurements and gyrocompassing."""
        beliefs = []
        if (share := self.substitution.at(belief.t)) is not belief.health.substituted:
            changed = self.substitution.applied(self._ukf, belief.successor(), share)
            beliefs.append(belief := self.published(belief, changed, "the second gyro"))
        advanced = belief = self._advanced(belief, imu, end, shocks)
        if _diverged(belief.solution, belief.covariance):
            belief = self._levelled(belief, imu)
        if self._full and end >= belief.health.checked_at + _CHECK:
            belief = self._checked(belief, imu)
        if belief.solution is not advanced.solution and not self._slight(advanced, belief):
            belief = self.published(advanced, belief, "the filter's own model")
        beliefs.append(belief)
        if belief.search and (found := north.gyrocompassed(same := belief.successor())) is not same:
            beliefs.append(self.published(belief, found, "gyrocompassing"))
        return beliefs

    def _advanced(
        self, belief: Belief, imu: ImuHistory, end: float, shocks: Sequence[Shock]
    ) -> Belief:
        t, health, walks = belief.t, belief.health, self._bias_walks
        rows, white = imu.covering(t, end, 3), self.noise.at(end)
        noise = white.copy()
        if self._adaptive:
            shown, walks, factor = health.imu_noise.copy(), walks.copy(), health.noise_factor
            clean = belief.layout.clean and belief.health.vehicle_model.applied_at == -math.inf
            grade = self._scale_sds, belief.solution, belief.layout.mems, clean
            adapt(shown, noise, walks, factor, rows, t, end, white, *grade)
            health = _with_imu_noise(health, shown)
        if health.substituted is not None:
            noise, walks = self.substitution.noise(health.substituted, noise, walks)
        interval, leading = add_jitter(noise, rows, t)
        for shock in shocks[bisect.bisect_right(shocks, t, key=_END) :] if shocks else ():
            if shock.start >= end:
                break
            noise = noise + shock.noise * (min(shock.end, end) - max(shock.start, t)) / (end - t)
            health = health._replace(shaken_at=end) if shock.real else health
        turns = self._suite.turn_noise(health.fused_at) ** 2
        return self._ukf.predict(belief, rows[leading:], end, noise, walks, turns, interval, health)

    def _checked(self, belief: Belief, imu: ImuHistory) -> Belief:
        """Apply the pseudo-measurements."""
        for detector in self._detectors:
            belief = detector.applied(belief, imu)
        for model in self._models:
            belief = with_vehicle_model(self._ukf, model, belief, imu)
        if belief.layout.mems and belief.t // REVIEW > belief.health.checked_at // REVIEW:
            belief = graded(self._ukf, belief, self.settings.imu)
        return noting(belief, checked_at=belief.t)

    def _levelled(self, belief: Belief, imu: ImuHistory) -> Belief:
        health = health_of(belief)
        shaken = belief.t - health.shaken_at < _RELEVELLING
        rows = imu.covering(belief.t - (_AFTER_SHOCK if shaken else _RELEVELLING), belief.t)
        belief = noting(relevelled(belief, mean_force(rows[::-1]), shaken), levelled_at=belief.t)
        again = belief.t - health.levelled_at < 4.0 * _RELEVELLING
        return belief if again else belief.announcing("reset", _LEVELLED)

    def cross_gap(self, belief: Belief, row: Array) -> Belief:
        """Cross a long gap, and search for north again if the heading has become too uncertain."""
        return north.given_up(across_a_gap(belief.successor(), row, self.settings.imu))

    def measure(
        self, belief: Belief, sensor: Sensor, reading: Reading
    ) -> tuple[Belief | None, Record]:
        """Fuse or reject a reading, keep odom continuous, and detect the end of the alignment."""
        last, record = fuse(self._ukf, sensor, belief.successor(), reading)
        if last is None:
            return None, record
        if reset := record.outcome == RESET:
            advice = sensor.suspects.format(name=sensor.name)
            text = f"after a lasting disagreement with {sensor.name}, the filter was reset onto it"
            last = last.announcing("reset", f"{text}; if that recurs, {advice}")
        if last.aligned_at > reading.t + _SETTLING and sensor.measures in _STARTING:
            settled = last.health.sensors[sensor.name].fused >= _SETTLING_SAMPLES
            last = last._replace(aligned_at=reading.t + _SETTLING) if settled else last
        places = sensor.measures in PLACING
        if places or reset or last.datum.guessed or not self._slight(belief, last):
            last = self.published(belief, last, f"a sample from {sensor.name}", places, reset)
        return last, record

    def _slight(self, before: Belief, after: Belief) -> bool:
        """Say whether a change is too small to move odom or to cause an event. Most changes are."""
        distance, turn = _moved(before.solution, after.solution)
        distance += turn * math.hypot(*self._suite.base.lever)
        if (datum := after.datum) is not before.datum:
            if datum.origin is not before.datum.origin:
                return False
            distance += abs(datum.level - before.datum.level)
        return turn < 0.5 * odom.SMALL_TURN and distance < 0.9 * odom.SMALL_SHIFT

    def published(
        self, before: Belief, after: Belief, cause: str, places: bool = False, reset: bool = False
    ) -> Belief:
        """Return `after` with odom kept continuous, and with an event if the estimate jumped."""
        health = health_of(after)
        aligned = before.aligned_at <= before.t  # before that, odom can still start at map
        if aligned and (health.of(*PLACING) or self.settings.output.smooth_odom):
            after = odom.held(before, after, self._suite.base.lever, always=places)
            after = odom.tied(before, after, places)
        if after.datum.guessed:
            after = _origin_revised(before, after, places and reset)
        if aligned and after.solution is not before.solution and before.t > health.began:
            distance, turn = _correction(before, after)
            if distance > _JUMP or turn > _SWING:
                sizes = [f"{distance:.1f} m"] * (distance > odom.SMALL_SHIFT)
                sizes += [f"{math.degrees(turn):.0f} degrees"] * (turn > 0.5 * _SWING)
                text = f"the estimate jumped by {' and '.join(sizes)}, because of {cause}"
                text += ", while north was being found" * bool(before.search)
                after = after.announcing("jump", text, (distance, turn))
        return after


def _correction(before: Belief, after: Belief) -> tuple[float, float]:
    """Return how far the estimate has moved and turned, in m and rad."""
    climb = (
        after.solution.item(HEIGHT)
        - after.datum.level
        - (before.solution.item(HEIGHT) - before.datum.level)
    )
    distance = math.hypot(abs(after.position_of() - before.position_of()), climb)
    return distance, float(_moved(before.solution, after.solution)[1])


@kernel
def _diverged(solution: Array, covariance: Array) -> bool:
    """Say whether the speed or the tilt has diverged."""
    velocity = vector_at(solution, VELOCITY, 0)
    tilt = max(covariance[ATTITUDE, ATTITUDE], covariance[ATTITUDE + 1, ATTITUDE + 1])
    return not (dot(velocity, velocity) < _MOST_SPEED**2 and tilt < _MOST_TILT_SD**2)


@kernel
def _moved(before: Array, after: Array) -> tuple[float, float]:
    """Return the approximate distance in m and angle in rad between two solutions."""
    turn = compose(
        quaternion_at(after, QUATERNION, 0), inverse(quaternion_at(before, QUATERNION, 0))
    )
    north, east, up = subtract(vector_at(after, LATITUDE, 0), vector_at(before, LATITUDE, 0))
    offset = north * earth.RADIUS, wrap(east) * np.cos(before[LATITUDE, 0]) * earth.RADIUS, up
    return np.sqrt(dot(offset, offset)), 2.0 * np.arccos(min(1.0, abs(turn[0])))


def _origin_revised(before: Belief, after: Belief, reset: bool) -> Belief:
    """Move a guessed origin once north is found, or if the first position was an outlier."""
    if (before.search and not after.search) or reset:
        return odom.origin_at_start(after)
    count = sum(each.fused for each in health_of(after).of(Measures.POSITION))
    trusted = not after.search and count >= _TRUSTED_POSITIONS
    return after._replace(datum=after.datum._replace(guessed=not trusted))
