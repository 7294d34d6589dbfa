"""The unscented Rauch-Tung-Striebel smoother: every estimate from the whole log."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..mission.alignment import placed
from ..model.belief import Belief
from ..model.compiled import Array
from ..model.solution import HEADING, PAPER, POSITION, corrected, difference, turned
from ..navigator import Navigator
from ..output.estimate import Estimate
from ..parameters import Parameters
from ..sensors.imu import ImuHistory
from ..sensors.life_cycle import Record
from ..sensors.samples import Sample
from . import north
from .processnet import NoiseModel

_NOTHING = np.empty(0)
_ANYWHERE = 1e4**2
"""m^2"""


class _Node(NamedTuple):
    """A filtered belief, and how it hangs on the one predicted from it."""

    belief: Belief
    """its covariance is what would remain if the next belief were known exactly"""
    gain: Array
    predicted: Array


class Smoother(Navigator):
    """A Navigator that keeps its whole past. Add every sample, then call `smoothed`."""

    _smoothing = True

    def __init__(
        self, parameters: Parameters | None = None, noise_model: NoiseModel | None = None
    ) -> None:
        self._runs: list[tuple[list[_Node], ImuHistory]] = []
        """one for each time that the filter started"""
        self._samples: list[Sample] = []
        self._hindsight: list[Callable[[Belief], Belief] | None] = []
        super().__init__(parameters, noise_model)

    def add(self, sample: Sample) -> None:
        self._samples.append(sample)
        super().add(sample)

    def smoothed(self) -> Iterator[Estimate]:
        """Yield the smoothed estimates at every IMU sample, in order, a few at a time."""
        runs = self._backward_runs()
        hindsight = [_hindsight(beliefs) for beliefs, _ in runs]
        if any(hindsight):  # north and the origin came late: go through it again, knowing them
            runs, again = [], Smoother(self._parameters, self._noise_model)
            again._hindsight, again._runs = hindsight, []
            again._begin()
            for sample in self._samples:
                again.add(sample)
            runs = again._backward_runs()
        for beliefs, imu in runs:
            if any(belief.search and belief.remembered("fix").fused for belief in beliefs):
                self._health.happened(
                    "some fixes came while north was unknown, so the smoothed track steps at them"
                )
            for belief, end in zip(beliefs, [*(s.t for s in beliefs[1:]), math.inf], strict=False):
                times = imu.times[imu.times.searchsorted(belief.t) : imu.times.searchsorted(end)]
                if len(times):
                    yield Estimate(self._coaster.rows(belief, imu, times))

    def _backward_runs(self) -> list[tuple[list[Belief], ImuHistory]]:
        self._timeline.close()
        return [(_backward(nodes), imu) for nodes, imu in self._runs]

    def _begin(self) -> None:
        super()._begin()
        self._timeline.keep_imu = True
        if len(self._runs) < len(self._hindsight):
            self._timeline.stepper.adjust_first = self._hindsight[len(self._runs)]
        self._runs.append(([], self._timeline.imu))

    def _retire(self, beliefs: list[Belief], records: list[Record]) -> None:
        super()._retire(beliefs, records)
        nodes = self._runs[-1][0]
        for belief in beliefs:
            if belief.link is not None and nodes:
                before = nodes.pop().belief
                scale = np.diag(belief.covariance) ** -0.5
                correlation = belief.covariance * np.outer(scale, scale)
                gain = np.linalg.solve(correlation, (belief.link * scale).T).T * scale
                remaining = before._replace(covariance=before.covariance - gain @ belief.link.T)
                nodes.append(_Node(remaining, gain, belief.solution))
            elif nodes:  # a measurement update is a better estimate of the same thing
                nodes.pop()
            nodes.append(_Node(belief._replace(link=None, odom=(0.0, 0j)), _NOTHING, _NOTHING))


def _backward(nodes: list[_Node]) -> list[Belief]:
    """Smooth from the last node to the first, using the nodes up."""
    beliefs = [nodes.pop().belief] if nodes else []
    while nodes:
        (belief, gain, predicted), later = nodes.pop(), beliefs[-1]
        surprise = difference(predicted, later.solution, len(gain))
        error = gain @ surprise
        spread = belief.covariance + gain @ turned(later.covariance, -surprise[HEADING, 0]) @ gain.T
        covariance = turned(0.5 * (spread + spread.T), error[HEADING, 0])
        # Where the surface lies is known from the first depth on, and holds before it too.
        datum = belief.datum._replace(level=later.datum.level)
        if belief.datum.guessed:
            datum = later.datum
        solution = corrected(belief.solution, error)
        beliefs.append(belief._replace(solution=solution, covariance=covariance, datum=datum))
    return beliefs[::-1]


def _hindsight(beliefs: list[Belief]) -> Callable[[Belief], Belief] | None:
    """Return what gives a first belief the north and the origin that these came to find."""
    if not beliefs:
        return None
    first, datum = beliefs[0], beliefs[-1].datum
    late_origin = datum.on_earth and not first.datum.on_earth
    turns = (
        (float(difference(before.solution, after.solution, PAPER)[HEADING, 0]), after.t)
        for before, after in itertools.pairwise(beliefs)
        if before.search and not after.search
    )
    angle, found_at = next(turns, (None, 0.0)) if first.search else (None, 0.0)

    def adjust(belief: Belief) -> Belief:
        if angle is not None and belief.search:
            belief = north.found(belief, angle, north.LOST)
            belief = belief._replace(datum=belief.datum._replace(north_until=found_at))
        if late_origin:
            belief = placed(belief, datum.origin)
            belief = belief if belief.search else belief.forgetting({POSITION: [_ANYWHERE] * 2})
        return belief._replace(link=None)

    return adjust if late_origin or angle is not None else None
