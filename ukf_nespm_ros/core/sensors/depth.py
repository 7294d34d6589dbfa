"""Depth, given as such or as pressure."""

import math

import numpy as np

from ..filter.ukf import Innovation
from ..model import earth
from ..model.belief import Belief
from ..model.compiled import Array
from ..model.solution import HEIGHT, POSITION, VELOCITY
from ..parameters import Parameters
from .life_cycle import NOT_FINITE, OUT_OF_RANGE, STUCK, Aid, Observation, Reading, usable_sd
from .measurements import sensor_offset
from .samples import DepthSample, PressureSample

WRONG_UNIT = "far above the surface"
_HIGHEST, _DEEPEST = -3.0, 12000.0
"""m. Weather moves the surface by less than 0.5 m, and a mountain lake by 3."""


def water_weight(parameters: Parameters) -> float:
    """Return the pressure of one metre of water, in Pa."""
    latitude = parameters.origin.latitude
    sin_lat = math.sin(math.radians(45.0 if latitude is None else latitude))
    gravity = earth.gravity(sin_lat, 0.0, earth.radii(sin_lat)[1])
    return parameters.depth.water_density * float(gravity)


class Depth(Aid):
    """Depth of the pressure sensor. Its first sample decides where the surface is."""

    name = "depth"

    def read(self, sample: DepthSample | PressureSample) -> Reading | str:
        settings = self.parameters.depth
        if isinstance(sample, PressureSample):
            weight = water_weight(self.parameters)
            depth = (sample.pressure * settings.pressure_scale - settings.surface_pressure) / weight
            sd = usable_sd(sample.sd, settings.sd, settings.pressure_scale / weight)
        else:
            depth, sd = sample.depth, usable_sd(sample.sd, settings.sd)
        if not math.isfinite(depth):
            return NOT_FINITE
        if not _HIGHEST < depth < _DEEPEST:
            return WRONG_UNIT if depth < 0.0 else OUT_OF_RANGE
        return Reading(sample.t + settings.time_offset, (float(depth),), (float(sd),))

    def prepared(self, belief: Belief, reading: Reading) -> list[Belief]:
        if belief.remembered(self.name).fused:
            return []
        surface = belief.place_of(self.places["depth"].lever)[2] + reading.value[0]
        belief = belief.widened({POSITION + 2: [(100.0 * reading.sd[0]) ** 2]})
        return [belief._replace(datum=belief.datum._replace(level=surface))]

    def observe(self, belief: Belief, reading: Reading) -> Observation:
        below_anchor = reading.value[0] - belief.datum.level + belief.solution[HEIGHT, 0]
        return Observation(
            lambda solutions: sensor_offset(solutions, self.places["depth"].lever)[2:],
            np.array([below_anchor]),
            np.array([[reading.sd[0] ** 2]]),
        )

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        stuck = self.left_behind(belief, reading, slice(2, 3), 3.0 * reading.sd[0])
        return STUCK if stuck else super().suspect(belief, reading, innovation)

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        belief = self.velocity_doubted(belief, VELOCITY + 2, 1, (residual[0] / seconds) ** 2)
        return belief.widened({POSITION + 2: [(3.0 * residual[0]) ** 2]})
