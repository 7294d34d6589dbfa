"""A simulated BlueROV2 with an A50, written as ArduSub's two kinds of log."""

import struct

import numpy as np
from dives import LANES
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy.spatial.transform import Rotation
from support import mission

from ukf_nespm_ros.simulation.simulator import START, attitudes

RATE, BOOTED = 20, 100.0
"""The rate of the attitude in Hz, and the s from the autopilot's boot to the dive's start."""
_OVER, _TO_NED = Rotation.from_quat([1, 0, 0, 0]), Rotation.from_quat([1, 1, 0, 0])
_FRD = {f"{name}.rpy": (np.pi, 0, 0) for name in ("imu", "dvl")}
_CENTRED = {f"{name}.position": (0, 0, 0) for name in ("imu", "dvl", "depth", "fix")}


def _motion(t):
    rpy = np.column_stack([0.04 * np.sin(1.1 * t), 0.02 * np.sin(0.7 * t), LANES(t)])
    ahead = (0.6 + 0.2 * np.sin(t / 3)) * np.exp(1j * rpy[:, 2])
    velocity = np.column_stack([ahead.real, ahead.imag, -0.1 * np.sin(t / 20)])
    return rpy, attitudes(rpy).inv().apply(velocity)


def bluerov(seconds, seed=0):
    """Return the tables of a dive that starts at a depth of 2 m."""
    settings = _FRD | _CENTRED | {"initial.position_sd": 0.0, "depth.sd": 0.01, "dvl.sd": 0.01}
    tables = mission("mems", seconds, seed, _motion, ("depth", "fix"), RATE, settings)[0]
    tables["depth"][:, 1] += 2.0
    tables["reference"][:, 3] -= 2.0
    return tables


def _angles(tables):
    """Return the roll, pitch and yaw of forward-right-down axes in north-east-down."""
    true = _TO_NED * Rotation.from_quat(tables["reference"][:, 4:8]) * _OVER
    return true.as_euler("xyz") + np.random.default_rng(0).normal(0, 1e-3, (len(true), 3))


def _pascals(depth):
    return 101325.0 + 1025.0 * 9.81 * depth


def messages(tables, fixes=False, booted=lambda t: BOOTED):
    """Yield the Unix time and the message of each sample, as BlueOS would record them."""
    dvl, depth, imu = tables["dvl"], tables["depth"], tables["imu"]
    for k, (truth, angles) in enumerate(zip(tables["reference"], _angles(tables), strict=True)):
        t = truth[0]
        ms = round(1e3 * (t - START + booted(t - START)))
        yield t, mavlink.MAVLink_attitude_message(ms, *angles, 0, 0, 0)
        if not k % 2:
            yield t, mavlink.MAVLink_scaled_pressure_message(ms, 1000.0, 0, 3000)
            yield t, mavlink.MAVLink_scaled_pressure2_message(ms, _pascals(depth[k, 1]) / 100, 0, 0)
        if k and not k % 4:
            delta = 0.2 * dvl[k - 4 : k, 1:4].mean(axis=0)
            yield t, mavlink.MAVLink_vision_position_delta_message(0, 200000, [0] * 3, delta, 97.5)
        if not k % 10:
            raw = np.rint(imu[5 * k, 1:] * np.repeat([1e3 / 9.80665, 1e3], 3)).astype(int).tolist()
            yield t, mavlink.MAVLink_raw_imu_message(1000 * ms, *raw, 0, 0, 0)
            yield (
                t,
                mavlink.MAVLink_local_position_ned_message(ms, truth[2] + 50, truth[1], *[0] * 4),
            )
        if fixes and not k % RATE:
            place = np.rint(1e7 * tables["fix"][k, 1:3]).astype(int).tolist()
            rest = 0, 1.0, 65535.0, 0, 0, 0, 0, 2.0, 0, 6
            yield t, mavlink.MAVLink_gps_input_message(0, 0, 0, 0, 0, 3, *place, *rest)


def frames(stamped):
    """Return each message as the bytes that a .tlog has for it."""
    link = mavlink.MAVLink(None, 1, 1)
    return [struct.pack(">Q", round(t * 1e6)) + message.pack(link) for t, message in stamped]


def write_tlog(path, stamped):
    path.write_bytes(b"".join(frames(stamped)))
    return path


_FORMATS = {
    "ATT": ("Qfff", "Qfff", "TimeUS,Roll,Pitch,Yaw"),
    "IMU": ("QBffffff", "QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "BARO": ("QBf", "QBf", "TimeUS,I,Press"),
    "VISO": ("Qffffffff", "Qffffffff", "TimeUS,dt,AngDX,AngDY,AngDZ,PosDX,PosDY,PosDZ,conf"),
    "GPS": ("QBBIHLL", "QBBIHii", "TimeUS,I,Status,GMS,GWk,Lat,Lng"),
}
"""The letters of ArduPilot, those of `struct`, and the columns."""


def write_bin(path, tables, raw=True, gps=False):
    """Write a DataFlash log. With `gps`, its first second has a fix and the GPS's time."""
    kinds, parts, rows = {name: 100 + k for k, name in enumerate(_FORMATS)}, [], []
    for name, (theirs, own, columns) in _FORMATS.items():
        values = (
            kinds[name],
            3 + struct.calcsize(f"<{own}"),
            *map(str.encode, (name, theirs, columns)),
        )
        parts.append(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *values))
    stamps, dvl = tables["reference"][:, 0], tables["dvl"]
    rows += [(t, "ATT", *a) for t, a in zip(stamps, np.degrees(_angles(tables)), strict=True)]
    rows += [(row[0], "IMU", 0, *row[4:], *row[1:4]) for row in tables["imu"] if raw]
    for t, depth in tables["depth"][::2]:
        rows += [(t, "BARO", 0, 1e5), (t, "BARO", 1, _pascals(depth))]
    for k in range(4, len(dvl), 4):
        rows.append(
            (stamps[k], "VISO", 0.2, 0, 0, 0, *0.2 * dvl[k - 4 : k, 1:4].mean(axis=0), 97.5)
        )
    if gps:  # GPS time began on 6 January 1980, and has no leap seconds
        week, rest = divmod(round(1e3 * (stamps[4] - 315964800 + 18)), 604800_000)
        place = np.rint(1e7 * tables["fix"][4, 1:3]).astype(int).tolist()
        rows.append((stamps[4], "GPS", 0, 3, rest, week, *place))
    for t, name, *values in sorted(rows, key=lambda row: row[0]):
        body = struct.pack(f"<{_FORMATS[name][1]}", round(1e6 * (t - START + BOOTED)), *values)
        parts.append(b"\xa3\x95" + bytes([kinds[name]]) + body)
    path.write_bytes(b"".join(parts))
    return path
