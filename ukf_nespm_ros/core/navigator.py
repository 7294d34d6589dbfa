"""The Navigator: samples in, estimates out. The node and ``ukf-nespm run`` both drive it."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from .filter.processnet import NoiseModel, NoiseSchedule
from .filter.ukf import Ukf
from .mission.alignment import mean_force
from .mission.restarts import posed
from .mission.stepper import Stepper
from .mission.timeline import Timeline
from .model.belief import Belief
from .model.compiled import Array
from .model.errors import InputError
from .model.frames import placements, with_mounts
from .output.coasting import Coaster
from .output.estimate import WIDTH, Estimate
from .output.health import Health
from .output.status import Status
from .parameters import Parameters
from .sensors.imu import Intake
from .sensors.kinds import AIDS
from .sensors.life_cycle import (
    BEFORE_START,
    EARLY,
    LATE,
    NOT_FINITE,
    Aid,
    Reading,
    Record,
    usable_sd,
)
from .sensors.samples import ImuBlock, ImuSample, Measurement, Mount, Sample

_MOST_AHEAD, _MOST_WAITING = 60.0, 10_000
"""s and count: how far measurements may run ahead of an IMU whose samples are queued up"""


class Navigator:
    """Fuses IMU, DVL, depth, fixes and heading, in whatever order they arrive.

    `noise_model` is needed for ``filter.process_noise: neural``; see ``logs.load_weights``.
    """

    _smoothing = False
    _observer: Callable[[list[Belief], list[Record]], None] | None = None
    """hears of beliefs and records once no late measurement can change them"""

    def __init__(
        self, parameters: Parameters | None = None, noise_model: NoiseModel | None = None
    ) -> None:
        self._parameters = parameters = parameters or Parameters()
        neural = parameters.filter.process_noise == "neural"
        if neural and noise_model is None:
            raise InputError("filter.process_noise is neural, but no noise_model was given")
        self._noise_model = noise_model if neural else None
        self._mounts: dict[str, Mount] = {}
        self._places = placements(parameters)
        self._aids = {kind: aid(parameters, self._places) for kind, aid in AIDS.items()}
        self._intake = Intake(parameters)
        self._health = Health(parameters, self._intake)
        self._ukf = Ukf(parameters, self._health.happened, self._smoothing)
        self._coaster = Coaster(parameters, self._places, self._ukf)
        self._unplaced: deque[tuple[Aid, Reading]] = deque()
        """readings that came while there was no IMU clock to hold them against"""
        self._begin()

    def add(self, sample: Sample) -> None:
        """Take in one sample. One that cannot be used is counted in `status`, never raised."""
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

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        times = self._timeline.imu.times
        return times[max(0, len(times) - self._fresh) :]

    def estimate(self) -> Estimate | None:
        """Return the estimate at the newest IMU sample, or None while aligning."""
        timeline = self._timeline
        if not timeline.beliefs or timeline.imu.newest < timeline.beliefs[-1].aligned_at:
            return None
        rows = self._coaster.rows(timeline.beliefs[-1], timeline.imu, timeline.imu.times[-1:])
        return Estimate(rows[0])

    def estimates(self, times: Array) -> Estimate:
        """Return the estimates at increasing times, leaving out those that have none.

        A time has one if the filter was aligned then, the IMU had no gap, and it lies within the
        last IMU `add` or ``filter.max_delay`` before it.
        """
        timeline, parts = self._timeline, []
        times = np.asarray(times, dtype=float)
        if len(times) and timeline.beliefs:
            times = times[: times.searchsorted(timeline.imu.newest, "right")]
            for start, end in timeline.gaps:
                times = times[(times <= start) | (times >= end)]
            firsts = times.searchsorted(timeline.valid_from).tolist()
            for belief, first, last in zip(
                timeline.beliefs, firsts, [*firsts[1:], len(times)], strict=True
            ):
                if first < last and times[first] < belief.aligned_at:
                    first = int(times.searchsorted(belief.aligned_at))
                if first < last:
                    parts.append(self._coaster.rows(belief, timeline.imu, times[first:last]))
        return Estimate(np.concatenate(parts) if parts else np.empty((0, WIDTH)))

    def status(self) -> Status:
        """Return the belief, every sensor's counts, the biases and the findings."""
        beliefs = self._timeline.beliefs
        return self._health.status(beliefs[-1] if beliefs else None, self._places)

    def set_pose(
        self, x: float, y: float, yaw: float, sd: float | None = None, yaw_sd: float | None = None
    ) -> None:
        """Put base_link at a position (m) and yaw (rad) in ENU, now. Depth and tilt stay."""
        if not (math.hypot(x, y) < 1e6 and math.isfinite(yaw)):
            raise InputError(f"a pose must be finite and within 1000 km: x {x}, y {y}, yaw {yaw}")
        if self.estimate() is None:
            raise InputError("the pose cannot be set before the filter is aligned")
        initial, base = self._parameters.initial, self._places["base"]
        sds = usable_sd(sd, initial.position_sd), usable_sd(yaw_sd, initial.rpy_sd[2])
        self._timeline.override(lambda belief: posed(belief, base, complex(x, y), yaw, *sds))

    def reset(self) -> None:
        """Start again at the next IMU sample, as a new Navigator would. The counts go on."""
        self._timeline.close()
        self._intake.last = -math.inf
        self._begin()

    def _begin(self) -> None:
        noise = NoiseSchedule(self._parameters, self._noise_model)
        stepper = Stepper(self._parameters, self._places, self._ukf, noise, self._health.happened)
        self._timeline = Timeline(stepper, self._health.count, self._retire)
        self._fresh = 0

    def _retire(self, beliefs: list[Belief], records: list[Record]) -> None:
        if self._observer:
            self._observer(beliefs, records)

    def _refuse(self, aid: Aid, t: float, reason: str) -> None:
        self._health.count(record := Record(aid.name, t, reason))
        self._retire([], [record])

    def _add_imu(self, rows: Array) -> None:
        health, self._fresh = self._health, 0
        if len(rows):
            health.tallies["imu"].arrived(float(rows[-1, 0]), len(rows))
        self._timeline.forget_old()
        for run in self._intake.runs(rows):
            if run is None:
                self.reset()
                health.happened("the IMU's clock jumped back, so the filter was reset")
                continue
            timeline, first = self._timeline, float(run[0, 0])
            interval = first - timeline.imu.newest
            while self._unplaced:
                self._place(*self._unplaced.popleft(), first)
            if math.inf > interval > self._parameters.imu.max_interval:
                health.gap(interval)
            timeline.add_imu(run)
            self._fresh += len(run)
            if interval == math.inf and timeline.beliefs:
                health.check_start(timeline.beliefs[0], mean_force(run[:1]))
        if self._fresh and not self._intake.last < health.imu_check.due < self._intake.last + 60.0:
            beliefs = self._timeline.beliefs
            speed = math.hypot(*beliefs[-1].remembered("dvl").value) if beliefs else 0.0
            health.imu_check.look(self._timeline.imu, speed)

    def _add_measurement(self, sample: Measurement) -> None:
        aid = self._aids[type(sample)]
        if not getattr(getattr(self._parameters, aid.name), "enabled", True):
            return
        tally, newest = self._health.tallies[aid.name], self._timeline.imu.newest
        tally.arrived(float(sample.t))
        reading = aid.read(sample) if math.isfinite(sample.t) else NOT_FINITE
        if self._parameters.filter.states == "paper" and aid.name != "dvl":
            reading = "not in the paper's states"
        if isinstance(reading, str):
            self._refuse(aid, sample.t, reading)
        elif newest == -math.inf or self._intake.in_doubt:
            self._unplaced.append((aid, reading))
            if len(self._unplaced) > _MOST_WAITING:
                self._refuse(self._unplaced.popleft()[0], sample.t, BEFORE_START)
        else:
            self._place(aid, reading, newest)

    def _place(self, aid: Aid, reading: Reading, now: float) -> None:
        """Put a reading on the timeline, if its stamp is near enough to the IMU's."""
        lead = reading.t - now
        self._health.tallies[aid.name].placed(lead, now)
        late = lead < -self._parameters.filter.max_delay
        if late or lead > _MOST_AHEAD or self._timeline.waiting >= _MOST_WAITING:
            self._refuse(aid, reading.t, LATE if late else EARLY)
        else:
            self._timeline.add_reading(aid, reading)

    def _add_mount(self, mount: Mount) -> None:
        mounts = self._mounts | {mount.sensor: mount}
        try:
            places = placements(with_mounts(self._parameters, mounts.values()))
        except InputError as error:
            self._health.happened(f"{mount.sensor}: its mount from TF was ignored: {error}")
            return
        self._mounts = mounts
        before, after = (
            [*each["base"].lever, *each["base"].from_imu] for each in (self._places, places)
        )
        self._places.update(places)
        if self._timeline.beliefs and not np.allclose(before, after):
            self.reset()
            self._health.happened(
                "the IMU's mount came from TF after the start, so the filter was reset"
            )


def observe(navigator: Navigator, observer: Callable[[list[Belief], list[Record]], None]) -> None:
    """Let the analysis tools see the filter's final beliefs and records; `reset` flushes them."""
    navigator._observer = observer
