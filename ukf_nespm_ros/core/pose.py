"""Setting the pose by hand."""

import numpy as np

from . import north
from .algebra import compose, inverse, quaternion, to_rpy
from .frames import Placement, heading_change, place_at, swapped_attitude
from .solution import HEADING, LATITUDE, NORTH, POSITION, QUATERNION, corrected, turned
from .state import KNOWN, State


def posed(
    state: State, base: Placement, position: complex, yaw: float, sd: float, yaw_sd: float
) -> State:
    """Put base_link at east + i north with an ENU yaw, in map and odom alike.

    Roll, pitch and depth stay: gravity and pressure know them better.
    """
    q_nb = quaternion(state.solution[QUATERNION : QUATERNION + 4, 0])
    own_yaw = to_rpy(swapped_attitude(compose(q_nb, inverse(base.from_imu))))[2]
    move = np.zeros((len(state.covariance), 1))
    move[HEADING] = turn = heading_change(yaw - own_yaw)
    state = state._replace(solution=corrected(state.solution, move))
    solution, target = state.solution, place_at(state.datum.origin, position)
    solution[LATITUDE : LATITUDE + 2, 0] += np.subtract(target, state.place_of(base.lever))[:2]
    solution[NORTH : NORTH + 2, 0] = 1.0, 0.0
    state = state._replace(covariance=turned(state.covariance, turn), search=None, odom=(0.0, 0j))
    state = state.forgetting({HEADING: [yaw_sd**2], POSITION: [sd**2] * 2, NORTH: [KNOWN] * 2})
    return north.searching(state, yaw_sd, target) if yaw_sd > north.LOST else state
