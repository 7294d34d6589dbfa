"""A log folder: a CSV file for each sensor, named after it, and optionally reference.csv."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core import InputError, Parameters
from ...core.parameters import with_sensors
from ...core.sensors import KINDS
from ..files import parameter_text, whole
from ..log import Event, Log
from .csv_table import read_table
from .merging import merged
from .tables import OPTIONAL, Tables, columns


def csv_files(folder: Path) -> dict[str, Path]:
    """Return the folder's tables by name, in any letter case."""
    paths = sorted(folder.iterdir())
    return {
        p.stem.lower(): p for p in paths if p.suffix.lower() == ".csv" and columns(p.stem.lower())
    }


def open_folder(folder: Path, parameters: Parameters) -> Log:
    """Return the folder as a Log."""
    files = csv_files(folder)
    parameters = with_sensors(parameters, files)
    needed = [k.kind for k in KINDS if k.required and getattr(parameters, k.kind).enabled]
    for name in ("imu", *needed):
        if name not in files:
            raise InputError(f"{folder} has no {name}.csv")

    def read(log: Log) -> Iterator[Event]:
        tables = {k: read_table(p, columns(k), OPTIONAL, log.remarks) for k, p in files.items()}
        return merged(tables, parameters)

    with files["imu"].open("rb") as raw:
        head = raw.read(1 << 16)
    count = head.count(b"\n") * files["imu"].stat().st_size // max(1, len(head))
    return Log(folder.resolve().name, parameters, read, count, tuple(files.values()))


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
