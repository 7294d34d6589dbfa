"""Residuals of the kinematic equations that relate the raw sensors. No filter is involved.

Below, f is the specific force, w the angular rate and v the velocity, all in the IMU's frame.

- Gravity, q = f - dv/dt - w x v, must rotate as the gyros measure: dq/dt + w x q = 0.
- A depth must change according to the vertical part of v.
- A compass heading must change according to the vertical part of w.
- Positions must have the shape of the track that v and w give.

Each residual is smoothed, and the effects of biases and of a wrong lever arm are removed from it.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from ..engine import ACCEL, GYRO, IMU
from ..ins import Array, earth
from ..ins.algebra import cross, matrix
from ..integrity import change_of_vibration
from ..sensors import Sensor
from ..state import Measures
from .signals import STEP, Signal

_KERNEL_SD = 1.25
"""The standard deviation in s of the Gaussian smoothing kernel."""
_KERNEL_REACH = 16
"""The number of steps on each side at which the kernel is truncated."""
_KERNEL_STRIDE = 6
"""The number of steps between two smoothed values."""
_DEPTH_KERNEL_RATIO = 3
"""The kernel for a depth is this many times as wide, because waves move the vehicle and change the
pressure in different proportions."""
_LEAST_VALUES = 8
"""The smallest number of smoothed values that is needed to judge an equation."""
_HEALTHY_RESIDUALS = {Measures.VELOCITY: 0.002, Measures.DEPTH: 0.012, Measures.HEADING: 0.006}
"""The residuals that healthy sensors leave in addition to their noise, in m/s^3, m/s and rad/s."""
_OWN_JERK = 0.1
"""The residual in m/s^3 that a vehicle's own starts, stops and turns leave in the equation of
gravity, if no sensor measures its velocity."""
_BIASES = 0.15, 0.003
"""The usual biases of a cheap IMU, in m/s^2 and rad/s."""
_ANY_LEVER = 100.0
"""A length in m that leaves the lever arm free."""
_ALIASED_SHARE = 0.8
"""The share of the accelerometers' fast changes that may be error, and not motion."""
_MISSED_SHARE = 0.045
"""The residual in 1/s^2 for each m/s by which the velocity swings between two samples."""
_QUIET_CLIMB = 0.007
"""The residual in m/s of a healthy depth, apart from the DVL's noise."""
_TRACK_SHARE = 0.03
"""The residual that healthy positions leave, as a fraction of the size of the track."""


class Change(NamedTuple):
    """A change to one suspect's values and stamps. Each field holds one candidate or a batch."""

    matrices: Array
    shifts: Array
    in_world: bool = False
    """Whether a velocity is east, north and up after the matrices."""

    @staticmethod
    def silence(size: int, shift: float = 0.0) -> "Change":
        """Return the change after which a sensor with so many axes reads zero."""
        return Change(np.zeros((1, size, size)), np.array([shift]))


class Kinematics(NamedTuple):
    """The values after some changes. Each array is shaped (candidate, step, axis).

    An array may hold only one candidate.
    """

    force: Array
    rate: Array
    aids: Mapping[str, Array]
    """The aiding sensors' values. A velocity is transformed to the IMU's position and frame."""


class Misfit:
    """One window of raw data and its equations, which are named after their aiding sensors.

    `shifts` are the likely corrections of the sensors' clocks. Unless the rows are `inertial`, they
    come from an attitude. There is then no equation of gravity, and none for that attitude.
    """

    def __init__(
        self,
        edges: Array,
        imu: Array,
        signals: Mapping[str, Signal],
        shifts: Mapping[str, float] | None = None,
        inertial: bool = True,
    ) -> None:
        whole, self._given = np.isfinite(imu[:, 0]), imu
        self.edges, self.shifts = edges, shifts or {}
        filled = np.where(whole[:, None], imu, imu[whole].mean(axis=0))
        self._imu, self._vibration = filled[:, :6], filled[:, 6]
        self.signals: dict[str, Signal] = {}
        self.floors: dict[str, float] = {}
        """The expected mean square residual of each equation."""
        self.placing = [
            k for k, each in signals.items() if each.sensor.measures is Measures.POSITION
        ]
        self._operators: dict[str, Array] = {}
        self._nuisances: dict[str, Array] = {}
        """The effects of a wrong lever arm and of the IMU's biases on the residuals, as orthogonal
        columns. A column is shorter than 1 if such an error can explain only a part."""
        self._plain: dict[str, Array] = {}
        self.up = _normalise(self._imu[:, :3].mean(axis=0))
        self.leading = ""
        """The name of the DVL with which the other sensors are compared."""
        speeds = [k for k, each in signals.items() if each.sensor.measures is Measures.VELOCITY]
        self.inertial = inertial
        for name in sorted(speeds, key=lambda each: -signals[each].known.sum()):
            if self._add_equation(name, signals[name], whole):
                self.leading = self.leading or name
        if inertial and not self.leading:  # gravity still shows how the vehicle tilts
            self._add_equation(IMU, None, whole)
        for name, signal in signals.items():
            if signal.sensor.measures is Measures.HEADING:
                if inertial:
                    self._add_equation(name, signal, whole)
            elif self.leading and name not in speeds:
                locked = whole & signals[self.leading].known
                if signal.sensor.measures is Measures.DEPTH or locked.mean() > 0.8:
                    self._add_equation(name, signal, locked)

    def _add_equation(self, name: str, signal: Signal | None, known: Array) -> bool:
        """Add a sensor's equation, and return whether enough `known` steps allowed that."""
        measures = signal.sensor.measures if signal else Measures.VELOCITY
        known = known & signal.known if signal else known
        operator = _smoothing_matrix(
            len(known), _DEPTH_KERNEL_RATIO if measures is Measures.DEPTH else 1
        )
        operator = operator[~(operator @ ~known > 1e-3)]
        if len(operator) < _LEAST_VALUES:
            return False
        floor = _OWN_JERK**2
        if signal:
            self.signals[name] = signal
            self._plain[name] = signal.means(self.edges, np.array([self.shifts.get(name, 0.0)]))
            if measures is Measures.VELOCITY and not self.inertial:
                return True
            derivative = 2 if measures is Measures.VELOCITY else 1
            slope = np.diff(operator[0], derivative)
            floor = signal.density * (slope @ slope) / STEP ** (2 * derivative + 1)
        if signal and measures is Measures.POSITION:
            reach = np.linalg.norm(self._plain[self.leading][0], axis=1).sum() * STEP
            size = min(np.var(operator @ self._plain[name][0], axis=0).sum(), reach**2 / 12.0)
            self.floors[name] = 2.0 * signal.sd**2 + _TRACK_SHARE**2 * size
            self._operators[name] = operator - operator.mean(axis=0)
            return True
        slow = [np.ones(len(known))]
        if measures is Measures.VELOCITY:
            # The gyro biases drift, and the accelerometer biases show in turns.
            slow += [np.arange(float(len(known))), self._imu[:, 3:] @ self.up]
            if change_of_vibration(np.quantile(self._vibration, [0.1, 0.9])):  # it causes offsets
                slow += [np.gradient(self._vibration), self._vibration * slow[-1]]
        # A slight tilt of the DVL gives a false vertical velocity that grows with the speed.
        elif measures is Measures.DEPTH:
            from_imu = self.signals[self.leading].sensor.place.from_imu
            level = np.cross(self._plain[self.leading][0] @ matrix(from_imu), self.up)
            slow.append(np.linalg.norm(level, axis=1))
        basis = np.linalg.qr(operator @ np.transpose(slow))[0]
        self._operators[name] = operator - basis @ (basis.T @ operator)
        if measures is Measures.VELOCITY:
            force, rate = self._imu[None, :, :3], self._imu[None, :, 3:]
            levers = _gravity_residual(np.zeros(3), rate, _cross(rate, np.eye(3)[:, None]))
            effects = np.vstack([_ANY_LEVER * levers, _bias_effects(force, rate)])
            columns = (self._operators[name] @ effects).reshape(len(effects), -1).T
            axes, sizes, _ = np.linalg.svd(columns, full_matrices=False)
            self._nuisances[name] = (
                axes * sizes / np.sqrt(sizes**2 + floor + _HEALTHY_RESIDUALS[measures] ** 2)
            )
        self.floors[name] = floor + _HEALTHY_RESIDUALS[measures] ** 2
        return True

    def trim_ends(self, seconds: float) -> "Misfit":
        """Return the same data without the `seconds` next to each gap and to each end."""
        box = np.ones(2 * math.ceil(seconds / STEP) + 1)
        signals = {
            k: s._replace(known=np.convolve(s.known, box, "same") == len(box))
            for k, s in self.signals.items()
        }
        return Misfit(self.edges, self._given, signals, self.shifts, self.inertial)

    def with_signal(self, name: str, signal: Signal, shift: float) -> "Misfit":
        """Return the same data with another signal and likely shift for one sensor."""
        signals, shifts = {**self.signals, name: signal}, {**self.shifts, name: shift}
        return Misfit(self.edges, self._given, signals, shifts, self.inertial)

    def tolerance(self, name: str) -> float:
        """Return an equation's floor, with what a shaken IMU or a poor DVL may add to it."""
        signal, kernel = self.signals[name], _smoothing_matrix(len(self._imu), 1)[0]
        more, gain = 0.0, kernel @ kernel
        if signal.sensor.measures is Measures.VELOCITY:
            rough = np.square(np.diff(self._imu, 4, axis=0)).mean(axis=0) / 70.0
            more = _ALIASED_SHARE**2 * rough[:3].sum() * np.sum(np.square(np.diff(kernel) / STEP))
            # The smoothest gyro is the least likely to show real motion.
            more += rough[3:].min() * gain * earth.STANDARD_GRAVITY**2
            # A slow DVL misses the motion between its samples.
            interval = float(np.median(np.diff(signal.t)))
            lag = min(max(1, round(0.5 * interval / STEP)), _KERNEL_REACH)
            missed = np.square(np.diff(self._imu[::lag, :3], 2, axis=0)).mean(axis=0).sum()
            more += missed * (_MISSED_SHARE * interval) ** 2
        elif signal.sensor.measures is Measures.DEPTH:
            dvl = self.signals[self.leading]
            more = dvl.density * dvl.burst * gain / (3.0 * STEP * _DEPTH_KERNEL_RATIO)
            more -= _HEALTHY_RESIDUALS[Measures.DEPTH] ** 2 - _QUIET_CLIMB**2
        if healthy := _HEALTHY_RESIDUALS.get(signal.sensor.measures):
            more += (self.floors[name] - healthy**2) * (signal.burst - 1.0)
        chance = 1.0 + 0.5 * _LEAST_VALUES / len(self._operators[name])  # a short window scatters
        return float(chance * (self.floors[name] + more))

    def linearise(self, changes: Mapping[str, Change], name: str) -> tuple[Array, Array, Array]:
        """Return a DVL's level residuals, and their slopes by its lever arm and other errors.

        The other errors are its delay, its scale, its three offsets, and the IMU's usual biases.
        """
        force, rate, aids = self.motion(changes)
        operator, nothing = self._operators[name] / len(self._operators[name]) ** 0.5, np.zeros(3)
        offsets = np.eye(3)[:, None] + 0.0 * rate
        velocities = np.vstack(
            [_cross(rate, np.eye(3)[:, None]), _slope(aids[name]), aids[name], offsets]
        )
        slopes = np.vstack(
            [_gravity_residual(nothing, rate, velocities), _bias_effects(force, rate)]
        )
        level = np.eye(3) - np.outer(self.up, self.up)
        effects = (operator @ slopes @ level).reshape(len(slopes), -1)
        residual = operator @ _gravity_residual(force, rate, aids[name]) @ level
        return residual.ravel(), effects[:3].T, effects[3:].T

    def motion(self, changes: Mapping[str, Change]) -> Kinematics:
        """Return the values after some changes."""

        def apply_change(name: str, values: Array) -> Array:
            return values @ changes[name].matrices.swapaxes(1, 2) if name in changes else values

        force = apply_change(ACCEL, self._imu[None, :, :3])
        rate = apply_change(GYRO, self._imu[None, :, 3:])
        aids = {}
        for name, signal in self.signals.items():
            shifts = changes[name].shifts if name in changes else np.zeros(1)
            if IMU in changes and signal.sensor.measures is not Measures.HEADING:
                shifts = shifts - changes[IMU].shifts
            usual = (shifts == self.shifts.get(name, 0.0)).all()
            plain = self._plain[name] if usual else signal.means(self.edges, shifts)
            aids[name] = apply_change(name, plain)
            if name in changes and changes[name].in_world:
                ahead = matrix(signal.sensor.base.from_imu)[0]
                aids[name] = _from_world(aids[name], force, rate, ahead)
            elif signal.sensor.measures is Measures.VELOCITY:
                lever, from_imu = signal.sensor.place
                aids[name] = aids[name] @ matrix(from_imu) - _cross(rate, np.array(lever))
        return Kinematics(force, rate, aids)

    def reckon(self, changes: Mapping[str, Change], sensor: Sensor) -> Array:
        """Return the level steps of a sensor by dead reckoning, as complex numbers in m."""
        force, rate, aids = self.motion(changes)
        velocity = aids[self.leading] + _cross(rate, np.array(sensor.place.lever))
        ahead = matrix(sensor.base.from_imu)[0]
        steps: Array = _level_steps(velocity, rate, _normalise(force), ahead)[0]
        return steps

    def squares(self, changes: Mapping[str, Change]) -> Array:
        """Return 1 + (mean square residual / floor), shaped (equation, candidate)."""
        force, rate, aids = self.motion(changes)
        velocity = aids.get(self.leading, np.zeros((1, *force.shape[1:])))
        squares = []
        up = _normalise(force)
        for name, operator in self._operators.items():
            sensor = self.signals[name].sensor if name in self.signals else None
            if sensor is None or sensor.measures is Measures.VELOCITY:
                own = aids.get(name, velocity)
                residual = operator @ _gravity_residual(force, rate, own)
                residual = residual.reshape(-1, 1, 3 * len(operator))
                free = self._nuisances[name]
                residual = (residual - residual @ free @ free.T) / len(operator) ** 0.5
            elif sensor.measures is Measures.DEPTH:
                own = velocity + _cross(rate, np.array(sensor.place.lever))
                residual = operator @ (_slope(aids[name]) + _dot(up, own)[..., None])
            elif sensor.measures is Measures.HEADING:
                residual = operator @ (_slope(aids[name]) + _dot(up, rate)[..., None])
            else:
                ahead = matrix(sensor.base.from_imu)[0]
                steps = _level_steps(velocity, rate, up, ahead)
                residual = _track_residual(aids[name], steps, operator.T)[..., None]
            squares.append(
                1.0 + np.sum(np.abs(residual) ** 2, axis=2).mean(axis=1) / self.floors[name]
            )
        return np.array(np.broadcast_arrays(*squares))


def _gravity_residual(force: Array, rate: Array, velocity: Array) -> Array:
    """Return dq/dt + w x q, the change of gravity q that the gyros do not explain."""
    gravity = force - _slope(velocity) - _cross(rate, velocity)
    return _slope(gravity) + _cross(rate, gravity)


def _bias_effects(force: Array, rate: Array) -> Array:
    """Return the residual from each of the IMU's six biases. It varies while the vehicle tilts."""
    axes = np.eye(3)[:, None]
    return np.vstack([_BIASES[0] * _cross(rate, axes), _BIASES[1] * _cross(axes, force)])


def _level_axes(rate: Array, up: Array, ahead: Array) -> Array:
    """Return the level axes x + i y of a frame that does not turn, in the IMU's frame."""
    left = _normalise(_cross(up, ahead))
    turned = np.exp(1j * STEP * np.cumsum(_dot(up, rate), axis=1))
    axes: Array = (_cross(left, up) + 1j * left) * turned[..., None]
    return axes


def _level_steps(velocity: Array, rate: Array, up: Array, ahead: Array) -> Array:
    return STEP * _dot(velocity, _level_axes(rate, up, ahead))


def _from_world(velocity: Array, force: Array, rate: Array, ahead: Array) -> Array:
    """Return a velocity east, north and up in the IMU's frame, if the vehicle moves forwards."""
    up = _normalise(force)
    level = (velocity[..., :1] + 1j * velocity[..., 1:2]) * _level_axes(rate, up, ahead).conj()
    mean = _dot(level, ahead).sum(axis=1)[:, None, None]
    own: Array = (level * np.exp(-1j * np.angle(mean))).real + velocity[..., 2:] * up
    return own


def _track_residual(places: Array, steps: Array, centred: Array) -> Array:
    """Return the positions minus the dead-reckoned track, with the best rotation and gyro bias."""
    ours = steps.cumsum(axis=1) @ centred
    theirs = places @ [1.0, 1j] @ centred
    bend = 1j * np.cumsum(steps * np.linspace(-1.0, 1.0, len(centred)), axis=1) @ centred
    residual = theirs * np.exp(-1j * np.angle(_dot(ours.conj(), theirs)))[:, None] - ours
    for mode in (bend, 1j * ours, bend):
        share = _dot(mode.conj(), residual).real / (_dot(mode.conj(), mode).real + 1e-9)
        residual = residual - share[:, None] * mode
    return residual


@cache
def _smoothing_matrix(count: int, slower: int) -> Array:
    """Return the matrix that smooths and downsamples a series of `count` steps."""
    reach, width = slower * _KERNEL_REACH, slower * _KERNEL_SD / STEP
    apart = np.arange(count) - np.arange(count - reach - 2, reach, -_KERNEL_STRIDE)[:, None]
    weights = np.maximum(
        np.exp(-0.5 * (apart / width) ** 2) - np.exp(-0.5 * (reach / width) ** 2), 0.0
    )
    return weights / weights.sum(axis=1, keepdims=True)


def _slope(values: Array) -> Array:
    """Return the time derivative by central differences. The first and last steps get zero."""
    slope = np.zeros(values.shape)
    slope[:, 1:-1] = (values[:, 2:] - values[:, :-2]) * (0.5 / STEP)
    return slope


def _cross(a: Array, b: Array) -> Array:
    return np.stack(cross(*[(k[..., 0], k[..., 1], k[..., 2]) for k in (a, b)]), axis=-1)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def _normalise(vectors: Array) -> Array:
    return vectors / np.sqrt(_dot(vectors, vectors) + 1e-18)[..., None]
