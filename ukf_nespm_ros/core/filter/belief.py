"""The filter state at one moment. A `Belief` is immutable, so going back in time costs nothing."""

import cmath
import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..ins import Array, east_north
from ..ins.algebra import Vector, add, inverse, rotate, vector
from ..ins.solution import GYRO_BIAS, PAPER, POSITION, VELOCITY, attitude_of, geodetic
from ..problems import Event
from .layout import Layout

UNKNOWN_HEADING = math.pi / math.sqrt(3.0)
"""The standard deviation in rad of a completely unknown (uniformly distributed) angle."""
_Record = TypeVar("_Record", bound=type)
_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])


def quickly_replaced(record: _Record) -> _Record:
    """Give a NamedTuple a `_replace` that takes a third of the time."""
    places = {name: k for k, name in enumerate(record._fields)}  # type: ignore[attr-defined]

    def _replace(self: Any, **changes: Any) -> Any:
        values = list(self)
        for name, value in changes.items():
            values[places[name]] = value
        return tuple.__new__(record, values)

    record._replace = _replace  # type: ignore[attr-defined]
    return record


def replacing(record: type[_Tuple], *names: str) -> Callable[..., _Tuple]:
    """Return an even faster `_replace` for the fields `names`. It takes their values in order."""
    fields, new = record._fields, tuple.__new__  # type: ignore[attr-defined]
    places = {name: k for k, name in enumerate(fields + names)}
    pick = itemgetter(*[places[name] for name in fields])
    return lambda old, *values: new(record, pick(old + values))


def no_trend(gyro: Vector) -> Array:
    """Return the `Belief.trend` of a steady motion."""
    return np.pad([gyro], ((3, 0), (0, 1)))


class Search(NamedTuple):
    """The search for north. While north is unknown, the filter works in its own level frame."""

    sd: float
    """The standard deviation in rad of the angle between that frame and north."""
    pivot: Vector
    """The last position that is known independently of the heading."""
    fit: Any = None
    """The data that in-motion alignment has collected."""
    first: bool = False
    """Whether north has never been known, so that the level frame is still the odom frame."""


class Drift(NamedTuple):
    """The corrections not applied to odom, except those that only placed odom in the map."""

    yaw: float = 0.0
    shift: complex = 0j
    """The yaw and shift that move a pose in odom from where it should be to where it is."""
    variance: float = 0.0
    """The position variance in m^2 that had built up when odom was placed in the map."""


class Datum(NamedTuple):
    """The reference from which positions are measured."""

    origin: Vector
    """The latitude (rad), longitude (rad) and height (m) of the origin."""
    level: float
    """The height in m at which z is zero."""
    on_earth: bool
    """Whether the origin's latitude and longitude are real."""
    guessed: bool = False
    """Whether the origin still depends on a first fix alone, or on an unknown heading."""
    north_until: float = -math.inf
    """The time in s up to which an earlier pass over the log has confirmed the heading."""
    by_hand: bool = False
    """Whether the origin was set while running, which gives no information on the vehicle's
    position.
    """
    turned: bool = False
    """Whether the user has set the yaw since the compass was last read."""
    vague: float = 0.0
    """The variance in m^2 of the start position in the map. It is kept outside the covariance until
    a position is measured.
    """


class Transition(NamedTuple):
    """One prediction or edit, as the smoother needs it."""

    solution: Array
    covariance: Array
    """The solution and the covariance before the transition."""
    jacobian: Array
    next_solution: Array
    next_covariance: Array


@quickly_replaced
class Belief(NamedTuple):
    """The filter state. Only `predict`, `update` and `edit` change its solution and covariance."""

    t: float
    solution: Array
    covariance: Array
    signatures: Array
    """One column per axis of each fault hypothesis: the state error that a typical fault causes."""
    gyro: Vector
    """The last raw angular rate."""
    trend: Array
    """Rows 0 and 1 hold the recent change per second of the velocity and of the angular rate, in
    the IMU's frame, each followed by its variance. Row 2 is the steady part of the velocity's
    change, which was subtracted from row 0. Row 3 is the last angular rate.
    """
    noise: Array
    """The squared noise densities of the accelerometers and the gyros."""
    interval: float
    """The interval in s between the last IMU samples."""
    health: Any
    """The state of integrity monitoring."""
    transitions: tuple[Transition, ...] | None
    """The transitions since the previous filter state on the timeline. None without smoothing."""
    events: tuple[Event, ...]
    """The events since the previous filter state on the timeline."""
    datum: Datum
    search: Search | None
    layout: Layout
    aligned_at: float
    """The time from which estimates may be output."""
    odom: tuple[float, complex] = (0.0, 0j)
    """The yaw and shift that transform a position from the map frame to odom."""
    drift: Drift = Drift()
    ranging: Any = None
    """The data that alignment by ranges has collected."""

    @property
    def down(self) -> Array:
        """The downward unit vector, in the IMU's frame."""
        return np.array(rotate(inverse(attitude_of(self.solution)), (0.0, 0.0, 1.0)))

    @property
    def vertical_bias_variance(self) -> float:
        """The variance of the gyro bias about the vertical, in (rad/s)^2."""
        down = self.down
        return float(down @ self.covariance[GYRO_BIAS:PAPER, GYRO_BIAS:PAPER] @ down)

    @property
    def speed(self) -> float:
        """The speed over the ground in m/s."""
        item = self.solution.item
        return math.hypot(item(VELOCITY), item(VELOCITY + 1), item(VELOCITY + 2))

    def sd(self, row: int) -> float:
        """Return the standard deviation of one error state."""
        return math.sqrt(self.covariance.item(row, row))

    def place_of(self, lever: Vector = (0.0, 0.0, 0.0)) -> Vector:
        """Return latitude, longitude and height of a point on the vehicle, or of the IMU."""
        imu = vector(self.solution[POSITION : POSITION + 3, 0].tolist())
        return vector(geodetic(self.solution, add(imu, rotate(attitude_of(self.solution), lever))))

    def position_of(self, lever: Vector = (0.0, 0.0, 0.0)) -> complex:
        """Return the point of `place_of` as east + i north in the map frame."""
        return east_north(self.datum.origin, self.place_of(lever))

    def in_odom(self, position: complex) -> complex:
        """Transform a position from the map frame to odom."""
        return position * cmath.rect(1.0, self.odom[0]) + self.odom[1]

    def announcing(self, kind: Any, text: str, size: tuple[float, float] | None = None) -> "Belief":
        """Return the filter state with one more `Event`."""
        return self._replace(events=(*self.events, Event(self.t, kind, text, size)))

    def successor(self) -> "Belief":
        """Return the filter state without its transitions and events, to start the next step."""
        if self.transitions or self.events:
            return self._replace(transitions=self.transitions and (), events=())
        return self
