"""Findings about the samples as they came in: rejections, gaps, clocks and outages."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

from ..integrity import health_of
from ..problems import Finding
from ..sensors import (
    EARLY,
    ECHO,
    FUSED,
    GATED,
    LATE,
    OUT_OF_RANGE,
    PLACING,
    REMEDIES,
    REPEATED,
    STUCK,
    ZEROS,
    Measures,
    Sensor,
    is_expected,
)
from ..timeline import Mission, Tally
from .moments import moment

ENOUGH = 10
"""samples to judge a sensor by"""
_NOTABLE, _MOST = 0.05, 0.5
"""The shares of rejected samples that deserve a warning, and that make a sensor useless."""
_MOST_GATED, _MOST_RATIO = 0.1, 2.5
"""The share outside the gate, and the test ratio, that chance does not explain."""
_MOST_ECHOES = 0.25
_FEW_STAMPS, _QUEUEING = 3, 2.0
"""Stamps to judge a clock by, and the s that they may lead because the IMU's are queued up."""
_COARSE = 0.2
"""The share of repeated stamps that shows a clock to be too coarse."""
_PATIENCE = 3.0
"""s to wait for a sensor that has no timeout of its own"""
_IN_FLIGHT = 3
"""samples of a sensor that a step of the clock may leave on the wrong side"""
_LONG_GAP, _LONG_OUTAGE = 0.5, 120.0
"""s without the IMU, and without any velocity or position, that deserve a warning"""


def about_the_imu(mission: Mission) -> Iterator[Finding]:
    """Name its dropped samples and its gaps."""
    logbook, dropped = mission.logbook, mission.intake.dropped
    now, tally = logbook.now, logbook.tallies["imu"]
    most = max(ENOUGH, _MOST * tally.received)
    level: Any
    if dropped:
        counts = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
        text = f"imu: {dropped.total()} of {tally.received} samples dropped ({counts})"
        level = "warning" if dropped.total() > _NOTABLE * tally.received else "note"
        if dropped[OUT_OF_RANGE] > most:
            level = "error"
            text += ". Stamps must be in seconds. Also check imu.accel_scale and imu.gyro_scale"
        elif dropped[STUCK]:
            level = "warning"
            text += ". Its readings froze, which counts as a gap. Check its cable and driver"
        elif dropped[REPEATED] > _COARSE * tally.received:
            text += ". The driver's clock is too coarse. Give each sample a stamp of its own"
        elif level == "warning":
            text += ". The heading drifts faster without them. Check the IMU's driver"
        age = now - logbook.dropped_at if logbook.dropped_at > -math.inf else 0.0
        yield Finding(level, text, age, "rejected")
    if logbook.gaps:
        text = (
            f"imu: its stamps have {logbook.gaps} gaps or jumps beyond imu.max_interval. The"
            f" longest was {logbook.longest_gap:.2f} s, {moment(mission, logbook.longest_gap_at)}."
            " The covariance was inflated for each"
        )
        level = "note"
        if logbook.leaps > most:
            level, text = "error", f"{text}. Stamps must be in seconds"
        elif logbook.longest_gap > _LONG_GAP or logbook.all_gaps > _NOTABLE * tally.span:
            level, text = "warning", f"{text}. Check the IMU's driver and the computer's load"
        yield Finding(level, text, abs(now - logbook.gap_at), "gaps")


def about_shocks(mission: Mission) -> Iterator[Finding]:
    """Name the IMU's spikes and its clipping."""
    watch, now = mission.shocks, mission.logbook.now
    if watch.spikes >= _FEW_STAMPS:
        text = (
            f"imu: its samples had {watch.spikes} spikes, the last"
            f" {moment(mission, watch.spike_at)}. They were left out. Unless the vehicle was"
            " struck so often, check the IMU's cable and driver"
        )
        yield Finding("warning", text, now - watch.spike_at)
    for name, count in watch.clipped.items():
        level = f"{watch.levels[name]:.3g} {'rad/s' if name == 'gyros' else 'm/s^2'}"
        text = (
            f"imu: its {name} clipped at {level} in {count} samples, the last"
            f" {moment(mission, watch.clipped_at)}. Some motion was not measured, so the"
            " covariance was inflated. Set a wider range in the driver"
        )
        yield Finding("warning", text, now - watch.clipped_at, "clipping")


def about_rejections(mission: Mission, sensor: Sensor, tally: Tally) -> Iterator[Finding]:
    """Name the reasons for which a sensor's samples were not used. A few are only a note."""
    name, outcomes, suspects = sensor.name, tally.outcomes, sensor.suspects.format(name=sensor.name)
    age = {outcome: max(0.0, mission.logbook.now - t) for outcome, t in tally.last_seen.items()}

    def since(reason: str) -> str:
        first = tally.first_seen[reason]
        return f", the first {moment(mission, first)}" if math.isfinite(first) else ""

    for reason, remedy in {**sensor.remedies, **REMEDIES}.items():
        if count := outcomes[reason]:
            share = count / max(1, tally.received)
            many = count >= ENOUGH and (share > _NOTABLE or tally.in_a_row[reason] >= ENOUGH)
            serious = share > _MOST or (many and reason != ZEROS)  # zeros are a lost lock
            lasting = reason in sensor.lasting and count >= ENOUGH
            level: Any = "warning" if serious or lasting else "note"
            text = (
                f"{name}: {count} sample{'s' * (count > 1)} rejected ({reason}) of"
                f" {tally.received}{since(reason)}: {remedy.format(name=name)}"
            )
            yield Finding(level, text, 0.0 if lasting else age[reason], "rejected")

    if hasattr(sensor.given, "time_offset"):  # else it shares another's stamps
        yield from _about_the_clock(mission, sensor, tally, age)

    if outcomes[ECHO] > max(ENOUGH, _MOST_ECHOES * tally.received):
        text = (
            f"{name}: {outcomes[ECHO]} of {tally.received} ranges were too long{since(ECHO)}. They"
            f" were rejected. Unless they were echoes, {suspects}"
        )
        yield Finding("warning", text, age[ECHO], "disagreement")

    outside, ratio = outcomes[GATED], tally.test_ratio
    compared = outcomes[FUSED] + outside
    share = outside / max(1, compared)
    if compared >= ENOUGH and (max(share, tally.recent_gated) > _MOST_GATED or ratio > _MOST_RATIO):
        text = (
            f"{name}: it disagrees with the other sensors. {outside} of {compared} samples were"
            f" outside the gate{since(GATED) if outside else ''}, and its test ratio is"
            f" {ratio:.1f} where 1 is right. The covariance may be too small, so {suspects}"
        )
        topic = "contradiction" if share > _MOST and sensor.required else "disagreement"
        yield Finding("warning", text, 0.0 if ratio > _MOST_RATIO else age[GATED], topic)


def _about_the_clock(
    mission: Mission, sensor: Sensor, tally: Tally, age: dict[str, float]
) -> Iterator[Finding]:
    name, offset, max_delay = sensor.name, sensor.time_offset, sensor.max_delay
    leads, slack = tally.leads, max(_QUEUEING, max_delay)
    # Without any of its samples, the estimate is not what the user takes it for.
    level: Any = "error" if sensor.required and not tally.used else "warning"
    all_late = tally.outcomes[LATE] == tally.received >= _FEW_STAMPS
    lead = statistics.median(leads) if len(leads) >= _FEW_STAMPS or all_late else 0.0
    in_flight = _IN_FLIGHT * sum(event.kind == "clock" for event in mission.logbook.events)
    if (lead > 0.0 and min(leads) > slack) or lead < -max_delay:
        text = (
            f"{name}: its stamps are {abs(lead):.1f} s {'ahead of' if lead > 0.0 else 'behind'}"
            f" the IMU's. The two are on different clocks, so it cannot be used: set"
            f" {name}.time_offset to about {offset - lead:.1f}, or raise filter.max_delay if it is"
            " only slow"
        )
        yield Finding(level, text, topic="clock")
    elif tally.lead > slack:
        text = (
            f"{name}: its stamps run {tally.lead:.1f} s past the IMU's last usable one. Either the"
            f" IMU has stopped, or the clocks differ and {name}.time_offset should be about"
            f" {offset - tally.lead:.1f}"
        )
        yield Finding(level, text, topic="clock")
    elif (missed := tally.outcomes[LATE] + tally.outcomes[EARLY]) > in_flight:
        text = (
            f"{name}: {missed} of {tally.received} samples were off the IMU's clock by more than"
            f" filter.max_delay, and were rejected. If it has a clock of its own, set"
            f" {name}.time_offset"
        )
        level = "warning" if missed >= min(ENOUGH, _MOST * tally.received) else "note"
        last = min(age.get(LATE, math.inf), age.get(EARLY, math.inf))
        yield Finding(level, text, last, "rejected")


def about_missing_aids(mission: Mission, tallies: dict[Sensor, Tally]) -> Iterator[Finding]:
    """Name the sensors that gave nothing usable, a long outage, and a depth above the water."""
    logbook, belief = mission.logbook, mission.belief
    now, aids = logbook.now, {Measures.VELOCITY, Measures.WATER, Measures.BEAMS, *PLACING}
    aided = any(tally.used and sensor.measures in aids for sensor, tally in tallies.items())
    for sensor, tally in tallies.items():
        overdue = logbook.tallies["imu"].span > (sensor.timeout or _PATIENCE)
        expected = is_expected(sensor.name)
        placing = sensor.measures in PLACING and tally.received >= ENOUGH and mission.aligned
        if overdue and sensor.enabled and (expected or placing) and not tally.used:
            text = (
                f"{sensor.name}: no {sensor.quantity} has been fused, of {tally.received} samples"
                " received. "
            )
            if not expected:
                text += "It has not corrected the position. Check its antenna or transducer"
            elif aided:
                text += "The other sensors stand in. Check its topic, and that it has lock"
            else:
                text += "Nothing holds the position. Check its topic, and that it has lock"
            yield Finding("warning", text, topic="unaided" if expected and not aided else "unused")

    seconds, end = logbook.outage
    if belief and not (
        health_of(belief).stand_in.carried or health_of(belief).stationarity.resting
    ):
        seconds, end = max((seconds, end), (now - logbook.aided_at, now))
    if seconds > _LONG_OUTAGE:
        text = (
            f"no velocity or position was measured for {seconds:.0f} s, from"
            f" {moment(mission, end - seconds)}. The position drifted, and its covariance has"
            " grown. Get a fix before you rely on it"
        )
        yield Finding("warning", text, now - end, "outage")

    count, first, last, height = logbook.airborne
    if count >= ENOUGH:
        text = (
            f"depth: it put the vehicle up to {height:.1f} m above the water while the DVL had"
            f" bottom lock, from {moment(mission, first)}. So z is wrong by at least that. Check"
            " depth.surface_pressure, depth.axis and the sensor's zero"
        )
        yield Finding("warning", text, max(0.0, now - last), "above water")
