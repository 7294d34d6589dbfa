"""Map projections, through pyproj."""

import math
from typing import Any

import numpy as np

from ...core import InputError
from ...core.ins import Array

_INSTALL = (
    "eastings and northings need the Python package pyproj: run `pip install --user pyproj`, or"
    " `apt install python3-pyproj`"
)
_WGS_84 = "EPSG:4326"
_MARGIN = 3.0
"""The degrees by which a place may lie outside the area for which a projection was made."""


class Projection:
    """A projected coordinate reference system. Without a `code`, `choose` picks the UTM zone."""

    def __init__(self, code: str = "") -> None:
        try:
            import pyproj
        except ImportError:
            raise InputError(_INSTALL) from None
        self._pyproj, self.name = pyproj, ""
        self._crs: Any = None
        if code:
            self._use(code)

    def _use(self, code: str) -> None:
        try:
            crs = self._pyproj.CRS.from_user_input(code)
            crs = self._crs = crs.sub_crs_list[0] if crs.is_compound else crs  # z is not converted
            self._transformer = self._pyproj.Transformer.from_crs(_WGS_84, crs, always_xy=True)
        except self._pyproj.exceptions.ProjError:
            example = "such as EPSG:32633, which is UTM zone 33 north"
            raise InputError(f"{code} is no known coordinate reference system, {example}") from None
        if not crs.is_projected:
            raise InputError(f"{code} is no projection. The columns lat and lon have the degrees")
        known = crs.to_authority(min_confidence=100)
        self.name = ":".join(known) if known else " ".join(code.split())

    def choose(self, latitude: float, longitude: float) -> str:
        """Prepare for a track at this place. Return a warning if the projection is not for it."""
        if not self._crs:
            zone = int((longitude + 180.0) // 6.0) % 60 + 1
            self._use(f"EPSG:{(32600 if latitude >= 0.0 else 32700) + zone}")
            return ""
        if not (area := self._crs.area_of_use):
            return ""
        width = (area.east - area.west) % 360.0 or 360.0
        across = (longitude - area.west + _MARGIN) % 360.0 <= width + 2.0 * _MARGIN
        if across and area.south - _MARGIN <= latitude <= area.north + _MARGIN:
            return ""
        place = f"{latitude:.2f}, {longitude:.2f}"
        return f"{self.name} ({self._crs.name}) is not made for the place of this track, {place}"

    def project(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """Return eastings and northings, which are NaN where the place is not known."""
        east, north = np.full((2, len(latitude)), math.nan)
        if (known := np.isfinite(latitude)).any():
            own = longitude[known].tolist(), latitude[known].tolist()
            east[known], north[known] = self._transformer.transform(*own)
        return east, north
