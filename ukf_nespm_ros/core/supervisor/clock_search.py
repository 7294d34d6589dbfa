"""The coarse search for a clock that is wrong by more than the usual search tries.

Such a sensor covers only a part of the window. So the shifts are tried in bands, each on the part
that all its shifts cover.
"""

import math
from collections.abc import Generator, Mapping

import numpy as np

from ..engine import Mistake
from ..intake import MOST_SHIFT
from .misfit import Change, Misfit
from .mistakes import ALIKE, CLEARLY, changes_of
from .signals import STEP

_BANDS = np.array_split(np.arange(-MOST_SHIFT, MOST_SHIFT + 1.0), 8)
"""The shifts of the stamps that are tried together, in s."""


def search_far_clock(
    misfit: Misfit, settled: Mapping[str, Mistake], name: str
) -> Generator[None, None, float | None]:
    """Return the shift in s with which a sensor shows the same motion as the others, if any."""
    signal, changes = misfit.signals[name], changes_of(settled)
    size, middles = signal.values.shape[1], misfit.edges[1:] - 0.5 * STEP
    best, least = None, -2.0 * ALIKE
    for shifts in _BANDS:
        known = (middles > signal.t[0] + shifts[-1]) & (middles < signal.t[-1] + shifts[0])
        part = misfit.with_signal(name, signal._replace(known=known), shifts.mean())
        if name in part.floors:
            k = list(part.floors).index(name)
            shifted = part.squares({**changes, name: Change(np.eye(size)[None], shifts)})[k]
            silent = part.squares({**changes, name: Change.silence(size, shifts[0])})
            if (cost := math.log(shifted.min() / silent[k, 0])) < least:
                best, least = float(shifts[shifted.argmin()]), cost
        yield
    return best


def shows_its_clock(misfit: Misfit, mistakes: Mapping[str, Mistake], name: str) -> bool:
    """Return whether a shifted sensor fits clearly better than a straight line through its values.

    If not, the shift has only moved a fault out of the window.
    """
    signal, shift, changes = misfit.signals[name], mistakes[name].shift, changes_of(mistakes)
    t = signal.t + shift - misfit.edges[0]
    inside = (t > 0.0) & (t < np.ptp(misfit.edges))
    if inside.sum() < 2:
        return False
    slope, start = np.polyfit(t[inside], signal.values[inside], 1)
    line = signal._replace(values=start + np.outer(t, slope))
    k, plain = list(misfit.floors).index(name), misfit.with_signal(name, line, shift)
    squares = [
        1.0 + (each.squares(changes)[k, 0] - 1.0) * each.floors[name] / misfit.floors[name]
        for each in (plain, misfit)
    ]
    return bool(math.log(squares[0] / squares[1]) > CLEARLY + ALIKE)
