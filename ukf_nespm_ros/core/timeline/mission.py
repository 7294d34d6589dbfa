"""The input stage for one vehicle: it validates samples, checks their stamps and orders them."""

import math
import struct
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..alignment import USUAL_INTERVAL, north
from ..crosscheck import CrossCheck
from ..filter import Belief, NoiseModel, NoiseSchedule, Ukf
from ..ins import ROW, Array, Placement, Row
from ..integrity import (
    MAX_GAP,
    ImuValidator,
    Shock,
    ShockDetector,
    UnitCheck,
    as_reported,
    health_of,
    unseen,
)
from ..problems import Event, InputError
from ..sensors import (
    BEFORE_START,
    EARLY,
    FUSED,
    IN_GAP,
    LATE,
    MISMATCHED,
    MISNAMED,
    NOT_FINITE,
    NOT_IN_PAPER,
    UNWANTED,
    ImuBlock,
    ImuSample,
    Measurement,
    Measures,
    Mount,
    Reading,
    Record,
    Sample,
    Sensor,
    Suite,
    is_expected,
    nominal_noise,
)
from ..settings import Settings
from .bridge import Bridge
from .clock import Clock
from .hindsight import Hindsight
from .logbook import MOST_EVENTS, Logbook
from .restarts import after_a_stall, begun_again, remounted
from .saving import OtherSetup, after_the_overlap, restored, saved
from .stepper import Stepper
from .tape import Tape
from .timeline import FinalListener, Timeline

_MOST_AHEAD, _MOST_WAITING = 60.0, 10_000
"""How far measurements may be ahead of an IMU whose samples are still in a queue: the time in s,
and the number of waiting measurements."""
_STALL = 3600.0
"""If the clock seems to be set forward by less than this many s, all sensors may have paused."""
_SKIPPED = (
    "imu: its stamps went under a second back in time, and continued from there. Either a clock"
    " was set, or samples were sent twice. The covariance allows for the dropped samples"
)
Order: TypeAlias = Callable[["Mission"], None]


class Mission:
    """Routes samples to a `Timeline`, and begins a new timeline whenever the filter restarts.

    If `hindsight` is given, even empty, all timelines and their past states are kept for the
    smoother.
    """

    timeline: Timeline
    stepper: Stepper
    bridge: Bridge | None

    def __init__(
        self,
        settings: Settings,
        noise_model: NoiseModel | None,
        hindsight: Sequence[Hindsight | None] | None = None,
    ) -> None:
        neural = settings.filter.process_noise == "neural"
        if neural and noise_model is None:
            raise InputError("filter.process_noise is neural, but no noise_model was given")
        self.settings, self._noise_model = settings, noise_model if neural else None
        self.suite, self.validator, self.units = (
            Suite(settings),
            ImuValidator(settings.imu),
            UnitCheck(),
        )
        self.clock, self.shocks = Clock(), ShockDetector(settings.imu)
        self.saved: Mapping[str, Any] | None = None
        """A saved state from which to resume at the first IMU sample."""
        self.saved_is_foreign = False
        """Whether the saved state was rejected but may fit other parameters, so it must be kept."""
        enabled = [name for name, sensor in self.suite.sensors.items() if sensor.enabled]
        self.logbook = Logbook(filter(is_expected, enabled))
        self._imu_tally = self.logbook.tallies["imu"]
        self.ukf = Ukf(settings.filter, self.logbook.warn)
        self.listener: FinalListener | None = None
        self.timelines: list[Timeline] = []
        self._hindsight = None if hindsight is None else list(hindsight)
        self._longest = settings.imu.max_interval
        self._row = np.empty((1, 7))
        """A reused buffer for one IMU sample. Any code that keeps the row must copy it."""
        self._unplaced: deque[tuple[Sensor, Reading]] = deque()
        """Readings that arrived while there was no IMU clock to compare their stamps with."""
        self.fresh = 0
        """The number of IMU samples that the last `add` of IMU data accepted."""
        self.check, self._tape = CrossCheck(settings.filter.max_delay), Tape(hindsight is None)
        self._checking = settings.filter.states != "paper" and settings.filter.check_setup
        self._resumed: Any = None
        self._mounts_are_final = False
        self.amended = False
        """Whether the set-up has changed during the run, without the past being filtered again."""
        self._standing: list[Order] = []
        self._begin()

    def take_setup(self, other: "Mission") -> None:
        """Start with the final mounts and corrections of another mission, and keep them fixed."""
        self.check, self._checking, self._mounts_are_final = other.check, False, True
        for mount in other.suite.mounts.values():
            self.suite.mount(mount)

    @property
    def belief(self) -> Belief | None:
        """The newest filter state, or None before the filter has started."""
        return self.timeline.beliefs[-1] if self.timeline.beliefs else None

    @property
    def aligned(self) -> bool:
        """Whether there is an estimate at the newest IMU sample."""
        return self.belief is not None and self.timeline.imu.newest >= self.belief.aligned_at

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        times = self.timeline.imu.times
        return times[max(0, len(times) - self.fresh) :] - self.clock.shift

    @property
    def events(self) -> list[Event]:
        """All events so far, in order and in the `Clock`'s own time."""
        events = [*self.logbook.events, *self.timeline.events]
        return sorted(events, key=lambda event: event.t)[-MOST_EVENTS:]

    def add(self, sample: Sample) -> None:
        """Process one sample of any kind."""
        if isinstance(sample, ImuSample):
            (ax, ay, az), (gx, gy, gz) = sample.accel, sample.gyro
            self.add_row((sample.t, ax, ay, az, gx, gy, gz))
            return
        self._quiet_until = -math.inf
        if isinstance(sample, ImuBlock):
            rows = np.ascontiguousarray(sample.rows, dtype=float)
            if rows.ndim != 2 or rows.shape[1] != 7:
                raise InputError(f"an ImuBlock needs rows of 7 numbers, not shape {rows.shape}")
            self._tape.entries.append(rows.copy())
            self._add_imu(rows)
        elif isinstance(sample, Mount):
            self._add_mount(sample)
        else:
            self._add_measurement(sample)

    def add_row(self, row: Row) -> None:
        """Process one IMU sample. Between two filter steps, most are only validated and stored."""
        rows = self._row
        self._tape.entries.append(row)
        try:
            ROW.pack_into(rows, 0, *row)
            t = float(row[0])
        except struct.error:  # numpy takes None for NaN
            rows[0], t = row, math.nan
        if not (t < self._quiet_until and self.validator.passes(rows, t)):
            self._add_imu(rows)
            self._quiet_until = self._fast_path_end()
            return
        self._imu_tally.arrived(t)
        self.logbook.now, self.fresh = t, 1
        rows, shocks = self.shocks.screened(rows)
        if shocks:
            self.timeline.add_imu(rows, shocks)
        else:
            self.timeline.imu.append_one(row)

    def _fast_path_end(self) -> float:
        """Return the IMU time from which a valid row cannot take the fast path of `add_row`."""
        if (
            not (self.clock.idle and self.validator.idle)
            or self._unplaced
            or self._orders
            or self.bridge
            or self.substitution.heard
            or self.check.turns_imu
        ):
            return -math.inf
        checked = self.check.due if self._checking else math.inf
        return min(self.timeline.quiet_until(), self.units.due(self.logbook.now), checked)

    def to_save(self) -> dict[str, Any] | None:
        """Return the state at the newest IMU sample as plain values, once the filter is aligned."""
        if not self.aligned:
            return None
        belief = self.substitution.undone(self.ukf, as_reported(self.timeline.newest()))
        return saved(belief, self.settings, self.suite, self.clock.shift, self.check)

    def not_resumed(self, why: str) -> None:
        """Warn that a saved state could not be used."""
        kept = ", so the file is kept under a name that ends in .unused" * self.saved_is_foreign
        self._warn(f"this is a fresh start, and resume.file was not used: {why}{kept}")

    def _warn(self, text: str) -> None:
        """Give a warning, and record it on the tape, as filtering again would not repeat it."""
        self._tape.entries.append(partial(Mission._warn, text=text))
        self.logbook.warn(text)

    def order(self, change: Order, waits: bool = True, standing: bool = False) -> None:
        """Apply a change that the user has requested.

        With `waits`, the change is applied once the filter is aligned. A `standing` change is
        applied again after each reset, until another standing change replaces it.
        """
        self._tape.entries.append(lambda again: again.order(change, waits, standing))
        self._quiet_until = -math.inf
        self._standing = [change] if standing else self._standing
        if waits:
            self._orders.append(change)
            self._apply_orders()
        else:
            change(self)

    def override(self, change: Callable[[Belief], Belief]) -> None:
        """Change the current filter state, and also its copy that continues without the IMU."""
        self.timeline.override(change)
        if self.bridge:
            self.bridge.change(change)

    def _apply_orders(self) -> None:
        while self._orders and self.aligned:
            self._orders.pop(0)(self)

    def start_bridge(self, seconds: float = math.inf) -> None:
        """Continue without the IMU until its next sample. It stopped at most `seconds` ago."""
        begins = self.aligned and not self.bridge and self.settings.filter.states != "paper"
        if begins:
            belief, imu = self.timeline.newest().successor(), self.timeline.imu
            self.bridge, self._quiet_until = Bridge(self.stepper, self.ukf, belief, imu), -math.inf
        if self.bridge:
            self.bridge.horizon = self.bridge.start + seconds
            for sensor, reading in self.timeline.ahead if begins else ():
                self.bridge.add(sensor, reading)

    def reset(self, why: str) -> None:
        """Start again at the next IMU sample."""
        self.timeline.close()
        self._tape.entries.append(partial(Mission.reset, why=why))
        if self._checking:
            self.check.forget()
        if self.belief:
            self.logbook.events += [*self.timeline.events, Event(self.logbook.now, "reset", why)]
        self.validator.last, self.saved = -math.inf, None
        self.clock.forget_log()
        self.shocks.forget()
        self._begin()

    def _begin(self) -> None:
        noise = NoiseSchedule(nominal_noise(self.settings.imu), self._noise_model)
        known = self._hindsight.pop(0) if self._hindsight else None
        smoothing, delay = self._hindsight is not None, self.suite.max_delay
        self._orders = list(self._standing)
        self.bridge = None
        self.stepper = stepper = Stepper(
            self.settings, self.suite, self.ukf, noise, self.logbook.warn, known, smoothing
        )
        self.substitution = stepper.substitution
        self.timeline = Timeline(stepper, self.logbook.count, self._retire, delay, smoothing)
        self.timelines += [self.timeline] if smoothing else []
        self.fresh, self._quiet_until = 0, -math.inf

    def _retire(self, beliefs: list[Belief], records: list[Record]) -> None:
        if self.listener:
            self.listener(beliefs, records)

    def _reject(self, sensor: Sensor, t: float, reason: str) -> None:
        self._count([Record(sensor.name, t, reason)])

    def _count(self, records: list[Record]) -> None:
        """Count the outcomes of samples that never reach the timeline."""
        for record in records:
            self.logbook.count(record)
        if rejected := [each for each in records if each.outcome != FUSED]:
            self._retire([], rejected)

    def _add_imu(self, rows: Array) -> None:
        logbook, validator, self.fresh = self.logbook, self.validator, 0
        if len(rows) > 1 and not self._imu_tally.received:  # the first block has a duration too
            self._imu_tally.arrived(rows.item(0, 0))
            self._imu_tally.arrived(rows.item(-1, 0), len(rows) - 1)
        elif len(rows):
            self._imu_tally.arrived(rows.item(-1, 0), len(rows))
        self.timeline.forget_old(self.listener is None)
        dropped = validator.drops
        if self.saved is not None:
            rows = after_the_overlap(self.saved, rows)
        for run in validator.runs(rows):
            first = run.item(0, 0)
            if self.bridge:
                if first + self.clock.shift - self.bridge.start > MAX_GAP:
                    self.timeline.bridge = self.bridge
                    self._tape.close()
                self.bridge = None
            usual = 0.0 < first - self.timeline.imu.newest <= self._longest and self.clock.idle
            if usual and not (self._unplaced or validator.skipped):
                logbook.now, lost = validator.last, None
            else:
                run, lost = self._across_a_break(run)
            run, shocks = self.shocks.screened(run)
            if self.check.verdicts and self.check.turns_imu:
                run = run @ self.check.imu_matrix()
            if self.substitution.heard:
                run, records = self.substitution.substituted(run, self.timeline.imu)
                self._count(records)
            self.timeline.add_imu(run, [lost, *shocks] if lost else shocks)
            self.fresh += len(run)
        if self._orders:
            self._apply_orders()
        if validator.drops > dropped:
            logbook.dropped_at = logbook.now
        if self.fresh and self.units.due(logbook.now) <= logbook.now:
            heard = (
                [k.history for k in health_of(self.belief).of(Measures.VELOCITY)]
                if self.belief
                else []
            )
            speed = math.hypot(*max(heard, key=lambda each: each.t).value) if heard else 0.0
            self.units.look(self.timeline.imu, speed)
            self._tape.passed(logbook.now)
        if self.fresh and self.check.due <= logbook.now and self._checking and not self.units.wrong:
            suspects = self.check.look(self.timeline.imu, self.timeline.shocks, self.suite)
            if suspects and self.belief and not self._filtered_again("a mistake in the set-up"):
                self.check.changed_at = logbook.now
                self.timeline.override(
                    partial(
                        begun_again,
                        imu=self.timeline.imu,
                        suite=self.suite,
                        suspects=suspects,
                        distance=self.check.distance,
                    )
                )

    def _filtered_again(self, cause: str) -> bool:
        """Filter all samples again with the current set-up. Return False if they were not kept."""
        if not self._tape.whole:
            self.amended = True
            return False
        again = Mission(self.settings, self._noise_model)
        again._tape.close()
        again.take_setup(self)
        again.saved = self._resumed or self.saved
        again.listener = self.listener and (lambda beliefs, records: None)
        for entry in self._tape.entries:
            if callable(entry):
                entry(again)
            elif isinstance(entry, np.ndarray):
                again._add_imu(entry)
            elif isinstance(entry[0], str):
                again._add_reading(*entry)
            else:
                again.add_row(entry)
                continue
            again._quiet_until = -math.inf
        for name in self.suite.sensors.keys() & again.suite.sensors.keys():
            again.suite.sensors[name].carry_on_from(self.suite.sensors[name])
        if self.belief and again.belief:
            again.logbook.events += again.timeline.carry_on_from(self.timeline, cause)
        own = "_tape", "_checking", "_mounts_are_final", "listener", "saved_is_foreign"
        vars(self).update({k: v for k, v in vars(again).items() if k not in own})
        self.timeline.listener = self._retire
        return True

    def _across_a_break(self, run: Array) -> tuple[Array, Shock | None]:
        """Handle a start, a gap or a clock step before a run of IMU rows.

        Return the run in the filter's own time, and the noise of any rows that were lost before it.
        """
        logbook, clock, imu = self.logbook, self.clock, self.settings.imu
        interval = run.item(0, 0) + clock.shift - logbook.now
        if not 0.0 < interval <= MAX_GAP or clock.may_loop(run):
            self._check_clock(run, interval)
        clock.passed(run)
        if clock.shift:
            run = run.copy()
            run[:, 0] += clock.shift
        newest, first = self.timeline.imu.newest, run.item(0, 0)
        logbook.advance(first, run.item(-1, 0))
        if self.saved is not None:
            self._resume(run[0])
        while self._unplaced:
            self._place(*self._unplaced.popleft(), first)
        if math.inf > first - newest > imu.max_interval:
            logbook.gap(newest, first - newest)
        if not (self.validator.skipped and newest > -math.inf):
            return run, None
        logbook.warn(_SKIPPED)
        return run, unseen(imu, newest, first, self.validator.skipped)

    def _check_clock(self, run: Array, interval: float) -> None:
        """Detect and handle a log that loops or a clock step, as distinct from a gap."""
        clock, now, before = self.clock, self.logbook.now, self.timeline.imu.rows
        back, pace = interval <= 0.0, self.belief.interval if self.belief else USUAL_INTERVAL
        moved = back
        if len(before) and clock.loops(run, back):
            last = self.validator.last
            self._tape.close()
            self.reset(
                "the IMU's clock jumped back to the start of the log, so the filter was reset"
            )
            self.validator.last = last
        elif len(before) and (back or clock.was_set_forward(before, run[0])):
            step, stalled = interval - pace, 0.0 < interval < _STALL
            text = f"the IMU's clock was set {'back' if back else 'forward'} by {abs(step):.1f} s"
            caveat = (
                ", but its uncertainty was increased in case all sensors only paused"
                if stalled
                else ""
            )
            text += f"; the position is kept{caveat}"
            self.logbook.events.append(Event(now + pace, "clock", text))
            if stalled and self.belief:
                self.timeline.override(partial(after_a_stall, seconds=step, imu=self.settings.imu))
                self.timeline.override(north.given_up)
            self.fresh, moved = 0, True
        if moved:
            clock.set(run.item(0, 0), now + pace)

    def _resume(self, row: Array) -> None:
        saved, self.saved, check = self.saved, None, self.check if self._checking else None
        try:
            belief = restored(saved, self.settings, self.suite, row.item(0), check)
            self.timeline.resume(belief, row)
            self._resumed = saved
        except InputError as error:
            self.saved_is_foreign = isinstance(error, OtherSetup)
            self.not_resumed(str(error))

    def _add_measurement(self, sample: Measurement) -> None:
        sensor, named = self.suite.sensor_of(sample)
        if not sensor.enabled:
            return
        if sensor.heeds(sample, self._imu_tally.rate):
            self._take(sensor, sample, named)
        if named and (other := sensor.passed_on(sample)):
            self.check.relayed.add(self.suite.sensor_of(other)[0].name)
            self._add_measurement(other)

    def _take(self, sensor: Sensor, sample: Measurement, named: bool) -> None:
        t = float(sample.t)
        reading: Reading | str = NOT_FINITE if named else MISNAMED
        if self.settings.filter.states == "paper" and sensor.measures is not Measures.VELOCITY:
            reading = NOT_IN_PAPER
        elif named and math.isfinite(t):
            reading = sensor.read(sample)
        if not isinstance(reading, str) and min(reading.sd) >= sensor.useless_sd:
            reading = UNWANTED
        self._tape.entries.append((sensor.name, t, reading))
        self._add_reading(sensor.name, t, reading)

    def _add_reading(self, name: str, t: float, reading: Reading | str) -> None:
        """Count a sample, and put its reading on the timeline if it is valid."""
        sensor: Any = self.suite.named(name)
        self.logbook.tallies[name].arrived(t)
        self.clock.heard(t + sensor.time_offset, self.logbook.now)
        if isinstance(reading, str):
            self._reject(sensor, t + self.clock.shift, reading)
            return
        if sensor.time_offset:
            reading = Reading(reading.t + sensor.time_offset, *reading[1:])
        if self.timeline.imu.newest == -math.inf or self.validator.holding:
            self._unplaced.append((sensor, reading))
            if len(self._unplaced) > _MOST_WAITING:
                self._reject(self._unplaced.popleft()[0], t, BEFORE_START)
        else:
            self._place(sensor, reading, self.timeline.imu.newest)

    def _place(self, sensor: Sensor, reading: Reading, now: float) -> None:
        """Put a reading on the timeline, if its stamp is near enough to the IMU's."""
        if self.clock.shift:
            reading = reading._replace(t=reading.t + self.clock.shift)
        if self._checking:
            self.check.note(sensor, reading)
        right = (
            self.check.corrected(sensor, reading, self.suite) if self.check.verdicts else reading
        )
        # Correcting a late stamp must not cause the reading to be rejected as too late.
        lead = reading.t - now
        lead = min(lead, right.t - now, key=abs) if right and right is not reading else lead
        self.logbook.tallies[sensor.name].placed(lead, now)
        late = lead < -sensor.max_delay
        if self.bridge and right and not late and right.t < self.bridge.heard_until + _MOST_AHEAD:
            self.bridge.add(sensor, right)
        if (
            late
            or lead > _MOST_AHEAD
            or self.timeline.waiting + self.substitution.waiting >= _MOST_WAITING
        ):
            self._reject(sensor, reading.t, LATE if late else IN_GAP if self.bridge else EARLY)
        elif not right:
            self._reject(sensor, reading.t, MISMATCHED)
        elif sensor.measures is Measures.RATE:
            self.substitution.add(sensor, right)
        else:
            self.logbook.note(sensor.measures, right, self.belief)
            self.timeline.add_reading(sensor, right)

    def _add_mount(self, mount: Mount) -> None:
        base, places = self.suite.base, {k: each.place for k, each in self.suite.sensors.items()}
        try:
            if not self._mounts_are_final:
                self.suite.mount(mount)
        except InputError as error:
            self._warn(f"{mount.sensor}: its mount from TF was ignored: {error}")
        tallies, sensors = self.logbook.tallies, self.suite.sensors
        moved = [
            k
            for k, old in places.items()
            if k in tallies and tallies[k].received and not _same(old, sensors[k].place)
        ]
        turned = not _same(base, self.suite.base)
        if not self.belief or not (moved or turned):
            return
        others = [k for k in moved if places[k].from_imu != sensors[k].place.from_imu]
        self.check.remounted(others + ["imu"] * (base.from_imu != self.suite.base.from_imu))
        if self._filtered_again(f"the mount of {mount.sensor} from TF"):
            return
        if turned:
            self.reset("the IMU's mount came from TF after the start, so the filter was reset")
        for name in () if turned else moved:
            self.timeline.override(partial(remounted, sensor=sensors[name], old=places[name]))


def _same(a: Placement, b: Placement) -> bool:
    return bool(np.allclose(np.hstack(a), np.hstack(b)))
