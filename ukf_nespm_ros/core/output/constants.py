"""What the data alone say of each constant error, if any of the others may be gross too.

The filter's own estimate leans on its priors: it blames the compass rather than the DVL's mount
only because that was given as better known. Here those priors are taken out of the covariance,
and wide ones are put in their place.
"""

from typing import NamedTuple

import numpy as np

from ..filter import Belief, Key
from ..ins import Array
from ..sensors import SURELY

_UNTOUCHED = 0.98
"""The data have said nothing of a direction that keeps this share of its prior variance."""


class Constant(NamedTuple):
    """One block, where the filter's own estimate of it is surely not zero."""

    mean: Array
    """zero on the other axes"""
    rival: Key | None
    """another block that explains the data as well"""


def constants_of(belief: Belief) -> dict[Key, Constant]:
    """Return each block that has a `Block.gross` and is surely not zero."""
    layout = belief.layout
    blocks = {key: block for key, block in layout.blocks.items() if block.gross and block.sd}
    rows = [row for key in blocks for row in range(layout.rows[key].start, layout.rows[key].stop)]
    mean, spread = belief.solution[rows, 0], belief.covariance[np.ix_(rows, rows)]
    sure = mean**2 > SURELY**2 * spread.diagonal()
    keys = [key for key, block in blocks.items() for _ in range(block.size)]
    if any(widened := [bool(blocks[key].given) for key in keys]):
        # Two rivals may both be in doubt, while their sum is not.
        information = np.linalg.pinv(spread, hermitian=True)
        sure |= widened & ((information @ mean) ** 2 > SURELY**2 * information.diagonal())
    if not sure.any():
        return {}
    # A shared block's prior is too narrow to take out. Its own prior test has to do.
    prior, gross = np.array([(blocks[key].sd, blocks[key].gross * bool(key[0])) for key in keys]).T
    kept, ways = np.linalg.eigh(spread / np.outer(prior, prior))
    ways, kept = ways[:, kept < _UNTOUCHED], np.maximum(kept[kept < _UNTOUCHED], 1e-12)
    wide = np.linalg.inv(
        ways * (1.0 / kept - 1.0) @ ways.T + np.diag((prior / np.maximum(prior, gross)) ** 2)
    )
    free, sd = wide @ (ways / kept @ ways.T) @ (mean / prior), np.sqrt(wide.diagonal())
    found = {}
    for key in blocks:
        own = np.array([each == key for each in keys])
        if (own & sure).any():
            k = int(np.argmax(own * mean**2 / spread.diagonal()))
            if abs(free[k]) > SURELY * sd[k]:
                found[key] = Constant((free * prior * (np.abs(free) > sd))[own], None)
            else:
                found[key] = Constant(
                    (mean * sure)[own], keys[int(np.argmax(~own * np.abs(wide[k]) / sd))]
                )
    return found
