"""Heading from the IMU's own orientation estimate: usually a compass."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..filter import Block
from ..ins import Array, swap_attitude_frame
from ..ins.algebra import (
    compose,
    from_tilt_and_turn,
    inverse,
    is_rotation,
    normalise,
    quaternion,
    quaternion_at,
    rotate,
    tilt_and_turn,
    wrap,
)
from ..ins.solution import QUATERNION, attitude_of
from ..schema import flag, number, text
from ..state import Measures, State, augment, reset
from .outcomes import NOT_FINITE
from .sensor import (
    Reading,
    Sensor,
    Solutions,
    fields_parameter,
    learning_parameter,
    stamps_parameter,
    usable_sd,
)
from .tilt import MOST_TILT, WRONG_FRAME, TiltSample

HEADING_PERIOD = 0.9999
"""The time in s between fused headings. An AHRS filters its heading, so it gives at most one
independent sample per second.
"""
_DISTURBANCE_SD = 0.01
"""The initial standard deviation in rad of the compass errors that nearby iron and thrusters
cause."""
_DISTURBANCE_TIME = 20.0
"""The correlation time in s of those errors."""
DEVIATIONS = {
    "deviation": ("deviation_c", "deviation_b"),
    "soft iron": ("deviation_e", "deviation_d"),
}
"""For each block of compass deviation: the parameters whose errors it holds."""
_SOFT_IRON_RATIO = 0.3
"""The size of the soft iron deviation, which varies with twice the heading, relative to the
deviation that varies with the heading.
"""
_DEVIATION_SD = 0.03
"""The standard deviation in rad of the error that iron on board adds with the cosine and the sine
of the heading."""
_OFFSET_TIME = 1e6
"""The correlation time in s that is used for constant errors."""
_ZERO = Block("zero", 1, 1.0, 1e9, arbitrary=True)
"""The angle in rad from the map's y axis to north, after the user has set the yaw."""


@dataclass(frozen=True, slots=True)
class HeadingSample:
    """The IMU's own orientation (x, y, z, w), with the `sd` of its heading in rad."""

    t: float
    orientation: Sequence[float]
    sd: float | None = None


def _coefficient(term: str) -> Any:
    return number(
        0.0,
        "rad",
        -1,
        1,
        f"Compass deviation coefficient. It is multiplied by the {term}, and added to the"
        " compass's heading.",
    )


@dataclass(frozen=True)
class HeadingParameters:
    enabled: bool = flag(
        False, "Fuse the heading from the orientation field of the IMU's messages, once per second."
    )
    topic: str = text("", "Topic of the orientation, if it is not in the messages on imu.topic.")
    time_offset: float = number(
        0.0, "s", -1e10, 1e10, "Time that is added to the stamps of the orientation."
    )
    stamps: str = stamps_parameter()
    fields: str = fields_parameter("orientation=attitude")
    frame: str = text(
        "enu", "The world frame of the orientation: east-north-up or north-east-down.", "enu", "ned"
    )
    declination: float = number(
        0.0,
        "rad",
        -3.2,
        3.2,
        "Magnetic declination: the angle by which magnetic north lies east of true north. Any value"
        " but 0 is used as it is, whatever heading.north says.",
    )
    declination_sd: float = number(
        0.05,
        "rad",
        0,
        1,
        "Standard deviation of the declination and of the compass's own constant error, taken"
        " together.",
    )
    deviation_b: float = _coefficient("sine of the heading (clockwise from north)")
    deviation_c: float = _coefficient("cosine of the heading")
    deviation_d: float = _coefficient("sine of twice the heading")
    deviation_e: float = _coefficient("cosine of twice the heading")
    learn_noise: bool = learning_parameter()
    sd: float = number(
        0.05,
        "rad",
        1e-5,
        1,
        "Standard deviation of the white noise. It is used if the message states none.",
    )
    drift_sd: float = number(
        0.015,
        "rad",
        0,
        0.5,
        "Standard deviation of the slowly varying heading error (a Gauss-Markov bias).",
    )
    drift_time: float = number(
        300.0, "s", 1, 1e6, "Correlation time of the slowly varying heading error."
    )
    north: str = text(
        "unknown",
        "The north that the orientation counts from. magnetic: the declination comes from the World"
        " Magnetic Model. geographic: it needs none. unknown: the covariance covers both.",
        *("unknown", "magnetic", "geographic"),
    )
    wander: float = number(
        0.003,
        "rad/sqrt(s)",
        0,
        0.5,
        "Random walk of the heading's error, if the vehicle's own attitude drives the filter.",
    )


class Heading(Sensor):
    """The rotation about the vertical between the filter's and the IMU's attitude, at any pitch."""

    kind = "heading"
    samples = (HeadingSample,)
    parameters = HeadingParameters
    quantity = "heading"
    unit = "rad"
    axes = ("heading",)
    measures = Measures.HEADING
    finest = 0.015
    useless_sd = 3.0
    usual_fault = 0.5
    tolerance = 0.08
    usual_swing = 0.12
    several = False
    later_states = (_ZERO,)
    suspects = "check heading.north, heading.declination, heading.frame and heading.sd"
    remedies: ClassVar = {
        WRONG_FRAME: "the IMU's orientation may be in the other world frame: check heading.frame"
    }
    given: HeadingParameters

    def read(self, sample: HeadingSample) -> Reading | str:
        x, y, z, w = map(float, sample.orientation)
        if not is_rotation((w, x, y, z)):
            return NOT_FINITE
        q = normalise((w, x, y, z))
        q = swap_attitude_frame(q) if self.given.frame == "enu" else q
        q = compose(from_tilt_and_turn((0.0, 0.0, self.given.declination)), q)
        return Reading(sample.t, quaternion(q), (usable_sd(sample.sd, self.given.sd),))

    def turn_to_north(self, state: State, reading: Reading) -> float | None:
        tilt, turn = _disagreement(state, reading)
        if tilt < MOST_TILT:
            return float(wrap(turn + _looked_up(state) - self._zero(state.solution, state)[0]))
        return None

    def initialise(self, state: State, reading: Reading) -> State:
        """After the user has set the yaw, measure only the changes from that yaw."""
        if not state.frames.turned or self.objection(state, reading):
            return state
        state = augment(state, self.name, [_ZERO])
        rows = state.layout.rows[self.name, _ZERO.name]
        solution = state.solution.copy()
        for _ in range(3):  # the deviation depends a little on the result
            solution[rows] = wrap(
                solution[rows] - self.expected(Solutions(solution, state, self), reading)
            )
        return reset(state, {rows.start: [_ZERO.sd**2]}, solution).with_frames(turned=False)

    def _zero(self, columns: Array, state: State) -> Array:
        rows = state.layout.rows.get((self.name, _ZERO.name))
        return columns[rows.start] if rows else np.zeros(1)

    def states(self) -> list[Block]:
        return [
            Block("drift", 1, self.given.drift_sd, self.given.drift_time),
            Block("disturbance", 1, _DISTURBANCE_SD, _DISTURBANCE_TIME, widest=1.0),
            Block("offset", 1, self.given.declination_sd, _OFFSET_TIME, gross=0.3),
            Block("deviation", 2, _DEVIATION_SD, _OFFSET_TIME, gross=0.15),
            Block(
                "soft iron",
                2,
                _SOFT_IRON_RATIO * _DEVIATION_SD,
                _OFFSET_TIME,
                gross=_SOFT_IRON_RATIO * 0.15,
            ),
        ]

    def expected(self, solutions: Solutions, reading: Reading) -> Array:
        """Return, for each solution, the predicted compass heading minus the measured heading."""
        q_nb = quaternion_at(solutions.columns, QUATERNION, slice(None))
        turn = tilt_and_turn(compose(q_nb, inverse(quaternion(reading.value))))[2]
        turn = turn + solutions["drift"][0] + solutions["disturbance"][0] + solutions["offset"][0]
        turn = turn - _looked_up(solutions.state)
        zero = self._zero(solutions.columns, solutions.state)
        forward = rotate(inverse(self.base.from_imu), (1.0, 0.0, 0.0))
        # Use the filter's own heading, which is free of the reading's noise.
        ahead = complex(*rotate(attitude_of(solutions.state.solution), forward)[:2])
        ahead, turn = ahead * cmath.rect(1.0, zero[0]), turn + zero
        for block, terms in zip(DEVIATIONS, (ahead, ahead**2), strict=True):
            known = [[getattr(self.given, key)] for key in DEVIATIONS[block]]
            turn = turn + (terms.real, terms.imag) @ (solutions[block] - known)
        return np.array([wrap(turn[0]) + wrap(turn - turn[0])])

    def measured(self, state: State, reading: Reading) -> Array:
        return np.zeros(1)

    def series(self, values: Array) -> Array:
        """Return the clockwise turn since the first reading, without the known deviation."""
        steps = compose(tuple(values[1:].T), inverse(tuple(values[:-1].T)))
        turn = np.cumsum(np.r_[0.0, tilt_and_turn(steps)[2]])
        north, east, _ = rotate(
            tuple(values.T), rotate(inverse(self.base.from_imu), (1.0, 0.0, 0.0))
        )
        for keys, terms in zip(DEVIATIONS.values(), (1, 2), strict=True):
            cos, sin = (getattr(self.given, key) for key in keys)
            turn += ((north + 1j * east) ** terms * complex(cos, -sin)).real
        return turn[:, None]

    def observed(self, state: State, measured: set[Measures]) -> list[int]:
        own = [state.layout.rows[self.name, "offset"].start]
        return own if Measures.POSITION in measured else super().observed(state, measured)

    def objection(self, state: State, reading: Reading) -> str:
        return WRONG_FRAME if _disagreement(state, reading)[0] >= MOST_TILT else ""

    def pass_on(self, sample: HeadingSample) -> TiltSample | None:
        reading = self.read(sample)
        if isinstance(reading, str):
            return None
        return TiltSample(sample.t + self.time_offset, reading.value)


def _looked_up(state: State) -> float:
    """Return the declination in rad that a reading still lacks."""
    return state.frames.declination.angle if state.frames.declination else 0.0


def _disagreement(state: State, reading: Reading) -> tuple[float, float]:
    own = attitude_of(state.solution)
    x, y, turn = tilt_and_turn(compose(quaternion(reading.value), inverse(own)))
    return math.hypot(x, y), float(turn)
