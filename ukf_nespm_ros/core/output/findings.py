"""From counts to plain words: what is wrong with a sensor or the set-up, and what mends it."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..crosscheck import IMU
from ..filter import Belief
from ..ins import Placement, earth
from ..ins.algebra import compose, inverse, rotate
from ..ins.solution import LATITUDE, VELOCITY, attitude_of
from ..integrity import ImuValidator, ShockDetector, health_of
from ..problems import Event, Finding
from ..sensors import (
    EARLY,
    ECHO,
    FUSED,
    GATED,
    LATE,
    OUT_OF_RANGE,
    REMEDIES,
    REPEATED,
    STUCK,
    Measures,
    Sensor,
    is_expected,
)
from ..settings import Settings
from ..timeline import Logbook, Mission, Tally
from .advice import about_constants, about_faults, advice, imu_advice
from .mistakes import about_mistakes

_ENOUGH = 10
"""samples to judge a sensor by"""
_MOST_GATED, _MOST_RATIO = 0.1, 2.5
"""The share outside the gate, and the test ratio, that chance does not explain."""
_MOST_ECHOES = 0.25
_FEW_STAMPS, _QUEUEING = 3, 2.0
"""Stamps to judge a clock by, and the s that they may lead because the IMU's are queued up."""
_COARSE = 0.2
"""The share of repeated stamps that shows a clock to be too coarse."""
_UPRIGHT = 0.3
"""The cosine of the largest tilt that looks right."""
_PATIENCE = 3.0
"""s to wait for a sensor that has no timeout of its own"""
_IN_FLIGHT = 3
"""samples of a sensor that a setting of the clock may strand"""


def findings_of(mission: Mission, events: Sequence[Event]) -> Iterator[Finding]:
    """Name everything that the user should know. A wrong set-up stands for all it had caused."""
    if mission.units.wrong:  # nothing else can be judged with such an IMU
        yield from mission.units.findings()
        yield from _about_imu(mission.intake, mission.logbook)
        return
    yield from about_mistakes(mission.check, mission.suite)
    since = mission.logbook.now - mission.check.changed_at if mission.amended else math.inf
    yield from (each for each in _all_others(mission, events) if each.age <= since)


def _all_others(mission: Mission, events: Sequence[Event]) -> Iterator[Finding]:
    now, logbook, belief = mission.logbook.now, mission.logbook, mission.belief
    tallies = {mission.suite.sensors[k]: v for k, v in logbook.tallies.items() if k != "imu"}
    yield from mission.units.findings()
    yield from _about_imu(mission.intake, logbook)
    yield from _about_shocks(mission.shocks, now)
    in_flight = _IN_FLIGHT * sum(event.kind == "clock" for event in logbook.events)
    for sensor, tally in tallies.items():
        yield from _about_sensor(sensor, tally, now, in_flight)
        yield from sensor.remarks()
    yield from _about_events(events, now)
    for text, (count, t) in logbook.warnings.items():
        yield Finding("warning", text + _times(count), now - t if t > -math.inf else 0.0)
    for sensor, tally in tallies.items():
        overdue = logbook.tallies["imu"].span > (sensor.timeout or _PATIENCE)
        if overdue and sensor.enabled and is_expected(sensor.name) and not tally.used:
            text = f"{sensor.name}: no {sensor.quantity} has been fused"
            yield Finding("warning", f"{text}, of {tally.received} samples received")
    if belief is not None:
        yield from about_faults(belief, mission.suite)
        yield from _about_velocity(belief, now)
        yield from _about_belief(belief, mission.settings)
        if not any((IMU, "mount") in each.rivals for each in mission.check.verdicts.values()):
            yield from _about_attitude(belief, mission.suite.base)
        for text in imu_advice(belief, mission.settings.imu):
            yield Finding("warning", text)
        if not mission.check.verdicts:  # a value would rest on those
            yield from (Finding("warning", text) for text in about_constants(belief, mission.suite))
        for sensor in tallies:
            for text in mission.substitution.advice() if sensor.measures is Measures.RATE else ():
                yield Finding(
                    "warning", f"{sensor.name}: {text}; if it is wrong, {sensor.suspects}"
                )
            if (own := health_of(belief).sensors.get(sensor.name)) is None:
                continue
            for text in advice(belief, sensor):
                yield Finding("warning", f"{sensor.name}: {text}")
            seconds, end = own.constant
            if seconds > sensor.constant_for:
                text = (
                    f"{sensor.name}: the {sensor.quantity} has been constant for {seconds:.0f} s"
                    " and was fused; unless the vehicle was still or simulated, the sensor was"
                    " stuck"
                )
                yield Finding("warning", text, now - end)


def velocity_source(belief: Belief, now: float) -> str:
    """Say what holds the velocity."""
    if health_of(belief).stationarity.resting:
        return "rest"
    for measures, source in ((Measures.VELOCITY, "bottom track"), (Measures.WATER, "water track")):
        if now <= health_of(belief).measured_until(measures):
            return source
    modelled = health_of(belief).stand_in.applied_at > -math.inf
    if now <= health_of(belief).measured_until(Measures.BEAMS):
        return "one or two beams" + " and the vehicle model" * modelled
    return "vehicle model" if modelled else "nothing"


def _about_velocity(belief: Belief, now: float) -> Iterator[Finding]:
    if velocity_source(belief, now) in ("vehicle model", "nothing") and now >= belief.aligned_at:
        sd = math.hypot(belief.sd(VELOCITY), belief.sd(VELOCITY + 1))
        carried = (
            ", and the vehicle may be afloat, on a deck or in tow"
            * health_of(belief).stand_in.carried
        )
        yield Finding("note", f"no velocity is measured{carried}: it is known to {sd:.2f} m/s")


def _about_events(events: Sequence[Event], now: float) -> Iterator[Finding]:
    """Give the last of each sort, with their number."""
    sorts = defaultdict(list)
    for event in events:
        sorts[event.text if event.kind in ("reset", "switch") else event.kind].append(event)
    for *earlier, last in sorts.values():
        serious = last.kind in ("reset", "clock")
        text = last.text + _times(len(earlier) + 1, last.kind not in ("reset", "switch"))
        yield Finding("warning" if serious else "note", text, max(0.0, now - last.t))


def _times(count: int, differ: bool = False) -> str:
    return "" if count == 1 else f" (the last of {count})" if differ else f" ({count} times)"


def _about_shocks(watch: ShockDetector, now: float) -> Iterator[Finding]:
    if watch.spikes >= _IN_FLIGHT:
        text = (
            f"imu: its samples had {watch.spikes} spikes, which were left out; unless the"
            " vehicle was struck so often, check the IMU's cable and driver"
        )
        yield Finding("warning", text, now - watch.spike_at)
    for name, count in watch.clipped.items():
        level = f"{watch.levels[name]:.3g} {'rad/s' if name == 'gyros' else 'm/s^2'}"
        text = (
            f"imu: its {name} clipped at {level} in {count} samples, so the covariance was"
            " widened; give the driver a wider range"
        )
        yield Finding("warning", text, now - watch.clipped_at)


def _about_imu(intake: ImuValidator, logbook: Logbook) -> Iterator[Finding]:
    now, dropped, received = logbook.now, intake.dropped, logbook.tallies["imu"].received
    most = max(_ENOUGH, 0.5 * received)
    if dropped:
        counts = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
        text = f"imu: {dropped.total()} of {received} samples dropped ({counts})"
        hopeless = dropped[OUT_OF_RANGE] > most
        if hopeless:
            text += "; stamps must be in seconds, and see imu.accel_scale and imu.gyro_scale"
        elif dropped[STUCK]:
            text += "; its readings froze, which counts as a gap"
        elif dropped[REPEATED] > _COARSE * received:
            text += "; the driver's clock is too coarse, so mend its stamps"
        age = now - logbook.dropped_at if logbook.dropped_at > -math.inf else 0.0
        yield Finding("error" if hopeless else "warning", text, age)
    if logbook.gaps:
        text = (
            f"imu: {logbook.gaps} gaps or jumps of its stamps beyond imu.max_interval, the"
            f" longest {logbook.longest_gap:.2f} s; the covariance was widened for each"
        )
        hopeless = logbook.leaps > most
        text += ". Stamps must be in seconds" if hopeless else ""
        yield Finding("error" if hopeless else "warning", text, abs(now - logbook.gap_at))


def _about_sensor(sensor: Sensor, tally: Tally, now: float, in_flight: int) -> Iterator[Finding]:
    name, outcomes, suspects = sensor.name, tally.outcomes, sensor.suspects.format(name=sensor.name)
    age = {outcome: max(0.0, now - t) for outcome, t in tally.last_seen.items()}
    for reason, remedy in {**sensor.remedies, **REMEDIES}.items():
        if count := outcomes[reason]:
            text = f"{name}: {count} samples rejected ({reason}); {remedy.format(name=name)}"
            lasting = reason in sensor.lasting and count >= _ENOUGH
            yield Finding("warning", text, 0.0 if lasting else age[reason])

    if hasattr(sensor.given, "time_offset"):  # else it shares another's stamps
        yield from _about_clock(sensor, tally, age, in_flight)

    if outcomes[ECHO] > max(_ENOUGH, _MOST_ECHOES * tally.received):
        text = f"{name}: {outcomes[ECHO]} of {tally.received} ranges were too long, and left out"
        yield Finding("warning", f"{text}. Unless they were echoes, {suspects}", age[ECHO])

    outside, ratio = outcomes[GATED], tally.test_ratio
    compared = outcomes[FUSED] + outside
    gated = max(outside / max(1, compared), tally.recent_gated)
    if compared >= _ENOUGH and (gated > _MOST_GATED or ratio > _MOST_RATIO):
        text = (
            f"{name}: it disagrees with the other sensors ({outside} of {compared} samples"
            f" outside the gate, test ratio {ratio:.1f}); {suspects}"
        )
        yield Finding("warning", text, 0.0 if ratio > _MOST_RATIO else age[GATED])


def _about_clock(
    sensor: Sensor, tally: Tally, age: Mapping[str, float], in_flight: int
) -> Iterator[Finding]:
    name, offset, max_delay = sensor.name, sensor.time_offset, sensor.max_delay
    leads, slack = tally.leads, max(_QUEUEING, max_delay)
    # Without any of its samples, the estimate is not what the user takes it for.
    level: Any = "error" if sensor.required and not tally.used else "warning"
    all_late = tally.outcomes[LATE] == tally.received >= _FEW_STAMPS
    lead = statistics.median(leads) if len(leads) >= _FEW_STAMPS or all_late else 0.0
    if (lead > 0.0 and min(leads) > slack) or lead < -max_delay:
        text = (
            f"{name}: its stamps are {abs(lead):.1f} s {'ahead of' if lead > 0.0 else 'behind'}"
            f" the IMU's, so the two are on different clocks: set {name}.time_offset to about"
            f" {offset - lead:.1f}, or raise filter.max_delay if it is only slow"
        )
        yield Finding(level, text)
    elif tally.lead > slack:
        text = (
            f"{name}: its stamps run {tally.lead:.1f} s past the IMU's last usable one. Either the"
            f" IMU has stopped, or the clocks differ and {name}.time_offset should be about"
            f" {offset - tally.lead:.1f}"
        )
        yield Finding(level, text)
    elif (missed := tally.outcomes[LATE] + tally.outcomes[EARLY]) > in_flight:
        text = (
            f"{name}: {missed} samples were off the IMU's clock by more than filter.max_delay;"
            f" if it has a clock of its own, set {name}.time_offset"
        )
        yield Finding("warning", text, min(age.get(LATE, math.inf), age.get(EARLY, math.inf)))


def _about_belief(belief: Belief, settings: Settings) -> Iterator[Finding]:
    if settings.origin.latitude is None and not belief.datum.on_earth:
        text = (
            "no latitude is known, so the Earth's rate is left out: a good gyro cannot find north,"
            " and heading drifts by up to 15 degrees an hour. Set origin.latitude"
        )
        yield Finding("note", text)
    if belief.search is not None:
        text = (
            "heading is relative: north is not known yet, and the covariance says so. Fixes under"
            " way, a good gyro, heading.enabled, initial.rpy or set_pose would give it"
        )
        yield Finding("note", text)
    if belief.ranging and belief.ranging.bank is not None:
        text = (
            "the ranges do not yet show one place and heading, and the covariance covers all that"
            " are possible. A turn, or another beacon, will tell"
        )
        yield Finding("note", text)
    for place in sorted(belief.ranging.misplaced if belief.ranging else ()):
        text = (
            "range: the beacon at {:.6f}, {:.6f} (depth {:.1f} m) contradicts the other beacons or"
            " the fixes. Its ranges are rejected. Check its position and depth"
        )
        yield Finding("warning", text.format(*place))
    if settings.filter.states == "paper":
        yield Finding("note", "filter.states is paper: position has no covariance and no aiding")
    if abs(belief.solution[LATITUDE, 0]) > math.radians(earth.MOST_LATITUDE):
        yield Finding(
            "error", "the vehicle is within a degree of a pole, where north-east-down fails"
        )


def _about_attitude(belief: Belief, base: Placement) -> Iterator[Finding]:
    q_nb = attitude_of(belief.solution)
    if rotate(compose(q_nb, inverse(base.from_imu)), (0.0, 0.0, 1.0))[2] > -_UPRIGHT:
        text = (
            "base_link is upside down or on its side. If the vehicle is not, the IMU has another"
            " axis convention: set imu.rpy (forward-right-down is [3.14159, 0, 0])"
        )
        yield Finding("warning", text)
