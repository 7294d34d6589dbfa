"""The Smoother takes all samples of a log, and then computes every estimate from the whole log.

Only one stretch of the log is in memory at a time. The forward pass stores the journal, and a
checkpoint for each stretch. The backward pass replays each stretch from its checkpoint, smooths it,
and stores the result, which is then read in order of time.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from io import BytesIO
from typing import IO, NamedTuple, TypeAlias, cast

import numpy as np

from .engine import (
    Anchor,
    Checkpoint,
    Outcome,
    Setup,
    Smoothed,
    StartCorrection,
    StoredList,
    Totals,
    replay,
    review_start,
    turn_between,
)
from .filter import NoiseModel, Transition, step_back
from .ins import Array, ImuHistory
from .intake import MOST_AHEAD, MOST_LAG, Journal, Page
from .integrity import settled_figures
from .output import Estimate, OutputPredictor, Status, status_of
from .parameters import Parameters, with_grades
from .pipeline import Pipeline, Situation
from .saving import adapt_to
from .sensors import Sample, nominal_noise
from .state import PLACING, Drift, Evidence, Odom, State

_MOST_PASSES = 6
"""The largest number of times that a log is smoothed."""

Progress: TypeAlias = Callable[[int, int], None]


class _Piece(NamedTuple):
    """Smoothed states that are valid until `end`. Their covariances are lower triangles only."""

    steps: list[Smoothed]
    end: float
    rows: Array


class _Leg(NamedTuple):
    """The part of the log from one start of the filter to the end of that run."""

    start: State
    """The first state, before smoothing."""
    last: State
    pieces: list[int]
    """The indices of the stored pieces, in order of time."""


class Smoother:
    """Takes samples as a Navigator does. Then call `smooth`, once.

    `storage` returns empty streams, such as scratch files, in which past data is kept.
    """

    def __init__(
        self,
        parameters: Parameters,
        noise_model: NoiseModel | None = None,
        storage: Callable[[], IO[bytes]] = BytesIO,
    ) -> None:
        self.pipeline = Pipeline(Setup(with_grades(parameters), smoothing=True), noise_model)
        self.pipeline.archive = self._store
        self._pages = StoredList[Page](storage())
        self._pieces = StoredList[_Piece](storage())
        self._checkpoints = StoredList[Checkpoint](storage())
        self._page_ends: list[float] = []
        """The time at which each page ends."""
        self._times: list[float] = []
        """The time at which each stretch begins."""
        self._first_totals: Totals | None = None
        self._last_pass: Situation | None = None
        self._last: Estimate | None = None
        self._count = 0

    def add(self, sample: Sample) -> None:
        """Add one sample."""
        self.pipeline.add(sample)

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        return self.pipeline.fresh_times

    def status(self) -> Status:
        """Return the status of the last pass, without the jumps that smoothing has removed."""
        forward = status_of(self.pipeline.situation(), False, self._last)
        if not self._last_pass:
            return forward
        return replace(status_of(self._last_pass, False, self._last), imu_grade=forward.imu_grade)

    def smooth(self, progress: Progress = lambda count, more: None) -> Iterator[Estimate]:
        """Yield the smoothed estimates at every IMU sample, in order, a few at a time.

        `progress` is called with two numbers. The first is the number of IMU samples just
        processed, in a pass and again in the output. The second is the number that a further pass
        adds to the work.
        """
        self.pipeline.finish()
        for anchor in self.pipeline.branch.anchors:
            self._store(anchor, math.inf)
        setup = self.pipeline.branch.setup
        if (last := self.pipeline.situation().state) and last.imu.grade:
            imu = settled_figures(last, setup.parameters.imu)
            parameters = replace(cast(Parameters, setup.parameters), imu=imu)
            setup = replace(setup, parameters=parameters, graded=True)
        if setup.graded or not self.pipeline.repeatable:
            progress(0, self._count)
            self._filter_forward(setup, progress)
        legs = self._smooth_backward(setup, progress)
        for _ in range(_MOST_PASSES - 1):
            starts = {t: self._review(leg, setup.starts.get(t)) for t, leg in legs.items()}
            if all(each is setup.starts.get(t) for t, each in starts.items()):
                break
            setup = replace(setup, starts={t: each for t, each in starts.items() if each})
            progress(0, 2 * self._count)
            self._filter_forward(setup, progress)
            legs = self._smooth_backward(setup, progress)
        predictor = OutputPredictor(self.pipeline, holds=False)
        for t in sorted(legs):
            for estimates in self._estimates(legs[t], predictor, progress):
                self._last = estimates[-1]
                yield estimates

    def _store(self, anchor: Anchor, page_end: float) -> None:
        """Store the start of a stretch, and the journal up to a time."""
        self._first_totals = self._first_totals or anchor.totals
        self._checkpoints.append(anchor.checkpoint)
        self._times.append(anchor.checkpoint.t)
        if (start := self._page_ends[-1] if self._page_ends else -math.inf) < page_end:
            page = self.pipeline.journal.page(start, page_end)
            self._pages.append(page)
            self._page_ends.append(page_end)
            self._count += len(page.rows)

    def _journal(self, stretch: int, start: Checkpoint, setup: Setup) -> tuple[Journal, float, int]:
        """Return the journal around a stretch, its end, and the number of its IMU samples."""
        is_last = stretch + 1 == len(self._times)
        end = self.pipeline.journal.present if is_last else self._times[stretch + 1]
        margin = max(MOST_LAG, setup.largest_shift)
        earliest = max(start.imu, start.t - MOST_AHEAD) - setup.looking_back - margin
        first = bisect.bisect_right(self._page_ends, earliest)
        last = bisect.bisect_right(self._page_ends, end + margin)
        journal = Journal(nominal_noise(setup.parameters.imu))
        for index in range(first, last + 1):
            journal.extend(self._pages[index])
        journal.tick(end)
        count = np.diff(journal.imu.times.searchsorted([start.t, end], "right")).item()
        return journal, end, count

    def _filter_forward(self, setup: Setup, progress: Progress) -> None:
        """Filter the whole log again, and store new checkpoints."""
        checkpoint = self._checkpoints[0]
        if checkpoint.state and setup.graded:  # it was resumed
            checkpoint = checkpoint._replace(state=adapt_to(checkpoint.state, setup))
        totals = (self._first_totals or Totals()).copy()
        self._checkpoints.keep(0)
        for stretch in range(len(self._times)):
            self._checkpoints.append(checkpoint)
            journal, end, count = self._journal(stretch, checkpoint, setup)
            for reached, outcome in replay(journal, checkpoint, setup, end):
                checkpoint = reached
                totals.add(outcome, setup.suite)
            progress(count, 0)
        self.pipeline.supervisor.restarted_at = -math.inf
        self._last_pass = self.pipeline.situation()._replace(state=checkpoint.state, totals=totals)

    def _smooth_backward(self, setup: Setup, progress: Progress) -> dict[float, _Leg]:
        """Store the last pass's smoothed pieces, and return its legs by their start times."""
        self._pieces.keep(0)
        legs: dict[float, _Leg] = {}
        later: State | None = None
        for stretch in reversed(range(len(self._times))):
            start = self._checkpoints[stretch]
            journal, end, count = self._journal(stretch, start, setup)
            for run, ended in reversed(_split_into_runs(start, replay(journal, start, setup, end))):
                later = later if ended == math.inf else None
                steps, began = _smooth(run, later), run[0].state.alignment.began
                leg = legs.get(began) or _Leg(run[0].state, steps[-1].state, [])
                legs[began] = _Leg(run[0].state, leg.last, [len(self._pieces), *leg.pieces])
                until = steps.pop().state.t if later else math.nextafter(min(ended, end), math.inf)
                later = steps[0].state if steps else later
                rows = journal.imu.covering(run[0].state.t, until, 2)
                packed = [each._replace(state=_pack(each.state)) for each in steps]
                self._pieces.append(_Piece(packed, until, rows))
            later = later if start.state else None
            progress(count, 0)
        return legs

    def _review(self, leg: _Leg, known: StartCorrection | None) -> StartCorrection | None:
        steps = (each for index in leg.pieces for each in self._pieces[index].steps)
        whole = (each._replace(state=_unpack(each.state)) for each in steps)
        return review_start(whole, leg.start, leg.last, known)

    def _estimates(
        self, leg: _Leg, predictor: OutputPredictor, progress: Progress
    ) -> Iterator[Estimate]:
        has_steps = False
        for steps, until, rows in map(self._pieces.__getitem__, leg.pieces):
            imu = ImuHistory()
            imu.append(rows)
            times = np.maximum([*(each.state.t for each in steps), until], self.pipeline.resumed_at)
            edges = imu.times.searchsorted(times).tolist()
            for (state, _), first, end in zip(steps, edges, edges[1:], strict=False):
                has_steps |= bool(state.search) and state.has_fused(*PLACING)
                if first < end:
                    whole = _unpack(state).with_frames(odom=Odom(), drift=Drift())
                    yield Estimate(predictor.rows(whole, imu, imu.times[first:end]))
            progress(edges[-1] - edges[0], 0)
        if has_steps:
            self.pipeline.note("smoothed_with_steps")


class _Step(NamedTuple):
    state: State
    transitions: tuple[Transition, ...]
    """The transitions that led to the state."""


def _split_into_runs(
    start: Checkpoint, steps: Iterable[tuple[Checkpoint, Outcome]]
) -> list[tuple[list[_Step], float]]:
    """Split the steps of a stretch at each reset. Each run comes with the time of that reset."""
    runs = []
    run = [_Step(_strip(start.state), ())] if start.state else []
    for checkpoint, outcome in steps:
        if checkpoint.state:
            run.append(_Step(_strip(checkpoint.state), outcome.transitions))
        elif run:
            runs.append((run, checkpoint.t))
            run = []
    if run:
        runs.append((run, math.inf))
    return runs


def _smooth(run: list[_Step], last: State | None) -> list[Smoothed]:
    """Run the Rauch-Tung-Striebel (RTS) smoother from the last state to the first.

    `last` is the last state, if it is smoothed already. If only updates lie between several states,
    the last of these states represents them all.
    """
    steps = [Smoothed(last or run[-1].state, 0.0)]
    for (state, _), (_, transitions) in reversed(list(itertools.pairwise(run))):
        if not transitions:
            continue
        later, turn = steps[-1].state, 0.0
        solution, covariance = later.solution, later.covariance
        for transition in reversed(transitions):
            after = solution
            solution, covariance = step_back(transition, solution, covariance)
            if state.search and not transition.seconds:
                turn += turn_between(solution, after)
        # The level of the surface also applies before it was first measured.
        frames = later.frames
        if not state.frames.guessed:
            frames = state.frames._replace(level=later.frames.level)
        gaussian = state.gaussian._replace(solution=solution, covariance=covariance)
        steps.append(Smoothed(state._replace(gaussian=gaussian, frames=frames), turn))
    return steps[::-1]


def _strip(state: State) -> State:
    """Return a state without the data that only fault detection and the banks need."""
    ranging = state.alignment.ranging
    evidence = Evidence(faults=state.evidence.faults)
    gaussian = state.gaussian._replace(
        signatures=np.empty((len(state.covariance), 0)), transitions=None
    )
    state = state._replace(gaussian=gaussian, evidence=evidence).with_imu(grade=None)
    return state.with_alignment(ranging=ranging._replace(bank=None)) if ranging else state


@cache
def _triangle(size: int) -> tuple[Array, Array]:
    """Return the flat indices of a lower triangle, and each matrix entry's index in that list."""
    rows, columns = np.tril_indices(size)
    places = np.empty((size, size), dtype=int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places


def _pack(state: State) -> State:
    lower = state.covariance.take(_triangle(len(state.covariance))[0])
    return state._replace(gaussian=state.gaussian._replace(covariance=lower))


def _unpack(state: State) -> State:
    whole = state.covariance.take(_triangle(math.isqrt(2 * len(state.covariance)))[1])
    return state._replace(gaussian=state.gaussian._replace(covariance=whole))
