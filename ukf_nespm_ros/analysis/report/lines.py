"""Converts arrays to Plotly traces."""

import math
from typing import Any, TypeAlias

import numpy as np

from ...core.ins import Array
from .plots import COLOURS

Drawn: TypeAlias = dict[str, Any]
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS


def listed(values: Array, digits: int | None = None) -> list[float | None]:
    """Round to `digits` decimals, or else five significant figures. None marks a gap in a line."""
    form = ".5g" if digits is None else f".{digits}f"
    return [float(format(each, form)) if math.isfinite(each) else None for each in values.tolist()]


def line(name: str, x: Array, y: Array, colour: str, width: float = 1.3, **more: Any) -> Drawn:
    """Return a line trace. A NaN makes a gap in the line."""
    style = {"color": colour, "width": width, "dash": more.pop("dash", "solid")}
    points = {"x": listed(x, 3), "y": listed(y, more.pop("digits", None))}
    return {"name": name, "legendgroup": name, "mode": "lines", "line": style} | points | more


def dots(name: str, x: Array, y: Array, colour: str, symbol: str, size: int, **more: Any) -> Drawn:
    """Return markers."""
    marker = {"color": colour, "symbol": symbol, "size": size}
    return line(name, x, y, colour, **{"mode": "markers", "marker": marker} | more)


def pairs(starts: Array, ends: Array) -> Array:
    """Return the coordinates of separate line segments, with NaN between them."""
    return np.column_stack([starts, ends, np.full(len(starts), math.nan)]).ravel()
