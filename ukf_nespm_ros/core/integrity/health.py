"""The state of integrity monitoring. It is part of each `Belief`, so it is rewound with it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..filter import Belief, quickly_replaced
from ..ins import Array
from ..sensors import SPEEDS, SURELY, Measures

_AWASH, _HOISTING = 0.1, 60.0
"""The depth in m that a change of air pressure can imitate, and the shortest time in s in which a
vehicle can get from bottom lock to a deck."""


class History(NamedTuple):
    """How a sensor's raw values have behaved."""

    t: float = -math.inf
    value: tuple[float, ...] = ()
    step: tuple[float, ...] = ()
    """The last change of the value."""
    changed_at: float = -math.inf
    roughness: float = 0.0
    """How often that change reverses its sign: near 1 for a noisy sensor, 0 for a noiseless one."""
    repeating: float = 0.0
    """The fraction of the samples that repeat the previous value."""
    resolution: float = math.inf
    """The smallest change seen so far."""
    interval: float = math.inf
    """The mean interval between the last few samples, in s."""

    @property
    def max_interval(self) -> float:
        """The time in s without a sample that counts as an outage."""
        return SURELY * self.interval


class Noise(NamedTuple):
    """A sensor's noise, as estimated from its samples."""

    statistics: Array
    seen: int = 0
    stated: tuple[float, ...] = ()
    used: tuple[float, ...] = ()
    """The standard deviations of the last sample, as the sensor stated them and as they were
    used."""
    swing: float = 0.0
    """The standard deviation that has been added to the sensor's Gauss-Markov bias, in the sensor's
    unit."""


@quickly_replaced
class SensorHealth(NamedTuple):
    """The health record of one aiding sensor."""

    measures: Measures
    timeout: float
    """The time in s for which a fused sample counts as a current measurement."""
    history: History
    noise: Noise
    rejected: bool = False
    """Whether the last sample was rejected."""
    fused: int = 0
    fused_at: float = -math.inf
    fused_value: tuple[float, ...] = ()
    agreed: float = 0.0
    """The time in s for which the sensor has agreed with the other sensors."""
    constant: tuple[float, float] = (0.0, -math.inf)
    """The duration and the end time of the last long period in which the same value was fused
    repeatedly."""

    def outage_before(self, t: float) -> float:
        """Return by how many seconds the next fused sample was overdue at time `t`."""
        return max(0.0, t - self.fused_at - self.history.max_interval) if self.fused else 0.0


@quickly_replaced
class Fault(NamedTuple):
    """An offset of a sensor or a change of the IMU's biases, from its detection on."""

    onset: float
    size: float
    """The largest estimated size. For a sensor it is in units of `Sensor.fault_sizes`, and for the
    IMU in m/s^2 or rad/s."""
    confirmed: bool
    """Whether the fault is certain. If not, another explanation is still possible."""
    abrupt: bool
    outlasts_at: float
    """The time from which the filter is more likely to be wrong than the sensor."""
    shown_at: float
    """The last time at which the offset was clearly not zero, or else the time of detection."""
    ended: float = math.inf
    number: int = 1
    """The number of this fault among the sensor's confirmed faults so far."""
    changed_at: float = math.inf
    """The time of a further alarm for this fault. It is kept until it is clear whether that alarm
    marked the end of the fault."""


class Stop(NamedTuple):
    """What the accelerometers have measured since a sensor showed that the vehicle had stopped."""

    since: float
    force: Array
    """The usual specific force at rest."""
    gained: Array
    """The velocity in m/s that the departures from `force` add up to, if the vehicle has not
    tilted."""
    limit: float
    """The largest `gained` that noise can explain, in m/s."""


class Stationarity(NamedTuple):
    """The stationarity detector's state."""

    checked_at: float = -math.inf
    still: bool = False
    """Whether the IMU showed only noise in the last test."""
    gliding: bool = False
    """Whether the IMU has been still ever since the vehicle was known to be moving."""
    resting: bool = False
    stop: Stop | None = None
    moved_off_at: float = -math.inf


class VehicleModel(NamedTuple):
    """The state of the vehicle model, which is used when no sensor measures the velocity."""

    applied_at: float = -math.inf
    swerve: float = 0.0
    """The largest recent acceleration in a turn, in m/s^2."""
    carried: bool = False
    """Whether something other than the water moves the vehicle, such as a ship."""


class Grade(NamedTuple):
    """The gyro biases at the time when the biases of the level gyros first became known."""

    t: float
    bias: Array
    variance: float
    moved: float = 0.0
    """The variance in (rad/s)^2 that has been added to the vertical bias for changes since then."""
    narrowed: float = 0.0
    """The prior standard deviation of the vertical bias in rad/s, if it has been narrowed to the
    size of the level biases. Otherwise zero."""
    column: int = 0
    axis: Any = None
    """The three signature columns from `column` on, multiplied by `axis`, give the effect of an
    additional vertical bias of 1 rad/s."""


@quickly_replaced
class Health(NamedTuple):
    """The complete state of integrity monitoring."""

    imu_noise: Array
    """The six squared noise densities estimated from the IMU's samples, followed by the usual
    specific force."""
    evidence: Array
    """The evidence for the fault hypotheses. See `hypotheses`."""
    sensors: Mapping[str, SensorHealth]
    noise_factor: float
    """A factor on the IMU's noise variance, for the errors that only the innovations show."""
    began: float
    pools: Any
    """The pools of fault hypotheses."""
    fused: Mapping[str, Measures] = {}
    """The sensors that have been fused at least once."""
    outliers: Mapping[str, tuple[Any, ...]] = {}
    """The last samples of each sensor, as long as they are all outside the gate."""
    faults: Mapping[str, Fault] = {}
    """The active faults, by sensor."""
    confirmed: Mapping[str, Fault] = {}
    """For each sensor, the last confirmed fault that has ended. For each of the IMU's two triads,
    the last confirmed fault."""
    undecided: tuple[float, tuple[str, ...]] = (-math.inf, ())
    """The onset and the suspects of the last fault that could not be attributed to one sensor."""
    depth_conflict: float = 0.0
    """The distance in m by which the filter was reset to a depth sensor that it had found
    faulty."""
    levelled_at: float = -math.inf
    """The last time at which the filter had to level itself again."""
    moved_at: float = -math.inf
    """The last time at which the filter was reset to a measured position."""
    quiet_until: float = -math.inf
    """The earliest time for the next alarm, after an alarm that led to no action."""
    alarmed_at: float = -math.inf
    """The time at which an alarm with several suspects was first raised."""
    shaken_at: float = -math.inf
    """The time of the IMU's last gap, saturation or shock, or of the filter's last restart."""
    checked_at: float = -math.inf
    """The last time at which the pseudo-measurements were processed."""
    stationarity: Stationarity = Stationarity()
    vehicle_model: VehicleModel = VehicleModel()
    grade: Grade | None = None
    substituted: Array | None = None
    """The projection onto the axes on which a better gyro is used instead of the IMU's gyros."""

    def of(self, *measures: Measures) -> list[SensorHealth]:
        """Return the records of the sensors seen so far that measure any of these quantities."""
        return [each for each in self.sensors.values() if each.measures in measures]

    def tolerance(self, name: str, share: float, unit: float) -> float:
        """Return the offset that is tolerated for a suspect, in usual fault sizes.

        This is `share`, or the sensor's `Noise.swing` if that is larger.
        """
        return max(share, self.sensors[name].noise.swing / unit) if name in self.sensors else share

    def fused_at(self, name: str) -> float:
        """Return when a sensor's last sample was fused."""
        return self.sensors[name].fused_at if name in self.sensors else -math.inf

    def measured_until(self, *measures: Measures) -> float:
        """Return when the last fused sample of any of these quantities times out."""
        until = -math.inf
        for each in self.sensors.values():
            if each.measures in measures and each.fused_at + each.timeout > until:
                until = each.fused_at + each.timeout
        return until


def health_of(belief: Belief) -> Health:
    """Return the state of integrity monitoring that belongs to a filter state."""
    health: Health = belief.health
    return health


def noting(belief: Belief, **changes: Any) -> Belief:
    """Return the filter state with some fields of its `Health` changed."""
    return belief._replace(health=belief.health._replace(**changes))


def is_locked(belief: Belief) -> bool:
    """Return whether a sensor currently measures the velocity over the ground."""
    return belief.t <= health_of(belief).measured_until(Measures.VELOCITY)


def out_of_water(belief: Belief, depth: float | None = None) -> bool:
    """Return whether the depth is about zero and no velocity has been measured for a long time.

    If `depth` is not given, the last measured depth is used.
    """
    if depth is None:
        values = [each.history.value for each in health_of(belief).of(Measures.DEPTH)]
        depth = max([value[0] for value in values if value] or [math.inf])
    return depth < _AWASH and belief.t > health_of(belief).measured_until(*SPEEDS) + _HOISTING
