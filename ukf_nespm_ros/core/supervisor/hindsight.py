"""Compares a corrected replay with what was published, to see whether that was misleading."""

import bisect
import math
from collections import deque

import numpy as np

from ..engine import Branch
from ..ins import Array
from ..ins.algebra import compose, inverse, rotate, tilt_and_turn
from ..ins.solution import HEADING, POSITION, VELOCITY, attitude_of, velocity_of
from ..state import State

_KEPT = 48
"""The number of published states that are kept, one for each round of the set-up check."""
_SETTLING = 29.0
"""The time in s from the start that is not judged. No sensor has been checked before then."""
_MISLEADING = 4.0
"""The number of standard deviations from which a covariance hides an error."""
_NOTABLE_ERRORS = 2.0, 0.3, math.radians(5.0), 0.1
"""The errors that matter in steering: of the position and the depth in m, of the heading in rad,
and of the velocity in m/s."""
_SAME_TIME = 0.5
"""Two states are compared if they are less than this many s apart."""


class Published:
    """A sample of the states that were published, each with the variances that were added to it."""

    def __init__(self) -> None:
        self._kept: deque[tuple[State, Array | None]] = deque(maxlen=_KEPT)

    def keep(self, state: State, allowance: Array | None) -> None:
        """Add the present state."""
        if state.t > state.alignment.began + _SETTLING:
            self._kept.append((state, allowance))

    def misled_at(self, replay: Branch) -> float | None:
        """Return the last time at which the replay so far shows an error outside the covariance."""
        last = None
        while self._kept and self._kept[0][0].t <= replay.times[-1]:
            old, allowance = self._kept.popleft()
            new = replay.checkpoints[max(0, bisect.bisect_right(replay.times, old.t) - 1)].state
            if new and abs(new.t - old.t) < _SAME_TIME and _hides_error(old, allowance, new):
                last = old.t
        return last


def _hides_error(old: State, allowance: Array | None, new: State) -> bool:
    heights = (each.place_of()[2] - each.frames.level for each in (old, new))
    attitudes = attitude_of(old.solution), attitude_of(new.solution)
    turn = tilt_and_turn(compose(attitudes[1], inverse(attitudes[0])))[2]
    speeds = (rotate(inverse(attitude_of(k.solution)), velocity_of(k.solution)) for k in (old, new))
    errors = np.abs(
        [new.position_of() - old.position_of(), np.subtract(*heights), turn, math.dist(*speeds)]
    )
    if old.search or new.search:  # their frames differ by an unknown turn
        errors[[0, 2]] = 0.0
    rows = [POSITION, POSITION + 1], [POSITION + 2], [HEADING], [VELOCITY, VELOCITY + 1]
    variances = np.array([old.covariance.diagonal()[each].sum() for each in rows])
    variances += 0.0 if allowance is None else allowance[[0, 1, 3, 4]] * [2.0, 1.0, 1.0, 2.0]
    return bool((errors > np.maximum(_MISLEADING * np.sqrt(variances), _NOTABLE_ERRORS)).any())
