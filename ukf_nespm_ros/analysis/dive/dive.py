"""The one way from a log to its results, for programs and for the commands."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...core import Estimate, Finding, InputError, Status
from ...core.ins import Array
from ...core.ins.algebra import vector
from ...core.problems import Remark, finding_of
from ...logs import Log, open_log
from ...logs.charts import has_depth
from ...logs.corrections import Exclusion
from ...logs.files import whole
from ...logs.moments import as_seconds, date_of, span_text
from ...progress import bar
from ..runs import Run, Trace, all_findings
from .altitudes import Altitudes
from .poses import Point, moved
from .projection import Projection
from .stored import StoredTrack
from .writer import View, Writer, check_format

_NOT_ALIGNED = "the filter never aligned: it needs initial.rpy, or 4 s of valid IMU data"
_TIDE_HELD = 900.0
"""The time in s for which the first and the last height of the tide are held without a warning."""


class Dive:
    """The result of `process`. Its estimates wait in a scratch file until they are asked for."""

    def __init__(self, run: Run, stored: StoredTrack, altitudes: Altitudes) -> None:
        self._run, self._stored, self._altitudes = run, stored, altitudes

    def __repr__(self) -> str:
        return f"<Dive {self._run.log.name}: {self.status.verdict}, {self._stored.count} estimates>"

    @property
    def status(self) -> Status:
        """The status at the end. Its findings and its verdict cover the whole log."""
        findings = all_findings(self._run.status, self._run.log)
        if not self._stored.count and not any(each.level == "error" for each in findings):
            findings.insert(0, Finding("error", _NOT_ALIGNED))
        return replace(self._run.status, findings=tuple(findings))

    @cached_property
    def track(self) -> Estimate:
        """The estimates of base_link, at the rate that was asked for."""
        return Estimate.joined(list(self._stored.chunks()))

    def at(
        self, times: Any, position: Sequence[float] = (0, 0, 0), rpy: Sequence[float] = (0, 0, 0)
    ) -> Estimate:
        """Return the estimates of a point of the vehicle at some times, in their order.

        Times are stamps in s, ISO dates or datetimes. The point is given like a sensor's mount.
        A time outside the track gives NaN and a warning. If all are outside, that is an error.
        """
        point = Point(_three(position, "position"), _three(rpy, "rpy"))
        if max(map(abs, rpy)) > math.tau:
            raise InputError(f"rpy must be in radians, and {rpy!r:.80} looks like degrees")
        found = self._stored.at(_seconds(times))
        remedy = "The usual cause is the camera's clock or its time zone"
        if text := self._stored.count_outside(found, "this call", remedy):
            warnings.warn(text, stacklevel=2)
        return moved(found, point)[slice(None) if np.ndim(times) else 0]

    def table(self, estimates: Estimate | None = None, crs: str = "") -> dict[str, Array]:
        """Return the columns of ``--survey`` by name, for the track or for a result of `at`."""
        if not isinstance(estimates, Estimate | None):
            raise InputError("table takes a result of `at` first. Give a projection as crs=CODE")
        writer = writer_of(self, View(projection=Projection(crs)))
        parts = self._stored.chunks(widen=True) if estimates is None else [estimates]
        point = Estimate.joined(list(parts))
        base = point if estimates is None else self._stored.at(point.t)
        columns = writer.survey.columns(point, base)
        _warn(writer)
        return {name: each.copy() for name, each in columns.items()}

    def write(self, path: "str | PathLike[str]") -> None:
        """Write the track as ``--out`` does, in the format that the file's name gives."""
        check_format(path := Path(path))
        writer = writer_of(self, View(thin=not self._run.log.parameters.output.rate))
        with whole(path, self._run.log.files) as draft:
            writer.write(draft)
        _warn(writer)


def process(
    log: "Log | str | PathLike[str]", smooth: bool = False, rate: float | None = None
) -> Dive:
    """Filter a log, or the log at a path, and smooth it if asked to.

    `rate` thins the track to so many estimates a second. `Dive.at` uses all of them anyway.
    An `InputError` gives the cause if the estimates cannot be right.
    """
    log = log if isinstance(log, Log) else open_log(Path(log))
    if rate is not None and not rate > 0.0:
        raise InputError(f"rate must be above zero, not {rate:g}")
    given = log.parameters.updated({"output.rate": float(rate)} if rate else {})
    own = replace(log, parameters=given, remarks=dict(log.remarks))
    with bar(log.name, log.imu_count) as advance:
        dive = processed(own, smooth, advance, keep="all")
    if errors := [each.text for each in dive.status.findings if each.level == "error"]:
        raise InputError("; ".join(errors))
    return dive


def processed(
    log: Log,
    smooth: bool = False,
    progress: Callable[..., None] = lambda count, more=0: None,
    keep: Literal["none", "due", "all"] = "due",
    trace: Trace | None = None,
    prepare: Callable[[Run], None] = lambda run: None,
    exclude: Sequence[Exclusion] = (),
) -> Dive:
    """Do the work of `process`, and leave any errors in the status.

    `keep` says which estimates are stored, and `prepare` is called before the first sample.
    """
    stored = StoredTrack(keep != "none")
    altitudes = Altitudes(stored.dated)
    wanted = keep != "none" or trace
    log = replace(log, on_altitude=altitudes.add) if wanted else log
    prepare(run := Run(log, smooth, progress=progress, trace=trace, exclude=exclude))
    for estimates, due in run.marked(every=keep == "all"):
        stored.add(estimates, due)
        if trace and due.any():
            trace.add_estimates(estimates[due])
    stored.settle(run.began, [each.t for each in run.events if each.kind == "reset"])
    altitudes.settle(run.parameters)
    if log.tide is not None and stored.count:
        log.remarks[_apply_tide(stored, log.tide, run.status)] = None
    return Dive(run, stored, altitudes)


def run_of(dive: Dive) -> Run:
    """Return the pass that made a dive. This and the next three are not public."""
    return dive._run


def stored_of(dive: Dive) -> StoredTrack:
    """Return a dive's stored track."""
    return dive._stored


def altitudes_of(dive: Dive) -> Array:
    """Return rows of a stamp and the DVL's altitude."""
    return dive._altitudes.rows


def writer_of(dive: Dive, view: View) -> Writer:
    """Return the writer of a dive's files."""
    return Writer(dive._stored, dive._altitudes, dive._run.log, dive._run.status, view)


def _apply_tide(stored: StoredTrack, tide: Array, status: Status) -> str:
    """Refer the track to the tide's datum if that is possible, and return the remark."""
    (first, last), (start, end) = tide[[0, -1], 0], stored.span
    spans = f"It runs {span_text(first, last)}, and the track {span_text(start, end)}"
    if not has_depth(status):
        return "tide.csv was not applied: no depth was fused, so z does not count from the surface"
    if first - _TIDE_HELD > end or last + _TIDE_HELD < start:
        raise InputError(f"tide.csv does not cover the track. {spans}")
    stored.tide = tide
    if first - _TIDE_HELD > start or last + _TIDE_HELD < end:
        return f"tide.csv covers only a part of the track, so its nearest height was held. {spans}"
    low, high = np.interp(stored.span, *tide.T)
    text = f"the depths count from the datum of tide.csv, which goes from {low:.2f} to {high:.2f} m"
    return Remark(text).graded("note")


def _three(values: Sequence[float], name: str) -> Any:
    if np.shape(values) != (3,) or not np.isfinite(values).all():
        raise InputError(f"{name} must be three numbers, not {values!r:.80}")
    return vector(values)


def _seconds(times: Any) -> Array:
    """Return stamps in s. Dates without a time zone are in UTC."""
    given = np.ravel(times)
    if given.dtype.kind in "iuf":
        return as_seconds(given.astype(float))
    if given.dtype.kind == "M":
        return np.asarray((given - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return np.array([_stamp(each) for each in given.tolist()], dtype=float)


def _stamp(time: Any) -> float:
    if date := date_of(text := str(time)):
        return date.seconds
    try:
        return math.nan if text in ("None", "NaT", "<NA>", "") else float(text)
    except ValueError:
        raise InputError(
            f"{text!r:.50} is no stamp, and no date like 2024-05-31T14:07:09Z"
        ) from None


def _warn(writer: Writer) -> None:
    for text in writer.remarks:
        if finding_of(text).level != "note":
            warnings.warn(text, stacklevel=3)
