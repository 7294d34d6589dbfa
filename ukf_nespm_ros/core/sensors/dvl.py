"""The Doppler velocity log."""

import math

import numpy as np

from ..filter import north
from ..filter.ukf import Innovation, Ukf, update
from ..model import earth
from ..model.belief import Belief
from ..model.compiled import Array
from ..model.solution import ACCEL_BIAS, ATTITUDE, POSITION, VELOCITY
from .life_cycle import NOT_FINITE, OUT_OF_RANGE, STUCK, ZEROS, Aid, Observation, Reading, usable_sd
from .measurements import dvl_noise, dvl_velocity
from .samples import DvlSample

NO_LOCK, WATER_TRACK = "no bottom lock", "water track"
_FASTEST = 20.0
"""m/s. Drivers mark invalid velocities with 32.768 and 32767."""
_NOISY = 0.25


class Dvl(Aid):
    """Velocity over the ground, in the DVL's own frame."""

    name = "dvl"
    starts_filter = True

    def read(self, sample: DvlSample) -> Reading | str:
        dvl = self.parameters.dvl
        if sample.water_track or not sample.valid:
            return WATER_TRACK if sample.water_track else NO_LOCK
        x, y, z = sample.velocity
        value = float(x) * dvl.scale, float(y) * dvl.scale, float(z) * dvl.scale
        speed = math.hypot(*value)
        if not speed < _FASTEST:
            return OUT_OF_RANGE if math.isfinite(speed) else NOT_FINITE
        given = sample.sd
        sds = [given] * 3 if given is None or isinstance(given, float | int) else given
        sd = tuple([usable_sd(each, dvl.sd, dvl.sd_scale) for each in sds])
        return Reading(sample.t + dvl.time_offset, value, sd)

    def observe(self, belief: Belief, reading: Reading) -> Observation:
        place = self.places["dvl"]
        return Observation(
            lambda solutions: dvl_velocity(solutions, belief.gyro, *place),
            np.array(reading.value),
            dvl_noise(reading.sd, belief.noise, belief.interval, *place),
        )

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        """Refuse what a driver sends when it loses lock without saying so: zeros or a repeat.

        A noisy sensor never means either. A noiseless one, as in a simulator, may mean both.
        """
        memory = belief.remembered(self.name)
        noisy = memory.roughness > _NOISY
        if not any(reading.value):
            crawl = 3.0 * max(reading.sd)
            initial = self.parameters.initial
            given = math.hypot(*initial.velocity or ()) - 2.0 * max(initial.velocity_sd)
            speed = math.hypot(*memory.fused_value) if memory.fused else given
            moving = speed > crawl < math.hypot(*innovation.residual)
            again = memory.refused and reading.value == memory.value
            return ZEROS if noisy or moving or again else ""
        return STUCK if reading.value == memory.value and (noisy or memory.refused) else ""

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        error = float(np.linalg.norm(residual))
        tilt = min(0.3, error / (earth.STANDARD_GRAVITY * seconds))
        memory = belief.remembered(self.name)
        again = belief.t - memory.reset_at < 60.0
        # One value that was believed for long, right up to the disagreement, was wrong all along.
        misled = memory.constant[0] if memory.constant[1] == memory.fused_at else 0.0
        return belief.widened(
            {
                VELOCITY: [(2.0 * error) ** 2] * 3,
                ATTITUDE: [tilt**2] * (3 if again else 2),
                ACCEL_BIAS: [(error / seconds) ** 2 if again else 0.0] * 3,
                POSITION: [(error * (seconds + misled)) ** 2] * 3,
            }
        )

    def accepted(
        self, ukf: Ukf, belief: Belief, reading: Reading, seen: Innovation
    ) -> list[Belief]:
        belief = update(belief, seen)
        turned = north.from_gyro(belief) if belief.search else None
        return [belief, turned] if turned else [belief]
