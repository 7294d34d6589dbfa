"""Collects a run's estimates, and writes them when their positions and breaks are known."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...core import InputError, Status
from ...core.sensors import family
from ..files import ScratchFiles, whole
from ..log import Log
from .formats import Legend, geojson, gpx
from .lines import lines
from .points import Points

_FORMATS = {".geojson": geojson, ".gpx": gpx}


def is_chart(path: Path) -> bool:
    """Return whether a file's name ends in .geojson or .gpx."""
    return path.suffix.lower() in _FORMATS


class Chart:
    """A chart file. Call `add` with the estimates, and then call `draw`."""

    def __init__(self, path: Path, log: Log, points: Points, thin: bool) -> None:
        self._path, self._log, self._points, self._thin = path, log, points, thin
        self.add = points.add

    def warnings(self) -> list[str]:
        """Return the warnings that the user of the chart needs."""
        points, name = self._points, self._path.name
        texts = {
            "north was not known for {} of the track, and that part may be rotated by any angle."
            " Set heading.enabled or initial.rpy, or use --smooth with fixes while moving": (
                points.lost
            ),
            "{} of the track came before the first fix, and is placed by dead reckoning backwards"
            " from that fix. With --smooth, all fixes are used to place it": points.backfilled,
            "{} of the track is left out, because there was no fix between two starts"
            " of the filter": (points.count - points.placed - points.backfilled),
        }
        return [
            f"{name}: {text.format(f'{max(count / points.count, 0.01):.0%}')}"
            for text, count in texts.items()
            if count and points.placed
        ]

    def draw(self, status: Status) -> None:
        """Write the file."""
        if not self._points.placed:
            raise InputError(
                f"{self._path.name} needs a geographic position, and no fix gave one: set"
                " origin.latitude and origin.longitude to where the log starts, or write a .csv"
            )
        given, form = self._log.parameters, _FORMATS[self._path.suffix.lower()]
        depth = any(family(name) == "depth" and each.used for name, each in status.sensors.items())
        legend = Legend(self._log.name, self.warnings(), depth, bool(given.origin.altitude))
        period = 1.0 / given.output.rate if given.output.rate else 0.0
        with self._path.open("w", encoding="utf-8") as file:
            file.writelines(form(legend, lines(self._points, status.events, period, self._thin)))


@contextmanager
def chart_writer(path: Path, log: Log, thin: bool) -> Iterator[Chart]:
    """Yield a chart, whose file appears only when the block succeeds."""
    with whole(path, log.files) as draft, closing(ScratchFiles()) as scratch:
        yield Chart(draft, log, Points(scratch.new()), thin)
