"""A telemetry log: MAVLink frames, each after the Unix time at which it was recorded."""

import math
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .records import DOWNWARDS, Damage, Record, dvl_values, frames

DEFAULT_NAMES = {
    "attitude": ("ATTITUDE",),
    "imu": ("RAW_IMU",),
    "dvl": ("VISION_POSITION_DELTA",),
    "altitude": ("DISTANCE_SENSOR", "RANGEFINDER"),
    "depth": ("SCALED_PRESSURE2",),
    "fix": ("GPS_INPUT", "GPS_RAW_INT", "GPS2_RAW"),
}
"""The messages that are read for each role. The first that has valid values is used."""
_STAMP = 8
"""The bytes of a stamp, which counts microseconds. The first is zero, and the next is small."""
_HEADERS = {mavlink.PROTOCOL_MARKER_V1: 6, mavlink.PROTOCOL_MARKER_V2: 10}
"""The number of bytes before the payload, by the frame's first byte."""
_MILLI_G = 9.80665e-3
_UNKNOWN_DOP = 65535.0
_TWO_DIMENSIONS = mavlink.GPS_FIX_TYPE_2D_FIX


def _boot(message: Any) -> float:
    return float(message.time_boot_ms) * 1e-3


def _raw_imu(message: Any) -> Record:
    force = (_MILLI_G * getattr(message, f"{axis}acc") for axis in "xyz")
    rate = (1e-3 * getattr(message, f"{axis}gyro") for axis in "xyz")
    boot = message.time_usec * 1e-6 if hasattr(message, "time_usec") else _boot(message)
    return Record("imu", "", (*force, *rate), boot)


def _gps_input(message: Any) -> Record:
    """Water Linked's Underwater GPS has no GPS week, and may give its own noise as the VDOP."""
    sd = message.vdop if not message.time_week and message.vdop < _UNKNOWN_DOP else math.nan
    if not message.ignore_flags & mavlink.GPS_INPUT_IGNORE_FLAG_HORIZONTAL_ACCURACY:
        sd = message.horiz_accuracy or sd
    return _fix(message, sd)


def _fix(message: Any, sd: float) -> Record:
    valid = message.fix_type >= _TWO_DIMENSIONS
    return Record("fix", "", (message.lat / 1e7, message.lon / 1e7, sd, valid))


def _pressure(message: Any) -> Record:
    return Record("depth", "", (100.0 * message.press_abs,), _boot(message))


def _gps(message: Any) -> Record:
    return _fix(message, 1e-3 * message.h_acc)


_READERS: dict[str, Callable[[Any], Record | None]] = {
    "ATTITUDE": lambda m: Record("attitude", "", (m.roll, m.pitch, m.yaw), _boot(m)),
    "VISION_POSITION_DELTA": lambda m: Record(
        "dvl", "", dvl_values(m.position_delta, 1e-6 * m.time_delta_usec, m.confidence)
    ),
    "GLOBAL_POSITION_INT": lambda m: Record("place", "", (m.lon / 1e7, m.lat / 1e7), _boot(m)),
    "LOCAL_POSITION_NED": lambda m: Record("local", "", (m.y, m.x), _boot(m)),
    "PARAM_VALUE": lambda m: (
        Record("dec", "", (m.param_value,)) if m.param_id == "COMPASS_DEC" else None
    ),
    "DISTANCE_SENSOR": lambda m: (
        Record("altitude", "", (0.01 * m.current_distance,))
        if m.orientation == DOWNWARDS and m.current_distance < (m.max_distance or math.inf)
        else None
    ),
    "RANGEFINDER": lambda m: Record("altitude", "", (m.distance,)),
    "GPS_INPUT": _gps_input,
    **dict.fromkeys(("GPS_RAW_INT", "GPS2_RAW"), _gps),
    **dict.fromkeys(("RAW_IMU", "SCALED_IMU2", "SCALED_IMU3"), _raw_imu),
    **dict.fromkeys(("SCALED_PRESSURE", "SCALED_PRESSURE2", "SCALED_PRESSURE3"), _pressure),
}
_FROM_ANYWHERE = "VISION_POSITION_DELTA", "GPS_INPUT", "DISTANCE_SENSOR"
"""The messages that other programs send to the autopilot."""


def records(path: Path, damage: Damage, trusted: Collection[str] = ()) -> Iterator[Record]:
    """Yield the records of a file. The `trusted` messages are read whatever their checksums are."""
    parser = mavlink.MAVLink(None)
    for frame in frames(path, _length_at, _STAMP + 3, damage):
        body = bytearray(frame[_STAMP:])
        start = _HEADERS[body[0]]
        new, end = body[0] == mavlink.PROTOCOL_MARKER_V2, start + body[1]
        kind = mavlink.mavlink_map.get(int.from_bytes(body[7:10], "little") if new else body[5])
        if kind is None:
            continue
        name, right = kind.msgname, mavlink.x25crc(body[1:end] + bytes([kind.crc_extra])).crc
        damage.checked[name] += 1
        if right != int.from_bytes(body[end : end + 2], "little"):
            damage.failed[name] += 1
            if name not in trusted:
                continue
            body[end : end + 2] = right.to_bytes(2, "little")
        if read := _READERS.get(name):
            try:
                message = parser.decode(body)
            except mavlink.MAVError:
                damage.failed[name] += 1
                continue
            if record := read(message):
                stamp = int.from_bytes(frame[:_STAMP], "big") * 1e-6
                own = message.get_srcSystem(), message.get_srcComponent()
                sender = None if name in _FROM_ANYWHERE else own
                yield Record(record.role, name, record.values, record.boot, stamp, sender)


def _length_at(data: bytes, at: int) -> int:
    start = _HEADERS.get(data[at + _STAMP])
    if start is None or data[at] or data[at + 1] > 0x0F:
        return 0
    signed = start > 6 and data[at + _STAMP + 2] & mavlink.MAVLINK_IFLAG_SIGNED
    signature: int = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN if signed else 0
    return _STAMP + start + data[at + _STAMP + 1] + 2 + signature
