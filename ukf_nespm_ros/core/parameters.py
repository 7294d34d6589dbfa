"""Every parameter, declared once. ROS, the file reader and the reference page all read this."""

import dataclasses
import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from .model.errors import InputError
from .model.schema import Spec, flag, number, text, triple

Triple: TypeAlias = tuple[float, float, float]


def _position(sensor: str) -> Any:
    where = f"Where the {sensor} is in base_link. Unset: from /tf_static, else zero."
    return triple(None, "m", -100, 100, where)


def _rpy(sensor: str) -> Any:
    how = (
        f"Roll, pitch and yaw of the {sensor} in base_link; forward-right-down is [3.14159, 0, 0]."
        " Unset: from /tf_static, else zero."
    )
    return triple(None, "rad", -6.3, 6.3, how)


def _topic(usual: str) -> Any:
    which = f"Topic to read. Empty: {usual}, or else a bag's only topic of a fitting type."
    return text("", which)


def _time_offset() -> Any:
    return number(0.0, "s", -1e10, 1e10, "Added to this sensor's stamps.")


@dataclass(frozen=True)
class _Origin:
    latitude: float | None = number(
        None, "degrees", -89, 89, "Where base_link starts. Unset: from the first fix."
    )
    longitude: float | None = number(
        None, "degrees", -180, 360, "Where base_link starts. Unset: from the first fix."
    )
    altitude: float = number(0.0, "m", -12000, 9000, "Height of the start above the ellipsoid.")


@dataclass(frozen=True)
class _Initial:
    rpy: Triple | None = triple(
        None,
        "rad",
        -6.3,
        6.3,
        "Attitude of base_link in ENU at the first IMU sample. Set: output starts at once."
        " Unset: the filter aligns itself.",
    )
    rpy_sd: Triple = triple(
        (0.05, 0.05, 0.1),
        "rad",
        0,
        6.3,
        "Uncertainty of initial.rpy. Above 0.35 in yaw, the filter searches for north.",
    )
    velocity: Triple | None = triple(
        None, "m/s", -20, 20, "Velocity of base_link in ENU at the start. Unset: from the DVL."
    )
    velocity_sd: Triple = triple((0.5, 0.5, 0.5), "m/s", 0, 100, "Uncertainty of initial.velocity.")
    position_sd: float = number(0.1, "m", 0, 1e4, "How far from the origin base_link may start.")


@dataclass(frozen=True)
class _Imu:
    topic: str = _topic("imu/data")
    position: Triple | None = _position("IMU")
    rpy: Triple | None = _rpy("IMU")
    accel_noise: float = number(0.01, "m/s^2/sqrt(Hz)", 0, 10, "Accelerometer white noise.")
    gyro_noise: float = number(1e-3, "rad/s/sqrt(Hz)", 0, 1, "Gyro white noise.")
    accel_bias_sd: float = number(0.1, "m/s^2", 0, 5, "Accelerometer bias at the start.")
    gyro_bias_sd: float = number(3e-3, "rad/s", 0, 0.5, "Gyro bias at the start.")
    accel_bias_walk: float = number(1e-4, "m/s^2/sqrt(s)", 0, 1, "Accelerometer bias drift.")
    gyro_bias_walk: float | None = number(
        None, "rad/s/sqrt(s)", 0, 0.1, "Gyro bias drift. Unset: imu.gyro_bias_sd / 300."
    )
    accel_scale: float = number(1.0, "", 1e-4, 1e4, "Multiplies accelerations: 9.80665 for g.")
    gyro_scale: float = number(1.0, "", 1e-4, 1e4, "Multiplies rates: 0.0174533 for degrees/s.")
    max_interval: float = number(0.15, "s", 1e-3, 1.5, "A longer time between samples is a gap.")
    gap_accel_sd: float = number(0.3, "m/s^2", 0, 50, "Acceleration that a gap may hide.")
    gap_gyro_sd: float = number(0.1, "rad/s", 0, 10, "Angular rate that a gap may hide.")


@dataclass(frozen=True)
class _Dvl:
    topic: str = _topic("dvl/twist")
    position: Triple | None = _position("DVL")
    rpy: Triple | None = _rpy("DVL")
    sd: float = number(0.02, "m/s", 1e-5, 10, "White noise, where the message gives none.")
    sd_scale: float = number(1.0, "", 1e-3, 1e3, "Multiplies the noise that a message gives.")
    time_offset: float = _time_offset()
    scale: float = number(1.0, "", 1e-4, 1e4, "Multiplies velocities.")
    scale_sd: float = number(0.004, "", 0, 0.5, "Uncertainty of the scale.")
    rpy_sd: float = number(0.004, "rad", 0, 0.3, "Uncertainty of the mount's angles.")
    drift_sd: float = number(0.005, "m/s", 0, 1, "Size of the slowly varying velocity error.")
    drift_time: float = number(100.0, "s", 1, 1e6, "Correlation time of that error.")
    turn_noise: float = number(
        0.3, "m/sqrt(m/s)", 0, 10, "Position error that grows with speed times angle turned."
    )
    timeout: float = number(3.0, "s", 0.1, 600, "Without the DVL for this long: dead reckoning.")


@dataclass(frozen=True)
class _Depth:
    enabled: bool = flag(True, "Fuse depth where there is any.")
    topic: str = _topic("pressure")
    position: Triple | None = _position("pressure sensor")
    sd: float = number(0.05, "m", 1e-4, 100, "White noise, where the message gives none.")
    time_offset: float = _time_offset()
    water_density: float = number(1025.0, "kg/m^3", 900, 1300, "Fresh water has 997.")
    surface_pressure: float = number(
        101325.0, "Pa", 0, 120000, "Pressure at the surface; 0 for a gauge sensor."
    )
    pressure_scale: float = number(
        1.0, "", 1e-3, 1e6, "Multiplies pressures: 1000 for kPa, 100 for mbar."
    )


@dataclass(frozen=True)
class _Fix:
    enabled: bool = flag(True, "Fuse position fixes where there are any.")
    topic: str = _topic("fix")
    position: Triple | None = _position("antenna or transponder")
    sd: float = number(2.0, "m", 1e-3, 1e4, "White noise, where the message gives none.")
    time_offset: float = _time_offset()
    drift_ratio: float = number(
        0.7, "", 0, 100, "Size of the slowly varying error, as a multiple of the white noise."
    )
    drift_time: float = number(60.0, "s", 1, 1e6, "Correlation time of that error.")


@dataclass(frozen=True)
class _Heading:
    enabled: bool = flag(False, "Fuse the heading of the IMU's orientation field, once a second.")
    frame: str = text("enu", "The world frame of that orientation.", "enu", "ned")
    declination: float = number(0.0, "rad", -3.2, 3.2, "Magnetic north lies this far east of true.")
    sd: float = number(0.05, "rad", 1e-5, 1, "White noise, where the message gives none.")
    drift_sd: float = number(0.03, "rad", 0, 0.5, "Size of the slowly varying error.")
    drift_time: float = number(300.0, "s", 1, 1e6, "Correlation time of that error.")


@dataclass(frozen=True)
class _Filter:
    propagation: str = text(
        "nespm", "Sigma points ride the navigation cycle, or the error model.", "nespm", "linear"
    )
    process_noise: str = text(
        "fixed", "IMU noise from the imu parameters, or from ProcessNet.", "fixed", "neural"
    )
    weights: str = text("", "ProcessNet's .npz file. Empty: the one shipped for Snapir.")
    states: str = text(
        "full", "paper: its exact 12 states, with no position, depth or fixes.", "full", "paper"
    )
    alpha: float = number(0.3, "", 1e-4, 1, "Spread of the sigma points.")
    draw_interval: float = number(
        0.5, "s", 0, 1, "Longest time between two draws of the sigma points; 0 for every sample."
    )
    max_delay: float = number(2.0, "s", 0, 30, "How late a measurement may come and be fused.")
    gate: float = number(
        0.99999, "", 0.9, 1, "Share of good measurements that the chi-square gate passes; 1: all."
    )
    recovery_time: float = number(
        5.0, "s", 0.5, 600, "A live sensor that the gate has refused this long is believed again."
    )


@dataclass(frozen=True)
class _Output:
    rate: float = number(0.0, "Hz", 0, 1e4, "Estimates per second; 0 for one per IMU sample.")
    tf: bool = flag(True, "Publish /tf, where tf2_msgs is installed.")
    map_frame: str = text("map", "The frame of the best estimate.")
    odom_frame: str = text("odom", "The continuous frame.")
    base_frame: str = text("base_link", "The vehicle's frame, forward-left-up.")
    smooth_odom: bool = flag(
        False, "Keep large corrections out of odom even without fixes, as is done with them."
    )


@dataclass(frozen=True)
class _Qos:
    reliable: bool = flag(
        False, "Subscribe reliably: nothing is lost, but best-effort publishers go unheard."
    )


@dataclass(frozen=True)
class Parameters:
    """All settings, checked and frozen. Read them as ``parameters.dvl.sd``."""

    origin: _Origin = _Origin()
    initial: _Initial = _Initial()
    imu: _Imu = _Imu()
    dvl: _Dvl = _Dvl()
    depth: _Depth = _Depth()
    fix: _Fix = _Fix()
    heading: _Heading = _Heading()
    filter: _Filter = _Filter()
    output: _Output = _Output()
    qos: _Qos = _Qos()

    def updated(self, values: Mapping[str, Any]) -> "Parameters":
        """Return a copy with values changed by dotted name, such as ``{"dvl.sd": 0.01}``."""
        groups = dict(vars(self))
        for name, value in values.items():
            if name not in SPECS:
                close = difflib.get_close_matches(str(name).lower()[:80], SPECS, n=1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise InputError(f"unknown parameter {name:.80}{hint}")
            group, key = name.split(".")
            change = {key: SPECS[name].checked(name, value)}
            groups[group] = dataclasses.replace(groups[group], **change)
        return Parameters(**groups)

    def to_dict(self) -> dict[str, Any]:
        """Return every value that is set, by dotted name, with lists for vectors."""
        return {
            f"{group}.{key}": list(value) if isinstance(value, tuple) else value
            for group, members in vars(self).items()
            for key, value in vars(members).items()
            if value is not None
        }


SPECS: dict[str, Spec] = {
    f"{group}.{field.name}": field.metadata["spec"]
    for group, members in vars(Parameters()).items()
    for field in dataclasses.fields(members)
}
