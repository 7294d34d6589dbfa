"""What a sensor declares. docs/sensors.md writes a whole one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..filter import Belief, Block, Consider
from ..ins import Array, earth, kernel, lanes
from ..ins.algebra import (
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
from ..ins.solution import (
    ATTITUDE,
    HEADING,
    HEIGHT,
    PAPER,
    POSITION,
    QUATERNION,
    VELOCITY,
    anchor_of,
    attitude_of,
    geodetic,
    rate_over_ground,
)
from ..problems import Finding
from ..schema import Triple, flag, number, text
from ..settings import Settings
from .mounts import placement, position_parameter
from .outcomes import NO_NORTH

SURELY = 3.0
"""standard deviations"""
UNMEASURED = 1e4
"""The deviation of an axis that a sample does not have, and the largest of any."""
FREE = 100.0
"""Standard deviations of a sensor that leave a state wholly to its first reading."""
FASTEST = 20.0
"""m/s. Drivers mark invalid velocities with 32.768 and 32767."""
_TURNING = 0.005
"""m/s^2 of centripetal acceleration from which a good IMU reveals the scale of a velocity"""
_WEAK, _TEACHING, _NONE = Consider(weak=True), Consider(weak=True, gyro=False), Consider()


class Measures(Enum):
    """What a sensor measures. Everything outside its own file asks for this, never for its name."""

    VELOCITY = "velocity over the ground"
    WATER = "velocity through the water"
    BEAMS = "velocity over the ground, along one or two directions"
    POSITION = "horizontal position"
    RANGE = "distance to a known place"
    DEPTH = "depth"
    HEADING = "heading"
    TILT = "tilt"
    RATE = "angular rate, in the IMU's place"
    ASSUMED = "a pseudo-measurement of velocity"
    OTHER = "anything else, in the map frame"

    __hash__ = object.__hash__


SPEEDS = Measures.VELOCITY, Measures.WATER
PLACING = Measures.POSITION, Measures.RANGE, Measures.OTHER
"""What moves the vehicle in the map frame, and so parts that from odom."""
_OBSERVED = {
    Measures.POSITION: range(POSITION, POSITION + 2),
    Measures.DEPTH: [POSITION + 2],
    Measures.HEADING: [HEADING],
    Measures.TILT: range(ATTITUDE, HEADING),
    Measures.OTHER: range(POSITION, POSITION + 3),
}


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


def fields_parameter(example: str = "velocity=velocity.mean, valid=ok") -> Any:
    """Declare how to read a message type that is not known."""
    return text("", f"For a message type of your own: the paths of its fields, as in {example}.")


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
    fields: str = fields_parameter()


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
    detail: Any = None
    """whatever else its sensor needs to compare it"""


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
    """for its own reasons to reject a sample"""
    lasting: ClassVar[tuple[str, ...]] = ()
    """those of them that also make the samples that pass doubtful"""
    measures: ClassVar[Measures] = Measures.OTHER
    required: ClassVar[bool] = False
    """whether the first of its kind is missed when it is not there"""
    on_earth: ClassVar[bool] = False
    """whether it shows the vehicle's latitude and longitude"""
    later_states: ClassVar[tuple[Block, ...]] = ()
    """blocks beside its `states` that `prepared` may add"""
    several: ClassVar[bool] = True
    """whether a vehicle may have more than one"""
    usual_fault: ClassVar[float | tuple[float, ...]] = 10.0
    """how far it is usually off when it fails, in its unit: one number, or one for each axis. Zero
    if its faults are no offsets"""
    tolerance: ClassVar[float] = 0.04
    """the share of that which it may be off its model while it is healthy"""
    mounted_like: ClassVar[str] = ""
    """the kind whose mount stands in for its own"""
    stuck_after: ClassVar[float] = math.inf
    """standard deviations that the vehicle may move while a position or a depth repeats"""
    constant_for: ClassVar[float] = math.inf
    """s for which its value may stay the same without a warning"""
    finest: ClassVar[float] = math.inf
    """the least deviation that may be learned, where it states more. Smoothed output looks finer
    than it is"""
    smoothed_bias: ClassVar[float] = 0.0
    """the least size of its learned bias if it smooths its output: all its error is then slow"""
    usual_swing: ClassVar[float] = 0.0
    """how much that bias may grow while it is healthy, and has taught nothing false"""
    useless_sd: ClassVar[float] = 30.0
    """a sample that states as much on all axes means that it must not be used"""
    example: ClassVar[Any] = None
    """a sample at time 0 for `warm_up`, if it has kernels of its own"""

    turn_noise = 0.0
    """m/sqrt(m/s) by which the position walks in turns, while this sensor gives the velocity"""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.settings = name, settings
        self.given = getattr(settings, name)
        self.enabled: bool = self.given.enabled
        """which may be changed under way"""
        self.mounted_with = self.mounted_like and name.replace(self.kind, self.mounted_like)
        """the sensor whose mount stands in for its own, if any: dvl2 for water2"""
        self.place, self.base = placement(settings.imu, self.given), placement(settings.imu)
        self.max_delay = max(settings.filter.max_delay, getattr(self.given, "max_delay", 0.0))
        self.time_offset: float = getattr(self.given, "time_offset", 0.0)
        self.in_imu_message = self.measures in (Measures.HEADING, Measures.TILT) and not (
            settings.heading.topic
        )
        self.timeout: float = getattr(self.given, "timeout", 0.0)
        self.learns = (
            getattr(self.given, "learn_noise", False) and settings.filter.states != "paper"
        )
        self.blind = self.measures not in (*PLACING, Measures.HEADING)
        """whether it shows nothing of north"""
        self.fault_sizes: Array = np.ones(len(self.axes)) * self.usual_fault
        biases = [
            (name, block.name)
            for block in self.states()
            if block.widest and block.sd and self.learns
        ]
        self.learned_bias = biases[0] if biases else None
        """the block whose size is learned"""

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
        sd = reading.sd
        return np.array(sd[0] ** 2, ndmin=2) if len(sd) == 1 else np.diag(np.square(sd))

    def series(self, values: Array) -> Array:
        """Return the values of successive readings as the plain quantity that it measures."""
        return values

    def measured_axes(self, reading: Reading) -> int:
        """Return how many axes a reading has: the degrees of freedom of the gate."""
        return len(self.axes)

    def prepared(self, belief: Belief, reading: Reading, fused: Mapping[str, Measures]) -> Belief:
        """Return the belief made ready for a first reading, given the sensors `fused` so far."""
        return belief

    def chosen(self, belief: Belief, reading: Reading) -> Reading:
        """Return the most likely reading, if its `Reading.detail` leaves a choice."""
        return reading

    def remarks(self) -> Iterator[Finding]:
        """Name what only this sensor knows of its samples."""
        return iter(())

    def turn_to_north(self, belief: Belief, reading: Reading) -> float | None:
        """Return the clockwise turn from the belief's heading to a measured one, if any."""
        return None

    def objection(self, belief: Belief, reading: Reading) -> str:
        """Return a reason why its model does not hold for a reading."""
        return NO_NORTH if belief.search and self.measures is Measures.OTHER else ""

    def observed(self, belief: Belief, measured: set[Measures]) -> list[int]:
        """Return the rows of the state that are wrong if it is right, given what is `measured`."""
        return list(_OBSERVED.get(self.measures, range(VELOCITY, VELOCITY + 3)))

    def considered(self, belief: Belief) -> Consider:
        """Return the states that its updates must leave alone."""
        if not self.blind or len(belief.covariance) == PAPER:
            return _NONE
        if belief.layout.mems:
            return (
                _TEACHING if belief.layout.clean and self.measures is Measures.VELOCITY else _WEAK
            )
        turning = rotate(attitude_of(belief.solution), belief.gyro)[2] * belief.speed
        return _NONE if abs(turning) > _TURNING else _WEAK

    def in_base(self) -> Array:
        """Return where it is in base_link."""
        return np.array(rotate(self.base.from_imu, subtract(self.place.lever, self.base.lever)))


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
        arm = rotate(quaternion_at(self.columns, QUATERNION, slice(None)), self._sensor.place.lever)
        return self.columns[POSITION : POSITION + 3] + arm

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


def usable_sd(sd: float | None, fallback: float, factor: float = 1.0) -> float:
    """Return a sample's own standard deviation if it makes sense, else the configured one."""
    return min(float(sd) * factor, UNMEASURED) if sd is not None and sd > 1e-9 else fallback


def usable_sds(sd: Any, fallback: float, factor: float = 1.0) -> tuple[float, ...]:
    """Return `usable_sd` for three axes, from one number or three."""
    sds = [sd] * 3 if sd is None or isinstance(sd, float | int) else sd
    return tuple([usable_sd(each, fallback, factor) for each in sds])
