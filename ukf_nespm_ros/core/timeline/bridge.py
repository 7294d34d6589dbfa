"""Navigation with the other sensors alone, while the IMU has stopped.

The velocity in the body frame is held, and the last rate of turn decays. The motion that the IMU
would have measured is not white noise, so the standard deviations grow in proportion to time, at
the rates imu.gap_accel_sd and imu.gap_gyro_sd. Measurements are fused with the usual models, and
only the innovation gate protects against faults.
"""

import math
from collections.abc import Callable

import numpy as np

from ..alignment import ANY_SPEED, north
from ..filter import (
    UNKNOWN_HEADING,
    Belief,
    Ukf,
    chi_square,
    circle_moments,
    edit,
    inflated,
    swing,
    update,
    with_vague_start,
)
from ..ins import Array, ImuHistory, earth
from ..ins.algebra import inverse, rotate, vector
from ..ins.solution import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    HEADING,
    INERTIAL,
    NORTH,
    PAPER,
    POSITION,
    VELOCITY,
)
from ..integrity import compared, health_of, joined, noting
from ..sensors import PLACING, SPEEDS, Measures, Reading, Sensor
from .restarts import MOST_TILT, on_an_arc
from .stepper import Stepper

_TURN_TIME = 5.0
"""The time constant in s with which the last rate of turn decays."""
_RECENT = 1.0
"""The time in s for which a measured rate stays valid. A reading that is delayed by more than this
is used only if it gives a position."""
_WITH_GYRO = 0.1
"""The fraction of imu.gap_gyro_sd that remains with a second gyro, as the tilt is not known."""
_CURVED, _LAG = 0.1, 0.5
"""A range is fused only while the position's standard deviation is at most _CURVED times that
range. After a late position, _LAG times the square of the distance travelled since its stamp is
added to the position's variance."""
_UPRIGHT = 0.9
"""The fraction of the vertical that the second gyro's axes must cover for its rate to be used."""
_VELOCITIES, _TILTS, _PLACES = (
    slice(VELOCITY, ATTITUDE),
    slice(ATTITUDE, HEADING),
    slice(POSITION, NORTH),
)


class Bridge:
    """A copy of the filter state at the IMU's last sample, which continues without the IMU."""

    def __init__(self, stepper: Stepper, ukf: Ukf, belief: Belief, imu: ImuHistory) -> None:
        self._stepper, self._ukf, self._given = stepper, ukf, stepper.settings.imu
        self.start = self.heard_until = belief.t
        """The time at which the IMU stopped, and the stamp of the newest reading."""
        self.horizon = math.inf
        """The latest stamp that is plausible. Later readings are ignored."""
        noise = np.repeat([belief.noise[0], self._given.gap_gyro_sd**2 * belief.interval], 3)
        self._belief, self._unseen = belief._replace(noise=noise), np.zeros(NORTH)
        """The filter state, and the standard deviation that each state has gained without the
        IMU."""
        gyro = imu.covering(belief.t - _RECENT, belief.t)[:, 4:].mean(axis=0)
        self._rate = float(belief.down @ (gyro - belief.solution[GYRO_BIAS:PAPER, 0]))
        self._gyro_until = -math.inf
        self._values: dict[str, tuple[float, ...]] = {}

    def add(self, sensor: Sensor, reading: Reading) -> None:
        """Predict to the time of a reading, and fuse the reading."""
        if reading.t > self.horizon:
            return
        self.heard_until = max(self.heard_until, reading.t)
        belief, self._unseen, self._rate = self._carried(self.heard_until)
        self._belief, age, places = belief, belief.t - reading.t, sensor.measures in PLACING
        if sensor.measures is Measures.RATE:
            self._take_rate(sensor, reading)
            return
        before, self._values[sensor.name] = self._values.get(sensor.name), reading.value
        no_lock = sensor.measures in SPEEDS and (reading.value == before or not any(reading.value))
        # Ranges need their own alignment when the position is very uncertain.
        vague = belief.search or belief.sd(POSITION) > _CURVED * reading.value[0]
        if (
            no_lock
            or (age > _RECENT and not places)
            or (sensor.measures is Measures.RANGE and vague)
        ):
            return
        reading = reading if reading.detail is None else sensor.chosen(belief, reading)
        ready = self._prepared(belief, sensor, reading)
        seen = compared(
            self._ukf, ready, sensor, reading, late := places * (age * belief.speed) ** 2
        )
        gate = chi_square(sensor.settings.filter.gate, sensor.measured_axes(reading))
        if seen.nis > gate or sensor.objection(ready, reading):
            return
        after = update(ready, seen)
        after = noting(after, fused={**health_of(after).fused, sensor.name: sensor.measures})
        if places:  # Late positions all lie behind the vehicle, so their errors do not average out.
            after = inflated(after, {POSITION: [late * _LAG] * 2})
        if places or bool(belief.search) != bool(after.search):
            after = self._stepper.published(belief, after, f"a sample from {sensor.name}", places)
        self.change(lambda _: after)

    def change(self, changed: Callable[[Belief], Belief]) -> None:
        """Change the filter state at the time of the last reading."""
        self._belief = changed(self._belief)
        self._unseen = np.minimum(self._unseen, np.sqrt(self._belief.covariance.diagonal()[:NORTH]))

    def _prepared(self, belief: Belief, sensor: Sensor, reading: Reading) -> Belief:
        fused = health_of(belief).fused
        belief = belief if sensor.name in fused else joined(belief, sensor)
        if sensor.measures is Measures.HEADING:
            belief = north.prepared_for(belief, sensor, reading)
        elif sensor.measures in PLACING:
            belief = with_vague_start(belief)
            # In-motion alignment is impossible now, so inflate the covariance instead.
            if belief.search:
                wider = {POSITION: [np.trace(swing(belief))] * 2, HEADING: [belief.search.sd**2]}
                belief = inflated(belief, wider, search=None)
        return sensor.prepared(belief, reading, fused)

    def at(self, t: float) -> Belief:
        """Return the filter state at time `t`.

        If `t` is before the last reading, only the state's stamp is changed.
        """
        return self._carried(max(t, self._belief.t))[0]._replace(t=t)

    def with_imu(self, t: float) -> tuple[Belief, ImuHistory]:
        """Return the filter state at time `t`, and the sample that an IMU would give then."""
        belief, imu = self.at(t), ImuHistory()
        force = belief.solution[ACCEL_BIAS:GYRO_BIAS, 0] - earth.STANDARD_GRAVITY * belief.down
        imu.append_one((t, *force, *belief.gyro))
        return belief, imu

    def _take_rate(self, sensor: Sensor, reading: Reading) -> None:
        down, axes = self._belief.down, health_of(self._belief).substituted
        if axes is not None and down @ axes @ down > _UPRIGHT:
            rate = rotate(inverse(sensor.place.from_imu), vector(np.nan_to_num(reading.value)))
            self._rate, self._gyro_until = float(down @ rate), reading.t + _RECENT

    def _carried(self, t: float) -> tuple[Belief, Array, float]:
        """Return the filter state, the gained standard deviations and the turn rate at time `t`."""
        belief, given, dt = self._belief, self._given, t - self._belief.t
        measured, old = t <= self._gyro_until, self._unseen
        rate = self._rate * (1.0 if measured else math.exp(-dt / _TURN_TIME))
        turning = given.gap_gyro_sd * (_WITH_GYRO if measured else 1.0)
        new = old.copy()
        new[_VELOCITIES] = np.minimum(old[_VELOCITIES] + given.gap_accel_sd * dt, ANY_SPEED)
        new[_TILTS] = np.minimum(old[_TILTS] + given.gap_gyro_sd * dt, MOST_TILT)
        new[HEADING] = min(old[HEADING] + turning * dt, UNKNOWN_HEADING)
        variances = belief.covariance.diagonal()[:NORTH] + new**2 - old**2
        # With an uncertain heading, the mean of all possible tracks is shorter than each track.
        share = circle_moments(math.sqrt(variances[HEADING]))[0]
        astray = np.array([1.0 - share**2] * 2 + [variances[ATTITUDE]]) * belief.speed**2
        new[_PLACES] += dt * np.sqrt(variances[_VELOCITIES] + astray)
        f = np.eye(size := len(belief.covariance))
        f[POSITION + 2, VELOCITY + 2] = dt  # this lets the depth correct the vertical velocity
        solution = on_an_arc(belief.solution, 0.5 * (rate + self._rate) * dt, dt, share)
        gyro = vector(solution[GYRO_BIAS:PAPER, 0] + rate * belief.down)
        q, own = np.diag(np.pad(new**2 - old**2, (0, size - NORTH))), np.arange(INERTIAL, size)
        f[own, own] = keep = np.exp(-dt * belief.layout.fading[1])  # the sensors' own errors
        q[own, own], solution[own, 0] = (
            belief.layout.fading[0] * (1.0 - keep**2),
            keep * solution[own, 0],
        )
        return edit(belief, f, q, t=t, solution=solution, gyro=gyro), new, rate
