"""Reads tide.csv: the height of the water's surface above a datum."""

from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError
from ...core.ins import Array
from ...core.problems import Remark
from ..folders import Converted, Table, layout_of
from ..moments import as_seconds

_NAME = "tide.csv"
_HIGHEST = 30.0
"""No tide is more than this many m from its datum."""


def tide_file(folder: Path) -> Path | None:
    """Return a folder's table of the tide, in any letter case."""
    return next((each for each in sorted(folder.iterdir()) if each.name.lower() == _NAME), None)


def read_tide(path: Path, remarks: dict[str, None]) -> Array:
    """Return rows of the time and the height in m, in the order of time."""
    layout = layout_of(path, [Table(("t", "height"), list)])

    def remark(text: str) -> None:
        level: Any = "note" if "time zone" in text else "warning"
        remarks[Remark(f"{path.name}: {text}").graded(level)] = None

    file = Converted(layout, remark)
    rows = np.concatenate([np.empty((0, 2)), *file])
    rows[:, 0] = as_seconds(rows[:, 0], file.tick)
    if not len(rows := rows[np.isfinite(rows).all(axis=1)]):
        raise InputError(f"{path} has no rows with a time and a height")
    if (highest := np.abs(rows[:, 1]).max()) > _HIGHEST:
        unit = "If that is not in m, state the unit in the header, as in height [cm]"
        raise InputError(f"{path} has a height of {highest:g}. {unit}")
    return rows[rows[:, 0].argsort(kind="stable")]
