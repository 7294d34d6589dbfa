"""Which way a depth message counts, and from where."""

from collections import deque
from dataclasses import replace
from typing import Any

from ..core import DepthSample

_ALOFT, _SUSTAINED = 1.0, 5
"""m above the surface, for so many samples in a row, that show a depth to count the other way"""


class Depths:
    """Follows each sensor's values."""

    def __init__(self, warnings: dict[str, None], remarks: dict[str, None]) -> None:
        self._warnings, self._remarks = warnings, remarks
        self._furthest: dict[str, tuple[float, float]] = {}
        self._last: dict[str, deque[float]] = {}
        self._surfaces: dict[str, float] = {}

    def from_the_surface(self, sample: DepthSample, message: Any) -> DepthSample:
        """A VfrHud counts from sea level. So a first value in the air is a lake's surface."""
        name = sample.sensor
        if not hasattr(message, "altitude") or not abs(sample.depth) < 1e4:
            return sample
        if name not in self._surfaces and sample.depth:  # zero comes before its own start
            self._surfaces[name] = sample.depth * (sample.depth > _ALOFT)
            if self._surfaces[name]:
                text = f"{name}: its first altitude, {sample.depth:.1f} m, is taken for the surface"
                self._remarks[text] = None
        return replace(sample, depth=sample.depth - self._surfaces.get(name, 0.0))

    def downwards(self, sample: DepthSample, up: bool) -> DepthSample:
        """Count as the type usually does, unless the vehicle would then rise more than it dives."""
        name, depth = sample.sensor, -sample.depth if up else sample.depth
        last = self._last.setdefault(name, deque(maxlen=_SUSTAINED))
        last.append(depth)
        deepest, highest = self._furthest.get(name, (0.0, _ALOFT))
        if len(last) == _SUSTAINED and all(abs(each) < 1e4 for each in last):
            deepest, highest = max(deepest, min(last)), max(highest, -max(last))
            self._furthest[name] = deepest, highest
        way = "down" if up else "up"
        text = f"{name}: its values seem to count {way}; if so, set {name}.axis to {way}"
        if turned := highest > max(deepest, _ALOFT):
            self._warnings[text] = None
        else:
            self._warnings.pop(text, None)
        return replace(sample, depth=-depth if turned else depth)
