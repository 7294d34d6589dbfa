"""The Smoother takes all samples of a log, and then computes every estimate from the whole log.

Only one stretch of the log is in memory at a time. The forward pass stores the samples and a
checkpoint for each stretch. The backward pass filters each stretch again from its checkpoint,
smooths it, and stores the result, which is then read in order of time.
"""

import math
import operator
from collections.abc import Callable, Iterator
from functools import cache, partial
from io import BytesIO
from typing import IO, Any, NamedTuple

import numpy as np

from .filter import Belief, Drift, NoiseModel, Stretch
from .ins import Array, ImuHistory
from .integrity import health_of
from .output import Estimate, OutputPredictor, Status, status_of
from .parameters import Parameters
from .sensors import PLACING, ImuBlock, ImuSample, Sample
from .timeline import Checkpoints, Hindsight, Mission, Shelf, hindsight

_MOST_PASSES = 6
_STRETCH = 3000
"""The number of filter states in a stretch, of about 10 kB each. A stretch also ends after 20 times
this number of samples.
"""
_CHECKPOINT_SHARE = 8
"""A stretch has at least this many times the filter states that its checkpoint keeps for late
samples.
"""
_STEPS = "the smoothed track has steps because some fixes or ranges came while north was unknown"


class _Piece(NamedTuple):
    """Smoothed filter states that are valid until `end`. Covariances are lower triangles only."""

    beliefs: list[Belief]
    end: float
    rows: Array


class _Leg(NamedTuple):
    """The part of the log from one start of the filter to the end of that run."""

    start: Belief
    """The first filter state, before smoothing."""
    last: Belief
    pieces: list[int]
    """The indices of the stored pieces, in order of time."""


class Smoother:
    """Takes samples as a Navigator does. Then call `smoothed`, once.

    `storage` returns empty streams, such as scratch files, in which past data is kept.
    """

    def __init__(
        self,
        parameters: Parameters,
        noise_model: NoiseModel | None = None,
        storage: Callable[[], IO[bytes]] = BytesIO,
    ) -> None:
        self._begun = partial(Mission, parameters, noise_model)
        self.mission = self._last = self._begun(hindsight=())
        self._saved: Any = None
        self._stretches, self._pieces = Shelf[list[Sample]](storage()), Shelf[_Piece](storage())
        self._checkpoints = Checkpoints(storage(), parameters, noise_model)
        self._samples: list[Sample] = []
        """The samples of the current stretch."""
        self._counts: list[int] = []
        """The number of IMU samples in each stretch."""
        self._ended = 0
        """The number of timelines of this pass that ended before the current stretch."""

    def add(self, sample: Sample) -> None:
        """Add one sample."""
        if not self._counts:
            self._saved = self.mission.saved
        if not self._samples:
            self._mark()
            self._counts.append(0)
        self._samples.append(sample)
        self.mission.add(sample)
        if isinstance(sample, ImuBlock | ImuSample):
            self._counts[-1] += len(sample.rows) if isinstance(sample, ImuBlock) else 1
        timelines = self.mission.timelines
        held = sum(len(each.past.beliefs) for each in timelines if each.past)
        most = max(_STRETCH, _CHECKPOINT_SHARE * len(timelines[-1].beliefs))
        if held > most or len(self._samples) + self._counts[-1] > 20 * most:
            self._store()

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        return self.mission.fresh_times

    def status(self) -> Status:
        """Return the status of the last pass, without the jumps that smoothing has removed."""
        return status_of(self._last, jumps=False)

    def smoothed(
        self, progress: Callable[[int, int], None] = lambda count, more: None
    ) -> Iterator[Estimate]:
        """Yield the smoothed estimates at every IMU sample, in order, a few at a time.

        `progress` is called with two numbers. The first is the number of IMU samples just
        processed, in a pass and again in the output. The second is the number that a further pass
        adds to the work.
        """
        self._store()
        if self.mission.amended:
            progress(0, sum(self._counts))
            self._forward([], progress)
        legs, predictor = self._backward(progress), OutputPredictor(self._last)
        known: list[Hindsight | None] = [None] * len(legs)
        for _ in range(_MOST_PASSES - 1):
            used = known
            known = [
                hindsight(self._beliefs(leg), leg.start, leg.last, old) if leg else None
                for leg, old in zip(legs, used, strict=True)
            ]
            if all(map(operator.is_, used, known)):
                break
            progress(0, 2 * sum(self._counts))
            self._forward(known, progress)
            legs = self._backward(progress)
        for leg in filter(None, legs):
            steps = False
            for beliefs, until, rows in map(self._pieces.__getitem__, leg.pieces):
                (imu := ImuHistory()).append(rows)
                edges = imu.times.searchsorted([*(b.t for b in beliefs), until]).tolist()
                for belief, first, end in zip(beliefs, edges, edges[1:], strict=False):
                    if belief.search and health_of(belief).measured_until(*PLACING) > -math.inf:
                        steps = True
                    if first < end:
                        whole = _unpacked(belief)._replace(odom=(0.0, 0j), drift=Drift())
                        yield Estimate(predictor.rows(whole, imu, imu.times[first:end]))
                progress(edges[-1] - edges[0], 0)
            if steps:
                self._last.logbook.warn(_STEPS)

    def _store(self) -> None:
        if self._samples:
            self._stretches.append(self._samples)
            self._samples = []

    def _mark(self) -> None:
        """Release the last stretch, and store a checkpoint for the next stretch."""
        timelines = self._last.timelines
        self._ended += len(timelines) - 1
        del timelines[:-1]
        _pasts(self._last)[0].cut(timelines[0].imu.rows)
        self._checkpoints.push(self._last)

    def _fed(self, mission: Mission, stretch: int) -> Mission:
        for sample in self._stretches[stretch]:
            mission.add(sample)
        return mission

    def _forward(self, known: list[Hindsight | None], progress: Callable[[int, int], None]) -> None:
        self._pieces.keep(0)
        self._checkpoints.clear()
        self._last, self._ended = self._begun(hindsight=known), 0
        self._last.saved = self._saved
        self._last.take_setup(self.mission)
        for stretch, count in enumerate(self._counts):
            self._mark()
            self._fed(self._last, stretch)
            progress(count, 0)

    def _backward(self, progress: Callable[[int, int], None]) -> list[_Leg | None]:
        """Store the last pass's smoothed pieces. A start without any filter state has no leg."""
        self._last.timeline.close()
        number = self._ended + len(self._last.timelines) - 1
        legs: list[_Leg | None] = [None] * (number + 1)
        later: Belief | None = None
        for stretch in reversed(range(len(self._counts))):
            mission, at_hand = self._checkpoints.pop(), stretch == len(self._counts) - 1
            pasts = _pasts(self._last if at_hand else self._fed(mission, stretch))
            for past in reversed(pasts):
                if past is not pasts[-1]:
                    number, later = number - 1, None
                if past.beliefs:
                    start, leg = past.beliefs[0], legs[number]
                    beliefs = past.smoothed(later)
                    last, pieces = (leg.last, leg.pieces) if leg else (beliefs[-1], [])
                    legs[number] = _Leg(start, last, [len(self._pieces), *pieces])
                    later, end = beliefs[0], beliefs.pop().t if later else math.inf
                    beliefs = list(map(_packed, beliefs))
                    self._pieces.append(_Piece(beliefs, end, np.concatenate(past.rows)))
                past.rows.clear()
            progress(self._counts[stretch], 0)
        return legs

    def _beliefs(self, leg: _Leg) -> Iterator[Belief]:
        for index in leg.pieces:
            yield from map(_unpacked, self._pieces[index].beliefs)


def _pasts(mission: Mission) -> list[Stretch]:
    return [each.past for each in mission.timelines if each.past]


@cache
def _triangle(size: int) -> tuple[Array, Array]:
    """Return the flat indices of a lower triangle, and each matrix entry's index in that list."""
    rows, columns = np.tril_indices(size)
    places = np.empty((size, size), dtype=int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places


def _without_hypotheses(belief: Belief) -> dict[str, Any]:
    """Return the changed fields that remove the data which only fault detection needs."""
    health = belief.health._replace(evidence=None, pools=None, outliers={})
    ranging = belief.ranging and belief.ranging._replace(bank=None)
    return {"signatures": None, "health": health, "ranging": ranging}


def _packed(belief: Belief) -> Belief:
    lower = _triangle(len(belief.covariance))[0]
    return belief._replace(covariance=belief.covariance.take(lower), **_without_hypotheses(belief))


def _unpacked(belief: Belief) -> Belief:
    places = _triangle(math.isqrt(2 * len(belief.covariance)))[1]
    return belief._replace(covariance=belief.covariance.take(places))
