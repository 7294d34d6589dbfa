"""Detects what kind of log a path is, and finds its parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core import InputError, Parameters
from .files import load_parameters
from .folders import csv_files, listing, open_folder, unread
from .log import Log

_ROS2 = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_FOREIGN = {
    ".tlog": "is a MAVLink telemetry log, which cannot be read directly. Export its messages with"
    " pymavlink, as in `mavlogdump.py --format csv --types SCALED_IMU2 FILE`, and save them as a"
    " log folder: the IMU (in mg and mrad/s) as imu.csv, SCALED_PRESSURE2 (hPa) as depth.csv, and"
    " the DVL's VISION_POSITION_DELTA, divided by its time step, as dvl.csv. Telemetry often has"
    " too few IMU samples, so prefer the autopilot's .BIN file",
    ".bin": "may be an ArduPilot DataFlash log, which cannot be read directly. Export its messages"
    " with pymavlink, as in `mavlogdump.py --format csv --types IMU FILE`, and save them as a log"
    " folder: one instance of IMU as imu.csv, the external BARO as depth.csv, and the DVL's VISO,"
    " divided by its time step, as dvl.csv. ArduPilot's axes are forward-right-down",
    ".nucleus": "is a Nortek Nucleus recording, which cannot be read directly. Nortek's Python"
    " package nucleus_driver turns it into nucleus_log.csv, with `convert_nucleus_data`. Split that"
    " into a log folder: the IMU's rows as imu.csv, bottom track as dvl.csv, and the pressure as"
    " depth.csv",
}
"""The error messages for vehicle log formats that cannot be read directly, by file suffix."""


def open_log(
    path: str | Path, params: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Log:
    """Open a ROS 2 bag (its folder or one file), a ROS 1 bag or a log folder.

    Parameters come from `params`, or else from a params.yaml in the folder, then from `overrides`.
    """
    path = Path(path)
    parameters, sources = parameters_for(path, params, overrides)
    inside = list(path.iterdir()) if path.is_dir() else [path]
    ros1 = [each for each in inside if each.suffix == ".bag"]
    ros2 = [each for each in inside if each.name.endswith(_ROS2) or each.name == "metadata.yaml"]
    tables = csv_files(path) if path.is_dir() else {}
    as_folder = "imu" in tables or (tables and not ros1 + ros2)
    if as_folder:
        log = open_folder(path, parameters)
    elif ros2 or len(ros1) == 1:
        from .bags import open_bag  # rosbags is slow to import

        log = open_bag(path if ros2 else ros1[0], parameters)
    else:
        raise InputError(_not_a_log(path, inside))
    log.files += sources
    if as_folder:
        log.remarks |= dict.fromkeys(unread(path, log.files, tables))
    else:
        why = "was not read: without an imu.csv, the bag is the log"
        log.remarks |= dict.fromkeys(f"{each.name} {why}" for each in tables.values())
    return log


def parameters_for(
    path: Path, params: str | Path | None, overrides: Mapping[str, Any] | None
) -> tuple[Parameters, tuple[Path, ...]]:
    """Return a log's parameters, and the files that they come from or refer to."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    in_bag = path.name.endswith(_ROS2) and path.with_name("metadata.yaml").is_file()
    own = _own_parameters(path.parent if in_bag else path)
    file = Path(params) if params else own if own.exists() else None
    parameters = (load_parameters(file) if file else Parameters()).updated(overrides or {})
    return parameters, tuple(Path(k) for k in (own, file, parameters.filter.weights) if k)


def _not_a_log(path: Path, inside: list[Path]) -> str:
    for each in sorted(inside):
        if what := _FOREIGN.get(each.suffix.lower()):
            return f"{each} {what}. docs/files.md has the columns of a log folder"
    expected = "expected a bag (.mcap, .db3, one .bag) or a folder with imu.csv"
    return f"{path} is not a log: {expected}{listing(path) if path.is_dir() else ''}"


def _own_parameters(folder: Path) -> Path:
    """Return the folder's parameter file, or where it would be."""
    usual = folder / "params.yaml"
    inside = sorted(folder.iterdir()) if folder.is_dir() and not usual.exists() else []
    return next((p for p in inside if p.name.lower() in ("params.yaml", "params.yml")), usual)
