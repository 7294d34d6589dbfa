"""Setting the pose by hand."""

import numpy as np

from ..filter import north
from ..model.algebra import compose, inverse, quaternion, to_rpy
from ..model.belief import KNOWN, Belief
from ..model.frames import Placement, heading_change, place_at, swapped_attitude
from ..model.solution import HEADING, LATITUDE, NORTH, POSITION, QUATERNION, corrected, turned


def posed(
    belief: Belief, base: Placement, position: complex, yaw: float, sd: float, yaw_sd: float
) -> Belief:
    """Put base_link at east + i north with an ENU yaw, in map and odom alike.

    Roll, pitch and depth stay: gravity and pressure know them better.
    """
    q_nb = quaternion(belief.solution[QUATERNION : QUATERNION + 4, 0])
    own_yaw = to_rpy(swapped_attitude(compose(q_nb, inverse(base.from_imu))))[2]
    move = np.zeros((len(belief.covariance), 1))
    move[HEADING] = turn = heading_change(yaw - own_yaw)
    belief = belief._replace(solution=corrected(belief.solution, move))
    solution, target = belief.solution, place_at(belief.datum.origin, position)
    solution[LATITUDE : LATITUDE + 2, 0] += np.subtract(target, belief.place_of(base.lever))[:2]
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0
    belief = belief._replace(
        covariance=turned(belief.covariance, turn), search=None, odom=(0.0, 0j)
    )
    belief = belief.forgetting({HEADING: [yaw_sd**2], POSITION: [sd**2] * 2, NORTH: [KNOWN] * 2})
    return north.searching(belief, yaw_sd, target) if yaw_sd > north.LOST else belief
