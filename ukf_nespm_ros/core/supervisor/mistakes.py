"""The possible mistakes in a set-up, and the search for the ones that explain the raw data."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from ..engine import ACCEL, GYRO, IMU, Kind, Mistake
from ..ins import Array
from ..ins.algebra import exp, matrix, vector
from ..intake import MOST_LAG
from ..state import Measures
from .misfit import Change, Misfit

CLEARLY = math.log(3.0)
"""One explanation beats another if the logarithm of its misfit is lower by this much."""
ALIKE = math.log(1.3)
"""Two explanations tie if the logarithms of their misfits are this close."""
_NOTABLE = np.array([0.4, 0.15, 0.25])
"""The smallest mistakes that are reported: a time shift in s, the logarithm of a scale factor, and
a rotation in rad. The filter's own states absorb smaller errors."""
_UNIT_SCALE = 1.0
"""The smallest absolute logarithm of a scale mistake in positions. Their scale can only be wrong
because of a wrong unit, so a smaller scale error is more likely a fault."""
_LOGARITHMS = np.linspace(-4.8, 4.8, 33)
"""The logarithms of the scale factors that are tried first."""
_SHIFTS = np.linspace(-MOST_LAG, MOST_LAG, 21)
"""The shifts of the stamps that are tried first, in s from zero or from a hint."""
_YAWS = np.linspace(-math.pi, math.pi, 17)[1:]
"""The turns about the vertical that are tried first, in rad."""
_AXES = np.array(
    sorted(
        (
            np.eye(3)[list(order)] * signs
            for order in itertools.permutations(range(3))
            for signs in itertools.product((1.0, -1.0), repeat=3)
        ),
        key=lambda each: (np.count_nonzero(each - np.diag(each.diagonal())), -each.trace()),
    )
)
"""Every way to swap and reverse three axes, the simplest first."""
_ROTATIONS = np.linalg.det(_AXES) > 0.0
"""Whether each of `_AXES` is a rotation, and not a reflection."""
_WORLDS = np.array([np.eye(3), np.diag([1.0, -1.0, -1.0])])
"""The world frames with z up and with z down. Their turn about the vertical does not matter."""
_NEIGHBOURS = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
"""The directions of the pattern search for a rotation, starting with no step at all."""


def is_near(mistake: Mistake, other: Mistake | None = None, times: float = 1.0) -> bool:
    """Return whether a mistake differs too little to be reported from `other`, or from none."""
    other = other or Mistake(mistake.suspect, "axes", np.eye(len(mistake.matrix)))
    if "world" in (mistake.kind, other.kind) and mistake.kind != other.kind:
        return False
    turn = np.linalg.norm(mistake.matrix / mistake.scale - other.matrix / other.scale, 2)
    apart = abs(mistake.shift - other.shift), abs(math.log(mistake.scale / other.scale)), turn
    return bool((np.array(apart) < times * _NOTABLE).all())


def is_far(shift: float) -> bool:
    """Return whether a shift in s is near the end of the usual search, or beyond it."""
    return abs(shift) > MOST_LAG - 1.0


def changes_of(mistakes: Mapping[str, Mistake]) -> dict[str, Change]:
    """Return the changes that undo some mistakes."""
    return {
        name: Change(each.matrix[None], np.array([each.shift]), each.kind == "world")
        for name, each in mistakes.items()
    }


class Search:
    """Tries one mistake at a time, in addition to the mistakes that are already `settled`.

    Rotating a sensor or shifting its stamps can often reduce the misfit from a sensor fault too. So
    a mistake must also make its suspect agree with the other sensors, and must not worsen the fit
    of the `earlier` data, in which all sensors agreed.
    """

    def __init__(self, misfit: Misfit, settled: Mapping[str, Mistake]) -> None:
        self._misfit, self._changes = misfit, changes_of(settled)
        self._plain = np.log(misfit.squares(self._changes))
        self.cost = float(self._plain.sum())
        """The sum of the logarithms of the equations' misfits."""
        self.least = self.cost
        """The same sum with the best mistake undone."""
        self.best: list[Mistake] = []
        """The mistakes that explain the data about as well as the best one."""
        self.ties: list[Mistake] = []
        """The same, and also those that explain the data nearly as well."""
        self.hinted = self.proved = False

    def run(self, earlier: Iterable[Misfit]) -> Iterator[None]:
        """Try every mistake and draw the conclusions, with a pause after each family of them."""
        found: list[tuple[float, Mistake]] = []
        for suspect, family in self._families():
            if suspect not in self._changes:
                found += family
                yield
        self.least = min([self.cost, *(cost for cost, _ in found)])
        self.ties = [mistake for cost, mistake in found if cost < self.least + 2.0 * ALIKE]
        self.best = [mistake for cost, mistake in found if cost < self.least + ALIKE]
        gain = 0.0 if any(map(is_near, self.ties)) else self.cost - self.least
        self.hinted = gain > 2.0 * ALIKE and self._is_credible(self.best[0], earlier)
        # The worse the best explanation fits, the more of the gain may be due to chance. This is
        # especially true for a scale.
        luck = 1.0 if self.hinted and self.best[0].kind == "scale" else 0.5
        self.proved = self.hinted and gain > CLEARLY + luck * self.least / len(self._plain)
        yield

    def _is_credible(self, mistake: Mistake, earlier: Iterable[Misfit]) -> bool:
        """Return whether a mistake passes the tests that tell it apart from a sensor's fault."""
        misfit, suspect = self._misfit, mistake.suspect
        changes = self._changes | changes_of({suspect: mistake})
        for each in earlier:
            if abs(mistake.shift) > MOST_LAG and (signal := each.signals.get(suspect)):
                covered = signal.known & signal.shifted(each.edges, mistake.shift).known
                each = each.with_signal(suspect, signal._replace(known=covered), 0.0)
            if (
                each.floors
                and (
                    each.squares(changes) > math.exp(2.0 * ALIKE) * each.squares(self._changes)
                ).any()
            ):
                return False
        if (
            0.0 < abs(mistake.shift) <= MOST_LAG
        ):  # a time shift must do more than move a fault into a gap
            inner = misfit.trim_ends(2.0 * abs(mistake.shift))
            if (
                not inner.floors
                or np.log(inner.squares(self._changes) / inner.squares(changes)).sum() < 2.0 * ALIKE
            ):
                return False
        own = np.log(misfit.squares(changes))[:, 0]
        placing = np.array([name in misfit.placing for name in misfit.floors])
        if suspect in misfit.placing:
            k = list(misfit.floors).index(suspect)
            return bool(own[k] < CLEARLY and self._plain[k, 0] > own[k] + 2.0 * CLEARLY)
        # A smaller scale reduces any noise. So the mistake must fit better than a sensor that reads
        # zero.
        name = misfit.leading if suspect == IMU else suspect
        size = 3 if suspect == IMU else len(mistake.matrix)
        silent = misfit.squares(self._changes | {name: Change.silence(size)})
        gain = (np.log(silent)[:, 0] - own)[~placing].sum()
        return bool(gain > (CLEARLY if mistake.kind == "scale" else 2.0 * ALIKE))

    def _families(self) -> Iterator[tuple[str, Iterator[tuple[float, Mistake]]]]:
        """Yield each suspect with a family of its mistakes, the common ones first.

        A family yields the cost and the mistake for each of its members that lowers the cost.
        """
        signals = self._misfit.signals
        for name, signal in signals.items():
            size, measures = signal.values.shape[1], signal.sensor.measures
            if measures is Measures.VELOCITY:
                yield from ((name, family) for family in self.try_mounts(name))
                yield name, self._try(name, "axes", _AXES[~_ROTATIONS])
                yield name, self._try(name, "world", _WORLDS)
            else:
                yield name, self._try(name, "axes", np.diag([-1.0, 1.0][:size])[None])
            if measures is not Measures.HEADING:
                yield name, self._try_scales(name, size, measures is Measures.POSITION)
            yield name, self.try_clocks(name, size)
            if is_far(hint := self._misfit.shifts.get(name, 0.0)):
                yield name, self.try_clocks(name, size, hint)
        if self._misfit.inertial:
            yield GYRO, self._try(GYRO, "axes", _AXES)
            yield GYRO, self._try_scales(GYRO, 3, False)
            yield ACCEL, self._try(ACCEL, "axes", _AXES)
        else:  # in the wrong world frame, an attitude turns the other way
            yield GYRO, self._try(GYRO, "frame", -np.eye(3)[None])
        if sum(each.sensor.measures is not Measures.HEADING for each in signals.values()) > 1:
            yield IMU, self.try_clocks(IMU, 1)

    def _costs(
        self, suspect: str, matrices: Array, shifts: Array | None = None, in_world: bool = False
    ) -> Array:
        """Return the cost of each change. It is infinite if any equation then fits much worse."""
        change = Change(matrices, np.zeros(1) if shifts is None else shifts, in_world)
        logarithms = np.log(self._misfit.squares({**self._changes, suspect: change}))
        harmful = (logarithms > self._plain + CLEARLY).any(axis=0)
        return np.where(harmful, math.inf, logarithms.sum(axis=0))

    def _try(self, suspect: str, kind: Kind, matrices: Array) -> Iterator[tuple[float, Mistake]]:
        costs = self._costs(suspect, matrices, None, kind == "world")
        for cost, each in zip(costs.tolist(), matrices, strict=True):
            if cost < self.cost - ALIKE:
                yield cost, Mistake(suspect, kind, each)

    def _minimise(self, costs: Callable[[Array], Array], grid: Array) -> list[tuple[float, float]]:
        """Minimise the cost by a refined grid search. Return (cost, value) pairs, best first."""
        found = costs(grid)
        if not found.min() < self.cost - ALIKE:
            return []
        pairs = list(zip(found.tolist(), grid.tolist(), strict=True))
        step = grid[1] - grid[0]
        for width in (step, step / 4.0):
            grid = min(pairs)[1] + width * np.linspace(-0.8, 0.8, 8)
            pairs += zip(costs(grid).tolist(), grid.tolist(), strict=True)
        return [each for each in sorted(pairs) if each[0] < self.cost - ALIKE]

    def _try_scales(self, suspect: str, size: int, gross: bool) -> Iterator[tuple[float, Mistake]]:
        def costs(logarithms: Array) -> Array:
            return self._costs(suspect, np.exp(logarithms)[:, None, None] * np.eye(size))

        pairs = self._minimise(costs, _LOGARITHMS)
        smallest = _UNIT_SCALE if gross else 0.0
        if pairs and smallest < abs(pairs[0][1]) < _LOGARITHMS[-1]:
            yield from (
                (c, Mistake(suspect, "scale", math.exp(x) * np.eye(size))) for c, x in pairs
            )

    def try_clocks(
        self, suspect: str, size: int, hint: float = 0.0
    ) -> Iterator[tuple[float, Mistake]]:
        """Yield the shifts of a suspect's stamps that lower the cost, each with its cost."""
        pairs = self._minimise(partial(self._costs, suspect, np.eye(size)[None]), hint + _SHIFTS)
        if pairs and abs(pairs[0][1] - hint) < _SHIFTS[-1]:
            yield from ((cost, Mistake(suspect, "clock", np.eye(size), x)) for cost, x in pairs)

    def try_mounts(self, name: str) -> list[Iterator[tuple[float, Mistake]]]:
        """Return the families of a DVL's mounts, to be run in this order.

        They are the right angles, any turn about the vertical, upright and upside down, and then
        any rotation at all.
        """
        up = matrix(self._misfit.signals[name].sensor.place.from_imu) @ self._misfit.up
        starts = [np.eye(3)]
        turns = [self._try_turns(name, up, np.diag([1.0, k, k]), starts) for k in (1.0, -1.0)]
        return [self._try(name, "mount", _AXES[_ROTATIONS]), *turns, self._descend(name, starts)]

    def _try_turns(
        self, name: str, up: Array, flip: Array, starts: list[Array]
    ) -> Iterator[tuple[float, Mistake]]:
        def turn(yaws: Array) -> Array:
            return _rotations(np.outer(yaws, up)) @ flip

        pairs = self._minimise(lambda yaws: self._costs(name, turn(yaws)), _YAWS)
        starts += [turn(np.array([yaw]))[0] for _, yaw in pairs[:1]]
        for cost, yaw in pairs:
            yield cost, Mistake(name, "mount", turn(np.array([yaw]))[0])

    def _descend(self, name: str, best: list[Array]) -> Iterator[tuple[float, Mistake]]:
        """Minimise the cost over all rotations by a pattern search, which halves its step."""
        starts = np.concatenate([best, _AXES[_ROTATIONS], _rotations(0.6 * _NEIGHBOURS)])
        costs, step = self._costs(name, starts), 0.5
        cost, mount = costs.min(), starts[costs.argmin()]
        while step > (0.01 if cost < self.cost - ALIKE else 0.1):
            tried = _rotations(step * _NEIGHBOURS) @ mount
            costs = self._costs(name, tried)
            if costs.min() < cost - 0.01:
                cost, mount = costs.min(), tried[costs.argmin()]
            else:
                step /= 2.0
        if cost < self.cost - ALIKE:
            yield float(cost), Mistake(name, "mount", mount)


def _rotations(vectors: Array) -> Array:
    return np.array([matrix(exp(vector(each))) for each in vectors])
