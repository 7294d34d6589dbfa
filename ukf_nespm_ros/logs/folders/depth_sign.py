"""Decides whether the values in a depth table are positive up or positive down."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from ...core.ins import Array
from .header import Header
from .naming import direction

_SURFACE = 0.5
"""The distance in m from the surface within which weather and waves can give either sign."""
_CLEARLY = 10
"""The factor by which the readings of one sign must outnumber those of the other sign.

Some readings may come from above the surface, as when the vehicle is on deck.
"""


def sides(depths: Array) -> Array:
    """Count the readings that are clearly negative, and those that are clearly positive."""
    return np.array([np.sum(depths < -_SURFACE), np.sum(depths > _SURFACE)])


def points_up(
    header: Header, place: int, chunks: Iterable[Array], remedy: str, remark: Callable[[str], None]
) -> bool:
    """Return whether the column is positive up, judging by its name.

    A column named `z` may be either, so the signs of the values in `chunks` decide.
    """
    name = header.names[place]
    if direction(name) or not re.search(r"z(?![a-z])", name):
        return direction(name) == "up"
    negative, positive = sum(map(sides, chunks), np.zeros(2))
    if max(negative, positive) <= _CLEARLY * min(negative, positive):
        raise header.error(f"is ambiguous: {name} may point up or down; {remedy}")
    seen, sense = ("negative", "up") if negative > positive else ("positive", "down")
    remark(f"{name} is {seen}, so it was taken to point {sense}; {remedy} to be sure")
    return sense == "up"
