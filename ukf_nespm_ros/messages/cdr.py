"""Messages as their serialized bytes. rclpy's conversions cost ten times what the filter does."""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.model import Array

_LITTLE_ENDIAN = b"\x00\x01"
_HEAD, _BODY, _STAMP = struct.Struct("<4xiII"), struct.Struct("<37d"), struct.Struct("<iI")
_ODD_STAMP = 0x12345678, 0x1A2B3C4D
"""sec and nanosec that no other field holds"""


class Stamp(NamedTuple):
    sec: int
    nanosec: int


class _Header(NamedTuple):
    stamp: Stamp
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
    if data[:2] != _LITTLE_ENDIAN or len(data) < _HEAD.size:
        return None
    sec, nanosec, length = _HEAD.unpack_from(data)
    start = 4 + (_HEAD.size - 4 + length + 7) // 8 * 8  # aligned from the end of the first 4
    if not 0 <= len(data) - start - _BODY.size < 8:
        return None
    v, frame = _BODY.unpack_from(data, start), data[_HEAD.size : _HEAD.size + length - 1]
    header = _Header(Stamp(sec, nanosec), frame.decode(errors="replace"))
    turn, rate, force = _Components(*v[:4]), _Components(*v[13:16]), _Components(*v[25:28])
    return _Imu(header, turn, v[4:13], rate, v[16:25], force, v[28:])


class Template:
    """One message with changing stamps and doubles, as bytes that the real serializer laid out.

    `fill` must only copy the stamp and some of `count` values into the message. It is run once with
    values that show where each one lands. If the real deserializer does not bear that out, it is
    run every time.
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
        fill(message, Stamp(*_ODD_STAMP), marks)
        data = self._data = bytearray(serialize(message))
        self._doubles = np.frombuffer(data, "<f8", (len(data) - 4) // 8, 4)
        self._places, self._sources = np.nonzero(self._doubles[:, None] == marks)
        odd = _STAMP.pack(*_ODD_STAMP)
        self._stamps = [k for k in range(4, len(data), 4) if data[k : k + len(odd)] == odd]
        self.proved = True
        fill(message, Stamp(1, 2), 1.0 / marks)
        try:
            self.proved = (
                deserialize(self.filled(Stamp(1, 2), 1.0 / marks), type(message)) == message
            )
        except RuntimeError:
            self.proved = False

    def filled(self, stamp: Stamp, values: Array) -> Any:
        """Return what to publish: bytes, or else the message."""
        if not self.proved:
            self._fill(self._message, stamp, values)
            return self._message
        self._doubles[self._places] = values[self._sources]
        for place in self._stamps:
            _STAMP.pack_into(self._data, place, *stamp)
        return bytes(self._data)
