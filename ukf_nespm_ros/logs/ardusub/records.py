"""What both of ArduSub's formats are read as, and the framing that they share."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

Role: TypeAlias = Literal[
    "attitude", "imu", "dvl", "altitude", "depth", "fix", "place", "local", "dec", "utc"
]

DOWNWARDS = 25
"""The orientation of a range finder that looks down."""
_BLOCK = 1 << 20
"""The number of bytes that are read at once."""
_LONGEST_FRAME = 512
"""A length in bytes that holds any frame and the header of the next."""
_WORST_MERIT = 0.4
"""The figure of merit in m/s that BlueOS's DVL extension sends as a confidence of zero."""
_LONGEST_PING = 0.5
"""The longest time in s over which a DVL's velocity is taken to be a mean."""


class Record(NamedTuple):
    """One message. Its `values` are in SI units and degrees of latitude, by its role:

    - attitude: roll, pitch and yaw in north-east-down
    - imu: specific force and angular rate
    - dvl: the velocity, its standard deviation, and its age
    - altitude: the distance to the bed
    - depth: the pressure
    - fix: latitude, longitude, the standard deviation, and whether it is valid
    - place, local: the autopilot's own longitude and latitude, or its metres east and north
    - dec: the declination that the autopilot applies
    - utc: nothing but the two times
    """

    role: Role
    name: str
    """The name of the message, by which a `topic` parameter may choose it."""
    values: tuple[float, ...]
    boot: float = math.nan
    stamp: float = math.nan
    """The autopilot's time since its boot, and the Unix time, as far as the message has them."""
    sender: tuple[int, int] | None = None
    """The system and the component that sent it, unless it may come from anywhere."""


@dataclass
class Damage:
    """What could not be read."""

    skipped: int = 0
    cut: int = 0
    """The bytes that belonged to no message, inside the files and at their ends."""
    checked: Counter[str] = field(default_factory=Counter)
    failed: Counter[str] = field(default_factory=Counter)
    """The messages whose checksums were tested, and those that failed, by name."""


def frames(
    path: Path, length_at: Callable[[bytes, int], int], header: int, damage: Damage
) -> Iterator[bytes]:
    """Yield each frame that is followed by another one, or by the end of the file.

    `length_at` returns the length of a frame whose `header` bytes begin at an index, or zero.
    """
    with path.open("rb") as file:
        data, at, ended, lost = b"", 0, False, 0
        while True:
            if not ended and len(data) - at < _LONGEST_FRAME:
                block = file.read(_BLOCK)
                data, at, ended = data[at:] + block, 0, not block
            if at + header > len(data):
                damage.cut += lost + len(data) - at
                return
            end = at + (length := length_at(data, at))
            if length and end <= len(data) and (end + header > len(data) or length_at(data, end)):
                damage.skipped, lost = damage.skipped + lost, 0
                yield data[at:end]
                at = end
            else:
                at, lost = at + 1, lost + 1


def dvl_values(delta: tuple[float, ...], seconds: float, confidence: float) -> tuple[float, ...]:
    """Return the values of a DVL's record, from a change of position in the body frame."""
    velocity = (each / seconds if seconds > 0.0 < confidence else math.nan for each in delta)
    merit = _WORST_MERIT * (1.0 - confidence / 100.0)
    return *velocity, merit, 0.5 * min(seconds, _LONGEST_PING)
