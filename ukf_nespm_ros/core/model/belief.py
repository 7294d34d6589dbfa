"""Everything that the filter knows at one moment. A Belief never changes, so rewinding is free."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from . import earth
from .algebra import Vector, add, inverse, rotate, vector
from .compiled import Array
from .frames import east_north, place_at
from .layout import KNOWN, Block, Layout
from .problems import Event
from .solution import (
    ACCEL_BIAS,
    EARTH_RATE,
    HEIGHT,
    INERTIAL,
    LATITUDE,
    POSITION,
    QUATERNION,
    attitude_of,
    geodetic,
)

UNKNOWN_HEADING = math.pi / math.sqrt(3.0)
"""rad: the standard deviation of an angle that may be anything."""
UNPLACED_BIASES = [0.03**2] * 3 + [earth.RATE**2] * 3
"""(m/s^2)^2 and (rad/s)^2 that the biases absorb while gravity and the Earth's rate are unknown"""
CHEAP = 2.0 * earth.RATE
"""rad/s. An IMU with a larger gyro bias is a cheap one."""
_AWASH, _HOISTING = 0.1, 60.0
"""m of depth that air pressure may pass for, and the least s from bottom lock to a deck."""


class Measures(Enum):
    """What a sensor tells of. The filter's rules ask for this, never for a sensor's name."""

    VELOCITY = "velocity over the ground"
    WATER = "velocity through the water"
    POSITION = "horizontal position"
    DEPTH = "depth"
    HEADING = "heading"
    TILT = "tilt"
    RATE = "angular rate, in the IMU's place"
    OTHER = "anything else, in the map frame"


SPEEDS = Measures.VELOCITY, Measures.WATER
PLACING = Measures.POSITION, Measures.OTHER
"""What moves the vehicle in the map frame, and so parts that from odom."""


class Lockout(NamedTuple):
    """A sensor's present run of samples outside the gate."""

    since: float
    last: float
    until: float
    """when it may be believed again"""
    jumped: bool
    """whether it left the others suddenly, so that it is more likely wrong than the filter"""
    size: float
    """of its first innovations"""
    residuals: tuple[Array, ...]
    """its last few"""
    crept: bool = False
    """whether it left the gate in small steps"""


class Wander(NamedTuple):
    """What a sensor's samples have shown of its slow error: see `sensors.wander`."""

    level: float = 0.0
    """the logarithm of its variance over the given one"""
    axes: tuple[tuple[float, float, float], ...] = ()
    """for each: how far the sensor has lately moved the filter, the variance that this should
    have, and the part of its disagreement that lasts, and so is not the sensor's"""
    peak: float = 0.0
    peak_at: float = -math.inf
    """the highest level so far, and when"""
    sides: tuple[float, float] = (0.0, 0.0)
    """how far its first axis has lately been off, upwards and downwards"""
    calm: tuple[Any, ...] = ()
    """the last two of the beliefs that are set aside now and then while the level does not rise"""


class Scatter(NamedTuple):
    """What a sensor's samples have shown of its white noise: see `sensors.scatter`."""

    seen: int = 0
    factors: tuple[float, ...] = ()
    """for each axis: its variance over the stated one"""
    left: tuple[tuple[float, float, float], ...] = ()
    """for each axis after the last sample: the residual, its own variance and the filter's"""
    trend: tuple[float, ...] = ()
    """the mean of its last innovations, in their deviations"""
    excess: float = 0.0
    """the share of its last steps that were too large"""
    grain: float = math.inf
    """the least step that its values have made"""
    coarse: bool = False
    """whether they have ever repeated"""
    stated: float = math.nan
    sd: float = math.nan
    """the last sample's deviation as it was stated, and as it was used: RMS over the axes"""


class Memory(NamedTuple):
    """What one sensor remembers of its last samples."""

    measures: Measures = Measures.OTHER
    timeout: float = 0.0
    """s for which a fused sample vouches for what it measures"""
    t: float = -math.inf
    value: tuple[float, ...] = ()
    step: tuple[float, ...] = ()
    """the last change of value"""
    roughness: float = 0.0
    """how often that change reverses: near 1 for a noisy sensor, 0 for a noiseless one"""
    changed_at: float = -math.inf
    miss: float = 0.0
    """the mean squared length of its last few innovations"""
    usual_miss: float = 0.0
    """the same over many, without the outliers"""
    interval: float = math.inf
    """s between its last few samples"""
    refused: bool = False
    """whether the last value was refused"""
    lockout: Lockout | None = None
    fused: int = 0
    fused_at: float = -math.inf
    fused_value: tuple[float, ...] = ()
    agreed_since: float = math.inf
    reset_at: float = -math.inf
    constant: tuple[float, float] = (0.0, -math.inf)
    """length and end of the last long stretch in which one value was fused again and again"""
    scatter: Scatter = Scatter()
    wander: Wander = Wander()


class Learned(NamedTuple):
    """What has been learned of the IMU, besides its biases."""

    shown: Array
    """the six squared noise densities that its own samples show, and its usual specific force"""
    bias_sd: tuple[float, float]
    """the priors of the accelerometers' and the gyros' biases"""
    boost: float = 1.0
    """times the accelerometers' noise, for the errors that only the innovations show"""
    checked_at: float = -math.inf
    """when the priors were last held against the estimates"""

    @property
    def cheap(self) -> bool:
        """Whether the gyros' biases hide the Earth's rate."""
        return self.bias_sd[1] > CHEAP


class Habit(NamedTuple):
    """How the vehicle has lately moved."""

    rocking: float = 0.0
    """the share of the time in which it rocked"""
    speed: float = 0.0
    slow_at: float = -math.inf
    """when it was last well below that speed"""


class Stay(NamedTuple):
    """What the accelerometers have felt since the vehicle came to rest."""

    since: float
    force: Array
    """their usual reading at rest"""
    gained: Array
    """m/s: the velocity that other readings add up to, if the vehicle has not tilted"""
    limit: float
    """m/s of that which noise explains"""
    left: bool = False


class Conditions(NamedTuple):
    """What the filter has noticed of the vehicle's situation."""

    began: float
    upset_at: float = -math.inf
    """when the IMU last had a gap, clipped or was jolted, or the belief was started again"""
    looked_at: float = -math.inf
    still: bool = False
    """whether the IMU then showed nothing but noise"""
    gliding: bool = False
    """whether it has been still ever since the vehicle was known to move"""
    resting: bool = False
    stay: Stay | None = None
    habit: Habit = Habit()
    stirred_at: float = -math.inf
    """when it last left rest"""
    modelled_at: float = -math.inf
    swerve: float = 0.0
    """m/s^2: the largest recent acceleration in a turn"""
    carried: bool = False
    """whether something other than the water moved the vehicle then, such as a ship"""
    spliced: Array | None = None
    """the projection onto the axes on which a better gyro stands in for the IMU's"""


class Fit(NamedTuple):
    """Measured positions against the reckoned track: see `filter.track_fit`."""

    t: float
    reckoned: complex
    mean: Array
    covariance: Array
    spreads: tuple[float, float]
    """the belief's own horizontal variances of velocity and of position"""


class Search(NamedTuple):
    """While north is unknown, the filter works in a level frame of its own."""

    sd: float
    """rad, of the angle between that frame and north"""
    pivot: Vector
    """the last place known regardless of heading"""
    fit: Fit | None = None


class Datum(NamedTuple):
    """What positions are counted from."""

    origin: Vector
    """rad, rad, m"""
    level: float
    """the height at which z is zero"""
    on_earth: bool
    """whether the origin's latitude and longitude are real"""
    guessed: bool = False
    """whether it still rests on a first fix alone, or on an unknown heading"""
    north_until: float = -math.inf
    """s: up to here, an earlier pass over the log vouches for the heading"""


class Belief(NamedTuple):
    """The solution with its covariance, and the little else that decisions depend on."""

    t: float
    solution: Array
    covariance: Array
    gyro: Vector
    """the last raw angular rate"""
    noise: Array
    """the accelerometers' and gyros' noise densities, squared"""
    interval: float
    """s, between the last IMU samples"""
    datum: Datum
    search: Search | None
    memory: Mapping[str, Memory]
    aligned_at: float
    """when output may start"""
    conditions: Conditions
    learned: Learned
    layout: Layout = Layout()
    events: tuple[Event, ...] = ()
    odom: tuple[float, complex] = (0.0, 0j)
    """yaw and shift that take a map position to odom"""
    withheld: tuple[float, float] = (0.0, 0.0)
    """what updates claimed of the vertical gyro bias in vain: see `filter.priors.guarded`"""
    link: Array | None = None
    """covariance of the previous belief's error with this one's; None after a measurement update"""

    def remembered(self, sensor: str) -> Memory:
        """Return a sensor's memory."""
        return self.memory.get(sensor, _BLANK)

    def memories(self, *measures: Measures) -> list[Memory]:
        """Return the memories of the sensors heard so far that measure any of these."""
        return [each for each in self.memory.values() if each.measures in measures]

    def vouched_until(self, *measures: Measures) -> float:
        """Return when the last fused sample of any of these runs out."""
        until = -math.inf
        for each in self.memory.values():
            if each.measures in measures and each.fused_at + each.timeout > until:
                until = each.fused_at + each.timeout
        return until

    @property
    def locked(self) -> bool:
        """Whether a sensor vouches for the velocity over the ground."""
        return self.t <= self.vouched_until(Measures.VELOCITY)

    @property
    def down(self) -> Array:
        """The vertical, in the IMU's frame."""
        return np.array(rotate(inverse(attitude_of(self.solution)), (0.0, 0.0, 1.0)))

    def sd(self, row: int) -> float:
        """Return one error's standard deviation."""
        return math.sqrt(self.covariance.item(row, row))

    def place_of(self, lever: Vector = (0.0, 0.0, 0.0)) -> Vector:
        """Return latitude, longitude and height of a point on the vehicle, or of the IMU."""
        imu = vector(self.solution[POSITION : POSITION + 3, 0].tolist())
        return vector(geodetic(self.solution, add(imu, rotate(attitude_of(self.solution), lever))))

    def position_of(self, lever: Vector = (0.0, 0.0, 0.0)) -> complex:
        """Return the same point as east + i north in the map frame."""
        return east_north(self.datum.origin, self.place_of(lever))

    def in_odom(self, position: complex) -> complex:
        """Return a map position in odom."""
        return position * cmath.rect(1.0, self.odom[0]) + self.odom[1]

    def grown(self, sensor: str, blocks: Iterable[Block]) -> "Belief":
        """Return the belief with a sensor's states added, at zero and unrelated to all others."""
        layout, size = self.layout.with_blocks(sensor, blocks), len(self.covariance)
        covariance = np.diag(np.concatenate([np.zeros(INERTIAL), layout.fading[0]]))
        covariance[:size, :size] = self.covariance
        solution = np.insert(self.solution, [size] * (len(covariance) - size), 0.0, axis=0)
        link = covariance[:size].copy()
        return self._replace(solution=solution, covariance=covariance, layout=layout, link=link)

    def without(self, sensor: str) -> "Belief":
        """Return the belief with a sensor's states taken out."""
        old = self.layout
        layout = Layout.of({key: block for key, block in old.blocks.items() if key[0] != sensor})
        kept = np.r_[(slice(INERTIAL), *(old.rows[key] for key in layout.rows))]
        solution = np.concatenate([self.solution[kept], self.solution[QUATERNION:]])
        link = np.ascontiguousarray(self.covariance[:, kept])
        return self._replace(solution=solution, covariance=link[kept], layout=layout, link=link)

    def noticing(self, **conditions: Any) -> "Belief":
        """Return the belief with some of its `Conditions` changed."""
        return self._replace(conditions=self.conditions._replace(**conditions))

    def announcing(self, kind: Any, text: str, size: tuple[float, float] | None = None) -> "Belief":
        """Return the belief with one more `Event`."""
        return self._replace(events=(*self.events, Event(self.t, kind, text, size)))

    def out_of_water(self, depth: float | None = None) -> bool:
        """Say whether the depth, or else the last one, is nil and no velocity was long measured."""
        if depth is None:
            depth = max(
                [m.value[0] for m in self.memories(Measures.DEPTH) if m.value] or [math.inf]
            )
        return depth < _AWASH and self.t > self.vouched_until(*SPEEDS) + _HOISTING

    def placed(self, origin: Vector) -> "Belief":
        """Move origin and vehicle together to a real place on the Earth."""
        here, solution, belief = place_at(origin, self.position_of()), self.solution.copy(), self
        if not solution[EARTH_RATE, 0]:  # the biases have absorbed what is now modelled
            belief = self.widened({ACCEL_BIAS: UNPLACED_BIASES})
        solution[LATITUDE:HEIGHT, 0], solution[EARTH_RATE] = here[:2], earth.RATE
        return belief._replace(
            solution=solution,
            datum=self.datum._replace(origin=origin, on_earth=True),
            search=self.search and self.search._replace(pivot=here),
        )

    def widened(self, variances: Mapping[int, Sequence[float]]) -> "Belief":
        """Return the belief with variances added, each list from the given row on."""
        extra = np.zeros(len(self.covariance))
        for row, values in variances.items():
            extra[row : row + len(values)] += values[: max(0, len(extra) - row)]
        return self._replace(covariance=self.covariance + np.diag(extra), link=self.covariance)

    def forgetting(self, variances: Mapping[int, Sequence[float]]) -> "Belief":
        """Return the belief with some errors started afresh, unrelated to all others."""
        covariance, link = self.covariance.copy(), self.covariance.copy()
        for first, values in variances.items():
            for row, variance in zip(range(first, len(covariance)), values, strict=False):
                covariance[row] = covariance[:, row] = link[:, row] = 0.0
                covariance[row, row] = max(variance, KNOWN)
        return self._replace(covariance=covariance, link=link)


_BLANK = Memory()
_FIELDS = {name: k for k, name in enumerate(Belief._fields)}


def _replace(self: Belief, **changes: Any) -> Belief:
    """Do what NamedTuple's does in a third of the time. Every step of the filter calls it."""
    values = list(self)
    for name, value in changes.items():
        values[_FIELDS[name]] = value
    return tuple.__new__(Belief, values)


Belief._replace = _replace  # type: ignore[method-assign, assignment]
