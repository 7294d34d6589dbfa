"""Checks a DVL's beams against its velocity and each other, and solves them for a velocity."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..ins import Array
from .sensor import FASTEST, SURELY

_MOVING, _SHARE, _GAIN = 0.1, 0.05, 0.05
"""The speed in m/s above which beams are checked against the velocity; the fraction of the speed by
which a beam may differ, in addition to its noise; and the gain with which the misfit is averaged
over about the last 20 pings.
"""
_PARITY = 4.5
"""The threshold of the parity test of four beams, in standard deviations."""
_GEOMETRY = 0.03
"""The steady parity residual that healthy beams may have, as a fraction of the fastest beam. A
recorded A50 has up to 0.01."""
_FLAT = 0.02
"""A direction counts as unmeasured if its singular value is below this fraction of the largest."""
_FEW = 10
"""The number of pings from which a problem is reported, or the beams count as checked."""
LEFT_OUT = ", and was left out. It points {} degrees from x towards y. Check that nothing blocks it"
UNKNOWN = (
    ". The data do not show which one, so the velocity is less accurate, and the covariance allows"
    " for that. Check that nothing blocks a beam"
)
NOT_USED = (
    ". Its own velocity was used instead. Check that nothing blocks a beam, and the directions that"
    " its driver gives"
)
"""The three endings of the warning about a bad beam."""


class Beam(NamedTuple):
    """The DVL's own velocity (m/s) along a direction in its frame."""

    velocity: float
    direction: Sequence[float]
    sd: float | None = None


class Solved(NamedTuple):
    """The least-squares velocity of some beams."""

    velocity: Array
    covariance: Array
    unseen: Array
    """The projection onto the directions that the beams do not measure."""
    axes: int
    noise_ratio: float = 1.0
    """The variance found by the parity test of four beams, divided by the stated variance."""


def _layouts() -> Array:
    """Return each transform by which a driver may have rotated, mirrored or reversed its beams."""
    turns = np.radians(15.0 * np.arange(24))
    return np.array(
        [
            [[cos, -sin * y, 0.0], [sin, cos * y, 0.0], [0.0, 0.0, z]]
            for z in (1.0, -1.0)
            for y in (1.0, -1.0)
            for cos, sin in zip(np.cos(turns), np.sin(turns), strict=True)
        ]
    )


_LAYOUTS = _layouts()


def solved(rows: Array) -> Solved:
    """Return the least-squares velocity from rows of velocity, direction and standard deviation."""
    u, singular, vt = np.linalg.svd(rows[:, 1:4] / rows[:, 4:], full_matrices=False)
    seen = singular > _FLAT * singular[0]
    root = vt[seen].T / singular[seen]
    velocity = root @ (u[:, seen].T @ (rows[:, 0] / rows[:, 4]))
    return Solved(velocity, root @ root.T, np.eye(3) - vt[seen].T @ vt[seen], int(seen.sum()))


class Pings:
    """Monitors the beams of one DVL. Each beam is identified by its direction."""

    def __init__(self, sd: float, scale: float, sd_scale: float) -> None:
        self._sd, self._scale, self._sd_scale = sd, scale, sd_scale
        self._costs, self._layout, self._checked = np.zeros(len(_LAYOUTS)), 0, 0
        self._misfits: dict[int, Array] = {}
        """For each beam and layout: the squared misfit, divided by its tolerance."""
        self._parity, self.noise_ratio = 0.0, 1.0
        """The last parity residual of four beams, and the variance of its white noise."""
        self._steady = 0.0
        """The moving average of the parity residual, which shows a small but lasting fault."""
        self._failed: Counter[int] = Counter()
        self.contradictions, self.faulty = 0, False
        """How many pings have failed the parity test, and whether the last test failed."""
        self.outcomes: Counter[str] = Counter()
        """How often each ending of the warning about a bad beam has applied."""

    def rows(self, beams: Sequence[Beam], velocity: Sequence[float] | None) -> Array:
        """Return the usable beams as rows for `solved`, after a check against a `velocity`."""
        rows = np.array(
            [
                (self._scale * b, x / length, y / length, z / length, self._deviation(sd))
                for b, (x, y, z), sd in beams
                if abs(self._scale * b) < FASTEST
                and 0.0 < (length := math.hypot(x, y, z)) < math.inf
            ]
        ).reshape(-1, 5)
        rows = rows if rows[:, 0].any() else rows[:0]  # zeros mean that bottom lock is lost
        keys = [bearing(each) for each in rows]
        if velocity and math.hypot(*velocity) > _MOVING and not self._is_contradicted(rows, False):
            self._check(rows, keys, np.array(velocity))
        failing = [k in self._misfits and self._misfits[k][self._layout] > 1.0 for k in keys]
        if any(failing):
            self._failed.update(k for k, fails in zip(keys, failing, strict=True) if fails)
            rows = rows[~np.array(failing)]
        if self._layout:
            rows[:, 1:4] = rows[:, 1:4] @ _LAYOUTS[self._layout]
        return rows

    @property
    def proved(self) -> bool:
        """Whether the beams have been checked against a velocity often enough to report on them."""
        return self._checked >= _FEW

    def choices(self, rows: Array) -> list[Solved] | None:
        """If the beams contradict each other, return the solution without each beam in turn."""
        contradicted = self._is_contradicted(rows, True)
        self.faulty = contradicted if len(rows) == 4 else self.faulty
        if not contradicted:
            return None
        self.contradictions += 1
        subsets = (np.delete(rows, k, axis=0) for k in range(len(rows)))
        return [solved(each)._replace(noise_ratio=self.noise_ratio) for each in subsets]

    def remarks(self) -> Iterator[tuple[bool, str]]:
        """Yield, for each remark, whether it needs action, and its text."""
        if failed := sorted(k for k, count in self._failed.items() if count >= _FEW):
            which = " and ".join(map(str, failed))
            yield (
                True,
                (
                    f"its beams at {which} degrees from x towards y did not match its own velocity,"
                    " so they were not used alone. Check the directions that its driver gives"
                ),
            )
        elif self._layout and self.proved:
            yield (
                False,
                "its beams are rotated or reversed relative to its velocity. That is allowed for",
            )
        if self.contradictions >= _FEW:
            yield (
                True,
                (
                    f"one beam disagreed with the other three in {self.contradictions} pings"
                    f"{max(self.outcomes, key=self.outcomes.__getitem__, default='')}"
                ),
            )

    def _deviation(self, sd: float | None) -> float:
        return self._sd_scale * sd if sd and 1e-9 < sd < FASTEST else self._sd

    def _is_contradicted(self, rows: Array, learn: bool) -> bool:
        """Run the parity test, on this ping and on the average of the last pings.

        The noise is estimated from the changes between pings, which a lasting fault does not
        affect.
        """
        if len(rows) != 4:
            return False
        null = np.linalg.svd(rows[:, 1:4] / rows[:, 4:])[0][:, 3]
        parity = float(np.copysign(1.0, null[0]) * null @ (rows[:, 0] / rows[:, 4]))
        limit = _PARITY * self.noise_ratio**0.5
        if learn:
            step = min(0.5 * (parity - self._parity) ** 2, SURELY**2 * self.noise_ratio)
            self.noise_ratio = max(self.noise_ratio + _GAIN * (step - self.noise_ratio), 1.0)
            self._steady += _GAIN * (min(max(parity, -limit), limit) - self._steady)
            self._parity = parity
            if abs(self._steady) - parity * np.sign(self._steady) > SURELY * self.noise_ratio**0.5:
                self._steady = 0.0  # the fault has ended
        geometry = _GEOMETRY * np.abs(rows[:, 0] / rows[:, 4]).max()
        return abs(parity) > limit or abs(self._steady) > limit * (0.5 * _GAIN) ** 0.5 + geometry

    def _check(self, rows: Array, keys: list[int], velocity: Array) -> None:
        noise = (SURELY * rows[:, 4]) ** 2 * self.noise_ratio
        tolerated = noise + _SHARE**2 * (velocity @ velocity)
        misfits = np.minimum(
            (_LAYOUTS @ velocity @ rows[:, 1:4].T - rows[:, 0]) ** 2 / tolerated, SURELY**2
        )
        self._checked += 1
        gain = max(_GAIN, 1.0 / self._checked)
        for key, misfit in zip(keys, misfits.T, strict=True):
            old = self._misfits.get(key, misfit)
            self._misfits[key] = old + gain * (misfit - old)
        self._costs += gain * (misfits.sum(axis=1) - self._costs)
        # If the motion cannot distinguish two layouts, the current layout is kept.
        if self._costs[self._layout] > self._costs.min() + 1.0:
            self._layout = int(np.argmax(self._costs < self._costs.min() + 0.1))


def bearing(row: Array) -> int:
    """Return a beam's direction in degrees from x towards y."""
    return round(math.degrees(math.atan2(row[2], row[1])))
