"""A DataFlash log: records whose layouts the log's own FMT records give."""

import math
import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, DFMessage

from .records import DOWNWARDS, Damage, Record, dvl_values, frames

DEFAULT_NAMES = {
    "attitude": ("ATT",),
    "imu": ("IMU[0]",),
    "dvl": ("VISO",),
    "altitude": ("RFND",),
    "depth": ("BARO[1]",),
    "fix": ("GPS[0]", "GPS[1]"),
}
"""The messages that are read for each role, with their instances."""
_MAGIC = b"\xa3\x95"
_HEADER = 3
"""The number of bytes before a record's values: `_MAGIC` and the type."""
_FMT = DFFormat(0x80, "FMT", 89, "BBnNZ", "Type,Length,Name,Format,Columns")
_OLD_NAMES = {"IMU2": "IMU[1]", "BAR2": "BARO[1]", "BAR3": "BARO[2]", "GPS2": "GPS[1]"}
"""Before ArduPilot 4.1, each instance had a name of its own."""
_READ = {"FMT", "ATT", "IMU", "VISO", "BARO", "GPS", "GPA", "POS", "XKF1", "PARM", "RFND"}
_READ |= _OLD_NAMES.keys()
_GPS_EPOCH = 315964800 - 18
"""The Unix time of GPS week 0, less the leap seconds since then."""
_WEEK = 7 * 86400
_GOOD_RANGE = 4
"""The status of a range finder that has found the bed."""
_TWO_DIMENSIONS = 2
"""The least status of a GPS that has a position."""


def records(path: Path, damage: Damage, trusted: Collection[str] = ()) -> Iterator[Record]:
    """Yield the records of a file. It has no checksums, so `trusted` changes nothing."""
    formats, accuracies = {_FMT.type: _FMT}, dict[int, float]()

    def length_at(data: bytes, at: int) -> int:
        if not data.startswith(_MAGIC, at):
            return 0
        own = formats.get(data[at + 2])
        return int(own.len) if own else _HEADER  # its FMT may be the record just before it

    for frame in frames(path, length_at, _HEADER, damage):
        if (own := formats.get(frame[2])) and own.name in _READ:
            values = list(struct.unpack_from(own.msg_struct, frame, _HEADER))
            message = DFMessage(own, values, True, None)
            try:
                if own is _FMT:
                    formats |= _defined(message)
                else:
                    yield from _converted(own.name, message, accuracies)
            except AttributeError:  # another version of ArduPilot has other columns
                damage.failed[own.name] += 1


def _defined(message: Any) -> dict[int, Any]:
    """Return the format that a FMT record defines, unless that record is damaged."""
    if message.Type == _FMT.type or set(message.Format) - FORMAT_TO_STRUCT.keys():
        return {}
    own = DFFormat(message.Type, message.Name, message.Length, message.Format, message.Columns)
    whole = len(own.columns) == len(own.format)
    return {own.type: own} if whole and struct.calcsize(own.msg_struct) + _HEADER == own.len else {}


def _converted(name: str, message: Any, accuracies: dict[int, float]) -> Iterator[Record]:
    instance, boot = getattr(message, "I", 0), message.TimeUS * 1e-6
    full = _OLD_NAMES.get(name, f"{name}[{instance}]")
    kind = full.partition("[")[0]
    if kind == "ATT":
        angles = message.Roll, message.Pitch, message.Yaw
        yield Record("attitude", name, tuple(map(math.radians, angles)), boot)
    elif kind == "IMU":
        values = (getattr(message, f"{triad}{axis}") for triad in ("Acc", "Gyr") for axis in "XYZ")
        yield Record("imu", full, tuple(values), boot)
    elif kind == "VISO":
        delta = message.PosDX, message.PosDY, message.PosDZ
        yield Record("dvl", name, dvl_values(delta, message.dt, message.conf), boot)
    elif kind == "RFND":
        down = getattr(message, "Orient", None) == DOWNWARDS
        if down and getattr(message, "Stat", _GOOD_RANGE) == _GOOD_RANGE:
            yield Record("altitude", name, (message.Dist,), boot)
    elif kind == "BARO":
        yield Record("depth", full, (message.Press,), boot)
    elif kind == "GPA":
        accuracies[instance] = message.HAcc
    elif kind == "GPS":
        valid, sd = message.Status >= _TWO_DIMENSIONS, accuracies.get(instance, math.nan)
        yield Record("fix", full, (message.Lat, message.Lng, sd, valid), boot)
        if valid and message.GWk:
            yield Record("utc", "", (), boot, _GPS_EPOCH + _WEEK * message.GWk + 1e-3 * message.GMS)
    elif kind == "POS":
        yield Record("place", name, (message.Lng, message.Lat), boot)
    elif kind == "XKF1" and not getattr(message, "C", 0):
        yield Record("local", name, (message.PE, message.PN), boot)
    elif kind == "PARM" and message.Name == "COMPASS_DEC":
        yield Record("dec", name, (message.Value,))
