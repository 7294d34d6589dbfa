"""The Smoother: samples in, and at the end every estimate from the whole log."""

import math
import operator
from collections.abc import Iterator
from functools import partial
from typing import Any

from .filter import NoiseModel
from .mission import Hindsight, Mission, hindsight
from .model import Array, Belief, ImuHistory, Measures
from .output import Coaster, Estimate, Status, status_of
from .parameters import Parameters
from .sensors import Sample

_MOST_PASSES = 6
_STEPS = "some fixes came while north was unknown, so the smoothed track steps at them"


class Smoother:
    """Takes samples as a Navigator does, and keeps its whole past. Then call `smoothed`."""

    def __init__(self, parameters: Parameters, noise_model: NoiseModel | None = None) -> None:
        self._begun = partial(Mission, parameters, noise_model)
        self.mission, self._samples = self._begun(hindsight=()), list[Sample]()
        self._saved: Any = None
        self._last = self.mission

    def add(self, sample: Sample) -> None:
        """Take in one sample."""
        if not self._samples:
            self._saved = self.mission.saved
        self._samples.append(sample)
        self.mission.add(sample)

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        return self.mission.fresh_times

    def status(self) -> Status:
        """Return the status of the last pass, without the jumps that smoothing has taken out."""
        return status_of(self._last, jumps=False)

    def smoothed(self) -> Iterator[Estimate]:
        """Yield the smoothed estimates at every IMU sample, in order, a few at a time."""
        runs, coaster = _backward(self.mission), Coaster(self.mission)
        known: list[Hindsight | None] = [None] * len(runs)
        for _ in range(_MOST_PASSES - 1):
            used = known
            known = [
                hindsight(beliefs, start, old) if start else None
                for (beliefs, start, _), old in zip(runs, used, strict=True)
            ]
            if all(map(operator.is_, used, known)):
                break
            runs, self._last = [], self._begun(hindsight=known)
            self._last.saved = self._saved
            for sample in self._samples:
                self._last.add(sample)
            runs = _backward(self._last)
        for beliefs, _, imu in runs:
            if any(b.search and b.vouched_until(Measures.POSITION) > -math.inf for b in beliefs):
                self._last.logbook.warn(_STEPS)
            for belief, end in zip(beliefs, [*(b.t for b in beliefs[1:]), math.inf], strict=False):
                times = imu.times[imu.times.searchsorted(belief.t) : imu.times.searchsorted(end)]
                if len(times):
                    yield Estimate(coaster.rows(belief._replace(odom=(0.0, 0j)), imu, times))


def _backward(mission: Mission) -> list[tuple[list[Belief], Belief | None, ImuHistory]]:
    """Return the smoothed beliefs, the first as it was, and the IMU's rows, for each start."""
    mission.timeline.close()
    return [(t.past.smoothed(), t.past.start, t.imu) for t in mission.timelines if t.past]
