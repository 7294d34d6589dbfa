"""What the filter remembers while it searches for north and for its position."""

import math
from typing import NamedTuple

from ..ins import Array
from ..ins.algebra import Vector
from .tracks import Beacon


class Fit(NamedTuple):
    """The state of the fit: a bank of small Kalman filters."""

    t: float
    reckoned: complex
    spacing: float
    """The step between two neighbouring biases of the bank, in rad/s."""
    means: Array
    covariances: Array
    likelihoods: Array
    """The log likelihoods. These, `means` and `covariances` have an entry for each bias."""
    mean: Array
    covariance: Array
    """`mean` and `covariance` are the moments of the mixture."""
    spreads: tuple[float, float]
    """The main filter's horizontal variances of velocity and of position."""


class Search(NamedTuple):
    """The search for north. While north is unknown, the filter works in its own level frame."""

    sd: float
    """The standard deviation in rad of the angle between that frame and north."""
    pivot: Vector
    """The last position that is known independently of the heading."""
    fit: Fit | None = None
    """The data that in-motion alignment has collected."""
    first: bool = False
    """Whether north has never been known, so that the level frame is still the odom frame."""


class Bank(NamedTuple):
    """A Gaussian sum of positions and headings. Each array has a row for each member."""

    weights: Array
    means: Array
    covariances: Array


class Ranging(NamedTuple):
    """The state of the alignment by ranges."""

    t: float
    here: complex
    """The estimated position of the sensor after the last range."""
    frame: tuple[float, ...] = ()
    """The conditions under which the bank was started. If they change, the bank starts again."""
    bank: Bank | None = None
    fitting: int = 0
    """The number of ranges that have fitted the bank, or the main filter since it took over."""
    recent: tuple[tuple[Beacon, float], ...] = ()
    """The beacon and the misfit score of each recent range, with the newest first."""
    fitted_at: float = -math.inf
    reckoned: complex | None = 0j
    """The displacement by dead reckoning since the start. It is None once the start position has
    been found or confirmed."""
    start: tuple[complex, float] | None = None
    """The start position that was found, and the standard deviation to use for it."""
    misplaced: frozenset[Beacon] = frozenset()
    """The beacons whose ranges contradict the position fixes, or two other beacons."""
    misfit: float = 0.0
    """The misfit score of the ranges that fitted no member of the bank."""
    lost_at: float = -math.inf
    """The last time at which that score showed that the search was failing."""

    @property
    def seeks_the_start(self) -> bool:
        """Whether a change of the position only shows where in the map the vehicle started."""
        return self.bank is not None and self.reckoned is not None


class Alignment(NamedTuple):
    """How far the filter knows its attitude and its position."""

    began: float
    """The time of the first state."""
    aligned_at: float
    """The time from which estimates may be output."""
    search: Search | None = None
    ranging: Ranging | None = None
    north_until: float = -math.inf
    """The time up to which an earlier pass over the log has confirmed the heading."""
    levelled_at: float = -math.inf
    """The last time at which the filter had to level itself again."""
    moved_at: float = -math.inf
    """The last time at which the filter was reset to a measured position."""
    was_upright: bool = False
    """Whether base_link has ever been upright. If so, the IMU is not mounted upside down."""
    widened_at: float = -math.inf
    """The last time at which the position got the second-order error of an uncertain heading."""
