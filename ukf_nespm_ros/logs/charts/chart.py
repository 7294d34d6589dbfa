"""Writes a whole track as a chart."""

from collections.abc import Iterator
from pathlib import Path

from ...core import InputError, Status
from ...core.sensors import family
from ..log import Log
from .formats import Legend, geojson, gpx
from .lines import lines
from .points import Points

_FORMATS = {".geojson": geojson, ".gpx": gpx}


def is_chart(path: Path) -> bool:
    """Return whether a file's name ends in .geojson or .gpx."""
    return path.suffix.lower() in _FORMATS


def has_depth(status: Status) -> bool:
    """Return whether z counts from the surface, because a depth was fused."""
    return any(family(name) == "depth" and each.used for name, each in status.sensors.items())


def write_chart(path: Path, points: Points, log: Log, status: Status, thin: bool) -> list[str]:
    """Write the file, and return the warnings that its user needs."""
    if not points.placed:
        raise InputError(no_origin(path.name) + ", or write a .csv")
    given, form = log.parameters, _FORMATS[path.suffix.lower()]
    warnings = [f"{path.name}: {text}" for text in _warnings(points)]
    legend = Legend(log.name, warnings, has_depth(status), bool(given.origin.altitude))
    period = 1.0 / given.output.rate if given.output.rate else 0.0
    with path.open("w", encoding="utf-8") as file:
        file.writelines(form(legend, lines(points, status.events, period, thin)))
    return warnings


def no_origin(what: str) -> str:
    """Return the sentence for an output that needs a place on the Earth."""
    return (
        f"{what} needs a geographic position, and no fix gave one: set origin.latitude and"
        " origin.longitude to where the log starts"
    )


def _warnings(points: Points) -> Iterator[str]:
    texts = {
        "north was not known for {} of the track, and that part may be rotated by any angle."
        " Set heading.enabled or initial.rpy, or use --smooth with fixes while moving": points.lost,
        "{} of the track came before the first fix, and is placed by dead reckoning backwards"
        " from that fix. With --smooth, all fixes are used to place it": points.backfilled,
        "{} of the track is left out, because there was no fix between two starts"
        " of the filter": points.count - points.placed,
    }
    return (text.format(f"{max(n / points.count, 0.01):.0%}") for text, n in texts.items() if n)
