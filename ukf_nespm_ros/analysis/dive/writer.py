"""Writes a stored track in every format, for the times and the point that were asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core import Estimate, InputError, Status
from ...core.ins import Array
from ...core.output import values_of
from ...core.problems import Remark
from ...logs import Log
from ...logs.charts import Points, has_depth, is_chart, no_origin, write_chart
from ...logs.given_times import GivenTimes
from ...logs.moments import Span, span_text
from ...logs.tracks import check_track_format, track_writer
from .altitudes import Altitudes
from .odm import about_view, geo_text, image_names
from .poses import Point, moved
from .projection import Projection
from .stored import StoredTrack
from .survey import NO_NORTH, Survey, csv_text

_BATCH = 4096
_EARLY = "rows came before the first fix, and are placed by dead reckoning backwards from it"
_CLOCK = (
    "The usual cause is the camera's clock or its time zone: --at-offset SECONDS is added to every"
    " time"
)


@dataclass(frozen=True)
class View:
    """What is written of a track."""

    point: Point = field(default_factory=Point)
    span: Span = field(default_factory=Span)
    times: GivenTimes | None = None
    projection: Projection | None = None
    """With a projection, a CSV file has the survey columns."""
    thin: bool = True
    """Whether a chart leaves out the points that lie on its lines."""


def check_format(path: Path) -> None:
    """Raise an error if a file's name gives no format that can be written."""
    if not is_chart(path):
        check_track_format(path)


def _unplaced(estimates: Estimate) -> int:
    return int((np.isnan(estimates.geodetic[:, 0]) & np.isfinite(estimates.position[:, 0])).sum())


class Writer:
    """Writes to paths that are not final yet. `remarks` has what the files' users need to know."""

    def __init__(
        self, stored: StoredTrack, altitudes: Altitudes, log: Log, status: Status, view: View
    ) -> None:
        self._stored, self._altitudes, self._log = stored, altitudes, log
        self._status, self._view = status, view
        self.remarks = dict.fromkeys(view.times.remarks if view.times else ())

    def write(self, path: Path) -> None:
        """Write the format that the name gives. A chart has the track, even with given times."""
        stored, view, given = self._stored, self._view, self._log.parameters
        if is_chart(path):
            points = Points(lambda: (moved(k, view.point) for k in self._track()), stored.backfill)
            self._remark(*write_chart(path, points, self._log, self._status, view.thin))
        elif view.projection and path.suffix.lower() == ".csv":
            with path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(csv_text(self._tables(path.name), view.times))
        else:
            given = given.updated(
                {"output.base_frame": view.point.frame} if view.point.frame else {}
            )
            early = 0
            with track_writer(path, given, (), stored.backfill.placed) as write:
                for base in self._rows():
                    early += int(stored.backfill.covers(base).sum())
                    if (inside := np.isfinite(base.position[:, 0])).any():
                        write(moved(base[inside], view.point))
            if early and path.suffix.lower() == ".csv":
                text = (
                    f"{path.name}: {early} {_EARLY}. Their sd_x and sd_y do not cover lat and lon"
                )
                self._remark(Remark(f"{text}, unless --survey is given").graded("note"))

    def write_odm(self, path: Path) -> None:
        """Write OpenDroneMap's geo.txt."""
        view = self._view
        assert view.times
        if not self._stored.backfill.placed:
            raise InputError(no_origin(path.name))
        camera = moved(self._at_times, view.point)
        with path.open("w", encoding="utf-8", newline="") as file:
            names, projection = image_names(view.times), self.survey.projection
            file.writelines(geo_text(names, camera, view.point, projection))
        self._remark(Remark(f"{path.name}: {about_view(camera, view.point)}").graded("note"))
        self._about_doubts(path.name, int((camera.sd[:, 5] >= NO_NORTH).sum()), _unplaced(camera))
        if not self.survey.has_depth:
            text = f"{path.name}: no depth was fused, so its z counts from the start, and drifts"
            self._remark(Remark(text).graded("note"))

    @cached_property
    def survey(self) -> Survey:
        """The source of the survey columns, with its projection chosen."""
        projection, placed = self._view.projection or Projection(), self._stored.backfill.placed
        places = (k.geodetic[np.isfinite(k.geodetic[:, 0])] for k in self._stored.chunks())
        if placed and (first := next(filter(len, places), None)) is not None:
            self._remark(projection.choose(*first[0, :2]))
        return Survey(self._altitudes, projection, placed, has_depth(self._status))

    def _tables(self, name: str) -> Iterator[dict[str, Array]]:
        lost = early = unplaced = 0
        for base in self._rows():
            lost += int((base.sd[:, 5] >= NO_NORTH).sum())
            unplaced += _unplaced(base)
            early += int(self._stored.backfill.covers(base).sum())
            yield self.survey.columns(moved(base, self._view.point), base)
        if not self.survey.placed:
            self._remark(Remark(f"{name}: {no_origin('the easting')}").graded("note"))
        else:
            self._about_doubts(name, lost, unplaced)
        if early:
            self._remark(Remark(f"{name}: {early} {_EARLY}").graded("note"))

    def _about_doubts(self, name: str, lost: int, unplaced: int) -> None:
        text = f"{name}: {unplaced} rows have no place on the Earth, as the filter started again"
        self._remark(f"{text} before a fix came" * bool(unplaced))
        text = (
            f"{name}: north is not known in {lost} rows, so they have no heading, and their"
            " positions may be rotated by any angle. Set heading.enabled or initial.rpy, or use"
            " --smooth with fixes while moving"
        )
        self._remark(Remark(text * bool(lost)).graded("warning", code="rows_without_north"))

    def _track(self) -> Iterator[Estimate]:
        stored, empty = self._stored, True
        for chunk in stored.chunks(self._view.span, widen=bool(self._view.projection)):
            empty = False
            yield chunk
        if empty:
            whole = f"{span_text(*stored.span)}, for {np.ptp(stored.span):.0f} s"
            raise InputError(f"--start and --end leave nothing of the track, which runs {whole}")

    def _rows(self) -> Iterator[Estimate]:
        if not self._view.times:
            return self._track()
        return (self._at_times[k : k + _BATCH] for k in range(0, len(self._at_times), _BATCH))

    @cached_property
    def _at_times(self) -> Estimate:
        times, span = self._view.times, self._view.span
        assert times
        found = self._stored.at(times.t)
        remedy = f"The times are those of the column {times.source}. {_CLOCK}"
        outside = self._stored.count_outside(found, times.name, remedy)
        self._remark(Remark(outside).graded("warning", code="times_outside"))
        values_of(found)[~self._stored.holds(span, found), 1:] = math.nan
        if np.isnan(found.position).all():
            raise InputError(f"no time of {times.name} lies between --start and --end")
        return found

    def _remark(self, *texts: str) -> None:
        self.remarks |= dict.fromkeys(filter(None, texts))
