"""The Smoother: samples in, and at the end every estimate from the whole log."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from .filter import NoiseModel
from .mission import Mission, hindsight
from .model import Array, Belief, ImuHistory, Measures
from .output import Coaster, Estimate, Status, status_of
from .parameters import Parameters
from .sensors import Sample

_STEPS = "some fixes came while north was unknown, so the smoothed track steps at them"


class Smoother:
    """Takes samples as a Navigator does, and keeps its whole past. Then call `smoothed`."""

    def __init__(self, parameters: Parameters, noise_model: NoiseModel | None = None) -> None:
        self._begun = partial(Mission, parameters, noise_model)
        self.mission, self._samples = self._begun(hindsight=()), list[Sample]()
        self._saved: Any = None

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
        """Return the status of the first pass."""
        return status_of(self.mission)

    def smoothed(self) -> Iterator[Estimate]:
        """Yield the smoothed estimates at every IMU sample, in order, a few at a time."""
        runs, coaster = _backward(self.mission), Coaster(self.mission)
        known = [hindsight(beliefs) for beliefs, _ in runs]
        if any(known):  # north and the origin came late: go through it again, knowing them
            runs, again = [], self._begun(hindsight=known)
            again.saved = self._saved
            for sample in self._samples:
                again.add(sample)
            runs = _backward(again)
        for beliefs, imu in runs:
            if any(b.search and b.vouched_until(Measures.POSITION) > -math.inf for b in beliefs):
                self.mission.logbook.warn(_STEPS)
            for belief, end in zip(beliefs, [*(b.t for b in beliefs[1:]), math.inf], strict=False):
                times = imu.times[imu.times.searchsorted(belief.t) : imu.times.searchsorted(end)]
                if len(times):
                    yield Estimate(coaster.rows(belief, imu, times))


def _backward(mission: Mission) -> list[tuple[list[Belief], ImuHistory]]:
    """Return the smoothed beliefs and the IMU's rows, for each time that the filter started."""
    mission.timeline.close()
    return [(each.past.smoothed(), each.imu) for each in mission.timelines if each.past]
