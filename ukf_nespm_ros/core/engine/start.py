"""The first state."""

import math

from ..alignment import first_state, shows_gravity
from ..ins import earth, mean_force
from ..ins.algebra import rotate
from ..ins.solution import attitude_of
from ..intake import ImuRows
from ..state import SURELY, State
from .attitude import add_deviation
from .second_pass import correct_start
from .setup import Setup

_JOLT_ANGLE = 0.3
"""The angle in rad by which the specific force of one sample may differ from the vertical."""


def start(entry: ImuRows, setup: Setup) -> State | None:
    """Return the state at the first of the IMU's rows, or None if they show no gravity."""
    given, rows = setup.parameters, setup.correct_rows(entry.rows)
    force = mean_force(rows)
    if not (given.initial.rpy or shows_gravity(math.hypot(*force))):
        return None
    state = first_state(given, setup.suite.base, rows[0], force, setup.smoothing)
    state = add_deviation(state, setup) if setup.attitude else state
    down = rotate(attitude_of(state.solution), force)
    tilt = math.atan2(math.hypot(down[0], down[1]), -down[2])
    expected = _JOLT_ANGLE + SURELY * max(given.initial.rpy_sd[:2])
    if given.initial.rpy and math.hypot(*force) > 0.5 * earth.STANDARD_GRAVITY and tilt > expected:
        state = state.with_notice("gravity_elsewhere", degrees=math.degrees(tilt))
    known = setup.starts.get(state.t)
    return correct_start(state, known) if known else state
