"""The unscented Rauch-Tung-Striebel smoother: every estimate from the whole log."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from . import north
from .aiding import Record
from .compiled import Array
from .estimate import Estimate
from .intake import ImuHistory
from .navigator import Navigator
from .parameters import Parameters
from .processnet import NoiseModel
from .samples import Sample
from .solution import HEADING, PAPER, POSITION, corrected, difference, turned
from .start import placed
from .state import State

_NOTHING = np.empty(0)
_ANYWHERE = 1e4**2
"""m^2"""


class _Node(NamedTuple):
    """A filtered state, and how it hangs on the one predicted from it."""

    state: State
    """its covariance is what would remain if the next state were known exactly"""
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
        self._hindsight: list[Callable[[State], State] | None] = []
        super().__init__(parameters, noise_model)

    def add(self, sample: Sample) -> None:
        self._samples.append(sample)
        super().add(sample)

    def smoothed(self) -> Iterator[Estimate]:
        """Yield the smoothed estimates at every IMU sample, in order, a few at a time."""
        runs = self._backward_runs()
        hindsight = [_hindsight(states) for states, _ in runs]
        if any(hindsight):  # north and the origin came late: go through it again, knowing them
            runs, again = [], Smoother(self._parameters, self._noise_model)
            again._hindsight, again._runs = hindsight, []
            again._begin()
            for sample in self._samples:
                again.add(sample)
            runs = again._backward_runs()
        for states, imu in runs:
            if any(state.search and state.remembered("fix").fused for state in states):
                self._health.happened(
                    "some fixes came while north was unknown, so the smoothed track steps at them"
                )
            for state, end in zip(states, [*(s.t for s in states[1:]), math.inf], strict=False):
                times = imu.times[imu.times.searchsorted(state.t) : imu.times.searchsorted(end)]
                if len(times):
                    yield Estimate(self._readout.rows(state, imu, times))

    def _backward_runs(self) -> list[tuple[list[State], ImuHistory]]:
        self._timeline.close()
        return [(_backward(nodes), imu) for nodes, imu in self._runs]

    def _begin(self) -> None:
        super()._begin()
        self._timeline.keep_imu = True
        if len(self._runs) < len(self._hindsight):
            self._timeline.stepper.adjust_first = self._hindsight[len(self._runs)]
        self._runs.append(([], self._timeline.imu))

    def _retire(self, states: list[State], records: list[Record]) -> None:
        super()._retire(states, records)
        nodes = self._runs[-1][0]
        for state in states:
            if state.link is not None and nodes:
                before = nodes.pop().state
                scale = np.diag(state.covariance) ** -0.5
                correlation = state.covariance * np.outer(scale, scale)
                gain = np.linalg.solve(correlation, (state.link * scale).T).T * scale
                remaining = before._replace(covariance=before.covariance - gain @ state.link.T)
                nodes.append(_Node(remaining, gain, state.solution))
            elif nodes:  # a measurement update is a better estimate of the same thing
                nodes.pop()
            nodes.append(_Node(state._replace(link=None, odom=(0.0, 0j)), _NOTHING, _NOTHING))


def _backward(nodes: list[_Node]) -> list[State]:
    """Smooth from the last node to the first, using the nodes up."""
    states = [nodes.pop().state] if nodes else []
    while nodes:
        (state, gain, predicted), later = nodes.pop(), states[-1]
        surprise = difference(predicted, later.solution, len(gain))
        error = gain @ surprise
        spread = state.covariance + gain @ turned(later.covariance, -surprise[HEADING, 0]) @ gain.T
        covariance = turned(0.5 * (spread + spread.T), error[HEADING, 0])
        # Where the surface lies is known from the first depth on, and holds before it too.
        datum = state.datum._replace(level=later.datum.level)
        if state.datum.guessed:
            datum = later.datum
        solution = corrected(state.solution, error)
        states.append(state._replace(solution=solution, covariance=covariance, datum=datum))
    return states[::-1]


def _hindsight(states: list[State]) -> Callable[[State], State] | None:
    """Return what gives a first state the north and the origin that these came to find."""
    if not states:
        return None
    first, datum = states[0], states[-1].datum
    late_origin = datum.on_earth and not first.datum.on_earth
    turns = (
        (float(difference(before.solution, after.solution, PAPER)[HEADING, 0]), after.t)
        for before, after in itertools.pairwise(states)
        if before.search and not after.search
    )
    angle, found_at = next(turns, (None, 0.0)) if first.search else (None, 0.0)

    def adjust(state: State) -> State:
        if angle is not None and state.search:
            state = north.found(state, angle, north.LOST)
            state = state._replace(datum=state.datum._replace(north_until=found_at))
        if late_origin:
            state = placed(state, datum.origin)
            state = state if state.search else state.forgetting({POSITION: [_ANYWHERE] * 2})
        return state._replace(link=None)

    return adjust if late_origin or angle is not None else None
