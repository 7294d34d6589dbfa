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
    Parameters,
    PoseSample,
    PressureSample,
    RangeSample,
    WaterSample,
)
from ...core.ins import Array
from ...core.sensors import family, kind_named

ATTITUDE = "attitude"
OPTIONAL = {"sd": math.nan, "valid": 1.0}
"""The columns that any table may lack, with the values that are used instead."""
MOTION_COLUMNS = "t", "x", "y", "z", "qx", "qy", "qz", "qw", "vx", "vy", "vz"
_IMU_COLUMNS = "t", "ax", "ay", "az", "gx", "gy", "gz"
_VELOCITY_COLUMNS = "t", "vx", "vy", "vz", "sd", "valid"

Tables: TypeAlias = dict[str, Array]
"""A whole log in memory: for each table's name, rows with all its `columns`."""


class Table(NamedTuple):
    """The format of the CSV file for one kind of sensor. The file is named after the sensor."""

    columns: tuple[str, ...]
    sample: Callable[[list[float]], Any]
    sensor: str = ""
    """The kind of sensor, if it differs from the file's name."""
    thinned: bool = False
    """Whether only the rows that `Thinning` selects are read."""
    optional: tuple[str, ...] = ()
    """The columns that the file may lack in addition to `OPTIONAL`. They are then NaN."""
    otherwise: "Table | None" = None
    """An alternative format that the file may have."""
    pings: bool = False
    """Whether each row is one beam of a DVL. The rows with the same stamp then form one sample."""


TABLES = {
    "dvl": Table(_VELOCITY_COLUMNS, lambda r: DvlSample(r[0], r[1:4], r[4], r[5] > 0.0)),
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
    "water": Table(_VELOCITY_COLUMNS, lambda r: WaterSample(r[0], r[1:4], r[4], r[5] > 0.0)),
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
    ATTITUDE: Table(
        ("t", "qx", "qy", "qz", "qw"),
        lambda r: HeadingSample(r[0], r[1:]),
        "heading",
        thinned=True,
    ),
}
"""The table of each kind of aiding sensor that has a file."""


def clock_table(parameters: Parameters) -> str:
    """Return the name of the table that drives the filter."""
    return ATTITUDE if parameters.imu.kind == "attitude" else "imu"


def sensor_in(name: str) -> str:
    """Return the name of the aiding sensor that a table holds, or an empty string."""
    table = TABLES.get(family(name))
    sensor = name.replace(family(name), table.sensor or family(name)) if table else ""
    return sensor if kind_named(sensor) else ""


def sensors_in(names: Collection[str]) -> tuple[str, ...]:
    """Return the sensors that the tables hold. A table of DVL beams is also listed by its name."""
    beams = [name for name in names if sensor_in(name) and TABLES[family(name)].pings]
    return *map(sensor_in, names), *beams


def columns(name: str) -> tuple[str, ...]:
    """Return a table's columns, or an empty tuple if no table has this name."""
    if sensor_in(name):
        return TABLES[family(name)].columns
    return {"imu": _IMU_COLUMNS, "reference": MOTION_COLUMNS}.get(name, ())


def forms(name: str) -> list[Table]:
    """Return the formats that the file of this name may have, the usual format first."""
    table = TABLES[family(name)] if sensor_in(name) else Table(columns(name), list)
    return [table, table.otherwise] if table.otherwise else [table]
