"""The Doppler velocity log."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..filter import Innovation, Ukf, north, update
from ..model import Array, Belief, Block, Measures, Settings, Triple, earth, kernel, lanes, number
from ..model.algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    cross,
    dot,
    exp,
    exp_small,
    inverse,
    put_vector,
    quaternion_at,
    rotate,
    scale,
    to_rpy,
    vector,
    vector_at,
)
from ..model.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    POSITION,
    QUATERNION,
    VELOCITY,
    anchor_of,
    rate_over_ground,
)
from .mounts import rpy_parameter
from .outcomes import NOT_FINITE, OUT_OF_RANGE, STUCK, ZEROS
from .rest import SETTLING
from .sensor import FASTEST, SURELY, Reading, Sensor, SensorParameters, Solutions, usable_sds
from .water import Water, WaterSample

NO_LOCK, WATER_TRACK = "no bottom lock", "water track"
_NOISY = 0.25
"""A `Memory.roughness` that no smooth motion gives."""
_CHANGE, _CHANGE_TIME = 0.004, 3600.0
"""A DVL's scale and apparent mount follow the water and the sea floor: by so much in so many s."""
_WIDEST, _FAINT_SCALE = 0.3, 0.15
"""What their priors may be widened to, and the scale down to which a cheap IMU can show it."""
_LIKELY = 2.0
"""standard deviations"""
_MOST_TILT = 0.3
"""rad that a wrong velocity is blamed on"""
_NOTABLE = 0.015
"""The share of scale, and the rad of mount, whose error deserves a warning."""
_AGAIN = 60.0
"""s within which a second reset shows that the first did not find the cause"""


@dataclass(frozen=True, slots=True)
class DvlSample:
    """Velocity in m/s, with one `sd` or one for each axis. Water track goes to `water`."""

    t: float
    velocity: Sequence[float]
    sd: float | Sequence[float] | None = None
    valid: bool = True
    water_track: bool = False
    sensor: str = "dvl"


@dataclass(frozen=True)
class DvlParameters(SensorParameters):
    rpy: Triple | None = rpy_parameter()
    sd: float = number(0.02, "m/s", 1e-5, 10, "White noise, where the message gives none.")
    sd_scale: float = number(1.0, "", 1e-3, 1e3, "Multiplies the noise that a message gives.")
    scale: float = number(1.0, "", 1e-4, 1e4, "Multiplies velocities.")
    scale_sd: float = number(0.03, "", 0, 0.5, "Uncertainty of the scale.")
    rpy_sd: float = number(0.01, "rad", 0, 0.3, "Uncertainty of the mount's angles.")
    drift_sd: float = number(0.005, "m/s", 0, 1, "Size of the slowly varying velocity error.")
    drift_time: float = number(100.0, "s", 1, 1e6, "Correlation time of that error.")
    turn_noise: float = number(
        0.05, "m/sqrt(m/s)", 0, 10, "Position error that grows with speed times angle turned."
    )
    timeout: float = number(3.0, "s", 0.1, 600, "Without the DVL for this long: dead reckoning.")


class Dvl(Sensor):
    """Velocity over the ground, in the DVL's own frame."""

    kind, samples, parameters = "dvl", (DvlSample,), DvlParameters
    quantity, unit, axes, measures = "DVL velocity", "m/s", ("x", "y", "z"), Measures.VELOCITY
    suspects = (
        "check the axis convention in {name}.rpy and imu.rpy (forward-right-down is"
        " [3.14159, 0, 0]), then {name}.time_offset, {name}.scale, imu.gyro_scale and the noise"
        " levels; `ukf-nespm calibrate` fits the DVL's"
    )
    remedies: ClassVar = {
        ZEROS: "the driver probably sends zeros when it loses bottom lock",
    }
    required, constant_for, finest = True, 5.0, 0.01
    example = DvlSample(0.0, (0.1, 0.0, 0.0))
    given: DvlParameters

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(name, settings)
        self.turn_noise = self.given.turn_noise

    def read(self, sample: DvlSample) -> Reading | str:
        dvl = self.given
        if sample.water_track or not sample.valid:
            return WATER_TRACK if sample.water_track else NO_LOCK
        x, y, z = sample.velocity
        value = float(x) * dvl.scale, float(y) * dvl.scale, float(z) * dvl.scale
        speed = math.hypot(*value)
        if not speed < FASTEST:
            return OUT_OF_RANGE if math.isfinite(speed) else NOT_FINITE
        return Reading(sample.t, value, usable_sds(sample.sd, dvl.sd, dvl.sd_scale))

    def passed_on(self, sample: DvlSample) -> WaterSample | None:
        return as_water(sample, self.settings) if sample.water_track else None

    def states(self) -> list[Block]:
        return [
            _constant("scale", 1, self.given.scale_sd)._replace(faint=(_FAINT_SCALE,)),
            _constant("mount", 3, self.given.rpy_sd),
            Block("drift", 3, self.given.drift_sd, self.given.drift_time),
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        errors = solutions["scale"], solutions["mount"], solutions["drift"]
        return dvl_velocity(solutions.columns, *errors, solutions.belief.gyro, *self.place)

    def noise(self, belief: Belief, reading: Reading) -> Array:
        return _noise(reading.sd, belief.noise, belief.interval, *self.place)

    def suspect(self, belief: Belief, reading: Reading, innovation: Innovation) -> str:
        """Refuse what a driver sends when it loses lock without saying so: zeros or a repeat.

        A noisy sensor means them only at rest. A noiseless one, as in a simulator, may always.
        """
        memory, crawl = belief.remembered(self.name), SURELY * max(reading.sd)
        noisy, repeats = memory.roughness > _NOISY, reading.value == memory.value
        if math.hypot(*reading.value) < crawl and math.hypot(*innovation.residual) < crawl:
            # It has slowed to this, and rest takes a while to show.
            slowed = math.hypot(*memory.fused_value or (crawl,)) < crawl and not memory.refused
            stirred = reading.t - belief.conditions.stirred_at < SETTLING
            stale = stirred or reading.t - memory.changed_at > SETTLING
            settling = slowed and not (repeats and stale)
            if settling or belief.conditions.resting:
                return ""
        if not any(reading.value):
            initial = self.settings.initial
            given = math.hypot(*initial.velocity or ()) - _LIKELY * max(initial.velocity_sd)
            speed = math.hypot(*memory.fused_value) if memory.fused else given
            moving = speed > crawl < math.hypot(*innovation.residual)
            return ZEROS if noisy or moving or (memory.refused and repeats) else ""
        rounded = math.hypot(
            *memory.step
        ) < SURELY * memory.scatter.grain < math.inf and memory.scatter.grain < min(reading.sd)
        return STUCK if repeats and ((noisy and not rounded) or memory.refused) else ""

    def learned(self, belief: Belief) -> dict[str, float]:
        stretch = self.estimated(belief, "scale").item()
        return super().learned(belief) | (
            {"scale": self.given.scale / (1.0 + stretch)} if stretch else {}
        )

    def advice(self, belief: Belief) -> Iterator[str]:
        yield from super().advice(belief)
        name, stretch = self.name, self.estimated(belief, "scale").item()
        turn = math.hypot(*(angles := self.estimated(belief, "mount")))
        if max(abs(stretch), turn) > _WIDEST:
            yield f"it is too far off to be corrected; {self.suspects.format(name=name)}"
            return
        if abs(stretch) > _NOTABLE:
            fixed = belief.vouched_until(Measures.POSITION) > -math.inf
            yield (
                f"it reads {stretch:+.1%} off, as with a wrong speed of sound. That is being"
                f" corrected; {'' if fixed else 'unless depth.water_density is wrong, '}set"
                f" {name}.scale to {self.learned(belief)['scale']:.3f}, or calibrate"
            )
        if turn > max(_NOTABLE, SURELY * self.given.rpy_sd):
            to_imu = inverse(compose(exp(vector(angles)), self.place.from_imu))
            rpy = "[{:.2f}, {:.2f}, {:.2f}]".format(*to_rpy(compose(self.base.from_imu, to_imu)))
            yield (
                f"it is turned by {math.degrees(turn):.0f} degrees more than its mount says. That"
                f" is being corrected; set {name}.rpy to {rpy}, or calibrate"
            )

    def loosened(self, belief: Belief, residual: Array, seconds: float) -> Belief:
        error = float(np.linalg.norm(residual))
        tilt = min(_MOST_TILT, error / (earth.STANDARD_GRAVITY * seconds))
        memory = belief.remembered(self.name)
        again = belief.t - memory.reset_at < _AGAIN
        # One value that was believed for long, right up to the disagreement, was wrong all along.
        misled = memory.constant[0] if memory.constant[1] == memory.fused_at else 0.0
        return belief.widened(
            {
                VELOCITY: [(_LIKELY * error) ** 2] * 3,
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


def _constant(name: str, size: int, sd: float) -> Block:
    """Return an error of the set-up. However unsure it is at first, it changes no faster."""
    return Block(name, size, sd, _CHANGE_TIME * max(1.0, sd / _CHANGE) ** 2, widest=_WIDEST)


def as_water(sample: DvlSample, settings: Settings) -> WaterSample:
    """Return a DVL's water track as a sample of the water sensor with the same number."""
    given = getattr(settings, sample.sensor)
    velocity = [given.scale * each for each in sample.velocity]
    name = sample.sensor.replace(Dvl.kind, Water.kind)
    return WaterSample(sample.t + given.time_offset, velocity, sample.sd, sample.valid, name)


@kernel
def dvl_velocity(
    solutions: Array,
    stretch: Array,
    mount: Array,
    drift: Array,
    gyro: Vector,
    lever: Vector,
    from_imu: Quaternion,
) -> Array:
    """Return the DVL's velocity in its own frame, with its scale, mount and slow errors."""
    anchor = anchor_of(solutions)
    reading = np.empty((3, solutions.shape[1]))
    for i in lanes(solutions.shape[1]):
        q_bn = inverse(quaternion_at(solutions, QUATERNION, i))
        v_b = rotate(q_bn, vector_at(solutions, VELOCITY, i))
        v_b = add(v_b, cross(rate_over_ground(solutions, i, gyro, anchor), lever))
        v_d = rotate(exp_small(vector_at(mount, 0, i), 1.0), rotate(from_imu, v_b))
        v_d = add(scale(v_d, 1.0 + stretch[0, i]), vector_at(drift, 0, i))
        put_vector(reading, 0, i, v_d)
    return reading


@kernel
def _noise(
    sd: Any, imu_noise: Array, interval: float, lever: Vector, from_imu: Quaternion
) -> Array:
    """Return the DVL's own noise, plus what one gyro sample's noise does on the lever arm."""
    arm, per_sample = (
        rotate(from_imu, lever),
        (imu_noise[3] + imu_noise[4] + imu_noise[5]) / (3.0 * interval),
    )
    noise = np.empty((3, 3))
    for k in range(3):
        put_vector(noise, 0, k, scale(arm, -arm[k] * per_sample))
        noise[k, k] += sd[k] ** 2 + dot(arm, arm) * per_sample
    return noise
