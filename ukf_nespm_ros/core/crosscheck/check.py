"""Decides when the set-up is checked, draws the conclusions, and corrects the samples."""

import itertools
import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..ins import Array, ImuHistory
from ..ins.algebra import matrix
from ..integrity import Shock
from ..sensors import SURELY, Measures, Reading, Sensor, Suite
from .misfit import ACCEL, GYRO, IMU, Misfit
from .mistakes import ALIKE, CLEARLY, Mistake, Search, changes_of
from .signals import STEP, imu_means, signal_of

_ROUND, _WINDOW, _SHORTEST = 20, 360, 80
"""Three lengths in steps of the time grid: the interval between two rounds, and the longest and the
shortest window that is checked."""
_NEW, _FOLLOW_UP, _ROUTINE = 1.5**2, (0, 2), 60
"""A motion is new if its variance exceeds `_NEW` times the largest variance so far. Checks then
follow after the numbers of rounds in `_FOLLOW_UP`. If there is no new motion and no open question,
the next check comes after `_ROUTINE` rounds."""
_CHECKED = Measures.VELOCITY, Measures.DEPTH, Measures.HEADING, Measures.POSITION
_CLOSE = 0.1
"""A `Verdict.spread` below this value is not worth reducing."""
_MOST_READINGS, _WITNESSES = 10_000, 3


class Verdict(NamedTuple):
    """A mistake that explains the data, and how much the rival explanations differ from it."""

    mistake: Mistake
    rivals: frozenset[tuple[str, str]]
    """The suspect and the kind of each rival explanation."""
    spread: Array
    """The largest relative differences in the velocity, the rate of turn and the depth."""


class CrossCheck:
    """Stores the recent raw values, checks them from time to time, and undoes the mistakes found.

    The verdicts depend only on the samples, and not on their order of arrival.
    """

    def __init__(self, delay: float) -> None:
        self.verdicts: dict[str, Verdict] = {}
        self.relayed: set[str] = set()
        """The sensors whose samples arrive inside the samples of another sensor."""
        self.due = self.changed_at = -math.inf
        self.speed = self.distance = 0.0
        """The RMS speed at the last check in m/s, and the approximate distance travelled in m."""
        self._lag, self._imu = math.ceil(delay / STEP), np.empty((0, 6))
        self._readings: dict[str, deque[Reading]] = {}
        self._earlier: dict[float, Misfit] = {}
        """From each of the last few windows, data in which the sensors agreed without
        correction."""
        self._rounds, self._planned = 0, {0}
        """The number of rounds done so far, and the rounds in which a check is planned."""
        self._checked_in, self._fitted_in = 0, -_ROUTINE
        """The round of the last check, and the last round before the present misfit, if any."""
        self._records: dict[int | str, float] = {}
        """The largest variances of the motion so far, by IMU column or by sensor name."""

    @property
    def turns_imu(self) -> bool:
        """Whether the IMU's rows have to be corrected."""
        return GYRO in self.verdicts or ACCEL in self.verdicts

    def note(self, sensor: Sensor, reading: Reading) -> None:
        """Store a raw reading."""
        if sensor.measures in _CHECKED and reading.detail is None:
            if sensor.name not in self._readings:
                self._readings[sensor.name] = deque(maxlen=_MOST_READINGS)
            self._readings[sensor.name].append(reading)

    @staticmethod
    def can_undo(sensor: Sensor | None) -> bool:
        """Return whether a sensor's wrong values can be corrected.

        Values in the map frame cannot be corrected, because their zero point is unknown.
        """
        return sensor is None or sensor.blind

    def corrected(self, sensor: Sensor, reading: Reading, suite: Suite) -> Reading | None:
        """Return a reading with the mistakes undone, or None if they cannot be undone."""
        t, value, sd, detail = reading
        if IMU in self.verdicts and not sensor.in_imu_message:
            t -= self.verdicts[IMU].mistake.shift
        if verdict := self.verdicts.get(sensor.name) or self._inherited(sensor, suite):
            t += verdict.mistake.shift
            if verdict.mistake.kind != "clock":
                if not self.can_undo(sensor) or sensor.measures is Measures.BEAMS:
                    return None
                detail = None
                value = tuple((verdict.mistake.matrix @ value).tolist())
                sd = tuple(
                    np.sqrt(
                        np.square(verdict.mistake.matrix / verdict.mistake.scale) @ np.square(sd)
                    ).tolist()
                )
        return Reading(t, value, sd, detail)

    def _inherited(self, sensor: Sensor, suite: Suite) -> Verdict | None:
        """Return the verdict on the instrument that a sensor is part of, such as a DVL."""
        like = sensor.mounted_with
        if (verdict := self.verdicts.get(like)) is None or sensor.name in self.relayed:
            return verdict
        aligned = suite.sensors[like].place.from_imu == sensor.place.from_imu
        return verdict if aligned and verdict.mistake.kind in ("mount", "axes") else None

    def imu_matrix(self) -> Array:
        """Return the matrix M that corrects the IMU's rows as `rows @ M`."""
        whole = np.eye(7)
        for name, columns in (ACCEL, slice(1, 4)), (GYRO, slice(4, 7)):
            if name in self.verdicts:
                whole[columns, columns] = self.verdicts[name].mistake.matrix.T
        return whole

    def remounted(self, turned: Collection[str]) -> None:
        """Plan a new check, and drop the verdicts that a misalignment of these sensors explains."""
        self.verdicts = {
            name: each
            for name, each in self.verdicts.items()
            if not any((k, "mount") in (each.mistake[:2], *each.rivals) for k in turned)
        }
        self._earlier, self._records, self._planned = {}, {}, {0}

    def to_save(self) -> list[Any]:
        """Return the verdicts, and what they add to the covariance, as plain values."""
        verdicts = [
            [name, kind, undoing.tolist(), shift, sorted(map(list, rivals)), spread.tolist()]
            for (name, kind, undoing, shift), rivals, spread in self.verdicts.values()
        ]
        return [self.speed, self.distance, verdicts]

    def restore(self, values: Any) -> None:
        """Restore the values that `to_save` returned."""
        speed, distance, verdicts = values
        self.speed, self.distance, self.verdicts = (
            float(speed),
            float(distance),
            {
                name: Verdict(
                    Mistake(name, kind, np.array(undoing, float), float(shift)),
                    frozenset(map(tuple, rivals)),
                    np.array(spread, float),
                )
                for name, kind, undoing, shift, rivals, spread in verdicts
            },
        )

    def forget(self) -> None:
        """Drop the stored data, because another log begins."""
        self._earlier, self._records, self._rounds, self._planned = {}, {}, 0, {0}
        self._checked_in, self._fitted_in = 0, -_ROUTINE
        self._imu, self._readings, self.due, self.distance = self._imu[:0], {}, -math.inf, 0.0

    def look(self, imu: ImuHistory, shocks: Iterable[Shock], suite: Suite) -> set[str]:
        """Run the rounds that are due. Return the suspects whose corrections have changed."""
        before, undo = (
            self._mistakes(),
            np.linalg.inv(self.imu_matrix()[1:, 1:]) if self.turns_imu else None,
        )
        if not imu.times[0] < self.due:
            self._imu, self.due = self._imu[:0], imu.times.item(0) + _ROUND * STEP
        while self.due <= imu.newest:
            means = imu_means(imu, self.due + STEP * np.arange(-_ROUND, 1))
            for shock in shocks:
                if shock.real and 0.0 <= self.due - shock.end < _ROUND * STEP:
                    means[-1 - int((self.due - shock.end) / STEP)] = math.nan
            self._imu = np.vstack(
                [self._imu[_ROUND - _WINDOW - self._lag :], means if undo is None else means @ undo]
            )
            self._round(suite)
            later, self.due = imu.stamp_from(self.due), self.due + _ROUND * STEP
            if later > self.due + _WINDOW * STEP:  # a gap has left nothing to check
                self._imu, self.due = self._imu[:0], later
        after = self._mistakes()
        return {name for name in before | after if before.get(name) is not after.get(name)}

    def _round(self, suite: Suite) -> None:
        """Check the recent data, but only if they may show something new. A check is expensive."""
        imu, now = self._imu[: len(self._imu) - self._lag], self.due - self._lag * STEP
        if len(imu) < _SHORTEST:
            return
        self._rounds += 1
        spreads: dict[int | str, float] = dict(enumerate(_spreads(imu[-_SHORTEST:])))
        if any(spreads.values()):
            for name, kept in self._readings.items():
                while kept and kept[0].t < self.due - 1.1 * _WINDOW * STEP:
                    kept.popleft()
                # A depth or a speed may change without any sign in the IMU.
                if suite.sensors[name].blind:
                    spreads[name] = _change(kept, now)
            if any(each > _NEW * self._records.get(k, 0.0) for k, each in spreads.items()):
                self._records = {
                    k: max(each, self._records.get(k, 0.0)) for k, each in spreads.items()
                }
                self._planned |= {self._rounds + k for k in _FOLLOW_UP}
            if self._rounds >= min(self._planned):
                unproven = self._checked(imu, suite)
                # A misfit that has just begun may need more data to be explained.
                fresh = 0 < self._rounds - self._fitted_in < _WINDOW // _ROUND
                wait = 1 if unproven else _SHORTEST // _ROUND if fresh else _ROUTINE
                self._planned = {
                    k for k in self._planned if self._rounds < k < self._rounds + _FOLLOW_UP[-1] + 1
                } | {self._rounds + wait}
        self.distance += self.speed * _ROUND * STEP

    def _checked(self, imu: Array, suite: Suite) -> bool:
        """Check one window of data, and return whether a suspected mistake is still unproven."""
        edges = self.due + STEP * (np.arange(-len(imu), 1) - self._lag)
        if np.isfinite(imu[:, 0]).sum() < _SHORTEST // 2:
            return False
        signals = {}
        for name, kept in sorted(self._readings.items()):
            until = self.due - suite.sensors[name].max_delay
            if signal := signal_of(suite.sensors[name], [k for k in kept if k.t < until], edges):
                signals[name] = signal
        misfit = Misfit(edges, imu, signals)
        if not misfit.floors:
            return False
        unproven = self._judged(misfit, suite)
        velocity = misfit.motion(changes_of(self._mistakes())).aids.get(misfit.leading)
        if velocity is not None:  # until now, the distance may have been summed with a wrong speed
            self.speed = _rms(velocity)
            self.distance = max(
                self.distance, self.speed * (self._rounds * _ROUND + _SHORTEST) * STEP
            )
        return unproven

    def _judged(self, misfit: Misfit, suite: Suite) -> bool:
        logarithms = np.log(misfit.squares(changes_of(self._mistakes())))
        fits, search = logarithms.max() < CLEARLY, None
        if any(
            each.rivals or each.spread.max() > _CLOSE or not fits for each in self.verdicts.values()
        ):
            # The last verdict is tested again, together with its rivals.
            name, last = self.verdicts.popitem()
            search = Search(misfit, self._mistakes(), self._earlier.values())
            idle = last.rivals and not fits and logarithms.sum() > search.cost - 2.0 * ALIKE
            if logarithms.sum() < search.least + 2.0 * ALIKE and not idle:
                if search.proved:
                    now = self._verdict(misfit, suite, last.mistake, search.ties)
                    spread = np.minimum(last.spread, now.spread)
                    last = Verdict(last.mistake, last.rivals & now.rivals, spread)
                self.verdicts[name], search = last, None
                fits = fits or bool(last.rivals)  # without rivals, there may be another mistake
        if fits or self._fitted_in == self._checked_in:
            self._fitted_in = self._rounds - (not fits)
        self._checked_in = self._rounds
        if fits and not search:
            if not self.verdicts:
                self._earlier[self.due // (_WINDOW * STEP)] = misfit
                self._earlier = dict(list(self._earlier.items())[-_WITNESSES:])
            return False
        search = search or Search(misfit, self._mistakes(), self._earlier.values())
        if search.proved:
            mistake = _upright(search.best, misfit, suite)[0]
            self.verdicts[mistake.suspect] = self._verdict(misfit, suite, mistake, search.ties)
        return search.hinted and not search.proved

    def _mistakes(self) -> dict[str, Mistake]:
        return {name: each.mistake for name, each in self.verdicts.items()}

    def _verdict(
        self, misfit: Misfit, suite: Suite, chosen: Mistake, ties: list[Mistake]
    ) -> Verdict:
        def implied(mistake: Mistake) -> tuple[Array, Array, Array]:
            _, rate, aids = misfit.motion(changes_of(self._mistakes() | {mistake.suspect: mistake}))
            depths = [aids[k] for k in aids if suite.sensors[k].measures is Measures.DEPTH]
            none = np.zeros((1, 1, 1))
            return aids.get(misfit.leading, none), rate @ misfit.up[:, None], (*depths, none)[0]

        own, ties = implied(chosen), _upright(ties, misfit, suite)
        shares = [
            [_rms(a - b) / (_rms(a) + 1e-9) for a, b in zip(own, implied(tie), strict=True)]
            for tie in ties
        ]
        spread = np.max(shares, axis=0)
        rivals = {(each.suspect, each.kind) for each in ties if not _alike(each, chosen)}
        if chosen.kind == "mount" and _imu_is_turned(misfit, suite, chosen, own[0][0]):
            rivals.add((IMU, "mount"))
            spread[:2] = np.maximum(spread[:2], np.linalg.norm(chosen.matrix - np.eye(3), 2))
        return Verdict(chosen, frozenset(rivals), spread)


def _upright(mistakes: list[Mistake], misfit: Misfit, suite: Suite) -> list[Mistake]:
    """Return the mistakes that imply an upright vehicle, or all mistakes if none does."""
    up = matrix(suite.base.from_imu)[2]
    ups = [up @ (k.matrix @ misfit.up if k.suspect == ACCEL else misfit.up) for k in mistakes]
    return [each for each, cosine in zip(mistakes, ups, strict=True) if cosine > 0.0] or mistakes


def _alike(a: Mistake, b: Mistake) -> bool:
    """Return whether two mistakes are the same, apart from a small difference in size."""
    return (a.suspect, a.kind) == (b.suspect, b.kind) and a.is_near(b, 2.0)


def _imu_is_turned(misfit: Misfit, suite: Suite, mount: Mistake, velocity: Array) -> bool:
    """Return whether the IMU is more likely to be misaligned than the velocity sensor.

    The test assumes that a vehicle is usually upright and moves forwards.
    """
    to_base, to_own = (
        matrix(suite.base.from_imu),
        matrix(suite.sensors[mount.suspect].place.from_imu),
    )
    other = to_base @ to_own.T @ mount.matrix.T @ to_own
    direction = velocity.mean(axis=0) / (_rms(velocity) + 1e-9)
    ours, theirs = (each[2] @ misfit.up + 0.5 * each[0] @ direction for each in (to_base, other))
    return bool(theirs > ours)


def _spreads(imu: Array) -> list[float]:
    """Return the variance of each IMU column, or zero where noise explains that variance."""
    steps, slow = imu[1:] - imu[:-1], imu.reshape(-1, 8, 6).sum(axis=1) / 8.0
    spread = np.square(slow - slow.sum(axis=0) / len(slow)).sum(axis=0) / len(slow)
    noise = np.square(steps).sum(axis=0) / (16.0 * len(steps)) + 1e-18
    return list(np.where(spread > 2.0 * SURELY * noise, spread, 0.0))


def _change(kept: Sequence[Reading], now: float) -> float:
    """Return the square of a sensor's change over the shortest window that is checked."""
    start = now - _SHORTEST * STEP
    last = itertools.takewhile(lambda each: each.t > start - _ROUND * STEP, reversed(kept))
    recent = [each for each in last if start < each.t < now]
    return math.dist(min(recent).value, max(recent).value) ** 2 if recent else 0.0


def _rms(values: Array) -> float:
    return math.sqrt(np.vdot(values, values) * values.shape[-1] / values.size)
