"""What the options of ``ukf-nespm run`` ask for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..analysis.dive import Point, Projection, View, check_format, image_names
from ..core import InputError
from ..core.ins.algebra import vector
from ..logs import Log
from ..logs.charts import is_chart
from ..logs.corrections import Exclusion
from ..logs.given_times import read_times
from ..logs.moments import Span

NAME = "{name}"
"""What stands for a log's name in a path."""
_PATHS = "params", "at", "report", "odm", "summary"


@dataclass(frozen=True)
class Request:
    """The options, each under its own name. `thin` says that no rate was given."""

    out: tuple[Path, ...] = ()
    smooth: bool = False
    report: Path | None = None
    thin: bool = True
    params: Path | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    at: Path | None = None
    at_offset: float = 0.0
    point: Point = field(default_factory=Point)
    frame: str = ""
    survey: bool = False
    crs: str = ""
    span: Span = field(default_factory=Span)
    exclude: tuple[Exclusion, ...] = ()
    odm: Path | None = None
    summary: Path | None = None

    @property
    def outputs(self) -> list[tuple[str, Path]]:
        """Each file to write, after its option."""
        others = {"--odm": self.odm, "--report": self.report, "--summary": self.summary}
        return [*(("--out", k) for k in self.out), *((n, k) for n, k in others.items() if k)]

    def check(self) -> None:
        """Raise an error for options that do not fit together, before any log is read."""
        for path in self.out:
            check_format(path)
        table = any(each.suffix.lower() == ".csv" for each in self.out)
        poses = self.odm or any(not is_chart(each) for each in self.out)
        needs = {
            "--odm needs --at, with a table of the images and their times": self.odm
            and not self.at,
            "--at-offset needs --at": self.at_offset and not self.at,
            "--at-offset must be a number of seconds": not math.isfinite(self.at_offset),
            "--at needs --out F.csv or --odm F": self.at and not poses,
            "--survey and --crs need --out F.csv": (self.survey or self.crs)
            and not (table or self.odm),
            "give --point or --frame, not both": self.frame and self.point != Point(),
            "--point, --frame, --start and --end need --out or --odm": not (self.out or self.odm)
            and (self.frame or self.point != Point() or self.span != Span()),
        }
        if problem := next((text for text, wrong in needs.items() if wrong), ""):
            raise InputError(problem)
        if self.crs:
            Projection(self.crs)

    def named(self, name: str) -> "Request":
        """Return the request with a log's name in its paths."""

        def filled(path: Path) -> Path:
            return Path(str(path).replace(NAME, name))

        paths: dict[str, Any] = {k: filled(own) for k in _PATHS if (own := getattr(self, k))}
        return replace(self, out=tuple(map(filled, self.out)), **paths)

    def view_of(self, log: Log) -> View:
        """Read the table of times and look up the frame, so that they fail before the run."""
        times, point = read_times(self.at) if self.at else None, self.point
        if times and self.odm:
            image_names(times)
        if self.frame and not log.find_frame:
            raise InputError(f"--frame needs a bag with /tf_static. For {log.name}, use --point")
        if self.frame and log.find_frame:
            mount = log.find_frame(self.frame)
            point = Point(vector(mount.position), vector(mount.rpy), mount.sensor)
        projection = Projection(self.crs) if times or self.survey or self.crs else None
        times = times._replace(t=times.t + self.at_offset) if times else None
        return View(point, self.span, times, projection, self.thin)


def point_in(text: str) -> Point:
    """Parse x,y,z or x,y,z,roll,pitch,yaw."""
    try:
        values = [float(each) for each in text.strip("[]() ").split(",")]
    except ValueError:
        values = []
    if len(values) not in (3, 6) or not math.isfinite(sum(values)):
        raise InputError(f"--point needs x,y,z or x,y,z,roll,pitch,yaw, not {text}")
    if any(abs(each) > math.tau for each in values[3:]):
        raise InputError(f"--point needs its angles in radians, and {text} looks like degrees")
    return Point(vector(values[:3]), vector(values[3:]) if values[3:] else None)


def check_distinct(outputs: Iterable[tuple[str, Path]]) -> None:
    """Raise an error if two outputs are one file."""
    seen: dict[Path, str] = {}
    for option, path in outputs:
        if (own := path.resolve()) in seen:
            raise InputError(f"{seen[own]} and {option} name the same file, {path}")
        seen[own] = option
