"""Findings about the incoming samples: rejections, gaps, clocks and outages."""

import math
import statistics
from collections.abc import Iterator, Mapping

from ..engine import AIDING, Outage
from ..intake import Leads, Rejections, Tally
from ..pipeline import Situation
from ..problems import Finding, Level
from ..sensors import (
    EARLY,
    ECHO,
    GATED,
    LATE,
    OUT_OF_RANGE,
    REMEDIES,
    REPEATED,
    STUCK,
    ZEROS,
    Sensor,
    is_expected,
)
from ..state import PLACING, Measures
from .moments import moment
from .texts import TEXTS, TRIADS, UNITS, finding, phrase

ENOUGH = 10
"""The number of samples that are needed to judge a sensor."""
_NOTABLE_SHARE = 0.05
"""The fraction of rejected samples that gives a warning."""
_USELESS_SHARE = 0.5
"""The fraction of rejected samples that makes a sensor useless."""
_MOST_GATED = 0.1
"""The fraction of samples outside the gate that chance cannot explain."""
_MOST_RATIO = 2.5
"""The test ratio that chance cannot explain."""
_MOST_ECHOES = 0.25
"""The fraction of ranges that may be too long without a warning."""
_FEW = 3
"""The number of stamps that are needed to judge a clock, and of spikes that give a warning."""
_QUEUEING_TIME = 2.0
"""The time in s by which stamps may be ahead because the IMU's samples are still in a queue."""
_COARSE_SHARE = 0.2
"""The fraction of repeated stamps that shows that a clock's resolution is too coarse."""
_TIMEOUT = 3.0
"""The time in s to wait for a sensor that has no timeout of its own."""
_IN_FLIGHT = 3
"""The number of a sensor's samples that may still have the old clock's stamps after a clock
step."""
_LONG_GAP = 0.5
"""The time in s without the IMU that gives a warning."""
_LONG_OUTAGE = 120.0
"""The time in s without any velocity or position that gives a warning."""


def about_the_imu(at: Situation) -> Iterator[Finding]:
    """Report the IMU's dropped samples and gaps."""
    tally, gaps = at.logbook.tallies["imu"], at.logbook.gaps
    most = max(ENOUGH, _USELESS_SHARE * tally.received)
    total = tally.received
    if count := sum(each.samples for each in tally.rejected.values()):
        code = "imu_dropped" if count > _NOTABLE_SHARE * total else "imu_dropped_few"
        if tally.of(OUT_OF_RANGE).samples > most:
            code = "imu_out_of_range"
        elif tally.of(STUCK).samples:
            code = "imu_frozen"
        elif tally.of(REPEATED).samples > _COARSE_SHARE * total:
            code = "imu_clock_coarse"
        reasons = ", ".join(f"{each.samples} {why}" for why, each in tally.rejected.items())
        age = _age(at, max(each.last for each in tally.rejected.values()))
        yield finding(code, "imu", age, count=count, total=total, reasons=reasons)
    if gaps.number:
        seconds = gaps.longest.end - gaps.longest.start
        when = moment(at, gaps.longest.start)
        serious = seconds > _LONG_GAP or gaps.seconds > _NOTABLE_SHARE * tally.span
        code = "imu_gaps_only" if gaps.long > most else "imu_gaps" if serious else "imu_gaps_few"
        yield finding(
            code, "imu", _age(at, gaps.last_at), count=gaps.number, seconds=seconds, when=when
        )


def about_shocks(at: Situation) -> Iterator[Finding]:
    """Report the IMU's spikes and its clipping (saturation)."""
    spikes, spike_at, clipped = at.imu.shocks.counts
    if spikes >= _FEW:
        yield finding(
            "imu_spikes", "imu", _age(at, spike_at), count=spikes, when=moment(at, spike_at)
        )
    for triad, (count, limit, t) in clipped.items():
        words = {"triad": TRIADS[triad], "unit": UNITS[triad]}
        when = moment(at, t)
        yield finding(
            "imu_clipped", "imu", _age(at, t), None, count=count, limit=limit, when=when, **words
        )


def about_rejections(at: Situation, sensor: Sensor, tally: Tally) -> Iterator[Finding]:
    """Report why a sensor's samples were rejected. A few rejections give only a note."""
    name, total = sensor.name, tally.received
    for reason, remedy in {**sensor.remedies, **REMEDIES}.items():
        if count := (own := tally.of(reason)).samples:
            share = count / max(1, total)
            many = count >= ENOUGH and (share > _NOTABLE_SHARE or own.in_a_row >= ENOUGH)
            serious = share > _USELESS_SHARE or (many and reason != ZEROS)  # zeros mean lost lock
            lasting = reason in sensor.lasting and count >= ENOUGH
            yield finding(
                "rejected",
                name,
                0.0 if lasting else _age(at, own.last),
                "warning" if serious or lasting else "note",
                samples=f"{count} samples" if count > 1 else "1 sample",
                reason=reason,
                total=total,
                since=_since(at, own),
                remedy=remedy.format(name=name),
            )
    if hasattr(sensor.given, "time_offset"):  # otherwise it uses another sensor's stamps
        yield from _about_the_clock(at, sensor, tally)
    if (echoes := tally.of(ECHO)).samples > max(ENOUGH, _MOST_ECHOES * total):
        since, age = _since(at, echoes), _age(at, echoes.last)
        yield finding("echoes", name, age, count=echoes.samples, total=total, since=since)

    outside = tally.of(GATED)
    unfit = tally.test_ratio > _MOST_RATIO
    compared = tally.fused + outside.samples
    share = outside.samples / max(1, compared)
    if compared >= ENOUGH and (max(share, tally.recent_gated) > _MOST_GATED or unfit):
        ranging = at.state.alignment.ranging if at.state else None
        explained = sensor.measures is Measures.RANGE and ranging and ranging.misplaced
        yield finding(
            "contradiction" if share > _USELESS_SHARE and not explained else "disagreement",
            name,
            0.0 if unfit else _age(at, outside.last),
            count=outside.samples,
            total=compared,
            since=_since(at, outside),
            ratio=phrase("test_ratio", ratio=tally.test_ratio) if unfit else "",
        )


def about_missing_aids(at: Situation, tallies: Mapping[Sensor, Tally]) -> Iterator[Finding]:
    """Report the sensors that gave no usable sample, a long outage, and a depth above the water."""
    state = at.state
    totals = at.totals
    running = at.logbook.tallies["imu"].span
    aided = any(tally.used and sensor.measures in AIDING for sensor, tally in tallies.items())
    aligned = state is not None and at.now >= state.alignment.aligned_at
    for sensor, tally in tallies.items():
        overdue = running > (sensor.timeout or _TIMEOUT)
        expected = is_expected(sensor.name)
        placing = sensor.measures in PLACING and tally.received >= ENOUGH and aligned
        parts = (k for k in tallies if k.measures is Measures.BEAMS and tallies[k].used)
        used = tally.used or any(each.mounted_with == sensor.name for each in parts)
        enabled = at.aiding.switches.get(sensor.name, sensor.enabled)
        if overdue and enabled and (expected or placing) and not used:
            code = "never_placed" if not expected else "unused" if aided else "unaided"
            yield finding(code, sensor.name, quantity=sensor.quantity, total=tally.received)

    outage = totals.outage
    if state and not (state.imu.vehicle_model.carried or state.imu.stationarity.resting):
        outage = max(outage, Outage(at.now - totals.aided_at, at.now))
    if outage.seconds > _LONG_OUTAGE:
        when = moment(at, outage.end - outage.seconds)
        yield finding("outage", "", _age(at, outage.end), seconds=outage.seconds, when=when)
    if (above := totals.airborne).samples >= ENOUGH:
        age, when = _age(at, above.last), moment(at, above.first)
        yield finding("above_water", above.sensor, age, height=above.height, when=when)


def _about_the_clock(at: Situation, sensor: Sensor, tally: Tally) -> Iterator[Finding]:
    name = sensor.name
    offset = sensor.time_offset
    max_delay = sensor.max_delay
    leads = at.aiding.leads.get(name) or Leads()
    slack = max(_QUEUEING_TIME, max_delay)
    # If no sample of a required sensor was used, the estimate is not what the user expects.
    level: Level = "error" if sensor.required and not tally.used else "warning"
    all_late = leads.recent and tally.of(LATE).samples == tally.received >= _FEW
    lead = statistics.median(leads.recent) if len(leads.recent) >= _FEW or all_late else 0.0
    in_flight = _IN_FLIGHT * sum(TEXTS[each.code].topic == "clock" for each in at.logbook.notices)
    missed = tally.of(LATE).plus(tally.of(EARLY))
    if (lead > 0.0 and min(leads.recent) > slack) or lead < -max_delay:
        side = "ahead of" if lead > 0.0 else "behind"
        yield finding(
            "other_clock", name, 0.0, level, seconds=abs(lead), side=side, offset=offset - lead
        )
    elif leads.newest > slack:
        lead = leads.newest
        yield finding("past_the_imu", name, 0.0, level, seconds=lead, offset=offset - lead)
    elif missed.samples > in_flight:
        level = (
            "warning" if missed.samples >= min(ENOUGH, _USELESS_SHARE * tally.received) else "note"
        )
        age, total = _age(at, missed.last), tally.received
        yield finding("off_the_clock", name, age, level, count=missed.samples, total=total)


def _age(at: Situation, t: float) -> float:
    return max(0.0, at.now - t) if t > -math.inf else 0.0


def _since(at: Situation, rejections: Rejections) -> str:
    known = math.isfinite(rejections.first)
    return phrase("first_of_them", when=moment(at, rejections.first)) if known else ""
