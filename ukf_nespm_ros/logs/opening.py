"""Tells what kind of log a path is, and finds its parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core import InputError, Parameters
from .files import load_parameters
from .folders import csv_files, open_folder
from .log import Log

_ROS2 = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def open_log(
    path: str | Path, params: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Log:
    """Open a ROS 2 bag (its folder or one file), a ROS 1 bag or a log folder.

    Parameters come from `params`, or else from a params.yaml in the folder, then from `overrides`.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    in_bag = path.name.endswith(_ROS2) and path.with_name("metadata.yaml").is_file()
    own = (path.parent if in_bag else path) / "params.yaml"
    file = Path(params) if params else own if own.exists() else None
    parameters = (load_parameters(file) if file else Parameters()).updated(overrides or {})

    inside = list(path.iterdir()) if path.is_dir() else [path]
    ros1 = [each for each in inside if each.suffix == ".bag"]
    ros2 = [each for each in inside if each.name.endswith(_ROS2) or each.name == "metadata.yaml"]
    tables = csv_files(path) if path.is_dir() else {}
    if "imu" in tables or (tables and not ros1 + ros2):
        log = open_folder(path, parameters)
    elif ros2 or len(ros1) == 1:
        from .bags import open_bag  # rosbags is slow to import

        log = open_bag(path if ros2 else ros1[0], parameters)
    else:
        raise InputError(
            f"{path} is not a log: expected a bag (.mcap, .db3, one .bag) or a folder with imu.csv"
        )
    weights = parameters.filter.weights
    log.files += (own, *([file] if file else []), *([Path(weights)] if weights else []))
    return log
