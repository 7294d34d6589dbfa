"""What integrity monitoring remembers. It travels with each Belief, and so is rewound with it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..filter import Belief, quickly_replaced
from ..ins import Array
from ..sensors import SPEEDS, SURELY, Measures

_AWASH, _HOISTING = 0.1, 60.0
"""m of depth that air pressure may pass for, and the least s from bottom lock to a deck."""


class History(NamedTuple):
    """How a sensor's raw values have behaved."""

    t: float = -math.inf
    value: tuple[float, ...] = ()
    step: tuple[float, ...] = ()
    """the last change of value"""
    changed_at: float = -math.inf
    roughness: float = 0.0
    """how often that change reverses: near 1 for a noisy sensor, 0 for a noiseless one"""
    repeating: float = 0.0
    """the share of its samples that repeat the one before"""
    resolution: float = math.inf
    """the least change so far"""
    interval: float = math.inf
    """s between its last few samples"""

    @property
    def patience(self) -> float:
        """s without a sample, beyond which there is an outage."""
        return SURELY * self.interval


class Noise(NamedTuple):
    """What a sensor's samples have shown of its noise."""

    statistics: Array
    seen: int = 0
    stated: tuple[float, ...] = ()
    used: tuple[float, ...] = ()
    """the last sample's deviations as they were stated, and as they were used"""
    swing: float = 0.0
    """the deviation that has been added to its Gauss-Markov bias, in its unit"""


@quickly_replaced
class SensorHealth(NamedTuple):
    """One aiding sensor's record."""

    measures: Measures
    timeout: float
    """s for which a fused sample counts as a present measurement"""
    history: History
    noise: Noise
    rejected: bool = False
    """whether the last sample was"""
    fused: int = 0
    fused_at: float = -math.inf
    fused_value: tuple[float, ...] = ()
    agreed: float = 0.0
    """s for which it has agreed with the other sensors"""
    constant: tuple[float, float] = (0.0, -math.inf)
    """length and end of the last long stretch in which one value was fused again and again"""

    def outage_before(self, t: float) -> float:
        """Return for how many s a fused sample had been overdue by then."""
        return max(0.0, t - self.fused_at - self.history.patience) if self.fused else 0.0


@quickly_replaced
class Fault(NamedTuple):
    """An offset of a sensor or a change of the IMU's biases, from its detection on."""

    onset: float
    size: float
    """its largest estimate, in units of `Sensor.fault_sizes`; of the IMU, in m/s^2 or rad/s"""
    confirmed: bool
    """whether it is surely there. Else another explanation still stands"""
    abrupt: bool
    outlasts_at: float
    """when it will have lasted so long that the filter is more likely wrong than the sensor"""
    shown_at: float
    """when it was last surely not zero, or else detected"""
    ended: float = math.inf
    number: int = 1
    """among the confirmed ones so far"""
    changed_at: float = math.inf
    """when a further alarm fell on it, until it is clear whether that was its end"""


class Stay(NamedTuple):
    """What the accelerometers have felt since the vehicle was measured to stand still."""

    since: float
    force: Array
    """their usual reading at rest"""
    gained: Array
    """m/s: the velocity that other readings add up to, if the vehicle has not tilted"""
    limit: float
    """m/s of that which noise explains"""


class Stationarity(NamedTuple):
    """The stationarity detector's state."""

    checked_at: float = -math.inf
    still: bool = False
    """whether the IMU then showed nothing but noise"""
    gliding: bool = False
    """whether it has been still ever since the vehicle was known to move"""
    resting: bool = False
    stay: Stay | None = None
    moved_off_at: float = -math.inf


class StandIn(NamedTuple):
    """The use of the vehicle model."""

    applied_at: float = -math.inf
    swerve: float = 0.0
    """m/s^2: the largest recent acceleration in a turn"""
    carried: bool = False
    """whether something other than the water moves the vehicle, such as a ship"""


class Grade(NamedTuple):
    """The gyros' biases at the moment when the level ones were first known."""

    t: float
    bias: Array
    variance: float
    moved: float = 0.0
    """(rad/s)^2 of change since then that the vertical one has been allowed"""
    narrowed: float = 0.0
    """rad/s: its prior, if that has been narrowed to their size"""
    column: int = 0
    axis: Any = None
    """which three of the signatures, times what, give the effect of 1 rad/s more of it"""


@quickly_replaced
class Health(NamedTuple):
    """All of it."""

    imu_noise: Array
    """the six squared noise densities that the IMU's samples show, and its usual specific force"""
    evidence: Array
    """for the fault hypotheses: see `hypotheses`"""
    sensors: Mapping[str, SensorHealth]
    noise_factor: float
    """times the IMU's noise, for the errors that only the innovations show"""
    began: float
    pools: Any
    """which hypotheses there are"""
    fused: Mapping[str, Measures] = {}
    """the sensors that have been fused at all"""
    outliers: Mapping[str, tuple[Any, ...]] = {}
    """each sensor's last samples, while they are all outside the gate"""
    faults: Mapping[str, Fault] = {}
    """the present ones, by sensor"""
    confirmed: Mapping[str, Fault] = {}
    """the last confirmed one of each sensor that has ended, and of the IMU's two triads"""
    undecided: tuple[float, tuple[str, ...]] = (-math.inf, ())
    """the onset of the last fault that could not be laid to one sensor, and the suspects"""
    disputed_depth: float = 0.0
    """m by which the filter was reset onto a depth sensor that it had found faulty"""
    levelled_at: float = -math.inf
    """when the filter last had to level itself again"""
    moved_at: float = -math.inf
    """when it was last reset onto a position"""
    quiet_until: float = -math.inf
    """after an alarm that came to nothing: when the next may be raised"""
    alarmed_at: float = -math.inf
    """when one was first raised that had several suspects"""
    shaken_at: float = -math.inf
    """when the IMU last had a gap, saturated or took a shock, or the belief was started again"""
    checked_at: float = -math.inf
    """when the pseudo-measurements were last seen to"""
    stationarity: Stationarity = Stationarity()
    stand_in: StandIn = StandIn()
    grade: Grade | None = None
    substituted: Array | None = None
    """the projection onto the axes on which a better gyro stands in for the IMU's"""

    def of(self, *measures: Measures) -> list[SensorHealth]:
        """Return the records of the sensors heard so far that measure any of these."""
        return [each for each in self.sensors.values() if each.measures in measures]

    def tolerance(self, name: str, share: float, unit: float) -> float:
        """Return the `share` of a usual fault that a suspect may show, or as much as it swings."""
        return max(share, self.sensors[name].noise.swing / unit) if name in self.sensors else share

    def fused_at(self, name: str) -> float:
        """Return when a sensor's last sample was fused."""
        return self.sensors[name].fused_at if name in self.sensors else -math.inf

    def measured_until(self, *measures: Measures) -> float:
        """Return when the last fused sample of any of these runs out."""
        until = -math.inf
        for each in self.sensors.values():
            if each.measures in measures and each.fused_at + each.timeout > until:
                until = each.fused_at + each.timeout
        return until


def health_of(belief: Belief) -> Health:
    """Return what integrity monitoring remembers at a belief."""
    health: Health = belief.health
    return health


def noting(belief: Belief, **changes: Any) -> Belief:
    """Return the belief with some fields of its `Health` changed."""
    return belief._replace(health=belief.health._replace(**changes))


def is_locked(belief: Belief) -> bool:
    """Say whether a sensor measures the velocity over the ground."""
    return belief.t <= health_of(belief).measured_until(Measures.VELOCITY)


def out_of_water(belief: Belief, depth: float | None = None) -> bool:
    """Say whether the depth, or else the last one, is nil and no velocity was long measured."""
    if depth is None:
        values = [each.history.value for each in health_of(belief).of(Measures.DEPTH)]
        depth = max([value[0] for value in values if value] or [math.inf])
    return depth < _AWASH and belief.t > health_of(belief).measured_until(*SPEEDS) + _HOISTING
