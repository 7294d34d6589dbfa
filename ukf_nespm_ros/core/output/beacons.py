"""Findings about positioning by ranges to beacons."""

import math
from collections.abc import Iterator

from ..filter import Belief
from ..ins.solution import POSITION
from ..integrity import health_of
from ..problems import Finding
from ..sensors import Measures, Sensor, Suite
from ..settings import InitialParameters


def ranging_sensor(belief: Belief, suite: Suite) -> Sensor:
    """Return the source of most of the ranges."""
    fused = {name: own.fused for name, own in health_of(belief).sensors.items()}
    modems = (each for each in suite.sensors.values() if each.measures is Measures.RANGE)
    return max(modems, key=lambda each: fused.get(each.name, -1))


def about_ranges(belief: Belief, suite: Suite) -> Iterator[Finding]:
    """Report a search that is open or has failed, an unchecked start, and misplaced beacons."""
    settings, sensor, own = suite.settings, ranging_sensor(belief, suite), belief.ranging
    name, fixes = sensor.name, health_of(belief).of(Measures.POSITION)
    searching = own.bank is not None and not any(each.fused_at > own.t for each in fixes)
    sd = math.hypot(belief.sd(POSITION), belief.sd(POSITION + 1))
    if own.lost_at > -math.inf:
        text = (
            f"{name}: many of the ranges fitted no position that the others allow. The position was"
            " probably wrong then, and its covariance too small, so"
            f" {sensor.suspects.format(name=name)}"
        )
        age = 0.0 if searching else belief.t - own.lost_at
        yield Finding("warning", text, age, "contradiction" if searching else "disagreement")
    elif searching and (belief.search or sd > sensor.given.sd):
        text = (
            "the ranges do not yet determine a unique position and heading. The covariance covers"
            " all possible solutions. A turn or another beacon will resolve this"
        )
        yield Finding("note", text)
    one_beacon = len({beacon for beacon, _ in own.recent}) == 1 < len(own.recent)
    assumed = settings.initial.position_sd == InitialParameters.position_sd and not own.start
    if one_beacon and assumed and settings.origin.longitude is not None and not fixes:
        text = (
            f"{name}: one beacon cannot check the start position across its line of sight. The"
            " track is right only if the vehicle started at the origin. If it may not have, raise"
            " initial.position_sd"
        )
        yield Finding("note", text)
    for latitude, longitude, metres in sorted(own.misplaced):
        text = (
            f"{name}: the beacon at {latitude:.6f}, {longitude:.6f} (depth {metres:.1f} m)"
            " contradicts the other beacons or the fixes. Its ranges are rejected. Check its"
            f" position and depth, and {name}.offset"
        )
        yield Finding("warning", text, topic="beacon")
