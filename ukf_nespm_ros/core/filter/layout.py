"""The layout of the state: which rows after the inertial rows belong to which sensor."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ins import Array, earth
from ..ins.solution import INERTIAL

KNOWN = 1e-16
"""The variance of a state that is not in use. With zero, the Cholesky factorisation would fail."""
MEMS = 2.0 * earth.RATE
"""The gyro bias in rad/s above which an IMU is MEMS-grade: such a bias hides the Earth's rate."""
NO_ROWS = slice(0, 0)
Key: TypeAlias = tuple[str, str]
"""The names of a sensor and of one of its blocks. For a shared block, the sensor's name is ""."""


class Block(NamedTuple):
    """States of a sensor that vary slowly about zero: first-order Gauss-Markov processes."""

    name: str
    size: int
    sd: float
    time: float
    """The correlation time in s."""
    shared: bool = False
    """Whether all sensors share the block. A shared block of size 2 is a vector (north, east)."""
    height: float = math.inf
    """The correlation distance in m of climb or descent."""
    gross: float = 0.0
    """For a constant error: its typical size if `sd` is wrong. The prior consistency test may then
    inflate `sd`.
    """
    widest: float = 0.0
    """For a bias whose `sd` is estimated, with one row per axis: the upper limit of `sd`."""
    weak: float = 0.0
    """For one weakly observable state: the standard deviation below which it is a consider state.
    """
    rate_of: str = ""
    """The name of the block of the same sensor that is the integral of this block."""
    arbitrary: bool = False
    """Whether the first reading sets the block's value, so that no value counts as too large."""
    slower: float = 1.0
    """The factor by which the correlation time `time` is multiplied."""
    given: float = 0.0
    """The value of `sd` before it was first changed."""


class Layout(NamedTuple):
    """The priors of the IMU's biases, and the blocks in the order in which they were added."""

    bias_sd: tuple[float, float] = (0.0, 0.0)
    """The prior standard deviations of the accelerometer biases and of the gyro biases."""
    blocks: Mapping[Key, Block] = {}
    rows: Mapping[Key, slice] = {}
    fading: Array = np.empty((3, 0))
    """For each row of the blocks: the steady-state variance, 1 / `time` and 1 / `height`."""
    weak: Array = np.empty((0, INERTIAL))
    """One row for each `Block.weak`. Among blocks with the same name, only the first has a row,
    because the others are observable relative to the first.
    """
    ramps: tuple[tuple[slice, slice], ...] = ()
    """For each `Block.rate_of`: the rows of the integral, and the rows of the rate."""
    vertical_share: float = 0.0
    """The fraction of its gain with which a velocity corrects a MEMS IMU's vertical gyro bias.
    With better gyros, it shows whether the IMU is quiet enough to give the DVL's scale in turns."""

    def of(self, blocks: Mapping[Key, Block]) -> "Layout":
        """Return the layout with its blocks replaced by these blocks."""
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
        return Layout(self.bias_sd, blocks, rows, table, weak, ramps, self.vertical_share)

    def with_blocks(self, sensor: str, blocks: Iterable[Block]) -> "Layout":
        """Return the layout with a sensor's new blocks appended after all other blocks."""
        own = {("" if block.shared else sensor, block.name): block for block in blocks}
        return self.of({**self.blocks, **own, **self.blocks})

    def with_sd(self, key: Key, sd: float, slower: float = 1.0) -> "Layout":
        """Return the layout with a new standard deviation for one block."""
        old, rows, fading = self.blocks[key], self.rows[key], self.fading.copy()
        own = slice(rows.start - INERTIAL, rows.stop - INERTIAL)
        fading[0, own], fading[1, own] = max(sd * sd, KNOWN), 1.0 / (old.time * slower)
        blocks = {**self.blocks, key: old._replace(sd=sd, slower=slower, given=old.given or old.sd)}
        return self._replace(blocks=blocks, fading=fading)

    def inflate_prior(self, key: Key, variance: float) -> "Layout":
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
