"""What a sensor declares. docs/sensors.md writes a whole one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..filter import Innovation, Ukf, guarded, update
from ..model import (
    SPEEDS,
    Array,
    Belief,
    Block,
    ImuHistory,
    Measures,
    Settings,
    Triple,
    earth,
    flag,
    kernel,
    lanes,
    number,
    text,
)
from ..model.algebra import (
    Quaternion,
    Vector,
    add,
    cross,
    inverse,
    put_vector,
    quaternion_at,
    rotate,
    subtract,
    vector_at,
)
from ..model.solution import (
    HEIGHT,
    POSITION,
    QUATERNION,
    VELOCITY,
    anchor_of,
    geodetic,
    rate_over_ground,
    velocity_of,
)
from .mounts import placement, position_parameter
from .outcomes import NO_NORTH, STUCK

SURELY = 3.0
"""standard deviations"""
UNMEASURED = 1e4
"""The deviation of an axis that a sample does not have, and the largest of any."""
FASTEST = 20.0
"""m/s. Drivers mark invalid velocities with 32.768 and 32767."""
_SLIP = 0.02
"""Speeds below this many m/s, plus this share of the whole speed, may be the model's error."""
_MOST_DOUBT = 3.0**2
"""(m/s)^2 that a wrong position may add to the velocity's variance"""
_JUDGED, NOISIER = 20, 2.5
"""After so many samples, noise of so many times the stated deserves a warning."""
_AXES = {Measures.POSITION: slice(0, 2), Measures.DEPTH: slice(2, 3)}


def topic_parameter() -> Any:
    """Declare a sensor's topic."""
    return text("", "Topic to read. Empty: the usual one, or else a bag's only one that fits.")


def stamps_parameter() -> Any:
    """Declare where a sensor's times come from."""
    return text(
        "auto",
        "Which time a message has. auto: its header's, unless that is zero, frozen or on another"
        " clock than the IMU's.",
        "auto",
        "header",
        "arrival",
    )


def learning_parameter() -> Any:
    """Declare whether a sensor's noise is learned."""
    return flag(True, "Learn its noise while running, starting from what is given or stated.")


@dataclass(frozen=True)
class StreamParameters:
    """The parameters of any sensor that has a topic and a clock of its own."""

    enabled: bool = flag(True, "Fuse this sensor where there is one.")
    topic: str = topic_parameter()
    time_offset: float = number(0.0, "s", -1e10, 1e10, "Added to this sensor's stamps.")
    stamps: str = stamps_parameter()


@dataclass(frozen=True)
class SensorParameters(StreamParameters):
    """The same, for one that is somewhere on the vehicle and is fused as a measurement."""

    position: Triple | None = position_parameter()
    learn_noise: bool = learning_parameter()


class Measurement(Protocol):
    """A sample of any sensor but the IMU. It may name one of several in a field `sensor`."""

    @property
    def t(self) -> float: ...


class Reading(NamedTuple):
    """A sample that passed screening, in SI units."""

    t: float
    value: tuple[float, ...]
    sd: tuple[float, ...]


class Sensor:
    """One aiding sensor. It must have `read` and `expected`; all other methods are optional."""

    kind: ClassVar[str]
    """the name of the first of its kind; the others have a number after it"""
    samples: ClassVar[tuple[type, ...]]
    parameters: ClassVar[type]
    quantity: ClassVar[str]
    unit: ClassVar[str]
    axes: ClassVar[tuple[str, ...]]
    """a label for each number that `expected` gives"""
    suspects: ClassVar[str]
    """what to check when it disagrees with the others. Here and below, {name} is its name"""
    remedies: ClassVar[Mapping[str, str]] = {}
    """for its own reasons to refuse a sample"""
    lasting: ClassVar[tuple[str, ...]] = ()
    """those of them that also make the samples that pass doubtful"""
    measures: ClassVar[Measures] = Measures.OTHER
    required: ClassVar[bool] = False
    """whether the first of its kind is missed when it is not there"""
    several: ClassVar[bool] = True
    """whether a vehicle may have more than one"""
    patience: ClassVar[float] = 8.0
    """times filter.recovery_time that its own faults last: so long a jump of it is not believed"""
    mounted_like: ClassVar[str] = ""
    """the kind whose mount stands in for its own"""
    stuck_after: ClassVar[float] = math.inf
    """standard deviations that the vehicle may move while a position or a depth repeats"""
    constant_for: ClassVar[float] = math.inf
    """s for which its value may stay the same without a warning"""
    finest: ClassVar[float] = math.inf
    """the least deviation that may be learned, where it states more. Smoothed output looks finer
    than it is"""
    in_steps: ClassVar[bool] = False
    """whether the least step of its value bounds its noise, as for a coarse pressure sensor"""
    wanders: ClassVar[str] = ""
    """its slow error whose size is learned: a block with a row for each axis"""
    widest_wander: ClassVar[float] = 1.0
    smooth_wander: ClassVar[float] = 0.0
    """its greatest size, and its least if the sensor smooths its output: all error is then slow"""
    one_sided: ClassVar[float] = math.inf
    """its greatest size while the sensor is off to one side only"""
    useless_sd: ClassVar[float] = 30.0
    """a sample that states as much on all axes means that it must not be used"""
    example: ClassVar[Any] = None
    """a sample at time 0 for `warm_up`, if it has kernels of its own"""

    turn_noise = 0.0
    """m/sqrt(m/s) by which the position walks in turns, while this sensor gives the velocity"""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.settings = name, settings
        self.given = getattr(settings, name)
        self.place, self.base = placement(settings.imu, self.given), placement(settings.imu)
        self.max_delay = max(settings.filter.max_delay, getattr(self.given, "max_delay", 0.0))
        self.time_offset: float = getattr(self.given, "time_offset", 0.0)
        self.timeout: float = getattr(self.given, "timeout", 0.0)
        self.learns = (
            getattr(self.given, "learn_noise", False) and settings.filter.states != "paper"
        )
        blind = isinstance(self, Assumption) or self.measures in (
            *SPEEDS,
            Measures.DEPTH,
            Measures.TILT,
        )
        self._guarded = blind and settings.filter.states != "paper"

    def heeds(self, sample: Any, imu_rate: float) -> bool:
        """Say whether a sample is of any use. One that is not goes uncounted."""
        return True

    def read(self, sample: Any) -> Reading | str:
        """Return the sample's reading, on its own clock, or the reason why it has none."""
        raise NotImplementedError

    def passed_on(self, sample: Any) -> Any:
        """Return a sample for another sensor, if this one holds that."""
        return None

    def states(self) -> list[Block]:
        """Return its own errors. They join the state when it is first heard."""
        return []

    def expected(self, solutions: "Solutions", reading: Reading) -> Array:
        """Return what it would read on each solution: a row for each axis, a column for each."""
        raise NotImplementedError

    def measured(self, belief: Belief, reading: Reading) -> Array:
        """Return the reading in the terms of `expected`."""
        return np.array(reading.value)

    def noise(self, belief: Belief, reading: Reading) -> Array:
        """Return the covariance of `measured`."""
        return np.diag([sd * sd for sd in reading.sd])

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        """Return any beliefs that must come before the comparison, as at the first sample."""
        return []

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        """Return a reason to refuse a reading whatever the gate says."""
        if belief.search and self.measures is Measures.OTHER:
            return NO_NORTH
        memory = belief.remembered(self.name)
        if reading.value != memory.value or belief.conditions.resting:
            return ""
        if belief.conditions.still and not belief.locked:
            return ""  # nothing says that the vehicle moves
        astray = memory.refused and math.hypot(*innovation.residual) > SURELY * reading.sd[0]
        return STUCK if astray or self._left_behind(belief, reading) else ""

    def accepted(
        self, ukf: Ukf, belief: Belief, reading: Reading, seen: Innovation
    ) -> list[Belief]:
        """Return the beliefs that fusing the reading leads through."""
        return [update(belief, seen)]

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        """Widen whatever may be wrong, when it has disagreed for `seconds`: here the position."""
        return belief.widened({POSITION: [SURELY**2 * float(residual @ residual)] * 3})

    def may_wander(self, belief: Belief, reading: Reading) -> bool:
        """Say whether its innovations now tell of the slow error that it `wanders` by."""
        return bool(self.wanders)

    def discredited(self, belief: Belief, share: float, since: Belief | None) -> Belief:
        """Take back a share of what it has taught `since`, as it `wanders` so much."""
        return belief

    def learned(self, belief: Belief) -> dict[str, float]:
        """Return what the samples have shown, by the keys of its parameters."""
        sd = belief.remembered(self.name).scatter.sd
        return {"sd": sd} if math.isfinite(sd) else {}

    def advice(self, belief: Belief) -> Iterator[str]:
        """Name each parameter that the samples show to be wrong, with the value to give it."""
        scatter = belief.remembered(self.name).scatter
        if scatter.seen >= _JUDGED and scatter.sd > NOISIER * scatter.stated:
            times, given = scatter.sd / scatter.stated, getattr(self.given, "sd", math.nan)
            remedy = f"the driver states too little, where it would replace {self.name}.sd"
            if math.isclose(scatter.stated, given):
                remedy = f"set {self.name}.sd to {scatter.sd:.2g}"
            yield (
                f"its noise is {scatter.sd:.2g} {self.unit}, {times:.0f} times what was given, and"
                f" it now counts as that; {remedy}"
            )

    def estimated(self, belief: Belief, block: str) -> Array:
        """Return the mean of one of its blocks, where that is surely not zero, and else zeros."""
        rows = belief.layout.rows_of(self.name, block)
        if rows is None:
            return np.zeros(1)
        mean = belief.solution[rows, 0]
        return mean * (mean**2 > SURELY**2 * belief.covariance.diagonal()[rows])

    def compare(self, ukf: Ukf, belief: Belief, reading: Reading) -> Innovation:
        """Return the reading's innovation."""
        seen = ukf.innovate(
            belief,
            lambda columns: self.expected(Solutions(columns, belief, self), reading),
            self.measured(belief, reading),
            self.noise(belief, reading),
        )
        return guarded(belief, seen) if self._guarded and belief.learned.cheap else seen

    def in_base(self) -> Array:
        """Return where it is in base_link."""
        return np.array(rotate(self.base.from_imu, subtract(self.place.lever, self.base.lever)))

    def velocity_doubted(self, belief: Belief, variance: float) -> Belief:
        """Blame a wrong position or depth on the velocity too, unless a sensor vouches for that."""
        if belief.locked:
            return belief
        axes = range(3)[_AXES[self.measures]]
        return belief.widened({VELOCITY + axes[0]: [min(variance, _MOST_DOUBT)] * len(axes)})

    def _left_behind(self, belief: Belief, reading: Reading) -> bool:
        """Say whether the vehicle has surely moved away from a position or depth that repeats."""
        if self.measures not in _AXES:
            return False
        axes, velocity = _AXES[self.measures], velocity_of(belief.solution)
        doubt = SURELY * math.sqrt(belief.covariance.diagonal()[VELOCITY:][axes].max())
        speed, least = math.hypot(*velocity[axes]), doubt + _SLIP * (1.0 + math.hypot(*velocity))
        seconds = reading.t - belief.remembered(self.name).changed_at
        return speed > least and speed * seconds > self.stuck_after * reading.sd[0]


class Assumption(Sensor):
    """What is known of the vehicle without any sample. It is asked after every prediction."""

    samples, several = (), False

    def applied(self, ukf: Ukf, belief: Belief, imu: ImuHistory) -> list[Belief]:
        """Return the beliefs that follow from it; most often none."""
        raise NotImplementedError


class Solutions:
    """The sigma points as whole solutions, one in each column, as one sensor sees them."""

    def __init__(self, columns: Array, belief: Belief, sensor: Sensor) -> None:
        self.columns, self.belief, self._sensor = columns, belief, sensor

    def __getitem__(self, block: str) -> Array:
        """Return one of the sensor's own blocks. In the paper's form they are all zero."""
        if rows := self.belief.layout.rows_of(self._sensor.name, block):
            return self.columns[rows]
        size = {each.name: each.size for each in self._sensor.states()}[block]
        return np.zeros((size, self.columns.shape[1]))

    def offset(self) -> Array:
        """Return where the sensor is, in metres north, east and down from the anchor."""
        return _offset(self.columns, self._sensor.place.lever)

    def velocity(self, through: Array) -> Array:
        """Return the sensor's velocity in its own frame, `through` a current."""
        return _velocity(self.columns, through, self.belief.gyro, *self._sensor.place)

    def depth(self) -> Array:
        """Return how far the sensor is below z = 0, as one row."""
        return self.offset()[2:] + (self.belief.datum.level - self.columns.item(HEIGHT, 0))

    def position(self) -> Array:
        """Return the sensor's x, y and z in the map frame."""
        latitude, longitude, height = geodetic(self.columns, tuple(self.offset()))
        north, east = earth.tangent_plane(self.belief.datum.origin, latitude, longitude)
        return np.array([east, north, height - self.belief.datum.level])


@kernel
def _velocity(
    solutions: Array, current: Array, gyro: Vector, lever: Vector, from_imu: Quaternion
) -> Array:
    anchor, velocity = anchor_of(solutions), np.empty((3, solutions.shape[1]))
    for i in lanes(solutions.shape[1]):
        north, east, down = vector_at(solutions, VELOCITY, i)
        v_n = north - current[0, i], east - current[1, i], down
        v_b = rotate(inverse(quaternion_at(solutions, QUATERNION, i)), v_n)
        v_b = add(v_b, cross(rate_over_ground(solutions, i, gyro, anchor), lever))
        put_vector(velocity, 0, i, rotate(from_imu, v_b))
    return velocity


@kernel
def _offset(solutions: Array, lever: Vector) -> Array:
    offset = np.empty((3, solutions.shape[1]))
    for i in lanes(solutions.shape[1]):
        arm = rotate(quaternion_at(solutions, QUATERNION, i), lever)
        put_vector(offset, 0, i, add(vector_at(solutions, POSITION, i), arm))
    return offset


def usable_sd(sd: float | None, fallback: float, factor: float = 1.0) -> float:
    """Return a sample's own standard deviation if it makes sense, else the configured one."""
    return min(float(sd) * factor, UNMEASURED) if sd is not None and sd > 1e-9 else fallback


def usable_sds(sd: Any, fallback: float, factor: float = 1.0) -> tuple[float, ...]:
    """Return `usable_sd` for three axes, from one number or three."""
    sds = [sd] * 3 if sd is None or isinstance(sd, float | int) else sd
    return tuple([usable_sd(each, fallback, factor) for each in sds])
