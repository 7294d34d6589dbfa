"""The chi-square test of an innovation. Importing it from scipy would slow down every start."""

import math
from functools import cache


@cache
def chi_square(share: float, size: int) -> float:
    """Return the chi-square quantile for the probability `share` and `size` degrees of freedom."""
    if share >= 1.0:
        return math.inf
    low, high = 0.0, 200.0 + 4.0 * size
    for _ in range(50):
        x = 0.5 * (low + high)
        low, high = (x, high) if _tail(0.5 * x, size) > 1.0 - share else (low, x)
    return high


def _tail(half: float, size: int) -> float:
    """Return the upper tail probability at 2 `half`, by the incomplete gamma recurrence."""
    orders = [0.5 * k for k in range(size - 2, -1, -2)]
    terms = sum(half**order * math.exp(-half) / math.gamma(order + 1.0) for order in orders)
    return terms + (math.erfc(math.sqrt(half)) if size % 2 else 0.0)
