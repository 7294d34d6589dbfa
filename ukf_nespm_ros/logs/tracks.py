"""Writes estimates as CSV, as a TUM trajectory or as a ROS 2 bag, chosen by the file's name."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core import Estimate, InputError, Parameters
from ..core.ins import Array
from ..messages import encoder, topics
from .files import whole
from .folders import MOTION_COLUMNS

_SD = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz")
_HEADER = [*MOTION_COLUMNS, *(f"sd_{name}" for name in _SD), "cov_xy", "dead_reckoning"]
_MOTION = ["%.6f"] * 4 + ["%.10f"] * 4 + ["%.7f"] * 3


@contextmanager
def track_writer(
    path: Path, parameters: Parameters, inputs: Iterable[Path]
) -> Iterator[Callable[[Estimate], None]]:
    """Yield a function that appends estimates. The file appears only when the block succeeds."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tum", ".txt"):
        with whole(path, inputs) as draft, draft.open("w", encoding="ascii") as file:
            yield (
                _csv(file)
                if suffix == ".csv"
                else lambda e: _print(file, e.motion[:, :8], _MOTION[:8], " ")
            )
    elif suffix in ("", ".mcap"):
        with _bag(path, parameters, inputs) as write:
            yield write
    else:
        raise InputError(
            f"cannot tell the format of {path}: end it in .csv, .tum or .mcap, or in nothing for a"
            " bag folder. `ukf-nespm run` writes .geojson and .gpx too"
        )


def _csv(file: TextIO) -> Callable[[Estimate], None]:
    placed: bool | None = None

    def write(estimates: Estimate) -> None:
        nonlocal placed
        if placed is None:
            placed = bool(np.isfinite(estimates.geodetic[0, 0]))
            print(*_HEADER, *(["lat", "lon"] * placed), sep=",", file=file)
        extra = estimates.pose_covariance[:, 0, 1], estimates.dead_reckoning
        rows = np.column_stack(
            [estimates.motion, estimates.sd, *extra, estimates.geodetic[:, : 2 * placed]]
        )
        _print(file, rows, _MOTION + ["%.6g"] * 10 + ["%d"] + ["%.10f"] * 2 * placed, ",")

    return write


def _print(file: TextIO, rows: Array, formats: list[str], delimiter: str) -> None:
    file.write((delimiter.join(formats) + "\n") * len(rows) % tuple(rows.ravel().tolist()))


@contextmanager
def _bag(
    path: Path, parameters: Parameters, inputs: Iterable[Path]
) -> Iterator[Callable[[Estimate], None]]:
    from .bags import blank, new_bag

    with whole(path, inputs) as draft:
        folder = draft.with_suffix("")
        with new_bag(folder) as bag:
            message = blank(topics.ODOMETRY)
            message.child_frame_id = parameters.output.frames.base

            def write(estimates: Estimate) -> None:
                for k, t in enumerate(estimates.t.tolist()):
                    encoder.stamp(message, t, parameters.output.frames.odom)
                    encoder.odometry(message, estimates[k].in_odom())
                    bag.write(topics.OUTPUT, t, message)

            yield write
        if folder != draft:
            next(folder.glob("*.mcap")).replace(draft)
