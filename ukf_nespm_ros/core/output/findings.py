"""Collects all findings, and produces the findings about the filter's own state."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..crosscheck import IMU
from ..filter import Belief
from ..ins import Placement, earth
from ..ins.algebra import compose, inverse, rotate
from ..ins.solution import LATITUDE, VELOCITY, attitude_of
from ..integrity import health_of
from ..problems import Event, Finding
from ..sensors import Measures
from ..settings import Settings
from ..timeline import Mission
from .advice import about_constants, about_faults, advice, imu_advice
from .beacons import about_ranges
from .mistakes import about_mistakes
from .moments import moment
from .samples import about_missing_aids, about_rejections, about_shocks, about_the_imu

_UPRIGHT = 0.3
"""The cosine of the largest tilt of base_link that is plausible."""
_RECURRING = 3
"""The number of resets onto one sensor that indicates a lasting cause."""


def findings_of(mission: Mission, events: Sequence[Event]) -> Iterator[Finding]:
    """Report everything that the user should know. A set-up mistake hides what it had caused."""
    if mission.units.wrong:  # nothing else can be judged with such an IMU
        yield from mission.units.findings()
        yield from about_the_imu(mission)
        return
    yield from about_mistakes(mission.check, mission.suite)
    since = mission.logbook.now - mission.check.changed_at if mission.amended else math.inf
    yield from (each for each in _all_others(mission, events) if each.age <= since)


def _all_others(mission: Mission, events: Sequence[Event]) -> Iterator[Finding]:
    now, logbook, belief = mission.logbook.now, mission.logbook, mission.belief
    tallies = {mission.suite.sensors[k]: v for k, v in logbook.tallies.items() if k != "imu"}
    yield from mission.units.findings()
    yield from about_the_imu(mission)
    yield from about_shocks(mission)
    for sensor, tally in tallies.items():
        yield from about_rejections(mission, sensor, tally)
        yield from sensor.remarks()
    yield from _about_events(mission, events)
    for text, (count, t) in logbook.warnings.items():
        yield Finding("warning", text + _times(count), now - t if t > -math.inf else 0.0)
    yield from about_missing_aids(mission, tallies)
    if belief is None:
        return
    yield from about_faults(mission, belief)
    yield from _about_velocity(belief, now)
    yield from _about_belief(belief, mission.settings)
    if belief.ranging:
        yield from about_ranges(belief, mission.suite)
    if not any((IMU, "mount") in each.rivals for each in mission.check.verdicts.values()):
        yield from _about_attitude(belief, mission.suite.base)
    yield from imu_advice(belief, mission.settings.imu)
    # With a set-up mistake, the suggested values would depend on its correction.
    if not mission.check.verdicts:
        yield from about_constants(belief, mission.suite)
    for sensor in tallies:
        for text in mission.substitution.advice() if sensor.measures is Measures.RATE else ():
            yield Finding(
                "warning", f"{sensor.name}: {text}. If this sensor is wrong, {sensor.suspects}"
            )
        if (own := health_of(belief).sensors.get(sensor.name)) is None:
            continue
        yield from advice(belief, sensor)
        seconds, end = own.constant
        if seconds > sensor.constant_for:
            text = (
                f"{sensor.name}: the {sensor.quantity} has been constant for {seconds:.0f} s, from"
                f" {moment(mission, end - seconds)}, and was fused. Unless the vehicle was at rest"
                " or simulated, the sensor was stuck. Check its driver"
            )
            yield Finding("warning", text, now - end)


def velocity_source(belief: Belief, now: float) -> str:
    """Return the source of information that currently constrains the velocity."""
    if health_of(belief).stationarity.resting:
        return "rest"
    for measures, source in ((Measures.VELOCITY, "bottom track"), (Measures.WATER, "water track")):
        if now <= health_of(belief).measured_until(measures):
            return source
    modelled = health_of(belief).vehicle_model.applied_at > -math.inf
    if now <= health_of(belief).measured_until(Measures.BEAMS):
        return "one or two beams" + " and the vehicle model" * bool(modelled)
    return "vehicle model" if modelled else "nothing"


def _about_velocity(belief: Belief, now: float) -> Iterator[Finding]:
    if velocity_source(belief, now) in ("vehicle model", "nothing") and now >= belief.aligned_at:
        sd = math.hypot(belief.sd(VELOCITY), belief.sd(VELOCITY + 1))
        carried = ", and the vehicle may be afloat, on a deck or in tow" * bool(
            health_of(belief).vehicle_model.carried
        )
        yield Finding(
            "note",
            f"no velocity is measured{carried}. The velocity's standard deviation is {sd:.2f} m/s",
        )


def _about_events(mission: Mission, events: Sequence[Event]) -> Iterator[Finding]:
    """Report the last event of each sort, with the number of such events."""
    sorts = defaultdict(list)
    for event in events:
        sorts[event.text if event.kind in ("reset", "switch") else event.kind].append(event)
    for *earlier, last in sorts.values():
        count, age = len(earlier) + 1, max(0.0, mission.logbook.now - last.t)
        what, _, remedy = last.text.partition("; ")
        text = f"{what}, {moment(mission, last.t)}{f' (the last of {count})' * (count > 1)}"
        text += f". {remedy[:1].upper()}{remedy[1:]}" * bool(remedy)
        if last.kind == "reset":
            recurring = count >= _RECURRING and remedy.startswith("if that recurs")
            yield Finding("warning", text, age, "resets" if recurring else "reset")
        else:
            yield Finding("warning" if last.kind == "clock" else "note", text, age, last.kind)


def _times(count: int) -> str:
    return f" ({count} times)" * (count > 1)


def _about_belief(belief: Belief, settings: Settings) -> Iterator[Finding]:
    if settings.origin.latitude is None and not belief.datum.on_earth:
        text = (
            "no latitude is known, so the Earth's rotation is ignored. Even a good gyro cannot"
            " find north, and the heading drifts by up to 15 degrees an hour. Set origin.latitude"
        )
        yield Finding("note", text)
    if belief.search is not None:
        text = (
            "heading is relative: north is not known yet, and the covariance includes that"
            " uncertainty. North can come from fixes while moving, a good gyro, heading.enabled,"
            " initial.rpy or set_pose"
        )
        yield Finding("note", text)
    if settings.filter.states == "paper":
        yield Finding(
            "note", "filter.states is paper, so the position has no covariance and no aiding"
        )
    if abs(belief.solution[LATITUDE, 0]) > math.radians(earth.MOST_LATITUDE):
        yield Finding(
            "error",
            "the vehicle is within a degree of a pole, where the north-east-down frame does"
            " not work",
        )


def _about_attitude(belief: Belief, base: Placement) -> Iterator[Finding]:
    q_nb = attitude_of(belief.solution)
    if rotate(compose(q_nb, inverse(base.from_imu)), (0.0, 0.0, 1.0))[2] > -_UPRIGHT:
        text = (
            "base_link is upside down or on its side. If the vehicle is really upright, the IMU"
            " has another axis convention, and the attitude is wrong. Set imu.rpy"
            " (forward-right-down is [3.14159, 0, 0])"
        )
        yield Finding("warning", text, topic="upside down")
