"""Writes estimates as CSV, as a TUM trajectory or as a ROS 2 bag, chosen by the file's name."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

from ..core import Estimate, InputError, Parameters
from ..core.ins import Array
from ..messages import encoder, topics
from .files import whole
from .folders import MOTION_COLUMNS

_BAGS = "", ".mcap"
_SD = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz")
_HEADER = [*MOTION_COLUMNS, *(f"sd_{name}" for name in _SD), "cov_xy", "dead_reckoning"]
_MOTION = ["%.6f"] * 4 + ["%.10f"] * 4 + ["%.7f"] * 3


def check_track_format(path: Path) -> None:
    """Raise an error if a file's name gives none of these formats, or its library is missing."""
    if path.suffix.lower() in _BAGS:
        import_module(".bags", __package__)
    elif path.suffix.lower() not in (".csv", ".tum", ".txt"):
        raise InputError(
            f"cannot tell the format of {path}: end it in .csv, .tum or .mcap, or in nothing for a"
            " bag folder. `ukf-nespm run` writes .geojson and .gpx too"
        )


@contextmanager
def track_writer(
    path: Path, parameters: Parameters, inputs: Iterable[Path], placed: bool = False
) -> Iterator[Callable[[Estimate], None]]:
    """Yield a function that appends estimates. The file appears only when the block succeeds.

    If the track is `placed` on the Earth, a CSV file has its latitude and longitude.
    """
    check_track_format(path)
    if (suffix := path.suffix.lower()) in _BAGS:
        with _bag(path, parameters, inputs) as write:
            yield write
        return
    with whole(path, inputs) as draft, draft.open("w", encoding="ascii") as file:

        def append(estimates: Estimate) -> None:
            if suffix != ".csv":
                file.write(formatted(estimates.motion[:, :8], _MOTION[:8], " "))
                return
            columns = csv_columns(estimates, placed)
            file.write("" if file.tell() else ",".join(columns) + "\n")
            file.write(formatted(np.column_stack([*columns.values()]), csv_formats(placed), ","))

        yield append


def csv_columns(estimates: Estimate, placed: bool) -> dict[str, Array]:
    """Return the columns of a CSV file by name."""
    flag = np.where(np.isnan(estimates.position[:, 0]), np.nan, estimates.dead_reckoning)
    values = *estimates.motion.T, *estimates.sd.T, estimates.pose_covariance[:, 0, 1], flag
    places = dict(zip(("lat", "lon"), estimates.geodetic.T, strict=False)) if placed else {}
    return dict(zip(_HEADER, values, strict=True)) | places


def csv_formats(placed: bool) -> list[str]:
    """Return the formats of those columns."""
    return _MOTION + ["%.6g"] * 10 + ["%.0f"] + ["%.10f"] * 2 * placed


def formatted(rows: Array, formats: list[str], delimiter: str) -> str:
    """Return rows of numbers as lines of text."""
    return (delimiter.join(formats) + "\n") * len(rows) % tuple(rows.ravel().tolist())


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
