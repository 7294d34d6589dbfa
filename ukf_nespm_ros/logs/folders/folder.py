"""A log folder: a CSV file for each sensor, named after it, and optionally reference.csv."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core import InputError, Parameters
from ...core.parameters import with_sensors
from ..files import parameter_text, whole
from ..log import Item, Log
from .csv_table import read_table
from .merging import merged
from .tables import OPTIONAL, TABLES, Tables, columns, sensor_in

_MISNUMBERED = re.compile(r"([a-z]+)[ _-]?\d+\.csv")


def csv_files(folder: Path) -> dict[str, Path]:
    """Return the folder's tables by name, in any letter case."""
    paths = sorted(folder.iterdir())
    return {
        p.stem.lower(): p for p in paths if p.suffix.lower() == ".csv" and columns(p.stem.lower())
    }


def open_folder(folder: Path, parameters: Parameters) -> Log:
    """Return the folder as a Log."""
    files = csv_files(folder)
    parameters, inputs = with_sensors(parameters, files), tuple(files.values())
    files = {
        k: p
        for k, p in files.items()
        if not sensor_in(k) or getattr(parameters, sensor_in(k)).enabled
    }
    if "imu" not in files:
        raise InputError(f"{folder} has no imu.csv")

    def read(log: Log) -> Iterator[Item]:
        tables = {k: read_table(p, columns(k), OPTIONAL, log.remarks) for k, p in files.items()}
        return merged(tables, parameters)

    with files["imu"].open("rb") as raw:
        head = raw.read(1 << 16)
    count = head.count(b"\n") * files["imu"].stat().st_size // max(1, len(head))
    remarks = dict.fromkeys(
        f"{path.name} was not read: further sensors have numbers from 2 to 9, as in {match[1]}2.csv"
        for path in sorted(folder.iterdir())
        if (match := _MISNUMBERED.fullmatch(path.name.lower())) and path not in inputs
        if match[1] in TABLES
    )
    return Log(folder.resolve().name, parameters, read, count, inputs, remarks)


def write_folder(folder: Path, tables: Tables, parameters: Parameters) -> Path:
    """Write tables as a new log folder, exactly, with its params.yaml."""
    with whole(folder) as draft:
        draft.mkdir()
        for name, rows in tables.items():
            np.savetxt(
                draft / f"{name}.csv",
                rows,
                "%.17g",
                ",",
                header=",".join(columns(name)),
                comments="",
            )
        (draft / "params.yaml").write_text(parameter_text(parameters, folder.name), "utf-8")
    return folder
