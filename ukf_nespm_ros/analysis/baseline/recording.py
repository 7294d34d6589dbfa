"""A log in memory, as the arrays that plain dead reckoning and its scoring need."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from ...core import HeadingSample, ImuBlock, InputError, Mount, Parameters
from ...core.ins import Array, earth
from ...core.intake import ImuValidator
from ...core.sensors import Fix, Heading, Reading, Suite, names_of
from ...core.state import PLACING, Measures
from ...core.supervisor import select_healthy_pings
from ...logs import Log, Reference

GOOD_SD = 1.5
"""The largest standard deviation in m that a fix may report and still be used for scoring.

If most fixes report more, their median is the limit.
"""
_NEIGHBOURS, _OUTLIER = 9, 8.0
"""The outlier test for fixes: the number of fixes in the running median, and the largest distance
from that median. The distance is in standard deviations, each counted as at least 1 m.
"""
_SURFACE = 0.6
"""The depth in m beyond which a GNSS antenna is under water, whatever its receiver reports."""


class Truth(NamedTuple):
    """Positions to score against."""

    t: Array
    position: Array
    """The distance in m from the first position, as the complex number east + i north."""
    sd: Array
    lever: Array
    """The lever arm in base_link of the point that the positions describe."""
    origin: tuple[float, float, float] | None
    """The geodetic coordinates of the first position, in rad. None for a reference track."""


class Recording(NamedTuple):
    """Validated samples in SI units. Stamps are on the IMU's clock."""

    suite: Suite
    imu: Array
    rows: dict[str, Array]
    """For each aiding sensor, rows of the time, the values and the first standard deviation."""
    truth: Truth | None


def recording(log: Log) -> Recording:
    """Read a whole log, whose clock must run forwards."""
    suite, validator = Suite(log.parameters, {}), ImuValidator(log.parameters.imu)
    imu, reference, lists = list[Array](), [], defaultdict(list)
    mounts: dict[str, Mount] = {}
    for item in log:
        if isinstance(item, ImuBlock):
            imu += validator.split_into_runs(np.ascontiguousarray(item.rows, dtype=float))
        elif isinstance(item, Reference):
            reference.append(item.rows)
        elif isinstance(item, Mount):
            suite = Suite(log.parameters, mounts := mounts | {item.sensor: item})
        else:
            sensor = suite.sensor_of(item)[0]
            used = sensor.given.enabled or (log.by_attitude and isinstance(item, HeadingSample))
            if used and isinstance(read := sensor.read(item), Reading):
                lists[sensor.name].append(read._replace(t=read.t + sensor.time_offset))
    if log.by_attitude and lists[Heading.kind]:
        imu = [_rows_of_attitudes(_table(lists[Heading.kind]))]
    if sum(map(len, imu)) < 2:
        raise InputError(f"{log.name} has no usable IMU samples: `ukf-nespm run` shows why")
    if (np.diff((whole := np.concatenate(imu))[:, 0]) <= 0.0).any():
        raise InputError(f"{log.name}: the IMU's clock jumps back; cut the log at the jump")
    rows = {name: _table(select_healthy_pings(readings)) for name, readings in lists.items()}
    rows = {name: each for name, each in rows.items() if len(each)}
    return Recording(suite, whole, rows, _fixes(suite, rows) or _reference(reference))


def _rows_of_attitudes(table: Array) -> Array:
    """Return rows of the stamp, no specific force, and the rate from one attitude to the next."""
    table = table[np.diff(table[:, 0], prepend=-math.inf) > 0.0]
    attitudes = Rotation.from_quat(table[:, [2, 3, 4, 1]])
    rows = np.column_stack([table[:, 0], np.zeros((len(table), 6))])
    if len(table) > 1:
        rows[1:, 4:] = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec() / np.diff(
            rows[:, :1], 1, 0
        )
    return rows


def _table(readings: list[Reading]) -> Array:
    return np.array(sorted((k.t, *k.value, k.sd[0]) for k in readings if math.isfinite(k.t)))


def of_kind(suite: Suite, rows: dict[str, Array], measures: Measures) -> list[str]:
    """Return the names of the recorded sensors that measure the given quantity."""
    return sorted(name for name in rows if suite[name].measures is measures)


def without_positions(parameters: Parameters, suite: Suite) -> Parameters:
    """Return the parameters with every source of positions switched off."""
    names = [name for name, each in suite.items() if each.measures in PLACING]
    return parameters.updated({f"{name}.enabled": False for name in names})


def _fixes(suite: Suite, rows: dict[str, Array]) -> Truth | None:
    """Return the good fixes of the first fix sensor."""
    names = [name for name in names_of(Fix) if name in rows]
    if not names:
        return None
    sensor, (t, latitude, longitude, sd) = suite[names[0]], rows[names[0]].T
    good = sd <= max(GOOD_SD, np.median(sd))
    for name in of_kind(suite, rows, Measures.DEPTH)[:1]:
        afloat = np.interp(t, *rows[name].T[:2]) < _SURFACE
        # If most fixes are from under water, as those of a USBL are, they are all kept.
        good &= afloat | (afloat.mean() < 0.5)
    for degrees in latitude, np.unwrap(longitude, period=360.0) * np.cos(np.radians(latitude[0])):
        distance = (
            np.radians(degrees - median_filter(degrees, _NEIGHBOURS, mode="mirror")) * earth.RADIUS
        )
        good &= np.abs(distance) < _OUTLIER * np.maximum(sd, 1.0)
    latitude, longitude = np.radians([latitude[good], longitude[good]])
    if not good.any():
        return None
    origin = float(latitude[0]), float(longitude[0]), 0.0
    north, east = earth.tangent_plane(origin, latitude, longitude)
    return Truth(t[good], east + 1j * north, sd[good], sensor.in_base(), origin)


def _reference(parts: list[Array]) -> Truth | None:
    rows = np.vstack([np.empty((0, 11)), *parts])
    rows = rows[np.isfinite(rows[:, :3]).all(axis=1)]
    if not len(rows):
        return None
    return Truth(rows[:, 0], rows[:, 1:3] @ [1.0, 1j], np.zeros(len(rows)), np.zeros(3), None)
