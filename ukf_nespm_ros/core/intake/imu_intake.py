"""Writes the IMU's rows into the journal: validated, on one clock, and with their gaps marked."""

import math
import struct

import numpy as np

from ..filter import NoiseModel, NoiseSchedule
from ..ins import ROW, Array, Row
from ..problems import Notice
from ..sensors import BEFORE_START, USUAL_INTERVAL, ImuParameters, nominal_noise
from .attitude import LONGEST_ARC, AttitudeScreen, LastAttitude
from .clock import Clock
from .entries import Reset, Stall
from .imu_shocks import ShockCounts, ShockDetector, gap_noise
from .imu_validation import MAX_GAP, ImuValidator
from .journal import Gap, Journal
from .logbook import Logbook

_STALL = 3600.0
"""If the clock seems to be set forward by less than this many s, all sensors may have paused."""


class ImuIntake:
    """The result is the same whether the rows come one by one or in blocks."""

    def __init__(
        self,
        given: ImuParameters,
        model: NoiseModel | None,
        journal: Journal,
        logbook: Logbook,
        compass: bool = False,
    ) -> None:
        self._given, self._journal, self._logbook = given, journal, logbook
        self.clock, self._attitude = Clock(), given.kind == "attitude"
        self.shocks: ShockDetector | AttitudeScreen = ShockDetector(given)
        self.longest_gap = LONGEST_ARC if self._attitude else MAX_GAP
        """The longest gap in s that is integrated."""
        if self._attitude:
            self.shocks = AttitudeScreen(given, logbook, journal.last_speed, compass)
        self.validator = ImuValidator(given, self._drop)
        self._schedule = model and NoiseSchedule(nominal_noise(given), model)
        self._row = np.empty((1, 7))
        """A reused buffer for one sample. Any code that keeps the row must copy it."""
        self._continues = False
        """Whether the next row belongs to the same run of the filter as the last."""
        self.resets = 0
        self.fresh = 0
        """The number of rows that the last call accepted."""

    @property
    def idle(self) -> bool:
        """Whether the next row may be given to `add_plain_row`."""
        return self.clock.idle and self.validator.idle and self._continues and not self._schedule

    def as_rows(self, row: Row) -> Array:
        """Return one sample as an array, which is valid until the next call."""
        try:
            ROW.pack_into(self._row, 0, *row)
        except struct.error:  # numpy takes None for NaN
            self._row[0] = row
        return self._row

    def add_plain_row(self, rows: Array) -> bool:
        """Add one row if it is valid and follows without a gap. This is faster than `add_rows`."""
        if not self.validator.accept_one(rows, t := rows.item(0)):
            return False
        self._logbook.tallies["imu"].count_arrivals(t)
        self.fresh = 1
        rows, shocks = self.shocks.screen(rows)
        journal = self._journal
        if shocks:
            journal.shocks += shocks
        journal.imu.append_one(rows, t)
        journal.present = t
        return True

    def add_rows(self, rows: Array) -> None:
        """Add any rows."""
        tally, journal, self.fresh = self._logbook.tallies["imu"], self._journal, 0
        if len(rows) > 1 and math.isnan(tally.stamp):  # the first block has a duration too
            tally.count_arrivals(rows.item(0, 0))
            tally.count_arrivals(rows.item(-1, 0), len(rows) - 1)
        elif len(rows):
            tally.count_arrivals(rows.item(-1, 0), len(rows))
        for run in self.validator.split_into_runs(rows):
            usual = 0.0 < run.item(0, 0) - journal.imu.newest <= self._given.max_interval
            if not (usual and self.clock.idle and self._continues) or self.validator.skipped:
                run = self._cross_break(run)
            run, shocks = self.shocks.screen(run)
            if shocks:
                journal.shocks += shocks
            if self._schedule:
                journal.noises += self._schedule.push(run)
            journal.add_rows(run)
            self.fresh += len(run)

    def reset(self, code: str) -> None:
        """Let the filter start again at the next row, whatever its stamp is."""
        journal = self._journal
        if journal.present > -math.inf:
            journal.add_command(Reset(code))
        for reading in journal.drop_from(journal.present):
            self._logbook.tally(reading.sensor).count_rejection(BEFORE_START, journal.present)
        self.validator.last, self._continues = -math.inf, False
        self.resets, self.fresh = self.resets + 1, 0
        self.shocks.forget()

    @property
    def last_attitude(self) -> LastAttitude | None:
        """The attitude from which the next one is differenced, if attitudes drive the filter."""
        return self.shocks.last if isinstance(self.shocks, AttitudeScreen) else None

    @property
    def attitude_is_blank(self) -> bool:
        """Whether attitudes drive the filter, but seem never to have been filled in."""
        return isinstance(self.shocks, AttitudeScreen) and self.shocks.is_blank

    def will_lag(self, row: Row) -> bool:
        """Return whether the rows will be behind an attitude that is about to be added."""
        return isinstance(self.shocks, AttitudeScreen) and self.shocks.will_lag(row)

    def resume(self, shift: float, counts: ShockCounts, attitude: LastAttitude | None) -> None:
        """Go on from a saved state, whose last rows are in the journal."""
        self.clock.resume(shift)
        self.shocks.counts = counts
        if isinstance(self.shocks, AttitudeScreen):
            self.shocks.last = attitude

    def _drop(self, reason: str) -> None:
        self._logbook.tallies["imu"].count_rejection(reason, self._journal.imu.newest)

    def _cross_break(self, run: Array) -> Array:
        """Handle a start, a gap or a clock step before some rows. Return them in the own time."""
        journal, logbook, clock, given = self._journal, self._logbook, self.clock, self._given
        interval = run.item(0, 0) + clock.shift - journal.imu.newest
        if not 0.0 < interval <= MAX_GAP or clock.may_loop(run):
            self._check_clock(run, interval)
        clock.remember(run)
        if clock.shift:
            run = run + np.eye(7)[0] * clock.shift
        gap = Gap(journal.imu.newest, run.item(0, 0))
        logbook.began, seconds = min(logbook.began, gap.end), gap.end - gap.start
        if given.max_interval < seconds < math.inf:
            journal.gaps.append(gap)
            silent = seconds > self.longest_gap
            journal.silences += [gap] * (silent and gap not in journal.silences[-1:])
            if silent or not self._attitude:
                journal.shocks.append(gap_noise(given, *gap, seconds))
            logbook.gaps = logbook.gaps.plus(gap) if self._continues else logbook.gaps
        if self.validator.skipped and self._continues:
            logbook.note(Notice(gap.end, "stamps_skipped", "imu"))
            journal.shocks.append(gap_noise(given, *gap, self.validator.skipped))
        self._continues = True
        return run

    def _check_clock(self, run: Array, interval: float) -> None:
        """Detect and handle a log that loops or a clock step, as distinct from a gap."""
        clock, journal = self.clock, self._journal
        before, back = journal.imu.rows, interval <= 0.0
        recent = np.diff(before[-10:, 0])
        pace = min(float(np.median(recent)), MAX_GAP) if len(recent) else USUAL_INTERVAL
        moved = back
        if not self._continues:
            clock.forget_log()
        elif clock.has_looped(run, back):
            last = self.validator.last
            self.reset("log_looped")
            clock.forget_log()
            self.validator.last = last
        elif back or clock.was_set_forward(before, self.shocks.preview(run[0])):
            step, stalled = interval - pace, 0.0 < interval < _STALL
            code = "clock_set_back" if back else "clock_stalled" if stalled else "clock_set_forward"
            self._logbook.note(Notice(journal.present + pace, code, "imu", {"seconds": abs(step)}))
            if stalled:
                journal.add_command(Stall(step))
                if isinstance(self.shocks, AttitudeScreen):
                    self.shocks.allow_for_pause()
            self.fresh, moved = 0, True
        if moved:
            clock.set(run.item(0, 0), journal.present + pace)
