"""The tables of a log folder: their names, their columns, and the samples that rows become."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeAlias

from ...core import (
    Beam,
    DepthSample,
    DvlSample,
    FixSample,
    GyroSample,
    HeadingSample,
    PoseSample,
    PressureSample,
    RangeSample,
    WaterSample,
)
from ...core.ins import Array
from ...core.sensors import family, kind_named

OPTIONAL = {"sd": math.nan, "valid": 1.0}
"""Columns that any table may lack, with what stands in."""
MOTION_COLUMNS = "t", "x", "y", "z", "qx", "qy", "qz", "qw", "vx", "vy", "vz"
_IMU_COLUMNS = "t", "ax", "ay", "az", "gx", "gy", "gz"

Tables: TypeAlias = dict[str, Array]
"""A whole log in memory: for each table's name, rows with all its `columns`."""


class Table(NamedTuple):
    """How one kind of sensor is kept in a CSV file of its own name."""

    columns: tuple[str, ...]
    sample: Callable[[list[float]], Any]
    sensor: str = ""
    """the kind, where the file has another name"""
    thinned: bool = False
    """whether only the rows that `Thinning` wants are read"""
    optional: tuple[str, ...] = ()
    """columns that it may lack besides `OPTIONAL`; they are then NaN"""
    otherwise: "Table | None" = None
    """what the file may hold instead"""
    pings: bool = False
    """whether each row is one beam of a DVL, and those with one stamp are a sample"""


TABLES = {
    "dvl": Table(
        ("t", "vx", "vy", "vz", "sd", "valid"), lambda r: DvlSample(r[0], r[1:4], r[4], r[5] > 0.0)
    ),
    "beams": Table(
        ("t", "velocity", "ux", "uy", "uz", "sd", "valid"),
        lambda r: Beam(r[1] if r[6] > 0.0 else math.nan, r[2:5], r[5]),
        "dvl",
        pings=True,
    ),
    "range": Table(
        ("t", "range", "lat", "lon", "depth", "sd", "valid"),
        lambda r: RangeSample(r[0], r[1], r[2], r[3], r[4], r[5], r[6] > 0.0),
    ),
    "water": Table(
        ("t", "vx", "vy", "vz", "sd", "valid"),
        lambda r: WaterSample(r[0], r[1:4], r[4], r[5] > 0.0),
    ),
    "depth": Table(
        ("t", "depth"),
        lambda r: DepthSample(r[0], r[1]),
        otherwise=Table(("t", "pressure"), lambda r: PressureSample(r[0], r[1])),
    ),
    "fix": Table(("t", "lat", "lon", "sd"), lambda r: FixSample(r[0], r[1], r[2], r[3])),
    "pose": Table(
        ("t", "x", "y", "z", "yaw", "sd"),
        lambda r: PoseSample(r[0], r[1], r[2], r[3], r[4], r[5]),
        optional=("z", "yaw"),
    ),
    "gyro": Table(
        ("t", "gx", "gy", "gz"), lambda r: GyroSample(r[0], r[1:]), optional=("gx", "gy", "gz")
    ),
    "attitude": Table(
        ("t", "qx", "qy", "qz", "qw"),
        lambda r: HeadingSample(r[0], r[1:]),
        "heading",
        thinned=True,
    ),
}
"""A row for each kind of aiding sensor that has a file."""


def sensor_in(name: str) -> str:
    """Return the name of the aiding sensor that a table holds, if it holds one."""
    table = TABLES.get(family(name))
    sensor = name.replace(family(name), table.sensor or family(name)) if table else ""
    return sensor if kind_named(sensor) else ""


def sensors_in(names: Collection[str]) -> tuple[str, ...]:
    """Return the sensors that some tables hold. A DVL's beams count as one of their own."""
    beams = [name for name in names if sensor_in(name) and TABLES[family(name)].pings]
    return *map(sensor_in, names), *beams


def columns(name: str) -> tuple[str, ...]:
    """Return a table's columns, or none if the name is not a table's."""
    if sensor_in(name):
        return TABLES[family(name)].columns
    return {"imu": _IMU_COLUMNS, "reference": MOTION_COLUMNS}.get(name, ())


def forms(name: str) -> list[Table]:
    """Return what the file of this name may hold, the usual form first."""
    table = TABLES[family(name)] if sensor_in(name) else Table(columns(name), list)
    return [table, table.otherwise] if table.otherwise else [table]
