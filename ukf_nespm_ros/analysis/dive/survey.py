"""The columns that a surveyor expects: UTC, depth, altitude, angles in degrees, and a grid."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...core import Estimate
from ...core.ins import Array
from ...core.ins.algebra import Quaternion, to_rpy
from ...core.output import DATES
from ...logs.given_times import GivenTimes
from ...logs.tracks import csv_columns, csv_formats, formatted
from .altitudes import Altitudes
from .poses import attitude_of
from .projection import Projection

NO_NORTH = 1.0
"""A heading is left out if its standard deviation is above this, in rad."""
_FORMATS = {"depth": "%.4f", "altitude": "%.4f", "roll": "%.4f", "pitch": "%.4f"}
_FORMATS |= {"heading": "%.4f", "easting": "%.4f", "northing": "%.4f"}
_NAMES = "utc", *_FORMATS, "crs"
_FORMULA = re.compile(r"[=@\t\r]|[+-](?!(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$)", re.ASCII)
"""The start of a cell that a spreadsheet would calculate. A signed number is harmless."""
_QUOTED = re.compile(r'[",;\t\r\n]')


class Survey(NamedTuple):
    """What the columns need beside the estimates."""

    altitudes: Altitudes
    projection: Projection
    placed: bool
    has_depth: bool

    def columns(self, point: Estimate, base: Estimate) -> dict[str, Array]:
        """Return all columns for a point of the vehicle, given the estimates of base_link too."""
        roll, pitch, heading = angles_of(attitude_of(point))
        easting, northing = self.projection.project(*point.geodetic[:, :2].T)
        dated = (point.t > DATES[0]) & (point.t < DATES[1])
        utc = np.rint(1e6 * np.where(dated, point.t, 0.0)).astype("int64").view("datetime64[us]")
        utc[~dated] = np.datetime64("NaT", "us")
        return csv_columns(point, self.placed) | {
            "utc": utc,
            "depth": -point.position[:, 2] * (1.0 if self.has_depth else math.nan),
            "altitude": self.altitudes.of(point, base),
            "roll": roll,
            "pitch": pitch,
            "heading": np.where(point.sd[:, 5] < NO_NORTH, heading, math.nan),
            "easting": easting,
            "northing": northing,
            "crs": np.where(np.isfinite(easting), self.projection.name, ""),
        }


def angles_of(attitude: Quaternion) -> tuple[Array, Array, Array]:
    """Return roll (starboard down), pitch (nose up) and heading (clockwise), in degrees."""
    roll, pitch, yaw = np.degrees(to_rpy(attitude))
    return roll, -pitch, (90.0 - yaw).round(9) % 360.0


def csv_text(tables: Iterable[Mapping[str, Array]], given: GivenTimes | None) -> Iterator[str]:
    """Yield a CSV file in parts. The columns of a table of times follow, and NaN is left empty."""
    done, texts = 0, [cells for _, cells in given.columns] if given else []
    for table in tables:
        if not done:
            others = _free_names([name for name, _ in given.columns] if given else [], table)
            yield ",".join([*table, *map(_as_text, others)]) + "\n"
        rows = slice(done, done := done + len(table["t"]))
        released = [name for name in table if name not in _NAMES]
        utc = np.datetime_as_string(table["utc"], timezone="UTC").tolist()
        parts = [
            _numbers(table, released, csv_formats("lat" in table)),
            ["" if each == "NaT" else each for each in utc],
            _numbers(table, list(_FORMATS), list(_FORMATS.values())),
            *(map(_as_text, cells) for cells in (table["crs"].tolist(), *(k[rows] for k in texts))),
        ]
        yield "\n".join(map(",".join, zip(*parts, strict=True))) + "\n"


def _numbers(table: Mapping[str, Array], names: list[str], formats: list[str]) -> list[str]:
    rows = np.column_stack([table[name] for name in names])
    return formatted(rows, formats, ",").replace("nan", "").splitlines()


def _free_names(names: list[str], own: Iterable[str]) -> Iterator[str]:
    """Give the prefix given_ to each name that is taken, in any letter case."""
    taken, later = {*own, "lat", "lon"}, {name.lower() for name in names}
    for name in names:
        free = name
        while free.lower() in taken or (free != name and free.lower() in later):
            free = f"given_{free}"
        taken.add(free.lower())
        yield free


def _as_text(cell: str) -> str:
    cell = f"'{cell}" if _FORMULA.match(cell) else cell
    return '"{}"'.format(cell.replace('"', '""')) if _QUOTED.search(cell) else cell
