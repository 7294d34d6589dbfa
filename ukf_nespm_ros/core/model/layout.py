"""Which rows of the state, after the inertial ones, belong to which sensor."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .compiled import Array
from .solution import INERTIAL

KNOWN = 1e-16
"""The variance of a state that is not in use. Zero would have no Cholesky factor."""


class Block(NamedTuple):
    """States of a sensor that vary slowly about zero: first-order Gauss-Markov processes."""

    name: str
    size: int
    sd: float
    time: float
    """s, over which they are correlated"""
    of_the_sea: bool = False
    """a vector north and east that is the same for all sensors, and turns with the frame"""
    depth: float = math.inf
    """m of climb or descent over which they are correlated"""
    widest: float = 0.0
    """what `sd` may be widened to, if the samples show that it is too narrow"""
    faint: tuple[float, ...] = ()
    """a direction in it, as long as the deviation down to which a cheap IMU can show that"""
    given: float = 0.0
    """what `sd` was before it was first widened"""


class Layout(NamedTuple):
    """The blocks, in the order in which their sensors were first heard."""

    blocks: Mapping[tuple[str, str], Block] = {}
    rows: Mapping[tuple[str, str], slice] = {}
    """both by the names of sensor and block. The sea's blocks have "" for a sensor"""
    fading: Array = np.empty((3, 0))
    """for each of their rows: the steady variance, 1 / correlation time and 1 / depth"""
    faint: Array = np.empty((0, INERTIAL))
    """a row for each `Block.faint`. Of blocks with one name only the first: the others show
    themselves against it"""

    @staticmethod
    def of(blocks: Mapping[tuple[str, str], Block]) -> "Layout":
        """Return the layout of these blocks."""
        rows, fading = {}, list[tuple[float, float, float]]()
        for key, block in blocks.items():
            rows[key] = slice(INERTIAL + len(fading), INERTIAL + len(fading) + block.size)
            fading += [(max(block.sd**2, KNOWN), 1.0 / block.time, 1.0 / block.depth)] * block.size
        firsts = {key[1]: key for key in reversed(rows) if blocks[key].faint}
        faint = np.zeros((len(firsts), INERTIAL + len(fading)))
        for row, key in zip(faint, firsts.values(), strict=True):
            row[rows[key]] = blocks[key].faint
        return Layout(blocks, rows, np.array(fading, dtype=float).reshape(-1, 3).T.copy(), faint)

    def with_blocks(self, sensor: str, blocks: Iterable[Block]) -> "Layout":
        """Return the layout with those of a sensor's blocks that are new after all the others."""
        own = {("" if block.of_the_sea else sensor, block.name): block for block in blocks}
        return Layout.of({**self.blocks, **own, **self.blocks})

    def with_sd(self, key: tuple[str, str], sd: float) -> "Layout":
        """Return the layout with another size for one block."""
        old, rows, fading = self.blocks[key], self.rows[key], self.fading.copy()
        fading[0, rows.start - INERTIAL : rows.stop - INERTIAL] = max(sd * sd, KNOWN)
        blocks = {**self.blocks, key: old._replace(sd=sd, given=old.given or old.sd)}
        return Layout(blocks, self.rows, fading, self.faint)

    def rows_of(self, sensor: str, block: str) -> slice | None:
        """Return the rows of one of a sensor's blocks, or of the sea's."""
        return self.rows.get((sensor, block)) or self.rows.get(("", block))

    @property
    def sea(self) -> list[int]:
        """The first row of each of the sea's blocks."""
        return [rows.start for (sensor, _), rows in self.rows.items() if not sensor]
