"""Isolation of one bad beam of four.

The parity test shows that a beam is wrong, but not which one. Only the filter's own velocity can
show that, and only if it has not followed the fault. Otherwise all four beams are used, and a bias
state covers the four possible errors.
"""

import numpy as np

from ..filter import Belief, Block, augmented, edit, marginalised
from ..ins import Array
from ..ins.algebra import Quaternion, compose, inverse, matrix
from ..ins.solution import PAPER, VELOCITY, attitude_of
from .pings import Solved
from .sensor import SURELY

BAD_BEAM = Block("bad beam", 3, 0.01, 100.0, arbitrary=True)
"""The error in m/s of the velocity from four beams, one of which is wrong."""


def culprit(choices: list[Solved], expected: Array, belief: Belief) -> int | None:
    """Return the only choice of three beams that fits the expected velocity, if there is one."""
    own = belief.covariance[VELOCITY : VELOCITY + 3, VELOCITY : VELOCITY + 3].diagonal().max()
    nis = [
        (miss := each.velocity - expected)
        @ np.linalg.solve(each.noise_ratio * each.covariance + own * np.eye(3), miss)
        for each in choices
    ]
    best, second = np.sort(nis)[:2]
    return int(np.argmin(nis)) if best < 0.5 * second - SURELY else None


def covering(belief: Belief, name: str, from_imu: Quaternion, sd: float) -> Belief:
    """Give a DVL the states `BAD_BEAM` with about this `sd`, or remove them if it is zero."""
    block = belief.layout.blocks.get((name, BAD_BEAM.name))
    if block and 0.0 < sd < 2.0 * block.sd:
        return belief
    belief = marginalised(belief, name, BAD_BEAM.name)
    if not sd or len(belief.covariance) == PAPER:
        return belief
    belief = augmented(belief, name, [BAD_BEAM._replace(sd=max(sd, BAD_BEAM.sd))])
    # The filter has followed the readings, so its velocity has the same error.
    f, rows = np.eye(len(belief.covariance)), belief.layout.rows[name, BAD_BEAM.name]
    f[VELOCITY : VELOCITY + 3, rows] = -matrix(
        compose(attitude_of(belief.solution), inverse(from_imu))
    )
    return edit(belief, f)
