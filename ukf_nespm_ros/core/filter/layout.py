"""Which rows of the state, after the inertial ones, belong to which sensor."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ins import Array, earth
from ..ins.solution import INERTIAL

KNOWN = 1e-16
"""The variance of a state that is not in use. Zero would have no Cholesky factor."""
MEMS = 2.0 * earth.RATE
"""rad/s. An IMU with a larger gyro bias is MEMS-grade: the bias hides the Earth's rate."""
NO_ROWS = slice(0, 0)
Key: TypeAlias = tuple[str, str]
"""The names of a sensor and of one of its blocks. A block that all share has "" for a sensor."""


class Block(NamedTuple):
    """States of a sensor that vary slowly about zero: first-order Gauss-Markov processes."""

    name: str
    size: int
    sd: float
    time: float
    """s, over which they are correlated"""
    shared: bool = False
    """whether it is the same for all sensors. Of size 2, it is a vector north and east"""
    height: float = math.inf
    """m of climb or descent over which they are correlated"""
    gross: float = 0.0
    """for a constant: its usual size when `sd` is wrong. The prior test may then widen `sd`"""
    widest: float = 0.0
    """for a bias whose `sd` is learned, with a row for each axis: the most that it may become"""
    weak: float = 0.0
    """for one weakly observable state: the deviation below which it is a consider state"""
    rate_of: str = ""
    """the block of the same sensor that integrates this one"""
    arbitrary: bool = False
    """whether its first reading sets it, so that no size of it is wrong"""
    slower: float = 1.0
    """what `time` has been multiplied by"""
    given: float = 0.0
    """what `sd` was before it was first changed"""


class Layout(NamedTuple):
    """The priors of the IMU's biases, and the blocks in the order in which they were added."""

    bias_sd: tuple[float, float] = (0.0, 0.0)
    """of the accelerometers and of the gyros"""
    blocks: Mapping[Key, Block] = {}
    rows: Mapping[Key, slice] = {}
    fading: Array = np.empty((3, 0))
    """for each of their rows: the steady variance, 1 / `time` and 1 / `height`"""
    weak: Array = np.empty((0, INERTIAL))
    """a row for each `Block.weak`. Of blocks with one name only the first has one, as the others
    can be observed against it"""
    ramps: tuple[tuple[slice, slice], ...] = ()
    """for each `Block.rate_of`: the rows of the integral, and its own"""
    clean: bool = False
    """whether a MEMS IMU follows its model so well that velocity may teach its vertical bias"""

    def of(self, blocks: Mapping[Key, Block]) -> "Layout":
        """Return the layout with these blocks in place of its own."""
        rows, fading = {}, list[tuple[float, ...]]()
        for key, b in blocks.items():
            rows[key] = slice(INERTIAL + len(fading), INERTIAL + len(fading) + b.size)
            fading += [(max(b.sd**2, KNOWN), 1.0 / (b.time * b.slower), 1.0 / b.height)] * b.size
        firsts = {key[1]: key for key in reversed(rows) if blocks[key].weak}
        weak = np.zeros((len(firsts), INERTIAL + len(fading)))
        for row, key in zip(weak, firsts.values(), strict=True):
            row[rows[key]] = blocks[key].weak
        ramps = tuple((rows[k[0], b.rate_of], rows[k]) for k, b in blocks.items() if b.rate_of)
        table = np.array(fading, dtype=float).reshape(-1, 3).T.copy()
        return Layout(self.bias_sd, blocks, rows, table, weak, ramps, self.clean)

    def with_blocks(self, sensor: str, blocks: Iterable[Block]) -> "Layout":
        """Return the layout with those of a sensor's blocks that are new after all the others."""
        own = {("" if block.shared else sensor, block.name): block for block in blocks}
        return self.of({**self.blocks, **own, **self.blocks})

    def with_sd(self, key: Key, sd: float, slower: float = 1.0) -> "Layout":
        """Return the layout with another size for one block."""
        old, rows, fading = self.blocks[key], self.rows[key], self.fading.copy()
        own = slice(rows.start - INERTIAL, rows.stop - INERTIAL)
        fading[0, own], fading[1, own] = max(sd * sd, KNOWN), 1.0 / (old.time * slower)
        blocks = {**self.blocks, key: old._replace(sd=sd, slower=slower, given=old.given or old.sd)}
        return self._replace(blocks=blocks, fading=fading)

    def widened(self, key: Key, variance: float) -> "Layout":
        """Return the layout with more variance in the prior of a block, or of the IMU's biases."""
        if key in self.blocks:
            return self.with_sd(key, math.sqrt(self.blocks[key].sd ** 2 + variance))
        sds = np.sqrt(
            np.square(self.bias_sd) + variance * np.array([key[1] == "accel", key[1] == "gyro"])
        )
        return self._replace(bias_sd=(sds.item(0), sds.item(1)))

    def rows_of(self, sensor: str, block: str) -> slice | None:
        """Return the rows of one of a sensor's blocks, or of a shared one."""
        return self.rows.get((sensor, block)) or self.rows.get(("", block))

    @property
    def shared(self) -> list[int]:
        """The first row of each shared vector."""
        return [
            k.start for (sensor, _), k in self.rows.items() if not sensor and k.stop > k.start + 1
        ]

    @property
    def mems(self) -> bool:
        """Whether the gyros' biases hide the Earth's rate."""
        return self.bias_sd[1] > MEMS
