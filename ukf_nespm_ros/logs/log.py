"""The one type that every recording and simulation becomes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from ..core import ImuBlock, InputError, Mount, Parameters
from ..core.ins import Array
from ..core.sensors import Measurement

CHUNK = 4096
"""rows in an `ImuBlock`, at most"""


@dataclass(frozen=True)
class Reference:
    """Rows of a reference track: t, x, y, z, qx, qy, qz, qw, vx, vy, vz, as in the output."""

    rows: Array


class UnclearLog(InputError):
    """A log that needs a parameter. With the values in `guess`, the rest of it may be readable."""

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
    """about how many IMU samples it has, for progress bars"""
    files: tuple[Path, ...] = ()
    """what it is read from, which no output may replace"""
    remarks: dict[str, None] = field(default_factory=dict)
    """what the reader had to assume or leave out, as an ordered set that fills while reading"""
    sensors: tuple[str, ...] = ()
    """those that it is known to have before it is read"""

    def __iter__(self) -> Iterator[Item]:
        return self.read(self)
