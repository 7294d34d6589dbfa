"""From one Belief to the next: the filter's steps together with the rules that surround them."""

import bisect
import math
import operator
from collections.abc import Callable, Sequence

from ..filter import NoiseSchedule, Ukf, Walks, adapted, north, with_jitter
from ..model import (
    PLACING,
    Array,
    Belief,
    ImuHistory,
    Learned,
    Measures,
    Settings,
    earth,
    mean_force,
)
from ..model.algebra import Vector, rotate
from ..model.solution import ATTITUDE, QUATERNION, VELOCITY, attitude_of
from ..sensors import (
    RESET,
    Doubts,
    Reading,
    Record,
    Sensor,
    Splice,
    Suite,
    Upset,
    bias_walks,
    fuse,
    scale_sds,
    shows_gravity,
)
from . import odom
from .alignment import first_belief
from .hindsight import Hindsight
from .restarts import leapt, relevelled

_SETTLING_SAMPLES, _SETTLING = 3, 1.5
"""A self-aligned filter gives output this many seconds after so many measurements, if that is
sooner than `alignment` allows without any."""
_TRUSTED_POSITIONS = 10
"""After so many, the first can no longer prove an outlier."""
_JOLT = 0.3
"""rad by which one sample's force may be off the vertical"""
_RELEVELLING, _AFTER_UPSET = 0.5, 0.1
"""s of IMU to level on again; fewer while its gyros cannot be trusted"""
_SAME_RESET = 2.0
"""s within which levelling again belongs to the same event"""
_JUMP, _SWING = 2.0, 0.1
"""m and rad: a larger correction is announced"""
_MOST_SPEED, _MOST_TILT_SD = 21.0, 0.5
"""m/s and rad, beyond which the inertial solution has run away"""
_LEVELLED = "speed or tilt was lost beyond recall, so the filter levelled itself again"
_END = operator.attrgetter("end")
_STARTING = Measures.VELOCITY, Measures.POSITION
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
        self._adaptive = settings.filter.process_noise == "adaptive"
        self.splice = Splice(settings)
        self._scale_sds, full = scale_sds(settings.imu), settings.filter.states != "paper"
        self._doubts = Doubts(settings.imu) if full and settings.filter.widen_priors else None

    def first(self, rows: Array) -> Belief | None:
        """Return the belief at the first of some IMU rows, unless they show no gravity."""
        force = None if self.settings.initial.rpy else mean_force(rows)
        if force and not shows_gravity(math.hypot(*force)):
            return None
        belief = first_belief(self.settings, self._suite.base, rows[0], force)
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
        self, belief: Belief, imu: ImuHistory, end: float, upsets: Sequence[Upset]
    ) -> list[Belief]:
        """Advance to `end`, and apply what is known of the vehicle without any sample."""
        beliefs = []
        if (share := self.splice.at(belief.t)) is not belief.conditions.spliced:
            beliefs = self.splice.applied(belief, share)
            belief = beliefs[-1] = self._published(belief, beliefs[-1], "the second gyro")
        beliefs.append(belief := self._advanced(belief, imu, end, upsets))
        p, v = belief.covariance.item, belief.solution.item
        tilt_variance = max(p(ATTITUDE, ATTITUDE), p(ATTITUDE + 1, ATTITUDE + 1))
        speed = math.hypot(v(VELOCITY), v(VELOCITY + 1), v(VELOCITY + 2))
        if not (speed < _MOST_SPEED and tilt_variance < _MOST_TILT_SD**2):
            beliefs.append(self._levelled(belief, imu))
        for assumption in self._suite.assumptions:
            beliefs += assumption.applied(self._ukf, beliefs[-1], imu)
        beliefs += self._doubts.checked(beliefs[-1]) if self._doubts else []
        if beliefs[-1].solution is not belief.solution:
            beliefs[-1] = self._published(belief, beliefs[-1], "the filter's own model")
        return beliefs

    def _advanced(
        self, belief: Belief, imu: ImuHistory, end: float, upsets: Sequence[Upset]
    ) -> Belief:
        rows, white, bias_walks = (
            imu.covering(belief.t, end, 3),
            self.noise.at(end),
            self._bias_walks,
        )
        if self._adaptive:
            old = belief.learned
            known = white, self._scale_sds, belief.solution, old.cheap, bias_walks
            shown, white, bias_walks = adapted(old.shown, old.boost, rows, belief.t, end, *known)
            belief = belief._replace(learned=Learned(shown, *old[1:]))
        rows = rows[1:] if len(rows) > 3 and rows.item(2, 0) <= belief.t else rows
        if belief.conditions.spliced is not None:
            white, bias_walks = self.splice.noise(belief.conditions.spliced, white, bias_walks)
        noise = with_jitter(white, rows)
        interval = (rows.item(-1, 0) - rows.item(0, 0)) / (len(rows) - 1)
        for upset in upsets[bisect.bisect_right(upsets, belief.t, key=_END) :] if upsets else ():
            if upset.start >= end:
                break
            share = (min(upset.end, end) - max(upset.start, belief.t)) / (end - belief.t)
            noise, belief = noise + upset.noise * share, belief.noticing(upset_at=end)
        rows = rows[1 + (rows.item(1, 0) <= belief.t) :]
        walks = Walks(bias_walks, self._suite.turn_noise(belief) ** 2)
        return self._ukf.predict(belief, rows, end, noise, walks, interval)

    def _levelled(self, belief: Belief, imu: ImuHistory) -> Belief:
        upset = belief.t - belief.conditions.upset_at < _RELEVELLING
        rows = imu.covering(belief.t - (_AFTER_UPSET if upset else _RELEVELLING), belief.t)
        belief = relevelled(belief, mean_force(rows[::-1]), None if upset else self.settings.imu)
        if any(e.text == _LEVELLED and belief.t - e.t < _SAME_RESET for e in belief.events[-3:]):
            return belief
        return belief.announcing("reset", _LEVELLED)

    def leap(self, belief: Belief, row: Array) -> list[Belief]:
        """Cross a long gap, and search for north again if the gap has cost it."""
        belief = leapt(belief, row, self.settings.imu).noticing(upset_at=float(row[0]))
        searching = north.given_up(belief)
        return [belief] if searching is belief else [belief, searching]

    def measure(
        self, belief: Belief, sensor: Sensor, reading: Reading
    ) -> tuple[list[Belief], Record]:
        """Fuse a reading or refuse it, keep odom continuous, and note when alignment is over."""
        beliefs, record = fuse(self._ukf, sensor, belief, reading)
        if not beliefs:
            return beliefs, record
        last, places = beliefs[-1], sensor.measures in PLACING
        if record.outcome == RESET:
            text = f"{sensor.name}: the filter was reset onto it, after a lasting disagreement"
            advice = sensor.suspects.format(name=sensor.name)
            last = last.announcing("reset", f"{text}; if that recurs, {advice}")
        if last.aligned_at > reading.t + _SETTLING and sensor.measures in _STARTING:
            settled = last.remembered(sensor.name).fused >= _SETTLING_SAMPLES
            last = last._replace(aligned_at=reading.t + _SETTLING) if settled else last
        reset = record.outcome == RESET
        if places or reset or last.datum.guessed or not self._slight(belief, last):
            last = self._published(belief, last, sensor.name, places, reset)
        return [*beliefs[:-1], last], record

    def _slight(self, before: Belief, after: Belief) -> bool:
        """Say whether a change was too small for odom or an event to care, as most are."""
        way, turn = _correction(before, after)
        way += turn * math.hypot(*self._suite.base.lever)
        return turn < 0.5 * odom.SMALL_TURN and way < 0.9 * odom.SMALL_SHIFT

    def _published(
        self, before: Belief, after: Belief, cause: str, places: bool = False, reset: bool = False
    ) -> Belief:
        """Return `after` with odom kept continuous, and a jump from `before` announced."""
        aligned = before.aligned_at <= before.t  # else odom can still start at map
        if aligned and (after.memories(*PLACING) or self.settings.output.smooth_odom):
            after = odom.held(before, after, self._suite.base.lever, always=places)
        if after.datum.guessed:
            after = _origin_revised(before, after, places and reset)
        if aligned and after.solution is not before.solution and before.t > before.conditions.began:
            way, turn = _correction(before, after)
            if way > _JUMP or turn > _SWING:
                size = f"{way:.1f} m and {math.degrees(turn):.0f} degrees"
                text = f"the estimate jumped by {size}, for {cause}"
                after = after.announcing("jump", text, (way, turn))
        return after


def _correction(before: Belief, after: Belief) -> tuple[float, float]:
    """Return how far the estimate has moved and turned, in m and rad."""
    old, new = before.solution[QUATERNION:, 0].tolist(), after.solution[QUATERNION:, 0].tolist()
    turn = 2.0 * math.acos(min(1.0, abs(sum(map(operator.mul, old[:4], new)))))
    climb = new[6] - after.datum.level - (old[6] - before.datum.level)
    if before.datum.origin is not after.datum.origin:
        return math.hypot(abs(after.position_of() - before.position_of()), climb), turn
    east = math.remainder(new[5] - old[5], math.tau) * math.cos(old[4])
    return math.hypot((new[4] - old[4]) * earth.RADIUS, east * earth.RADIUS, climb), turn


def _origin_revised(before: Belief, after: Belief, reset: bool) -> Belief:
    """Place a guessed origin again once north is found, or the first position proves an outlier."""
    if (before.search and not after.search) or reset:
        return odom.origin_at_start(after)
    count = sum(each.fused for each in after.memories(Measures.POSITION))
    trusted = not after.search and count >= _TRUSTED_POSITIONS
    return after._replace(datum=after.datum._replace(guessed=not trusted))
