"""The Log type, to which every recording and simulation is converted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from ..core import ImuBlock, InputError, Mount, Parameters
from ..core.ins import Array
from ..core.sensors import Measurement

CHUNK = 4096
"""The largest number of rows in an `ImuBlock`."""


@dataclass(frozen=True)
class Reference:
    """Rows of a reference track: t, x, y, z, qx, qy, qz, qw, vx, vy, vz, as in the output."""

    rows: Array


class UnclearLog(InputError):
    """The log cannot be read without a parameter. The values in `guess` may make it readable."""

    def __init__(self, text: str, guess: dict[str, Any] | None = None) -> None:
        super().__init__(text)
        self.guess = guess or {}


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

    def __iter__(self) -> Iterator[Item]:
        return self.read(self)
