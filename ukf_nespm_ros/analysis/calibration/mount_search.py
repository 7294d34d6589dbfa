"""A first guess of the DVL's time offset and orientation, by linear least squares.

It needs no initial value. In a frame that the gyros hold fixed, the integrated specific force
equals the DVL's velocity, rotated by the DVL's orientation, plus terms that are slow (gravity) or
linear in the unknowns (biases, lever arm).
"""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from ...core.ins import Array
from ...core.ins.algebra import compose, exp

_WINDOW = 12.0
"""The window in s over which the integral of gravity in that frame is modelled as a parabola."""
_CLEARLY = 0.7
"""The time offset is changed only if that reduces the cost to less than this fraction."""
_SIGNIFICANT = 60.0
"""The least drop in chi-square that justifies an orientation further from the given one."""


class MountSearch:
    """Holds the IMU's integrals, against which DVL time offsets and rotations are tested."""

    def __init__(self, imu: Array, dvl: Array) -> None:
        self._t, self._dvl = imu[:, 0], dvl
        dt = np.diff(self._t, prepend=self._t[0])[:, None]
        turns = np.array(exp(tuple((imu[:, 4:] * dt).T))).T.tolist()
        held = Rotation.from_quat(
            np.array(list(itertools.accumulate(turns, compose)))[:, [1, 2, 3, 0]]
        )
        self._turn = held.as_matrix()
        force = held.apply(imu[:, 1:4])
        by_accel_bias = np.cumsum(self._turn * dt[..., None], axis=0)
        by_gyro_bias = np.cumsum(
            np.cross(force[..., None], by_accel_bias, axis=1) * dt[..., None], axis=0
        )
        by_lever = self._turn @ np.cross(imu[:, 4:, None], np.eye(3)[None], axis=1)
        gained = np.cumsum(force * dt, axis=0)[..., None]
        self._terms = np.concatenate([by_accel_bias, by_gyro_bias, by_lever, gained], axis=2)

    def best(self, offset: float, to_imu: Rotation, up: Array) -> tuple[float, Rotation]:
        """Return the time offset and the rotation from the DVL to the IMU.

        The given values are returned unless others fit clearly better. `up` is the vehicle's
        vertical axis in the IMU's frame.
        """
        shifts = np.arange(-2.0, 2.01, 0.1)
        forms = [self._form(offset + shift) for shift in shifts]
        # If the nine entries of the rotation matrix are free, the offset can be found separately.
        free = np.array([_reduced(form, 9)[0, 0] / count for form, count in forms])
        given, k = int(np.abs(shifts).argmin()), int(free.argmin())
        k = k if free[k] < _CLEARLY * free[given] else given
        form, unit = forms[k][0], max(free[k], 1e-6)

        def cost(rotation: Rotation) -> Array:
            entries = rotation.as_matrix().reshape(-1, 9)
            x = np.column_stack([entries, -np.ones(len(entries))])
            return np.einsum("ni,ij,nj->n", x, form, x) / unit

        def best_of(rotations: Rotation) -> Rotation:
            return rotations[int(cost(rotations).argmin())]

        yaws = Rotation.from_rotvec(np.radians(np.arange(360.0))[:, None] * up)
        flipped = to_imu * Rotation.from_rotvec([np.pi, 0.0, 0.0])
        anywhere = best_of(Rotation.random(5000, 0))
        step = minimize(lambda v: cost(Rotation.from_rotvec(v) * anywhere)[0], np.zeros(3)).x
        guesses = (
            to_imu,
            best_of(yaws * to_imu),
            best_of(yaws * flipped),
            Rotation.from_rotvec(step) * anywhere,
        )
        costs = [float(cost(guess)[0]) for guess in guesses]
        margin = max(_SIGNIFICANT, 0.2 * min(costs))
        chosen = next(g for g, c in zip(guesses, costs, strict=True) if c <= min(costs) + margin)
        return offset + float(shifts[k]), chosen

    def _form(self, offset: float) -> tuple[Array, int]:
        """Return the cost and the number of its residuals.

        The cost is a quadratic form in the entries of the rotation matrix, followed by -1.
        """
        t = self._dvl[:, 0] + offset
        rows = np.clip(self._t.searchsorted(t), 0, len(self._t) - 1)
        by_mount = np.einsum("nij,nk->nijk", self._turn[rows], self._dvl[:, 1:4]).reshape(-1, 3, 9)
        terms = np.concatenate(
            [self._terms[rows, :, :9], by_mount, self._terms[rows, :, 9:]], axis=2
        )
        inside = (self._dvl[:, 0] + offset > self._t[0]) & (t < self._t[-1])
        windows = np.floor((self._dvl[:, 0] - self._dvl[0, 0]) / _WINDOW)
        form, count = 1e-9 * np.eye(19), 1
        for window in np.unique(windows):
            chosen = inside & (windows == window)
            if chosen.sum() > 4:
                slow = np.linalg.qr(np.vander(t[chosen] - t[chosen].mean(), 3))[0]
                part = terms[chosen].reshape(len(slow), -1)
                part = (part - slow @ (slow.T @ part)).reshape(-1, 19)
                form, count = form + part.T @ part, count + len(part) - 9
        return _reduced(form, 9), count


def _reduced(form: Array, count: int) -> Array:
    """Minimise a quadratic form over its first `count` unknowns (the Schur complement)."""
    solved = np.linalg.lstsq(form[:count, :count], form[:count, count:], rcond=1e-14)[0]
    return form[count:, count:] - form[count:, :count] @ solved
