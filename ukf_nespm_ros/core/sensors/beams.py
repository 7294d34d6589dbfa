"""One or two beams of a DVL, which measure the velocity along their own directions only."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..filter import NO_ROWS, Belief, Consider, augmented
from ..ins import Array
from ..schema import flag
from ..settings import Settings
from .dvl import BeamsSample, Dvl
from .sensor import Measures, Reading, Sensor, Solutions

_UNSEEN = 30.0
"""The standard deviation in m/s that is used along a direction that no beam measures."""
_LEAST = 0.3
"""The lowest fraction of their stated noise that beams are given, however precise the DVL is."""
_NOISIER = 2.0
"""The value of `Solved.noise_ratio` above which the beams are significantly noisier than stated."""


@dataclass(frozen=True)
class BeamsParameters:
    enabled: bool = flag(
        True, "Fuse the single beams of a DVL when only one or two beams have bottom lock."
    )


class Beams(Sensor):
    """Uses the DVL's model, mount and error states. Unmeasured directions get no weight."""

    kind, samples, parameters = "beams", (BeamsSample,), BeamsParameters
    quantity, unit, axes, measures = "beam velocity", "m/s", ("x", "y", "z"), Measures.BEAMS
    suspects = "check the directions and signs that the DVL's driver gives its beams"
    mounted_like, usual_fault = "dvl", Dvl.usual_fault

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(name, settings)
        self._dvl = Dvl(self.mounted_with, settings)
        self.timeout = self._dvl.timeout

    def read(self, sample: BeamsSample) -> Reading | str:
        ping = sample.ping
        sd = float(np.sqrt(ping.covariance.trace() / ping.axes))
        return Reading(sample.t, tuple(ping.velocity.tolist()), (sd,) * 3, ping)

    def prepared(self, belief: Belief, reading: Reading, fused: Mapping[str, Measures]) -> Belief:
        known = (self._dvl.name, "scale") in belief.layout.rows
        return belief if known else augmented(belief, self._dvl.name, self._dvl.states())

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        self._dvl.place = self.place
        return self._dvl.expected(solutions, reading)

    def measured(self, belief: Belief, reading: Reading) -> Array:
        expected = self.expected(Solutions(belief.solution, belief, self), reading)[:, 0]
        return np.array(reading.value) + reading.detail.unseen @ expected

    def noise(self, belief: Belief, reading: Reading) -> Array:
        """Scale the stated noise by the factor found from the DVL's velocity or the parity test."""
        self._dvl.place, own, ping = (
            self.place,
            belief.health.sensors.get(self._dvl.name),
            reading.detail,
        )
        factor = (
            max(_LEAST, own.noise.used[0] / own.noise.stated[0]) if own and own.noise.used else 1.0
        )
        factor = max(factor, ping.noise_ratio**0.5) if ping.noise_ratio > _NOISIER else factor
        from_gyros = self._dvl.noise(belief, reading._replace(sd=(0.0, 0.0, 0.0)))
        return factor**2 * ping.covariance + _UNSEEN**2 * ping.unseen + from_gyros

    def considered(self, belief: Belief) -> Consider:
        """With so few beams, a misalignment cannot be separated from the unmeasured velocity."""
        mount = belief.layout.rows.get((self._dvl.name, "mount"), NO_ROWS)
        return super().considered(belief)._replace(rows=mount)

    def measured_axes(self, reading: Reading) -> int:
        return int(reading.detail.axes)
