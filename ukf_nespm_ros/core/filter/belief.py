"""Everything that the filter knows at one moment. A Belief never changes, so rewinding is free."""

import cmath
import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..ins import Array, east_north
from ..ins.algebra import Vector, add, inverse, rotate, vector
from ..ins.solution import POSITION, VELOCITY, attitude_of, geodetic
from ..problems import Event
from .layout import Layout

UNKNOWN_HEADING = math.pi / math.sqrt(3.0)
"""rad: the standard deviation of an angle that may be anything."""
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
    """Return a still quicker `_replace` of the same fields each time, which it takes in order."""
    fields, new = record._fields, tuple.__new__  # type: ignore[attr-defined]
    places = {name: k for k, name in enumerate(fields + names)}
    pick = itemgetter(*[places[name] for name in fields])
    return lambda old, *values: new(record, pick(old + values))


def no_trend(gyro: Vector) -> Array:
    """Return the `Belief.trend` of a steady motion."""
    return np.pad([gyro], ((3, 0), (0, 1)))


class Search(NamedTuple):
    """While north is unknown, the filter works in a level frame of its own."""

    sd: float
    """rad, of the angle between that frame and north"""
    pivot: Vector
    """the last place known regardless of heading"""
    fit: Any = None
    """what in-motion alignment has gathered"""
    first: bool = False
    """whether north has never been known, so that this frame is still that of odom"""


class Drift(NamedTuple):
    """The corrections that odom has not taken, without those that only tied it to the map."""

    yaw: float = 0.0
    shift: complex = 0j
    """these take a pose in odom from where it should be to where it is"""
    variance: float = 0.0
    """m^2 that dead reckoning had gathered when odom was tied to the map"""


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
    by_hand: bool = False
    """whether the origin was set under way, which says nothing of where the vehicle is"""
    turned: bool = False
    """whether the yaw was set by hand since the compass was last read"""
    vague: float = 0.0
    """m^2 of not knowing where in the map it started, kept apart until a position comes"""


class Transition(NamedTuple):
    """One prediction or edit, as the smoother needs it."""

    solution: Array
    covariance: Array
    """both from before"""
    jacobian: Array
    next_solution: Array
    next_covariance: Array


@quickly_replaced
class Belief(NamedTuple):
    """The solution with its covariance. Only `predict`, `update` and `edit` change those."""

    t: float
    solution: Array
    covariance: Array
    signatures: Array
    """a column for each axis of each fault hypothesis: the error that a usual fault would leave"""
    gyro: Vector
    """the last raw angular rate"""
    trend: Array
    """a row each for velocity and rate in the IMU's frame: the recent change a second, and its
    variance. Then the steady part of the first, which was taken out of it, and the last rate"""
    noise: Array
    """the accelerometers' and gyros' noise densities, squared"""
    interval: float
    """s, between the last IMU samples"""
    health: Any
    """what integrity monitoring remembers"""
    transitions: tuple[Transition, ...] | None
    """those since the belief before it on the timeline; None unless it is to be smoothed"""
    events: tuple[Event, ...]
    """the same for events"""
    datum: Datum
    search: Search | None
    layout: Layout
    aligned_at: float
    """when output may start"""
    odom: tuple[float, complex] = (0.0, 0j)
    """yaw and shift that take a map position to odom"""
    drift: Drift = Drift()
    ranging: Any = None
    """what alignment by ranges has gathered"""

    @property
    def down(self) -> Array:
        """The vertical, in the IMU's frame."""
        return np.array(rotate(inverse(attitude_of(self.solution)), (0.0, 0.0, 1.0)))

    @property
    def speed(self) -> float:
        """m/s over the ground."""
        item = self.solution.item
        return math.hypot(item(VELOCITY), item(VELOCITY + 1), item(VELOCITY + 2))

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

    def announcing(self, kind: Any, text: str, size: tuple[float, float] | None = None) -> "Belief":
        """Return the belief with one more `Event`."""
        return self._replace(events=(*self.events, Event(self.t, kind, text, size)))

    def successor(self) -> "Belief":
        """Return the same belief as the start of the next one on the timeline."""
        if self.transitions or self.events:
            return self._replace(transitions=self.transitions and (), events=())
        return self
