"""Streams a Log through the Navigator."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from ...core import (
    Estimate,
    Event,
    HeadingSample,
    ImuBlock,
    InputError,
    Mount,
    Navigator,
    Parameters,
    Status,
)
from ...core.filter import NoiseModel
from ...core.ins import Array
from ...core.intake import CLOCK_JUMP
from ...core.navigator import pipeline_of
from ...core.output import Throttle, events_of, notices_of
from ...core.parameters import with_mounts
from ...core.smoothing import Smoother
from ...logs import Log, Reference
from ...logs.corrections import Exclusion, without
from ...logs.files import ScratchFiles, Spool, noise_model
from ...logs.folders import MOTION_COLUMNS
from ...logs.log import Item
from .reordering import in_true_order
from .score import Score
from .trace import Trace

_BATCH = 32


class Run:
    """One pass over a log. Iterating yields the estimates; then `score` and `status` are final.

    `progress` is called with the number of IMU samples that were processed. Its second argument is
    any work that is added to the log's own number of samples.
    """

    def __init__(
        self,
        log: Log,
        smooth: bool = False,
        keep: bool = False,
        progress: Callable[..., None] = lambda count, more=0: None,
        model: NoiseModel | None = None,
        trace: Trace | None = None,
        exclude: Sequence[Exclusion] = (),
    ) -> None:
        self.log, self.score, self._progress = log, Score(keep), progress
        self.smooth, self.trace, self.began = smooth, trace, math.nan
        """`began` is the time of the first IMU sample, on a clock that is never set."""
        self._exclude = exclude
        model = model or noise_model(log.parameters)
        given = log.parameters if log.by_attitude else log.parameters.updated({"imu.kind": "raw"})
        self._filter: Smoother | Navigator
        if smooth:
            self._scratch = ScratchFiles()
            self._filter = Smoother(given, model, self._scratch.new)
            self.pipeline = self._filter.pipeline
        else:
            self._filter = Navigator(given, model)
            self.pipeline = pipeline_of(self._filter)
        if trace:
            self.pipeline.listen(trace.add_history)
            self.score = trace.score
        self.status: Status = self._filter.status()

    def __iter__(self) -> Iterator[Estimate]:
        return (estimates for estimates, _ in self.marked(every=False))

    def marked(self, every: bool) -> Iterator[tuple[Estimate, Array]]:
        """Yield the estimates that are due at output.rate, or `every` one, and which are due."""
        throttle = Throttle(self.log.parameters.output.rate)
        if isinstance(self._filter, Smoother):
            with closing(self._scratch):
                for estimates in self._smoothed(self._filter):
                    due = np.isin(estimates.t, throttle.select_due(estimates.t))
                    if every or due.any():
                        yield (estimates, due) if every else (estimates[due], due[due])
        else:
            yield from self._filtered(self._filter, throttle, every)
        self.score.settle()

    @property
    def parameters(self) -> Parameters:
        """The log's parameters, with the mounts that it has given so far."""
        return with_mounts(self.log.parameters, self.pipeline.supervisor.setup.mounts.values())

    @property
    def events(self) -> list[Event]:
        """The events of the forward pass, on a clock that is never set."""
        at = self.pipeline.situation()
        return events_of(at, notices_of(at, jumps=True), on_imu_clock=False)

    def scored(self) -> Score:
        """Run the filter only to compute the score, which is faster than iterating."""
        assert isinstance(self._filter, Navigator)
        for now in self._feed(self.score.expect):
            self._compare(self._filter, now)
        self.score.settle()
        return self.score

    def _feed(self, expect: Callable[[Array], object]) -> Iterator[float]:
        """Add every event to the filter, and yield the IMU's time whenever it advances."""
        navigator, now = self._filter, -math.inf
        driving = HeadingSample if self.log.by_attitude else ImuBlock
        items = without(self.log, self._exclude, self._elapsed) if self._exclude else self.log
        for event in in_true_order(_cut_at_jumps(items), self.pipeline):
            if isinstance(event, Reference):
                expect(event.rows)
                continue
            navigator.add(event)
            if self.trace and isinstance(event, Mount):
                self.trace.add_mount(event)
            if isinstance(event, driving):
                rows = event.rows if isinstance(event, ImuBlock) else None
                self._progress(1 if rows is None else len(rows))
                if len(times := navigator.fresh_times):
                    if now == -math.inf:
                        self.began = times.item(0) + self.pipeline.imu.clock.shift
                    if self.trace:
                        self.trace.add_imu(rows, times, self.pipeline.imu.clock.shift)
                    yield (now := float(times[-1]))
        self.pipeline.finish()
        self.status = navigator.status()
        if now == -math.inf:
            why = "".join(f"; {each.text}" for each in self.status.findings if each.sensor == "imu")
            what = "attitude" if self.log.by_attitude else "IMU samples"
            raise InputError(f"{self.log.name} has no usable {what}{why}")

    def _elapsed(self, stamp: float) -> float:
        return float(np.fmax(0.0, stamp + self.pipeline.imu.clock.shift - self.began))

    def _compare(self, navigator: Navigator, now: float) -> None:
        rows = self.score.due(now)
        if rows is not None:
            times = np.minimum(rows[:, 0], now)
            estimates = navigator.estimates(times)
            whole = len(estimates) == len(rows)
            self.score.add(estimates, rows if whole else rows[np.isin(times, estimates.t)])

    def _filtered(
        self, navigator: Navigator, throttle: Throttle, every: bool
    ) -> Iterator[tuple[Estimate, Array]]:
        batch, stamps = list[Estimate](), list[Array]()

        def joined() -> tuple[Estimate, Array]:
            track = Estimate.joined(batch)
            if not (every and self.log.parameters.output.rate):
                return track, np.ones(len(track), bool)
            return track, np.isin(track.t, np.concatenate(stamps))

        for now in self._feed(self.score.expect):
            self._compare(navigator, now)
            due = throttle.select_due(navigator.fresh_times)
            times = navigator.fresh_times if every else due
            if len(times) and len(estimates := navigator.estimates(times)):
                batch.append(estimates)
                stamps.append(np.array(due))
                if len(batch) >= _BATCH or len(estimates) >= _BATCH:
                    yield joined()
                    batch, stamps = [], []
        if batch:
            yield joined()

    def _smoothed(self, smoother: Smoother) -> Iterator[Estimate]:
        self._progress(0, 2 * self.log.imu_count)  # the backward pass and the output
        reference = Spool(self._scratch.new(), len(MOTION_COLUMNS))
        for _ in self._feed(reference.append):
            pass
        previous: list[Estimate] = []
        waiting, reached = iter(reference), -math.inf
        for estimates in smoother.smooth(self._progress):
            while not reached > estimates.t[-1] + 1.0 and (rows := next(waiting, None)) is not None:
                self.score.expect(rows)
                reached = rows[-1, 0] if np.isfinite(rows[-1]).all() else reached
            self.score.add_between(Estimate.joined([*previous, estimates]))
            previous = [estimates[-1]]
            yield estimates
        self.status = smoother.status()


def _cut_at_jumps(log: Iterable[Item]) -> Iterator[Item]:
    """Split IMU blocks at clock jumps, because `Navigator.fresh_times` covers only one clock."""
    for item in log:
        rows: Any = item.rows if isinstance(item, ImuBlock) else ()
        if len(rows) > 1 and not 0.0 < rows[-1][0] - rows[0][0] < CLOCK_JUMP:
            with np.errstate(invalid="ignore", over="ignore"):
                cuts = np.flatnonzero(np.abs(np.diff(np.asarray(rows)[:, 0])) > CLOCK_JUMP) + 1
            yield from map(ImuBlock, np.split(rows, cuts))
        else:
            yield item
