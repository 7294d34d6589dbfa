"""Findings about positioning by ranges to beacons."""

import math
from collections.abc import Iterator

from ..filter import Belief
from ..ins.solution import POSITION
from ..integrity import health_of
from ..problems import Finding
from ..sensors import Measures, Suite


def about_ranges(belief: Belief, suite: Suite) -> Iterator[Finding]:
    """Report a search that is open or failing, an unchecked start, and misplaced beacons."""
    settings = suite.settings
    own, sd = belief.ranging, math.hypot(belief.sd(POSITION), belief.sd(POSITION + 1))
    if own.is_lost:
        text = (
            "range: many of the recent ranges fit no position that the others allow."
            " The position is probably wrong, and its covariance too small, so"
            f" {suite.sensors['range'].suspects.format(name='range')}"
        )
        yield Finding("warning", text, topic="contradiction")
    elif own.bank is not None and (belief.search or sd > settings.range.sd):
        text = (
            "the ranges do not yet determine a unique position and heading. The covariance covers"
            " all possible solutions. A turn or another beacon will resolve this"
        )
        yield Finding("note", text)
    one_beacon = len({beacon for beacon, _ in own.recent}) == 1 < len(own.recent)
    unchecked = settings.origin.longitude is not None and not own.start
    if one_beacon and unchecked and not health_of(belief).of(Measures.POSITION):
        text = (
            "range: one beacon cannot check the start position across its line of sight. The track"
            " is right only if the vehicle started at the origin. If it may not have, raise"
            " initial.position_sd"
        )
        yield Finding("note", text)
    for place in sorted(own.misplaced):
        text = (
            "range: the beacon at {:.6f}, {:.6f} (depth {:.1f} m) contradicts the other beacons or"
            " the fixes. Its ranges are rejected. Check its position and depth, and range.offset"
        )
        yield Finding("warning", text.format(*place), topic="beacon")
