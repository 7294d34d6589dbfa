"""The way of a sample: through the intake into the journal, and from there through the filter."""

import cmath
import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeGuard

import numpy as np

from .engine import (
    Anchor,
    Branch,
    Checkpoint,
    FinalListener,
    Setup,
    Totals,
    extrapolate,
    for_attitude,
    hold_at_present,
    is_smooth,
    notice_of_jump,
)
from .filter import NoiseModel
from .ins import Array, Row
from .intake import (
    MOST_AHEAD,
    MOST_LAG,
    AidingIntake,
    Command,
    ImuIntake,
    Journal,
    KindChoice,
    Logbook,
    MoveOdom,
    SetPose,
    Switch,
    Tally,
    Thinning,
    attitude_row,
    between,
)
from .problems import InputError, Notice, Value
from .saving import (
    OtherSetup,
    Snapshot,
    encode,
    pack_window,
    parameters_of,
    restore,
    skip_overlap,
    unpack_window,
)
from .sensors import (
    Dvl,
    HeadingSample,
    ImuBlock,
    ImuSample,
    Measurement,
    Mount,
    Reading,
    Sample,
    is_expected,
    nominal_noise,
)
from .state import PLACING, Odom, State
from .supervisor import Supervisor, Verdicts

_KEPT = 240.0
"""The s for which the journal keeps its entries, so that a change of the set-up can undo them."""
_TIDYING = 3.0
"""The time in s between two removals of old data."""


class Situation(NamedTuple):
    """What the status is made from."""

    now: float
    state: State | None
    setup: Setup
    totals: Totals
    imu: ImuIntake
    aiding: AidingIntake
    logbook: Logbook
    supervisor: Supervisor


class _Coasted(NamedTuple):
    """What was last published without the IMU."""

    t: float
    state: State | None
    setup: Setup
    hold: Odom


class Pipeline:
    """Connects the intake, the running branch of the filter, and the supervisor."""

    def __init__(self, setup: Setup, noise_model: NoiseModel | None) -> None:
        self._given, self._noise_model = setup, noise_model
        self.saved: object = None
        """The values of a saved state, from which to resume at the first IMU sample."""
        self.archive: Callable[[Anchor, float], None] | None = None
        """Called with each anchor that is dropped, and the time before which the journal is."""
        self._standing: dict[object, Command] = {}
        self._listener: FinalListener | None = None
        self._first_saved: object = None
        kind, paper = setup.parameters.imu.kind, setup.parameters.filter.states == "paper"
        self._choice = KindChoice(setup.parameters.imu) if kind == "auto" and not paper else None
        self._begin(setup, kind == "attitude")

    def _begin(self, setup: Setup, attitude: bool) -> None:
        """Start with an empty journal, for raw samples or for attitudes."""
        setup = replace(setup, parameters=for_attitude(setup.parameters)) if attitude else setup
        given = self.parameters = setup.parameters
        neural = given.filter.process_noise == "neural"
        if neural and self._noise_model is None:
            raise InputError("filter.process_noise is neural, but no noise_model was given")
        expected = [k for k, each in setup.suite.items() if each.enabled and is_expected(k)]
        self.logbook = Logbook({name: Tally() for name in ("imu", *expected)})
        self.journal = journal = Journal(nominal_noise(given.imu))
        model = self._noise_model if neural else None
        self.imu = ImuIntake(given.imu, model, journal, self.logbook, given.heading.enabled)
        self.aiding = AidingIntake(setup.suite, self.imu, journal, self.logbook)
        self.branch = Branch(journal, Anchor(Checkpoint(), Totals(), setup))
        self.supervisor = Supervisor(journal, setup, Verdicts())
        self.attitude = attitude
        """Whether the vehicle's own attitude drives the filter."""
        self.hold = Odom()
        """The transform from the state's odom frame to the published one. It takes up what late
        readings and a new set-up have changed, so it alone depends on the order of arrival."""
        self.saved_is_foreign = False
        """Whether the saved state was rejected but may fit other parameters, so it must be kept."""
        self.resumed_at = -math.inf
        """The time of the first IMU sample after a saved state."""
        self.repeatable = True
        """Whether a replay from each anchor gives the next."""
        self.stale = False
        """Whether a reading has come late, and `refresh` has not taken it into account yet."""
        self._shown: State | None = None
        self._placed = False
        """While stale: the state before the late readings, and whether one gives a position."""
        self._coasted: _Coasted | None = None
        self._waiting = list(self._standing.values())
        self._headings = Thinning()
        self._resets, self._tidy_at, self._quiet_until = 0, -math.inf, -math.inf

    # What comes in

    def add(self, sample: Sample) -> None:
        """Process one sample of any kind."""
        if isinstance(sample, ImuBlock):
            sample = ImuBlock(rows := np.ascontiguousarray(sample.rows, dtype=float))
            if rows.ndim != 2 or rows.shape[1] != 7:
                raise InputError(f"an ImuBlock needs rows of 7 numbers, not shape {rows.shape}")
        if not (self._choice and self._choose(self._choice, sample)):
            self._take(sample)

    def is_driven_by(self, sample: Sample) -> TypeGuard[ImuSample | HeadingSample]:
        """Return whether a single sample is of the kind that drives the filter at present."""
        return isinstance(sample, HeadingSample if self.attitude else ImuSample)

    def add_row(self, row: Row) -> None:
        """Process one raw IMU sample. This is faster than `add`."""
        if self._choice or self.attitude:
            self.add(ImuSample(row[0], row[1:4], row[4:]))
        else:
            self._add_row(row)

    def _choose(self, choice: KindChoice, sample: Sample) -> bool:
        """Follow imu.kind auto. Return whether the filter has begun again with the kept samples."""
        changed, self._first_saved = choice.add(sample), self._first_saved or self.saved
        if changed:
            switches, setup = self.aiding.switches, self.supervisor.setup
            self._begin(replace(self._given, mounts=setup.mounts), choice.attitude)
            self.saved, self.aiding.switches = self._first_saved, switches
            if self._listener:
                self.listen(self._listener)
            code = choice.raw.problem if choice.attitude else "raw_came_late"
            self.note(code, "imu")
            for each in choice.samples:
                self._take(each)
            choice.samples.clear()
        if choice.is_final or (not self.attitude and self.aligned and choice.raw.is_judged):
            self._choice = self._first_saved = None
        return changed

    def _take(self, sample: Sample) -> None:
        if isinstance(sample, ImuSample | ImuBlock) and self.attitude:
            self.imu.fresh = 0
        elif isinstance(sample, ImuSample):
            (ax, ay, az), (gx, gy, gz) = sample.accel, sample.gyro
            self._add_row((sample.t, ax, ay, az, gx, gy, gz))
        elif isinstance(sample, ImuBlock):
            self._add_rows(sample.rows)
        elif isinstance(sample, Mount):
            self._add_mount(sample)
        elif self.attitude and isinstance(sample, HeadingSample):
            row = attitude_row(self.aiding.suite.sensor_of(sample)[0], sample)
            if not self.imu.will_lag(row) and self._headings.select_heading(sample.t):
                self._add_measurement(sample)
            self._add_row(row)
        else:
            self._add_measurement(sample)

    def _add_measurement(self, sample: Measurement) -> None:
        if readings := self.aiding.add(sample):
            self._expect(readings)
            if readings[0].t > self.journal.present + MOST_AHEAD:  # the IMU has stopped
                self._pass_time(readings[0].t - MOST_AHEAD)

    def _add_row(self, row: Row) -> None:
        """Process one row. Most come between two steps, and only go into the journal."""
        rows = self.imu.as_rows(row)
        if not (rows.item(0) < self._quiet_until and self.imu.add_plain_row(rows)):
            self._add_rows(rows)

    def tick(self, t: float) -> None:
        """Coast up to the own time `t` for an output, because the IMU has stopped."""
        self._pass_time(t)
        if self.journal.present > self.journal.imu.newest:
            self._coasted = _Coasted(self.journal.present, self.state, self.branch.setup, self.hold)

    def command(self, command: Command, standing: bool = False) -> None:
        """Obey a command now, or as soon as the filter is aligned.

        A `standing` command is obeyed again after each reset, until one of its kind replaces it.
        """
        if standing:
            self._standing[command.name if isinstance(command, Switch) else type(command)] = command
        self._waiting.append(command)
        self.refresh()
        self._advance()

    def switch(self, name: str, on: bool) -> None:
        """Start or stop using a sensor or a pseudo-measurement."""
        self.aiding.switches[name] = on
        self.command(Switch(name, on), standing=True)
        self.note("switched_on" if on else "switched_off", name)

    def note(self, code: str, sensor: str = "", **values: Value) -> None:
        """Record something that has happened outside the filter."""
        self.logbook.note(Notice(self.journal.present, code, sensor, values))

    def reset(self) -> None:
        """Start again at the next IMU sample."""
        self.refresh()
        self.imu.reset("reset_on_request")
        self.saved = self._first_saved = None
        self._advance()

    def finish(self) -> None:
        """Do all the work that is left at the end of a log."""
        self.refresh()
        while self.supervisor.busy:
            self._supervise(self.journal.present)
        self.branch.close()

    def listen(self, listener: FinalListener) -> None:
        """Pass each state and record to a listener, once it is final."""
        self.branch.listener = self._listener = listener
        self.aiding.on_rejection = lambda record: listener([], [record])

    # What comes out

    @property
    def state(self) -> State | None:
        """The newest state, or None before the filter has started."""
        self.refresh()
        return self.branch.state

    @property
    def aligned(self) -> bool:
        """Whether there is an estimate at the newest IMU sample."""
        state = self.state
        return state is not None and self.journal.imu.newest >= state.alignment.aligned_at

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        times = self.journal.imu.times
        return times[max(0, len(times) - self.imu.fresh) :] - self.imu.clock.shift

    def situation(self) -> Situation:
        """Return all that the status needs."""
        state, branch = self.state, self.branch
        parts = self.imu, self.aiding, self.logbook, self.supervisor
        return Situation(self.journal.present, state, branch.setup, branch.totals(), *parts)

    def refresh(self) -> None:
        """Run one replay for all readings that have come late, and hold odom where it was."""
        if self.stale:
            self.stale = False
            self.branch.advance()
            self._hold_odom(self._shown, self.branch.setup, self._placed)

    # Saving and resuming

    def to_save(self) -> object:
        """Return the filter as plain values, once it is aligned."""
        if not self.aligned:
            return None
        last, setup, journal = self.branch.checkpoints[-1], self.branch.setup, self.journal
        verdicts, shift = self.supervisor.check.verdicts, self.imu.clock.shift
        check = self.supervisor.check
        checks = check.due > -math.inf and self.supervisor.checking
        first = min(last.imu - setup.looking_back, check.reads_from[0] if checks else math.inf)
        page = journal.page(first, math.inf)
        since = last.t - setup.largest_shift
        streams = {k: between(v, since, math.inf) for k, v in journal.streams.items()}
        snapshot = Snapshot(
            t=max(journal.imu.newest, last.imu) - shift,
            parameters=json.dumps(
                parameters_of(self.parameters, bool(verdicts.by_suspect or verdicts.positions))
            ),
            mounts=setup.mounts,
            checkpoint=last._replace(commands=0),
            page=page._replace(streams=streams, commands=[], first_command=0),
            verdicts=verdicts,
            corrections=setup.corrections,
            shift=shift,
            hold=self.hold,
            totals=self.branch.totals(),
            logbook=self.logbook,
            shocks=self.imu.shocks.counts,
            units=self.supervisor.units,
            progress=check.progress if checks else None,
            window=pack_window(check.streams(setup.suite), check.reads_from[1], since)
            if checks
            else {},
            attitude=self.imu.last_attitude,
        )
        return encode(snapshot)

    def refuse_saved(self, why: str) -> None:
        """Warn that a saved state could not be used."""
        self.note("not_resumed_but_kept" if self.saved_is_foreign else "not_resumed", why=why)

    def _resume(self, now: float) -> None:
        values, self.saved, setup = self.saved, None, self.supervisor.setup
        try:
            saved = restore(values, setup, now)
            window = unpack_window(saved.window)
        except InputError as error:
            self.saved_is_foreign = isinstance(error, OtherSetup)
            self.refuse_saved(str(error))
            return
        if not self.parameters.filter.check_setup:
            saved = saved._replace(verdicts=Verdicts(), corrections={})
        # The transforms may arrive after the first IMU samples.
        setup = replace(
            setup, mounts={**saved.mounts, **setup.mounts}, corrections=saved.corrections
        )
        self.journal.streams |= window
        self.journal.extend(saved.page._replace(noises=saved.page.noises[1:]))
        self._run(Branch(self.journal, Anchor(saved.checkpoint, saved.totals or Totals(), setup)))
        self.supervisor = Supervisor(self.journal, setup, saved.verdicts, saved.progress)
        self.supervisor.units = saved.units or self.supervisor.units
        self.imu.resume(saved.shift, saved.shocks, saved.attitude)
        self.aiding.earliest, self.hold = saved.checkpoint.t, saved.hold
        self.logbook.continue_from(saved.logbook)
        self.resumed_at = now + saved.shift
        self.logbook.note(Notice(self.resumed_at, "resumed", "", {"seconds": now - saved.t}))

    # The work

    def _pass_time(self, t: float) -> None:
        self._prepare()
        self.journal.tick(t)
        self._advance()

    def _add_rows(self, rows: Array) -> None:
        if self.saved is not None:
            rows = skip_overlap(self.saved, rows)
            if len(valid := self.imu.validator.select_in_range(rows)):
                self._resume(valid.item(0, 0))
        self._prepare()
        journal, imu = self.journal, self.imu
        newest, coasted = journal.imu.newest, journal.present > journal.imu.newest
        imu.add_rows(rows)
        if imu.fresh and coasted:  # the rows may only have been in a queue
            first = journal.imu.stamp_after(newest)
            queued = first - newest <= imu.longest_gap
            self._rewind(newest if queued else math.nextafter(first, -math.inf))
            self._coasted = self._coasted if queued else None
        if imu.fresh and self.aiding.unplaced:
            self._expect(self.aiding.place_waiting(journal.imu.times.item(-imu.fresh)), False)
        self._advance()
        if (shown := self._coasted) and journal.imu.newest >= shown.t:  # the queue has caught up
            self.hold, self._coasted = shown.hold, None
            self._hold_odom(shown.state, shown.setup, False)

    def _add_mount(self, mount: Mount) -> None:
        self.refresh()
        heard = [k for k, each in self.logbook.tallies.items() if each.received and k != "imu"]
        try:
            self.supervisor.take_mount(mount, self.branch, heard)
        except InputError as error:
            self.note("mount_ignored", mount.sensor, why=str(error))
        if self.supervisor.branch:
            self._supervise(self.journal.present)
        self._quiet_until = -math.inf

    def _expect(self, readings: list[Reading], published: bool = True) -> None:
        """Prepare for readings that are new in the journal."""
        for reading in readings:
            if self.supervisor.branch:
                self.supervisor.branch.expect(reading)
            before, t = self.branch.state, self.branch.expect(reading)
            if published and t < self.journal.present:
                if not self.stale:
                    self.stale, self._shown, self._placed = True, before, False
                self._placed |= self.branch.setup.suite[reading.sensor].measures in PLACING
        if self.branch.due < self._quiet_until:
            self._quiet_until = self.branch.due

    def _rewind(self, t: float) -> None:
        for branch in filter(None, (self.branch, self.supervisor.branch)):
            self.repeatable &= branch.rewind(t)

    def _prepare(self) -> None:
        """Finish the work on what has come so far, before the time advances."""
        if self.stale:
            self.refresh()
        if self.journal.present >= self._tidy_at and self.journal.present > -math.inf:
            self._tidy()

    def _advance(self) -> None:
        """Take the steps up to the present, and give the supervisor its turns on the way."""
        journal, supervisor = self.journal, self.supervisor
        if self._resets != self.imu.resets:
            self._resets, self._waiting = self.imu.resets, list(self._standing.values())
            self.hold, self._coasted, self.branch.due = Odom(), None, -math.inf
            supervisor.forget()
        while supervisor.due <= journal.imu.newest > -math.inf:
            self._supervise(journal.imu.stamp_from(supervisor.due))
        coasting = journal.present > journal.imu.newest
        if coasting and supervisor.branch and supervisor.due <= journal.present:
            self._supervise(journal.present)
        branch = self.branch
        if branch.due <= journal.present or coasting or journal.commands:
            branch.advance()
        while self._waiting and self.aligned:
            self._obey(self._waiting.pop(0))
        if self._coasted or coasting or self._waiting or self.aiding.unplaced or not self.imu.idle:
            self._quiet_until = -math.inf
        else:
            self._quiet_until = min(branch.due, supervisor.due, self._tidy_at)

    def _obey(self, command: Command) -> None:
        if isinstance(command, SetPose | MoveOdom):
            self._coasted = None
        if isinstance(command, SetPose):
            self.hold = self.hold._replace(yaw=0.0, shift=0j)
        elif isinstance(command, MoveOdom):  # its position is in the published frame
            position = (command.position - self.hold.shift) * cmath.rect(1.0, -self.hold.yaw)
            command = command._replace(position=position)
        self.journal.add_command(command)
        self.branch.advance()

    def _supervise(self, now: float) -> None:
        if not (new := self.supervisor.work(now, self.branch)):
            return
        old = self.branch
        old.advance(now)
        mounts = [k for k, each in new.setup.mounts.items() if old.setup.mounts.get(k) is not each]
        new.settle(old.times[0], -math.inf)
        self._run(new)
        self.repeatable &= self.supervisor.restarted_at == -math.inf
        if self.supervisor.restarted_at > -math.inf and not new.anchors[0].checkpoint.state:
            self._waiting += self._standing.values()  # the filter has started again
        if states := self._hold_odom(old.state, old.setup, False, now):
            cause = ("mount", mounts[0]) if mounts else ("correction", "")
            if jump := notice_of_jump(*states, *cause):
                self.logbook.note(jump)
        if (t := self.supervisor.misled_at) is not None:
            self.logbook.note(Notice(t, "misled"))
            self.supervisor.misled_at = None

    def _run(self, branch: Branch) -> None:
        """Make a branch the running one."""
        branch.listener, self.branch = self.branch.listener, branch
        if branch.setup.corrects_clocks or self.aiding.shift_of:
            self.aiding.correct_clocks(branch.setup.shift_of)

    def _hold_odom(
        self, before: State | None, old: Setup, places: bool, now: float | None = None
    ) -> tuple[State, State] | None:
        """Keep the published pose through a change of the past. Return both states at `now`."""
        after, setup = self.branch.state, self.branch.setup
        t = self.journal.present if now is None else now
        if not (before and after and before.alignment.aligned_at <= t):
            return None
        if not (smooth := is_smooth(after, setup)) and now is None:
            return None
        states = (
            extrapolate(self.journal, before, t, old),
            extrapolate(self.journal, after, t, setup),
        )
        if smooth:
            self.hold = hold_at_present(
                self.hold, *states, old.suite.base, setup.suite.base, places
            )
        return states

    def _tidy(self) -> None:
        """Drop what no late reading and no change of the set-up can need any more."""
        journal, branch, setup = self.journal, self.branch, self.branch.setup
        now = max(journal.imu.newest, journal.present - MOST_AHEAD)
        self._tidy_at = journal.present + _TIDYING
        used = [k for name, k in setup.suite.items() if self.aiding.switches.get(name, k.enabled)]
        delay = max(each.max_delay for each in used or [setup.suite[Dvl.kind]])
        recent = now - self.parameters.filter.max_delay
        horizon = now - delay - MOST_LAG * self.supervisor.setup.corrects_clocks
        self.aiding.settled = max(self.aiding.settled, horizon)
        branch.settle(horizon, recent)
        if catching_up := self.supervisor.branch:
            catching_up.settle(horizon, recent)
            return
        while len(branch.anchors) > 1 and branch.anchors[1].checkpoint.t < now - _KEPT:
            dropped = branch.anchors.pop(0)
            oldest = branch.anchors[0].checkpoint
            before = max(oldest.imu, oldest.t - MOST_AHEAD) - setup.looking_back
            before -= max(MOST_LAG, setup.largest_shift)
            if self.archive:
                self.archive(dropped, before)
            journal.forget_before(before)
