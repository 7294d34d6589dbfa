"""Reads and writes serialized messages directly: rclpy's conversions cost ten times the filter."""

import struct
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.ins import Array

_LITTLE_ENDIAN = b"\x00\x01"
_HEAD, _BODY, _STAMP = struct.Struct("<4xiII"), struct.Struct("<37d"), struct.Struct("<iI")
_ODD_STAMP = 0x12345678, 0x1A2B3C4D
"""A stamp (sec, nanosec) whose bytes occur in no other field, so that it can be found."""


Stamp: TypeAlias = tuple[int, int]
"""The sec and nanosec of a header's stamp."""


class _Stamp(NamedTuple):
    sec: int
    nanosec: int


class _Header(NamedTuple):
    stamp: _Stamp
    frame_id: str


class _Components(NamedTuple):
    x: float
    y: float
    z: float
    w: float = 0.0


class _Imu(NamedTuple):
    header: _Header
    orientation: _Components
    orientation_covariance: tuple[float, ...]
    angular_velocity: _Components
    angular_velocity_covariance: tuple[float, ...]
    linear_acceleration: _Components
    linear_acceleration_covariance: tuple[float, ...]


def read_imu(data: bytes) -> Any:
    """Return the fields of a sensor_msgs/Imu, or None if its bytes are not laid out as expected."""
    if not (start := _body_of(data)):
        return None
    (sec, nanosec, length), v = _HEAD.unpack_from(data), _BODY.unpack_from(data, start)
    frame = data[_HEAD.size : _HEAD.size + length - 1].decode(errors="replace")
    turn, rate, force = _Components(*v[:4]), _Components(*v[13:16]), _Components(*v[25:28])
    header = _Header(_Stamp(sec, nanosec), frame)
    return _Imu(header, turn, v[4:13], rate, v[16:25], force, v[28:])


def imu_layout(data: bytes) -> struct.Struct | None:
    """Return a struct that unpacks the essential fields of each Imu with the layout of `data`.

    These are the encoding, sec, nanosec and the frame as raw bytes. Then come the orientation, the
    angular rate and the specific force, each with its first variance.
    """
    if not (start := _body_of(data)):
        return None
    frame = 4 + _HEAD.unpack_from(data)[2]
    gap, rest = start - _HEAD.size + 4 - frame, len(data) - start - _BODY.size
    return struct.Struct(f"<2s2xiI{frame}s{gap}x5d64x4d64x4d{rest + 64}x")


def _body_of(data: bytes) -> int:
    """Return the offset of the first double in an Imu, or 0 if the layout is unexpected."""
    if data[:2] != _LITTLE_ENDIAN or len(data) < _HEAD.size:
        return 0
    length: int = _HEAD.unpack_from(data)[2]
    start = 4 + (_HEAD.size - 4 + length + 7) // 8 * 8  # aligned after the 4-byte header
    return start if 0 <= len(data) - start - _BODY.size < 8 else 0


class Template:
    """A serialized message in which only the stamps and some doubles are replaced each time.

    `fill` must only copy the stamp and some of `count` values into the message. It is first run
    with marker values, which show where the real serializer puts each value. If the real
    deserializer does not confirm that layout, `fill` is run for every message instead.
    """

    def __init__(
        self,
        message: Any,
        fill: Callable[[Any, Stamp, Array], None],
        count: int,
        serialize: Callable[[Any], bytes],
        deserialize: Callable[[bytes, type], Any],
    ) -> None:
        self._message, self._fill = message, fill
        marks = np.pi + np.arange(count)
        fill(message, _ODD_STAMP, marks)
        self._data = data = serialize(message)
        # Each byte comes from the data, the stamp or the values, which `filled` concatenates.
        sources, given = np.arange(len(data)), _STAMP.pack(*_ODD_STAMP) + marks.tobytes()
        places = {given[k : k + 8]: len(data) + k for k in range(0, len(given), 8)}
        for k in range(4, len(data), 4):
            if place := places.get(data[k : k + 8]):
                sources[k : k + 8] = range(place, place + 8)
        runs = np.split(sources, np.flatnonzero(np.diff(sources) != 1) + 1)
        self._pieces = itemgetter(slice(0), *(slice(int(r[0]), int(r[-1]) + 1) for r in runs))
        self.proved = True
        fill(message, (1, 2), 1.0 / marks)
        try:
            self.proved = deserialize(self.filled((1, 2), 1.0 / marks), type(message)) == message
        except RuntimeError:
            self.proved = False

    def filled(self, stamp: Stamp, values: Array) -> Any:
        """Return what to publish: bytes if the layout is `proved`, otherwise the message."""
        if self.proved:
            return b"".join(self._pieces(self._data + _STAMP.pack(*stamp) + values.tobytes()))
        self._fill(self._message, stamp, values)
        return self._message
