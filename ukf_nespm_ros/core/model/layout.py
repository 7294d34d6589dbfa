"""Which rows of the state, after the inertial ones, belong to which sensor."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .compiled import Array
from .solution import INERTIAL

KNOWN = 1e-16
"""The variance of a state that is not in use. Zero would have no Cholesky factor."""


class Block(NamedTuple):
    """Errors of a sensor that vary slowly about zero: first-order Gauss-Markov processes."""

    name: str
    size: int
    sd: float
    time: float
    """s, over which they are correlated"""


class Layout(NamedTuple):
    """The blocks, in the order in which their sensors were first heard."""

    rows: Mapping[tuple[str, str], slice] = {}
    """by the names of sensor and block"""
    variance: Array = np.empty(0)
    pace: Array = np.empty(0)
    """for each of their rows, the steady variance and 1 / correlation time"""

    def with_blocks(self, sensor: str, blocks: Iterable[Block]) -> "Layout":
        """Return the layout with a sensor's blocks after all the others."""
        rows, variance, pace = dict(self.rows), list(self.variance), list(self.pace)
        for block in blocks:
            first = INERTIAL + len(pace)
            rows[sensor, block.name] = slice(first, first + block.size)
            variance += [max(block.sd**2, KNOWN)] * block.size
            pace += [1.0 / block.time] * block.size
        return Layout(rows, np.array(variance, dtype=float), np.array(pace, dtype=float))
