"""Lines as GeoJSON (RFC 7946) and as GPX 1.1."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from ... import __version__
from ...core.ins import Array
from ...core.output import DATES
from .points import HEIGHT, LATITUDE, LONGITUDE, LOST, T, Z

_CREATOR = f"ukf_nespm_ros {__version__}"


class Legend(NamedTuple):
    """The metadata of a chart file."""

    name: str
    warnings: list[str]
    has_depth: bool
    """Whether z is measured from the water surface."""
    has_height: bool
    """Whether heights are measured from the ellipsoid."""


def geojson(legend: Legend, lines: Iterable[Array]) -> Iterator[str]:
    """Yield the text of a FeatureCollection, with a feature for each line."""
    head = {"type": "FeatureCollection", "creator": _CREATOR, "name": legend.name}
    yield json.dumps(head | {"warnings": legend.warnings})[:-1] + ', "features": ['
    for k, line in enumerate(lines):
        places = line[:, [LONGITUDE, LATITUDE]].round(8)
        if legend.has_height:
            places = np.column_stack([places, line[:, HEIGHT].round(3)])
        geometry = {"type": "LineString", "coordinates": places.tolist()}
        if len(line) == 1:
            geometry = {"type": "Point", "coordinates": places[0].tolist()}
        said: dict[str, Any] = {"name": legend.name, "north_known": not line[:, LOST].any()}
        if times := _utc(line):
            said |= {"start": times[0], "end": times[-1], "times": times}
        said["stamps"] = line[:, T].round(3).tolist()
        if legend.has_depth:
            said["depths"] = (0.0 - line[:, Z].round(3)).tolist()
        feature = {"type": "Feature", "geometry": geometry, "properties": said}
        yield f"{',' * (k > 0)}\n{json.dumps(feature, separators=(',', ':'))}"
    yield "\n]}\n"


def gpx(legend: Legend, lines: Iterable[Array]) -> Iterator[str]:
    """Yield the text of one track, with a segment for each line."""
    name = escape("".join(each if each.isprintable() else "?" for each in legend.name))
    said = escape(" ".join(f"Warning: {text}." for text in legend.warnings))
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<gpx version="1.1" creator="{_CREATOR}" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk><name>{name}</name>{f'<desc>{said}</desc>' * bool(said)}\n"
    )
    for line in lines:
        yield "<trkseg>\n"
        times = _utc(line)
        for k, point in enumerate(line.tolist()):
            # GPX does not allow +180 degrees
            longitude = min(point[LONGITUDE], 180.0 - 1e-8)
            yield (
                f'<trkpt lat="{point[LATITUDE]:.8f}" lon="{longitude:.8f}">'
                + f"<ele>{point[Z]:.3f}</ele>" * legend.has_depth
                + (f"<time>{times[k]}</time>" if times else "")
                + "</trkpt>\n"
            )
        yield "</trkseg>\n"
    yield "</trk>\n</gpx>\n"


def _utc(line: Array) -> list[str]:
    """Return the times in ISO 8601, or an empty list if the stamps are not dates."""
    if not DATES[0] <= line[0, T] <= line[-1, T] < DATES[1]:
        return []
    moments = np.round(line[:, T] * 1e3).astype(np.int64).astype("datetime64[ms]")
    return [f"{text}Z" for text in np.datetime_as_string(moments)]
