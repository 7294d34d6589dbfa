"""One vehicle's samples on their way into the filter: screened, held against the clock, placed."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..filter import NoiseModel, NoiseSchedule, Ukf
from ..model import Array, Belief, InputError, Measures, Settings
from ..sensors import (
    BEFORE_START,
    EARLY,
    LATE,
    MISNAMED,
    NOT_FINITE,
    NOT_IN_PAPER,
    ImuBlock,
    ImuSample,
    Intake,
    Measurement,
    Mount,
    Reading,
    Record,
    Sample,
    Sensor,
    Suite,
    UnitCheck,
    is_expected,
    nominal_noise,
)
from .hindsight import Hindsight
from .logbook import Logbook
from .restarts import posed
from .stepper import Stepper
from .timeline import FinalListener, Timeline

_MOST_AHEAD, _MOST_WAITING = 60.0, 10_000
"""s and count: how far measurements may run ahead of an IMU whose samples are queued up"""


class Mission:
    """Routes samples onto a `Timeline`, and begins a new one whenever the filter starts afresh.

    With `hindsight`, which may be empty, it keeps every timeline and its past for the smoother.
    """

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
        self.suite, self.intake, self.units = Suite(settings), Intake(settings.imu), UnitCheck()
        enabled = [name for name, sensor in self.suite.sensors.items() if sensor.given.enabled]
        self.logbook = Logbook(self.intake, filter(is_expected, enabled))
        self.ukf = Ukf(settings.filter, self.logbook.happened, linking=hindsight is not None)
        self.listener: FinalListener = lambda beliefs, records: None
        self.timelines: list[Timeline] = []
        self._hindsight = hindsight
        self._unplaced: deque[tuple[Sensor, Reading]] = deque()
        """readings that came while there was no IMU clock to hold them against"""
        self._begin()

    @property
    def belief(self) -> Belief | None:
        """The newest belief, once the filter has started."""
        return self.timeline.beliefs[-1] if self.timeline.beliefs else None

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        times = self.timeline.imu.times
        return times[max(0, len(times) - self._fresh) :]

    def add(self, sample: Sample) -> None:
        """Take in one sample of any kind."""
        if isinstance(sample, ImuBlock):
            rows = np.ascontiguousarray(sample.rows, dtype=float)
            if rows.ndim != 2 or rows.shape[1] != 7:
                raise InputError(f"an ImuBlock needs rows of 7 numbers, not shape {rows.shape}")
            self._add_imu(rows)
        elif isinstance(sample, ImuSample):
            (ax, ay, az), (gx, gy, gz) = sample.accel, sample.gyro
            self._add_imu(np.array([(sample.t, ax, ay, az, gx, gy, gz)], dtype=float))
        elif isinstance(sample, Mount):
            self._add_mount(sample)
        else:
            self._add_measurement(sample)

    def set_pose(self, position: complex, yaw: float, sd: float, yaw_sd: float) -> None:
        """Put base_link at east + i north with an ENU yaw, at the newest IMU sample."""
        base = self.suite.base
        self.timeline.override(lambda belief: posed(belief, base, position, yaw, sd, yaw_sd))

    def reset(self) -> None:
        """Start again at the next IMU sample."""
        self.timeline.close()
        self.intake.last = -math.inf
        self._begin()

    def _begin(self) -> None:
        noise = NoiseSchedule(nominal_noise(self.settings.imu), self._noise_model)
        known = next(iter((self._hindsight or ())[len(self.timelines) :]), None)
        stepper = Stepper(self.settings, self.suite, self.ukf, noise, self.logbook.happened, known)
        smoothing = self._hindsight is not None
        self.timeline = Timeline(stepper, self.logbook.count, self._retire, smoothing)
        self.timelines += [self.timeline] if smoothing else []
        self._fresh = 0

    def _retire(self, beliefs: list[Belief], records: list[Record]) -> None:
        self.listener(beliefs, records)

    def _refuse(self, sensor: Sensor, t: float, reason: str) -> None:
        self.logbook.count(record := Record(sensor.name, t, reason))
        self.listener([], [record])

    def _add_imu(self, rows: Array) -> None:
        logbook, self._fresh = self.logbook, 0
        if len(rows):
            logbook.tallies["imu"].arrived(float(rows[-1, 0]), len(rows))
        self.timeline.forget_old()
        for run in self.intake.runs(rows):
            if run is None:
                self.reset()
                logbook.happened("the IMU's clock jumped back, so the filter was reset")
                continue
            timeline, first = self.timeline, float(run[0, 0])
            interval = first - timeline.imu.newest
            while self._unplaced:
                self._place(*self._unplaced.popleft(), first)
            if math.inf > interval > self.settings.imu.max_interval:
                logbook.gap(interval)
            timeline.add_imu(run)
            self._fresh += len(run)
        if self._fresh and self.units.is_due(self.intake.last):
            heard = self.belief.memories(Measures.VELOCITY) if self.belief else []
            speed = math.hypot(*max(heard, key=lambda each: each.t).value) if heard else 0.0
            self.units.look(self.timeline.imu, speed)

    def _add_measurement(self, sample: Measurement) -> None:
        sensor, named = self.suite.sensor_of(sample)
        if not sensor.given.enabled:
            return
        self.logbook.tallies[sensor.name].arrived(float(sample.t))
        reading: Reading | str = NOT_FINITE if named else MISNAMED
        if self.settings.filter.states == "paper" and sensor.measures is not Measures.VELOCITY:
            reading = NOT_IN_PAPER
        elif named and math.isfinite(sample.t):
            reading = sensor.read(sample)
        if isinstance(reading, str):
            self._refuse(sensor, sample.t, reading)
            return
        if sensor.time_offset:
            reading = Reading(reading.t + sensor.time_offset, reading.value, reading.sd)
        if self.timeline.imu.newest == -math.inf or self.intake.in_doubt:
            self._unplaced.append((sensor, reading))
            if len(self._unplaced) > _MOST_WAITING:
                self._refuse(self._unplaced.popleft()[0], sample.t, BEFORE_START)
        else:
            self._place(sensor, reading, self.timeline.imu.newest)

    def _place(self, sensor: Sensor, reading: Reading, now: float) -> None:
        """Put a reading on the timeline, if its stamp is near enough to the IMU's."""
        lead = reading.t - now
        self.logbook.tallies[sensor.name].placed(lead, now)
        late = lead < -self.settings.filter.max_delay
        if late or lead > _MOST_AHEAD or self.timeline.waiting >= _MOST_WAITING:
            self._refuse(sensor, reading.t, LATE if late else EARLY)
        else:
            self.timeline.add_reading(sensor, reading)

    def _add_mount(self, mount: Mount) -> None:
        before = self.suite.base
        try:
            self.suite.mount(mount)
        except InputError as error:
            self.logbook.happened(f"{mount.sensor}: its mount from TF was ignored: {error}")
        if self.belief and not np.allclose(np.hstack(before), np.hstack(self.suite.base)):
            self.reset()
            self.logbook.happened(
                "the IMU's mount came from TF after the start, so the filter was reset"
            )
