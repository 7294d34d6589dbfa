"""What an operator or another node may change at run time: the pose, the origin and the sensors."""

import math
from functools import partial

from ..alignment import north
from ..filter import Belief, marginalised, placed
from ..ins import earth, east_north, heading_change, place_at
from ..ins.algebra import Vector
from ..integrity import Stationarity, VehicleModel, noting
from ..problems import Event, InputError
from ..sensors import FARTHEST, Motion, Rest, usable_sd
from . import odom
from .mission import Mission
from .restarts import posed


def set_pose(
    mission: Mission, position: complex, yaw: float, sd: float | None, yaw_sd: float | None
) -> None:
    """Set the pose of base_link, now or as soon as the filter is aligned.

    `position` is east + i north in m, and `yaw` is an ENU yaw in rad.
    """
    if not (abs(position) < FARTHEST and math.isfinite(yaw)):
        given = f"x {position.real}, y {position.imag}, yaw {yaw}"
        raise InputError(f"a pose must be finite and within 1000 km: {given}")
    initial = mission.settings.initial
    sds = usable_sd(sd, initial.position_sd), usable_sd(yaw_sd, initial.rpy_sd[2])

    def change(own: Mission) -> None:
        own.override(lambda belief: posed(belief, own.suite.base, position, yaw, *sds))

    mission.order(change)


def set_origin(mission: Mission, origin: Vector, yaw: float = 0.0, standing: bool = True) -> None:
    """Put the map's origin at a latitude and longitude in rad.

    `yaw` is the yaw at the start, measured from east. It is used only while north is not known.
    """
    if not (abs(origin[0]) <= math.radians(earth.MOST_LATITUDE) and abs(origin[1]) <= math.tau):
        given = f"{math.degrees(origin[0]):g}, {math.degrees(origin[1]):g}"
        raise InputError(f"{given} is not a latitude and longitude at which the filter works")
    if not math.isfinite(yaw):
        raise InputError("its orientation is not finite")
    change = partial(_with_origin, origin=origin, yaw=yaw)
    mission.order(lambda own: own.override(partial(change, own)), standing=standing)


def _with_origin(mission: Mission, before: Belief, origin: Vector, yaw: float) -> Belief:
    """Move the origin. The vehicle keeps its latitude and longitude if measured, else x and y."""
    origin, belief = (origin[0], origin[1], before.datum.origin[2]), before
    measured = any(mission.suite.sensors[name].on_earth for name in belief.health.fused)
    if not (measured and belief.datum.on_earth):  # beacons may be given in the map frame
        belief = placed(belief, origin)
        if search := before.search:
            pivot = place_at(origin, east_north(before.datum.origin, search.pivot))
            belief = belief._replace(search=search._replace(pivot=pivot))
    if yaw and belief.search and belief.search.first and not odom.is_placed(belief):
        belief = north.found(belief, heading_change(yaw), mission.settings.initial.rpy_sd[2])
    datum = belief.datum._replace(origin=origin, guessed=False, by_hand=True)
    belief = mission.stepper.published(before, belief._replace(datum=datum), "the datum", True)
    return belief._replace(drift=before.drift)


def continue_from(mission: Mission, position: complex, afresh: bool) -> None:
    """Shift odom so that base_link is at `position`. This counts as drift unless `afresh`."""

    def shifted(own: Mission, belief: Belief) -> Belief:
        moved = odom.with_pose(belief, belief.position_of(own.suite.base.lever), position, 0.0)
        return moved._replace(drift=belief.drift) if afresh else moved

    mission.order(lambda own: own.override(partial(shifted, own)))


def switch(mission: Mission, name: str, on: bool) -> None:
    """Start or stop using a sensor or a pseudo-measurement."""

    def change(own: Mission) -> None:
        sensor = own.suite.named(name)
        assert sensor
        sensor.enabled = on
        own.timeline.max_delay = max(own.timeline.max_delay, own.suite.max_delay)
        own.stepper.choose_pseudo_measurements()
        if own.belief and not on and isinstance(sensor, Rest):
            own.override(partial(noting, stationarity=Stationarity()))
        if own.belief and not on and isinstance(sensor, Motion):
            own.override(lambda k: noting(marginalised(k, name), vehicle_model=VehicleModel()))

    mission.order(change, waits=False)
    announce(mission, f"{name} was switched {'on' if on else 'off'}")


def announce(mission: Mission, text: str) -> None:
    """Record a changed setting as an event."""

    def change(own: Mission) -> None:
        now = own.logbook.now
        own.logbook.events.append(Event(now if now > -math.inf else 0.0, "switch", text))

    mission.order(change, waits=False)
