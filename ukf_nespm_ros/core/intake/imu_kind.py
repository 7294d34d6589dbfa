"""What drives the filter, raw IMU samples or an attitude: the choice that imu.kind auto makes."""

import math
from collections import deque
from typing import Any

import numpy as np

from ..ins import Array
from ..ins.algebra import is_rotation, quaternion
from ..sensors import HeadingSample, ImuBlock, ImuParameters, ImuSample, Sample

_LONGEST_INTERVAL = 0.18
"""The longest usual time in s between two raw samples, unless imu.max_interval allows more."""
_LEAST_FORCE = 0.7
"""A mean specific force below this has no gravity in it, whether it is in m/s^2 or in g."""
_JUDGED_TIME = 1.0
"""The s of raw samples by which they are judged."""
_JUDGED_ROWS = 2000
"""The largest number of raw samples that are kept for that."""
_WAITING_TIME = 2.0
"""The s of orientations after which raw samples count as missing."""
OPEN_TIME = 60.0
"""The s of orientations during which good raw samples may still take over."""
_KEPT_SAMPLES = 3000
"""The largest number of samples that are kept until the choice has been made."""


def problem_of(rows: Array, given: ImuParameters) -> str:
    """Return why raw IMU rows cannot drive the filter, or "" if they can."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    steps = np.diff(rows[:, 0])
    if not len(steps := steps[steps > 0.0]):
        return "raw_missing"
    if given.accel_scale * math.hypot(*np.median(rows[:, 1:4], axis=0)) < _LEAST_FORCE:
        return "raw_without_gravity"
    return "raw_slow" if np.median(steps) > max(_LONGEST_INTERVAL, given.max_interval) else ""


def is_filled_in(sample: HeadingSample) -> bool:
    """Return whether an orientation is valid, and not the one that a new message has."""
    q = quaternion(sample.orientation)
    return is_rotation(q) and any(q[:3])


class RawWatch:
    """Judges the raw samples second by second, until they have proved to be good."""

    def __init__(self, given: ImuParameters) -> None:
        self._given, self._rows = given, list[Any]()
        self.problem, self.is_good = "raw_missing", False
        self.is_judged = False
        """Whether `problem` rests on a whole second of samples."""

    def add(self, rows: Any) -> None:
        """Add rows of the stamp, the specific force and the angular rate."""
        if self.is_good:
            return
        own = self._rows
        own += rows[:_JUDGED_ROWS]
        whole = len(own) >= _JUDGED_ROWS or (own and abs(own[-1][0] - own[0][0]) >= _JUDGED_TIME)
        if whole or (own and not self.is_judged and len(own) <= 2):
            # A first sample with gravity gets the benefit of the doubt.
            first = [(own[0][0] - 1e-3, *own[0][1:])] * (len(own) == 1)
            self.problem = problem_of(np.array([*first, *own], dtype=float), self._given)
        if whole:
            self.is_judged, self.is_good, self._rows = True, not self.problem, own[-1:]


class KindChoice:
    """Keeps the first samples, so that the filter can start again from them with the other kind."""

    def __init__(self, given: ImuParameters) -> None:
        self.samples: deque[Sample] = deque(maxlen=_KEPT_SAMPLES)
        self.raw, self.attitude = RawWatch(given), False
        self._first = self._seconds = math.nan
        """The stamp of the first orientation, and the time from then to the last one."""

    @property
    def is_final(self) -> bool:
        """Whether no further sample can change the choice."""
        return self.raw.is_good or (self.attitude and self._seconds > OPEN_TIME)

    def add(self, sample: Sample) -> bool:
        """Add a sample, and return whether the choice has changed."""
        if isinstance(sample, ImuBlock):  # the caller may use its array again
            sample = ImuBlock(np.array(sample.rows, dtype=float))
            self.raw.add(sample.rows[:_JUDGED_ROWS].tolist())
        elif isinstance(sample, ImuSample):
            sample = ImuSample(sample.t, tuple(sample.accel), tuple(sample.gyro))
            self.raw.add([(sample.t, *sample.accel, *sample.gyro)])
        elif isinstance(sample, HeadingSample) and is_filled_in(sample):
            sample = HeadingSample(sample.t, tuple(sample.orientation), sample.sd)
            self._first = self._first if self._first <= sample.t else sample.t
            self._seconds = sample.t - self._first
        if not (isinstance(sample, ImuBlock) and self.raw.is_judged and self.raw.problem):
            self.samples.append(sample)  # but bad rows are never used again, and may be many
        was, waited = self.attitude, self._seconds >= _WAITING_TIME * (not self.raw.is_judged)
        self.attitude = not self.raw.is_good and (was or (waited and bool(self.raw.problem)))
        return self.attitude != was
