"""The `Setup`: all that a replay may change. It says how the journal's entries are to be read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..filter import Ukf, follow_attitude, navigate
from ..ins import Array
from ..intake import MAX_GAP
from ..integrity import is_worth_grading
from ..sensors import Mount, Reading, Sensor, Suite, figures_of
from ..settings import Settings
from ..state import Figures, Measures
from .second_pass import StartCorrection

ACCEL = "imu.accel"
GYRO = "imu.gyro"
IMU = "imu"
"""The suspects other than the aiding sensors: the IMU's two triads, and the IMU's clock."""
_SLACK = 1e-6
"""The tolerance in s for comparing stamps. Stamps near 2e9 s are rounded to 2e-7 s."""
_LOOKING_BACK = 6.0
"""The s of IMU samples that a step may read, if the second gyro's delay needs no more."""

Kind = Literal["axes", "mount", "scale", "clock", "world", "position", "frame"]


class Mistake(NamedTuple):
    """A set-up mistake, given as the change to the suspect's values and stamps that undoes it.

    For the kind "position", the suspect is that parameter and the matrix is its value. A velocity
    in the "world" frame is not undone.
    """

    suspect: str
    kind: Kind
    matrix: Array
    shift: float = 0.0

    @property
    def scale(self) -> float:
        """The factor by which the values are multiplied."""
        return math.hypot(*self.matrix[0])


@dataclass(frozen=True, eq=False)
class Setup:
    """The parameters, and what has been found out since. Its other members follow from these."""

    parameters: Settings
    mounts: Mapping[str, Mount] = field(default_factory=dict)
    corrections: Mapping[str, Mistake] = field(default_factory=dict)
    """The mistakes that are undone, by suspect."""
    smoothing: bool = False
    starts: Mapping[float, StartCorrection] = field(default_factory=dict)
    """What an earlier pass over the log has shown about the start at each time."""
    graded: bool = False
    """Whether the parameters hold the IMU's figures that such a pass has found."""

    @cached_property
    def suite(self) -> Suite:
        """The sensors, each in its place."""
        moved = {k: v.matrix[0] for k, v in self.corrections.items() if v.kind == "position"}
        return Suite(self.parameters.updated(moved) if moved else self.parameters, self.mounts)

    @cached_property
    def ukf(self) -> Ukf:
        """The unscented filter."""
        return Ukf(self.parameters.filter)

    @cached_property
    def attitude(self) -> bool:
        """Whether the vehicle's own attitude drives the filter, and not raw IMU samples."""
        return self.parameters.imu.kind == "attitude"

    @cached_property
    def navigate(self) -> Callable[[Array, Array, float, float], None]:
        """Advances solutions through the rows from one time to another, in place."""
        return follow_attitude if self.attitude else navigate

    @cached_property
    def adaptive(self) -> bool:
        """Whether the process noise is estimated from the samples."""
        return self.parameters.filter.process_noise == "adaptive"

    @cached_property
    def figures(self) -> Figures:
        """The IMU's errors according to the parameters."""
        return figures_of(self.parameters.imu)

    @cached_property
    def grading(self) -> bool:
        """Whether the IMU's grade is estimated."""
        return self.adaptive and not self.graded and is_worth_grading(self.parameters.imu)

    @cached_property
    def draw_interval(self) -> float:
        """The time in s after which the next IMU row ends a prediction."""
        return max(self.parameters.filter.draw_interval - _SLACK, _SLACK)

    @cached_property
    def looking_back(self) -> float:
        """The s of IMU samples that a step may read."""
        return max(_LOOKING_BACK, self.parameters.filter.max_delay + 2.0 * MAX_GAP)

    @cached_property
    def corrects_clocks(self) -> bool:
        """Whether `shift_of` is ever anything but zero."""
        return any(each.shift for each in self.corrections.values())

    @cached_property
    def largest_shift(self) -> float:
        """A time in s that `shift_of` never exceeds, either way."""
        return sum(abs(each.shift) for each in self.corrections.values())

    @cached_property
    def imu_matrix(self) -> Array | None:
        """The matrix M that corrects the IMU's rows as `rows @ M`, if they need it."""
        whole = np.eye(7)
        for name, columns in (ACCEL, slice(1, 4)), (GYRO, slice(4, 7)):
            if name in self.corrections:
                whole[columns, columns] = self.corrections[name].matrix.T
        return whole if self.corrections.keys() & {ACCEL, GYRO} else None

    def correct_rows(self, rows: Array) -> Array:
        """Return IMU rows with the mistakes undone."""
        return rows if self.imu_matrix is None else rows @ self.imu_matrix

    def shift_of(self, source: str) -> float:
        """Return the time in s that is added to the stamps of an instrument."""
        own, imu = self.corrections.get(source), self.corrections.get(IMU)
        behind = imu.shift if imu and not self.suite[source].in_imu_message else 0.0
        return (own.shift if own else 0.0) - behind

    def correction_of(self, reading: Reading) -> Mistake | None:
        """Return the mistake in a reading's values: its sensor's own, or its instrument's."""
        sensor = self.suite[reading.sensor]
        mistake = self.corrections.get(sensor.name)
        if not mistake and (mistake := self.corrections.get(like := sensor.mounted_with)):
            aligned = self.suite[like].place.from_imu == sensor.place.from_imu
            if reading.source != like and not (aligned and mistake.kind in ("mount", "axes")):
                return None
        return mistake if mistake and mistake.kind != "clock" else None


def can_undo(sensor: Sensor, mistake: Mistake) -> bool:
    """Return whether a sensor's wrong values can be corrected.

    Values in the map frame cannot be, because their zero point is unknown.
    """
    return sensor.blind and sensor.measures is not Measures.BEAMS and mistake.kind != "world"


def undo(mistake: Mistake, reading: Reading) -> Reading:
    """Return a reading with a mistake in its values undone."""
    sd = np.sqrt(np.square(mistake.matrix / mistake.scale) @ np.square(reading.sd))
    value = mistake.matrix @ reading.value
    return reading._replace(value=tuple(value.tolist()), sd=tuple(sd.tolist()))
