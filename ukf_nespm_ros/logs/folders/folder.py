"""A log folder: a CSV file for each sensor, named after it, and optionally reference.csv."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core import Parameters
from ...core.parameters import with_sensors
from ...core.sensors import family
from ..files import parameter_text, whole
from ..log import Item, Log, NoRawSamples
from .merging import merged
from .stream import Stream, row_count
from .tables import ATTITUDE, Tables, clock_table, columns, sensor_in, sensors_in
from .unread import listing

_TABLE_FILE = re.compile(r"(\w+)\.csv(\.gz|\.bz2|\.xz)?")


def csv_files(folder: Path) -> dict[str, Path]:
    """Return the folder's tables by name, in any letter case. Uncompressed files are preferred."""
    paths = sorted(folder.iterdir(), key=lambda path: (path.suffix.lower() == ".csv", path))
    named = [(_TABLE_FILE.fullmatch(path.name.lower()), path) for path in paths]
    return {match[1]: path for match, path in named if match and columns(match[1])}


def open_folder(folder: Path, parameters: Parameters) -> Log:
    """Return the folder as a Log."""
    files = csv_files(folder)
    clock = clock_table(parameters)
    if clock not in files:
        other = "" if clock == ATTITUDE or ATTITUDE in files else f", nor an {ATTITUDE}.csv instead"
        raise NoRawSamples(f"{folder} has no {clock}.csv{other}{listing(folder)}")
    sensors, inputs = list(map(sensor_in, files)), tuple(files.values())
    parameters, usual = with_sensors(parameters, sensors), with_sensors(Parameters(), sensors)
    remarks: dict[str, None] = {}
    # Stamps of 0.5 mean a slow IMU in s, and no fast one in ms, if there are more attitudes.
    slow = ATTITUDE in files and row_count(files[clock]) <= row_count(files[ATTITUDE])
    files = {name: path for name, path in files.items() if name == clock or name != "imu"}
    for name, path in list(files.items()):
        if (
            name != clock
            and (sensor := sensor_in(name))
            and not getattr(parameters, sensor).enabled
        ):
            del files[name]
            if not getattr(usual, sensor).enabled:  # otherwise the user has disabled it on purpose
                remarks[f"{path.name} was not read: set {sensor}.enabled to fuse it"] = None

    def read(log: Log) -> Iterator[Item]:
        imu = Stream(clock, files[clock], parameters, log.remarks, slow=slow)
        streams = {
            name: imu if name == clock else Stream(name, path, parameters, log.remarks, imu)
            for name, path in files.items()
        }
        if log.on_altitude:
            for name in (name for name in streams if family(name) == "dvl"):
                for t, altitude in streams[name].further("altitude"):
                    log.on_altitude(name, t, altitude)
        yield from merged(streams, parameters, {k: each.table for k, each in streams.items()})
        for stream in streams.values():
            stream.conclude(imu)

    name, count = folder.resolve().name, row_count(files[clock])
    return Log(name, parameters, read, count, inputs, remarks, sensors_in(files))


def write_folder(folder: Path, tables: Tables, parameters: Parameters) -> Path:
    """Write tables as a new log folder, at full precision, with its params.yaml."""
    with whole(folder) as draft:
        draft.mkdir()
        for name, rows in tables.items():
            header = ",".join(columns(name))
            np.savetxt(draft / f"{name}.csv", rows, "%.17g", ",", header=header, comments="")
        (draft / "params.yaml").write_text(parameter_text(parameters, folder.name), "utf-8")
    return folder
