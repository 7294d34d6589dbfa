"""The slant range to an acoustic beacon, which may be fixed or on a ship."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..filter import Belief, Block, inflated, placed
from ..ins import Array, earth, east_north
from ..ins.solution import POSITION
from ..problems import Finding, InputError
from ..schema import Triple, number, text, triple
from ..settings import Settings
from .outcomes import NOT_FINITE, OUT_OF_RANGE
from .pose import FARTHEST
from .sensor import PLACING, Measures, Reading, Sensor, SensorParameters, Solutions, usable_sd

NO_REPLY, NO_BEACON = "no reply", "unknown beacon"
SOUND = "speed of sound"
_LONGEST = 5e4
"""The longest valid range in m."""
_SOUND_TIME, _DRIFT_TIME, _SHIP_TIME = 3e5, 600.0, 100.0
"""Correlation times in s: of the speed of sound, and of the errors of fixed and moving beacons."""
_REMEMBERED = 64
"""The number of recent beacon positions that are kept. A beacon is fixed if it repeats one."""
_APART = 1e-5
"""The time in s by which the replies to one ping are separated, as each needs its own stamp."""


@dataclass(frozen=True, slots=True)
class RangeSample:
    """A slant range in m, and the position of the beacon.

    The position is the beacon's latitude and longitude in degrees, or its x and y in the map,
    together with its depth in m. If neither pair is given, the name `beacon` is looked up in
    ``range.beacons``.
    """

    t: float
    range: float
    latitude: float = math.nan
    longitude: float = math.nan
    depth: float = 0.0
    sd: float | None = None
    valid: bool = True
    beacon: str = ""
    x: float = math.nan
    y: float = math.nan
    sensor: str = "range"


@dataclass(frozen=True)
class RangeParameters(SensorParameters):
    topic: str = text(
        "",
        "Topic to read. If empty, the usual topic is read, provided that beacons or fields is set.",
    )
    position: Triple | None = triple(
        None,
        "m",
        -100,
        100,
        "Position of the transducer in base_link (lever arm). If unset, it is zero.",
    )
    beacons: str = text(
        "",
        "Name, latitude and longitude (degrees) and depth (m) of each fixed beacon. Example:"
        " a=44.1 9.8 20, b=44.1 9.81 22.",
    )
    sd: float = number(
        1.0,
        "m",
        1e-3,
        1e3,
        "Standard deviation of the white noise. It is used if the message states none.",
    )
    scale: float = number(
        1.0,
        "",
        1e-6,
        1e6,
        "Factor that converts the ranges and their stated noise to m. Use 750 for a round-trip"
        " time in s.",
    )
    offset: float = number(
        0.0,
        "m",
        -1e4,
        1e4,
        "Added to each range after the scale. Use a negative value to remove a beacon's turnaround"
        " delay: -15 for 20 ms.",
    )
    sound_sd: float = number(0.01, "", 0, 0.2, "Relative standard deviation of the speed of sound.")
    beacon_sd: float = number(
        0.3,
        "m",
        0,
        100,
        "Standard deviation of the position error that all beacons have in common.",
    )
    ship_sd: float = number(
        1.0,
        "m",
        0,
        100,
        "Standard deviation of the additional position error of a moving beacon, such as one on a"
        " ship.",
    )
    max_delay: float = number(
        15.0,
        "s",
        0,
        120,
        "Longest delay with which a range is still fused. It applies only if it is above"
        " filter.max_delay.",
    )


class Range(Sensor):
    """The range to a beacon.

    A reading holds the range, the beacon's two coordinates and depth, and two flags: whether the
    coordinates are in degrees, and whether the beacon is moving.
    """

    kind, samples, parameters = "range", (RangeSample,), RangeParameters
    quantity, unit, axes, measures = "range", "m", ("range",), Measures.RANGE
    suspects = (
        "check the beacons' positions and depths (positive down), then {name}.scale,"
        " {name}.offset, {name}.time_offset and {name}.sd"
    )
    remedies: ClassVar = {NO_BEACON: "give its place in {name}.beacons, or its frame in /tf_static"}
    usual_fault, finest, useless_sd, on_earth = 0.0, 0.3, 1e3, True
    given: RangeParameters

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(name, settings)
        self._beacons = beacons_in(f"{name}.beacons", self.given.beacons)
        self._ping: tuple[float, list[tuple[float, ...]]] = math.nan, []
        self._heard: deque[tuple[float, ...]] = deque(maxlen=_REMEMBERED)
        self._unknown: str | None = None

    def read(self, sample: RangeSample) -> Reading | str:
        distance = float(sample.range) * self.given.scale + self.given.offset
        place = sample.latitude, sample.longitude, sample.depth, 1.0
        if not sample.valid or sample.range in (0.0, math.inf) or math.isnan(distance):
            return NO_REPLY
        if math.isnan(place[0]) and sample.beacon.lstrip("/") in self._beacons:
            place = *self._beacons[sample.beacon.lstrip("/")], 1.0
        elif math.isnan(place[0]):
            place = sample.x, sample.y, sample.depth, 0.0
        if math.isnan(place[0] + place[1]) or (place[3] and not any(place[:2])):
            self._unknown = sample.beacon
            return NO_BEACON
        limits = (earth.MOST_LATITUDE, 360.0) if place[3] else (FARTHEST, FARTHEST)
        inside = all(abs(a) <= b for a, b in zip(place, (*limits, _LONGEST), strict=False))
        if not (inside and sample.range > 0.0 and 0.0 < distance < _LONGEST):
            return OUT_OF_RANGE if math.isfinite(distance + sum(place)) else NOT_FINITE
        places = self._ping[1] if sample.t == self._ping[0] else []
        self._ping = sample.t, places if place in places else [*places, place]
        t = sample.t + _APART * self._ping[1].index(place)
        moving = place not in self._heard
        self._heard.append(place)
        sd = usable_sd(sample.sd and sample.sd * self.given.scale, self.given.sd)
        return Reading(t, (distance, *map(float, place), float(moving)), (sd,))

    def remarks(self) -> Iterator[Finding]:
        if self._unknown is not None:
            text = f"{self.name}: the last unknown beacon was called {self._unknown!r:.40}"
            yield Finding("note", text, topic="detail")

    def states(self) -> list[Block]:
        sound = Block(SOUND, 1, self.settings.range.sound_sd, _SOUND_TIME, shared=True)
        fixed = Block("beacon's place", 2, self.given.beacon_sd, _DRIFT_TIME)
        return [sound, fixed, Block("ship's place", 2, self.given.ship_sd, _SHIP_TIME)]

    def beacon(self, belief: Belief, reading: Reading) -> Array:
        """Return the beacon's x, y and z in the map."""
        _, a, b, depth, on_earth, _ = reading.value
        if on_earth:
            flat = east_north(belief.datum.origin, (math.radians(a), math.radians(b), 0.0))
            a, b = flat.real, flat.imag
        return np.array([a, b, -depth])

    def prepared(self, belief: Belief, reading: Reading, fused: Mapping[str, Measures]) -> Belief:
        """If no origin was given, put it at the first beacon. The vehicle may then be anywhere."""
        distance, latitude, longitude, _, on_earth, _ = reading.value
        if on_earth and not belief.datum.on_earth:
            origin = math.radians(latitude), math.radians(longitude), belief.datum.origin[2]
            belief = placed(belief, origin)
        elif not belief.datum.by_hand or any(each in PLACING for each in fused.values()):
            return belief
        reach = distance + abs(complex(*self.beacon(belief, reading)[:2]) - belief.position_of())
        return inflated(belief, {POSITION: [reach**2] * 2})

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        apart = solutions.position() - self.beacon(solutions.belief, reading)[:, None]
        apart[:2] -= solutions["beacon's place"] + reading.value[5] * solutions["ship's place"]
        return np.sqrt(np.square(apart).sum(axis=0)) * (1.0 + solutions[SOUND])

    def measured(self, belief: Belief, reading: Reading) -> Array:
        return np.array(reading.value[:1])


def beacons_in(parameter: str, given: str) -> dict[str, tuple[float, float, float]]:
    """Return the latitude, longitude and depth of each beacon that a parameter lists."""
    beacons = {}
    for item in filter(str.strip, given.split(",")):
        name, _, numbers = (part.strip() for part in item.rpartition("="))
        name = name.lstrip("/")
        try:
            latitude, longitude, depth = map(float, numbers.split())
        except ValueError:
            latitude = longitude = depth = math.nan
        if name in beacons or not (abs(latitude) <= 90.0 and math.isfinite(longitude + depth)):
            why = "is given twice" if name in beacons else "is not like a=44.1 9.8 20"
            raise InputError(f"parameter {parameter}: {item.strip()!r:.80} {why}")
        beacons[name] = latitude, longitude, depth
    return beacons
