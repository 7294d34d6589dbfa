"""Reports the files in a log folder that were not read."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ...core.problems import Remark
from .tables import MOTION_COLUMNS, TABLES, columns

_OUR_OUTPUTS = re.compile(
    "|".join(
        (
            ",".join(MOTION_COLUMNS) + ",sd_x,",
            r"(-?\d+\.\d{6} ){4}(-?\d\.\d{10}\s){4}",  # a TUM trajectory
            r'<!DOCTYPE html>\s+<html lang="en"><head><meta charset="utf-8">',
            r"\x89MCAP.{,80}rosbags-.{,80}nav_msgs/msg/Odometry",
            r"# [^\n]*\n/\*\*:\n  ros__parameters:\n    \w+:\n      # ",
            r"[\[{<].{,300}ukf[_-]nespm",  # JSON or XML that names its writer
            r"EPSG:\d+\n",  # OpenDroneMap's geo.txt
        )
    ),
    re.DOTALL,
)
"""A pattern for the start of the files that this package writes."""
_STRAY = f"the tables of a log are {', '.join(['imu', *TABLES, 'reference', 'tide'])}, each as .csv"
_OTHER_NAMES = "gps", "gnss", "usbl", "pressure", "compass", "tide"
"""Other words in the name of a file that was probably meant to be a table."""
_HEAD = 512
"""The number of initial bytes that are compared with `_OUR_OUTPUTS`."""
_MOST_NAMED = 20
"""The most files that are listed by name, so that a folder of pictures hides no other warnings."""


def _visible(folder: Path) -> list[Path]:
    hidden = re.compile(r"\.|~\$|thumbs\.db$|desktop\.ini$|__macosx$", re.IGNORECASE)
    return sorted(path for path in folder.iterdir() if not hidden.match(path.name))


def is_our_output(path: Path) -> bool:
    """Return whether this package wrote a file, judging by its start."""
    if path.is_dir():  # a bag
        path = path / f"{path.name}.mcap"
    try:
        if not path.is_file():
            return False
        with path.open("rb") as raw:
            return bool(_OUR_OUTPUTS.match(raw.read(_HEAD).decode("latin-1")))
    except OSError:
        return False


def listing(folder: Path) -> str:
    """Return the end of an error message that lists the contents of a folder."""
    names = [path.name for path in _visible(folder)]
    more = ", ..." if names[_MOST_NAMED:] else ""
    return f"; it holds {', '.join(names[:_MOST_NAMED])}{more}" if names else ""


def unread(folder: Path, read: Iterable[Path], tables: Mapping[str, Path]) -> Iterator[str]:
    """Yield a remark for each file that is not in `read`, not hidden and not our own output."""
    known = {path.resolve() for path in read if path.exists()}
    left = [
        p
        for p in _visible(folder)
        if not ((p.exists() and p.resolve() in known) or is_our_output(p))
    ]
    left.sort(key=lambda path: not re.search(r"\.(csv|ya?ml)", path.name.lower()))
    for path in left[:_MOST_NAMED]:
        reason = _reason(path.name.lower(), tables)
        remark = Remark(f"{path.name} was not read: {reason or _STRAY}")
        yield remark if reason else remark.as_note("stray_file", path.name)
    if rest := left[_MOST_NAMED:]:
        span = f"from {rest[0].name} to {rest[-1].name}"
        remark = Remark(f"{len(rest)} more files were not read, {span}")
        yield remark.as_note("stray_file", f"{len(rest)} more {span}")


def _reason(name: str, tables: Mapping[str, Path]) -> str:
    """Return why a file that was probably meant to be read was not, or "" for any other file."""
    stem = name.partition(".")[0]
    if stem in tables:
        return f"{tables[stem].name} is used for that table"
    if columns(stem):
        return f"that table must be {stem}.csv, plain or compressed as .gz, .bz2 or .xz"
    if (match := re.fullmatch(r"([a-z]+)[ _-]?\d+", stem)) and match[1] in TABLES:
        return f"further sensors have numbers from 2 to 9, as in {match[1]}2.csv"
    if name.endswith((".nmea", ".gga")):
        return "a file of NMEA sentences must be named fix.nmea, or fix2.nmea for a second source"
    if name.endswith((".yaml", ".yml")):
        return "parameters come from one file, params.yaml or the one given"
    meant = any(each in stem for each in {*TABLES, *_OTHER_NAMES} - tables.keys())
    return _STRAY if meant and ".csv" in name else ""
