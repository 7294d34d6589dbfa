"""The Log type, to which every recording and simulation is converted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core import HeadingSample, ImuBlock, ImuSample, InputError, Mount, Parameters
from ..core.ins import Array
from ..core.sensors import Measurement

CHUNK = 4096
"""The largest number of rows in an `ImuBlock`."""


@dataclass(frozen=True)
class Reference:
    """Rows of a reference track: t, x, y, z, qx, qy, qz, qw, vx, vy, vz, as in the output."""

    rows: Array


class OtherTrack(NamedTuple):
    """The track of another navigation system. It is drawn in the report, and never fused."""

    name: str
    rows: Array
    on_earth: bool
    """Whether the rows hold t, longitude and latitude in degrees, or t and m east and north."""


class UnclearLog(InputError):
    """The log cannot be read without a parameter. The values in `guess` may make it readable."""

    def __init__(self, text: str, guess: dict[str, Any] | None = None) -> None:
        super().__init__(text)
        self.guess = guess or {}


class NoRawSamples(UnclearLog):
    """The log has no raw IMU samples at all. It may still have an attitude."""


Item: TypeAlias = ImuBlock | Measurement | Mount | Reference


@dataclass
class Log:
    """A mission and its parameters. Iterating streams its events in their order of arrival."""

    name: str
    parameters: Parameters
    read: Callable[["Log"], Iterator[Item]]
    imu_count: int = 0
    """The approximate number of IMU samples, for progress bars."""
    files: tuple[Path, ...] = ()
    """The input files, which no output may overwrite."""
    remarks: dict[str, None] = field(default_factory=dict)
    """What the reader had to assume or leave out: an ordered set that fills during reading."""
    sensors: tuple[str, ...] = ()
    """The sensors that the log is known to contain before it is read."""
    other_track: OtherTrack | None = None
    tide: Array | None = None
    """Rows of a time and the height of the surface above a datum."""
    find_frame: Callable[[str], Mount] | None = None
    """Returns where a frame of /tf_static is on the vehicle, if the log can have such frames."""
    on_altitude: Callable[[str, float, float], None] | None = None
    """If set, the reader calls it with the sensor, the stamp and the altitude of each ping."""

    @property
    def by_attitude(self) -> bool:
        """Whether its `HeadingSample` items drive the filter, and not raw IMU samples."""
        return self.parameters.imu.kind == "attitude"

    def __iter__(self) -> Iterator[Item]:
        return self.read(self)


def driving_stamps(log: Log, item: Item) -> Array:
    """Return an item's stamps if it drives the filter and they are all finite, or else none."""
    if log.by_attitude and isinstance(item, HeadingSample):
        stamps = np.array([item.t + log.parameters.heading.time_offset])
    else:
        stamps = np.asarray(item.rows)[:, 0] if isinstance(item, ImuBlock) else np.empty(0)
    return stamps if np.isfinite(stamps).all() else stamps[:0]


def in_blocks(items: Iterable[Item | ImuSample]) -> Iterator[Item]:
    """Join the IMU's samples between two other sensors' samples into blocks."""
    rows: list[tuple[float, ...]] = []
    for item in items:
        if rows and (len(rows) >= CHUNK or not isinstance(item, ImuSample | Reference)):
            yield ImuBlock(np.array(rows))
            rows = []
        if isinstance(item, ImuSample):
            rows.append((item.t, *item.accel, *item.gyro))
        else:
            yield item
    if rows:
        yield ImuBlock(np.array(rows))
