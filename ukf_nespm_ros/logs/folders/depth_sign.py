"""Which way the numbers in a depth table point."""

import re
from collections.abc import Iterable

import numpy as np

from ...core.ins import Array
from .header import Header
from .naming import direction

_SURFACE = 0.5
"""m. Weather and waves give readings of either sign within this."""
_CLEARLY = 10
"""times as many readings on one side of the surface as on the other, where a deck may be"""


def sides(depths: Array) -> Array:
    """Count the readings that are clearly negative, and those that are clearly positive."""
    return np.array([np.sum(depths < -_SURFACE), np.sum(depths > _SURFACE)])


def points_up(
    header: Header, place: int, chunks: Iterable[Array], remedy: str, remarks: dict[str, None]
) -> bool:
    """Go by the column's name. A `z` may point either way, so go through its `chunks`."""
    name = header.names[place]
    if direction(name) or not re.search(r"z(?![a-z])", name):
        return direction(name) == "up"
    negative, positive = sum(map(sides, chunks), np.zeros(2))
    if max(negative, positive) <= _CLEARLY * min(negative, positive):
        raise header.refusal(f"is ambiguous: {name} may point up or down; {remedy}")
    seen, way = ("negative", "up") if negative > positive else ("positive", "down")
    remark = f"{name} is {seen}, so it was taken to point {way}; {remedy} to be sure"
    remarks[f"{header.path.name}: {remark}"] = None
    return way == "up"
