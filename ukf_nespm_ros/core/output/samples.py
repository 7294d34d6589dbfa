"""Findings about the incoming samples: rejections, gaps, clocks and outages."""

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
from ..timeline import AIDING, Mission, Tally
from .moments import moment

ENOUGH = 10
"""The number of samples that are needed to judge a sensor."""
_NOTABLE, _MOST = 0.05, 0.5
"""The fraction of rejected samples that gives a warning, and the fraction that makes a sensor
useless."""
_MOST_GATED, _MOST_RATIO = 0.1, 2.5
"""The fraction of samples outside the gate, and the test ratio, that chance cannot explain."""
_MOST_ECHOES = 0.25
_FEW_STAMPS, _QUEUEING = 3, 2.0
"""The number of stamps that are needed to judge a clock, and the time in s by which stamps may be
ahead because the IMU's samples are still in a queue."""
_COARSE = 0.2
"""The fraction of repeated stamps that shows that a clock's resolution is too coarse."""
_TIMEOUT = 3.0
"""The time in s to wait for a sensor that has no timeout of its own."""
_IN_FLIGHT = 3
"""The number of a sensor's samples that may still have the old clock's stamps after a clock
step."""
_LONG_GAP, _LONG_OUTAGE = 0.5, 120.0
"""The times in s that give a warning: without the IMU, and without any velocity or position."""


def about_the_imu(mission: Mission) -> Iterator[Finding]:
    """Report the IMU's dropped samples and gaps."""
    logbook, dropped = mission.logbook, mission.validator.dropped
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
            text += (
                ". Its readings froze, which the filter treats as a gap. Check the IMU's cable"
                " and driver"
            )
        elif dropped[REPEATED] > _COARSE * tally.received:
            text += ". The driver's clock is too coarse. Give each sample its own stamp"
        elif level == "warning":
            text += ". The heading drifts faster without these samples. Check the IMU's driver"
        age = now - logbook.dropped_at if logbook.dropped_at > -math.inf else 0.0
        yield Finding(level, text, age, "rejected")
    if logbook.gaps:
        text = (
            f"imu: its stamps have {logbook.gaps} gaps or jumps longer than imu.max_interval. The"
            f" longest was {logbook.longest_gap:.2f} s, {moment(mission, logbook.longest_gap_at)}."
            " The covariance was inflated for each gap"
        )
        level = "note"
        if logbook.long_gaps > most:
            level, text = "error", f"{text}. Stamps must be in seconds"
        elif logbook.longest_gap > _LONG_GAP or logbook.all_gaps > _NOTABLE * tally.span:
            level, text = "warning", f"{text}. Check the IMU's driver and the computer's load"
        yield Finding(level, text, abs(now - logbook.gap_at), "gaps")


def about_shocks(mission: Mission) -> Iterator[Finding]:
    """Report the IMU's spikes and its clipping (saturation)."""
    watch, now = mission.shocks, mission.logbook.now
    if watch.spikes >= _FEW_STAMPS:
        text = (
            f"imu: its samples had {watch.spikes} spikes, the last of them"
            f" {moment(mission, watch.spike_at)}. The spikes were left out. Unless the vehicle"
            " really had that many impacts, check the IMU's cable and driver"
        )
        yield Finding("warning", text, now - watch.spike_at)
    for name, count in watch.clipped.items():
        level = f"{watch.levels[name]:.3g} {'rad/s' if name == 'gyros' else 'm/s^2'}"
        text = (
            f"imu: its {name} clipped at {level} in {count} samples, the last of them"
            f" {moment(mission, watch.clipped_at)}. Some motion was not measured, so the"
            " covariance was inflated. Set a wider measurement range in the driver"
        )
        yield Finding("warning", text, now - watch.clipped_at, "clipping")


def about_rejections(mission: Mission, sensor: Sensor, tally: Tally) -> Iterator[Finding]:
    """Report why a sensor's samples were rejected. A few rejections give only a note."""
    name, outcomes, suspects = sensor.name, tally.outcomes, sensor.suspects.format(name=sensor.name)
    age = {outcome: max(0.0, mission.logbook.now - t) for outcome, t in tally.last_seen.items()}

    def since(reason: str) -> str:
        first = tally.first_seen[reason]
        return f", the first of them {moment(mission, first)}" if math.isfinite(first) else ""

    for reason, remedy in {**sensor.remedies, **REMEDIES}.items():
        if count := outcomes[reason]:
            share = count / max(1, tally.received)
            many = count >= ENOUGH and (share > _NOTABLE or tally.in_a_row[reason] >= ENOUGH)
            serious = share > _MOST or (many and reason != ZEROS)  # zeros mean lost lock
            lasting = reason in sensor.lasting and count >= ENOUGH
            level: Any = "warning" if serious or lasting else "note"
            text = (
                f"{name}: {count} sample{'s' * (count > 1)} rejected ({reason}) out of"
                f" {tally.received}{since(reason)}: {remedy.format(name=name)}"
            )
            yield Finding(level, text, 0.0 if lasting else age[reason], "rejected")

    if hasattr(sensor.given, "time_offset"):  # otherwise it uses another sensor's stamps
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
            f" outside the gate{since(GATED) if outside else ''}"
        )
        text += f", and its test ratio is {ratio:.1f} instead of 1" * bool(ratio > _MOST_RATIO)
        text += f". The covariance may be too small, so {suspects}"
        topic = "contradiction" if share > _MOST and sensor.required else "disagreement"
        yield Finding("warning", text, 0.0 if ratio > _MOST_RATIO else age[GATED], topic)


def _about_the_clock(
    mission: Mission, sensor: Sensor, tally: Tally, age: dict[str, float]
) -> Iterator[Finding]:
    name, offset, max_delay = sensor.name, sensor.time_offset, sensor.max_delay
    leads, slack = tally.leads, max(_QUEUEING, max_delay)
    # If no sample of a required sensor was used, the estimate is not what the user expects.
    level: Any = "error" if sensor.required and not tally.used else "warning"
    all_late = tally.outcomes[LATE] == tally.received >= _FEW_STAMPS
    lead = statistics.median(leads) if len(leads) >= _FEW_STAMPS or all_late else 0.0
    in_flight = _IN_FLIGHT * sum(event.kind == "clock" for event in mission.logbook.events)
    if (lead > 0.0 and min(leads) > slack) or lead < -max_delay:
        text = (
            f"{name}: its stamps are {abs(lead):.1f} s {'ahead of' if lead > 0.0 else 'behind'}"
            " the IMU's. The two sensors are on different clocks, so the samples cannot be used."
            f" To fix this, set {name}.time_offset to about {offset - lead:.1f}, or raise"
            " filter.max_delay if the samples only arrive late"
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
            " filter.max_delay, and were rejected. If the sensor has its own clock, set"
            f" {name}.time_offset"
        )
        level = "warning" if missed >= min(ENOUGH, _MOST * tally.received) else "note"
        last = min(age.get(LATE, math.inf), age.get(EARLY, math.inf))
        yield Finding(level, text, last, "rejected")


def about_missing_aids(mission: Mission, tallies: dict[Sensor, Tally]) -> Iterator[Finding]:
    """Report the sensors that gave no usable sample, a long outage, and a depth above the water."""
    logbook, belief = mission.logbook, mission.belief
    now = logbook.now
    aided = any(tally.used and sensor.measures in AIDING for sensor, tally in tallies.items())
    for sensor, tally in tallies.items():
        overdue = logbook.tallies["imu"].span > (sensor.timeout or _TIMEOUT)
        expected = is_expected(sensor.name)
        placing = sensor.measures in PLACING and tally.received >= ENOUGH and mission.aligned
        parts = (k for k in tallies if k.measures is Measures.BEAMS and tallies[k].used)
        used = tally.used or any(each.mounted_with == sensor.name for each in parts)
        if overdue and sensor.enabled and (expected or placing) and not used:
            text = (
                f"{sensor.name}: no {sensor.quantity} has been fused, out of {tally.received}"
                " samples received. "
            )
            if not expected:
                text += (
                    "This sensor has not corrected the position. Check its antenna or transducer"
                )
            elif aided:
                text += (
                    "The other sensors are used instead. Check the sensor's topic, and that it"
                    " has lock"
                )
            else:
                text += (
                    "Nothing limits the position's drift. Check the sensor's topic, and that it"
                    " has lock"
                )
            yield Finding("warning", text, topic="unaided" if expected and not aided else "unused")

    seconds, end = logbook.outage
    if belief and not (
        health_of(belief).vehicle_model.carried or health_of(belief).stationarity.resting
    ):
        seconds, end = max((seconds, end), (now - logbook.aided_at, now))
    if seconds > _LONG_OUTAGE:
        text = (
            f"no velocity or position was measured for {seconds:.0f} s, from"
            f" {moment(mission, end - seconds)}. The position drifted, and its covariance has"
            " grown. Get a fix before you rely on the position"
        )
        yield Finding("warning", text, now - end, "outage")

    count, first, last, height = logbook.airborne
    if count >= ENOUGH:
        text = (
            f"depth: it placed the vehicle up to {height:.1f} m above the water while the DVL had"
            f" bottom lock, from {moment(mission, first)}. So z was wrong by at least that much."
            " Check depth.surface_pressure, depth.axis and the sensor's zero point"
        )
        yield Finding("warning", text, max(0.0, now - last), "above water")
