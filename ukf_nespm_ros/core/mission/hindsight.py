"""What a second pass over a log can know from its start: north, and the origin."""

import itertools
from collections.abc import Callable
from typing import TypeAlias

from ..filter import north
from ..model import Belief
from ..model.solution import HEADING, PAPER, POSITION, bare, difference

_ANYWHERE = 1e4**2
"""m^2"""

Hindsight: TypeAlias = Callable[[Belief], Belief]


def hindsight(beliefs: list[Belief]) -> Hindsight | None:
    """Return what gives a first belief the north and the origin that these came to find."""
    if not beliefs:
        return None
    first, datum = beliefs[0], beliefs[-1].datum
    late_origin = datum.on_earth and not first.datum.on_earth
    angle, found_at, turned = None, 0.0, 0.0
    for before, after in itertools.pairwise(beliefs) if first.search else ():
        if before.t == after.t:  # the frame is turned towards the course on the way, too
            turned += float(
                difference(bare(before.solution), bare(after.solution), PAPER)[HEADING, 0]
            )
        if not after.search:
            angle, found_at = turned, after.t
            break

    def adjust(belief: Belief) -> Belief:
        if angle is not None and belief.search:
            belief = north.found(belief, angle, north.LOST)
            belief = belief._replace(datum=belief.datum._replace(north_until=found_at))
        if late_origin:
            belief = belief.placed(datum.origin)
            belief = belief if belief.search else belief.forgetting({POSITION: [_ANYWHERE] * 2})
        return belief._replace(link=None)

    return adjust if late_origin or angle is not None else None
