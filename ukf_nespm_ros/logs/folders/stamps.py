"""Tells the unit of a file's stamps from the first of them, and whether they are in order."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.ins import Array
from ...core.integrity import CLOCK_JUMP

TICKS = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}
_DATES = 3e8, 4e9
"""s since 1970: from 1979 to 2096"""
_SHORTEST_STEP, _IMU_STEP = 4e-4, 0.4
"""s between samples: one step of `TICKS` apart, so that one unit fits an IMU of 2.5 to 2500 Hz"""
_SLOW_STEP = 50.0
"""s. Hardly a sensor is slower. Read as ms, this is a usual 20 Hz."""
_SPAN_RATIO = math.sqrt(1e3)
"""half way from one unit to the next"""
_SLACK = 60.0
"""s by which a sensor's log may begin before the IMU's or end after it, besides its length"""
_FEW_STEPS, _SHUFFLED, _NEARLY_ALL = 3, 0.25, 0.9
"""Steps back that no setting of a clock explains. Shuffling turns back half, so ask for half of
that share."""


class Stamps(NamedTuple):
    """The first stamps of a file, in brief, unmoved by a few stray ones."""

    early: float
    late: float
    step: float

    @classmethod
    def of(cls, stamps: Array) -> "Stamps":
        stamps = np.sort(stamps[np.abs(stamps) < 1e30])
        if len(stamps) < 2:
            return cls(only := float(stamps.sum()), only, 0.0)
        early, late = stamps[len(stamps) // 10], stamps[-1 - len(stamps) // 10]
        steps = np.diff(stamps)
        # Laps repeat their stamps, and so does a coarse clock: neither is a fast sensor.
        typical = np.sort(steps[steps > 0.0])
        return cls(
            float(early), float(late), float(typical[len(typical) // 2]) if len(typical) else 0.0
        )

    def dated(self, tick: float) -> bool:
        """Say whether they are dates of our time in this unit."""
        return _DATES[0] < self.late * tick < _DATES[1]


def imu_tick(stamps: Array, longest_step: float) -> float:
    """Return the unit, in s, in which the IMU has a rate that IMUs have."""
    own = Stamps.of(stamps)
    dates = [tick for tick in TICKS if own.dated(tick) and own.step * tick < _SLOW_STEP]
    coarse = own.step == 1.0 and len(np.unique(stamps)) < len(stamps) * _IMU_STEP
    rates = [tick for tick in TICKS if coarse or own.step * tick <= max(_IMU_STEP, longest_step)]
    return [*dates, *rates, 1.0][0]


def tick_beside(
    stamps: Array, count: Callable[[], int], start: float, span: float, usual: float
) -> float:
    """Return the unit in which `count` rows lie beside the IMU's, which has the `usual` one.

    `start` and `span` are the IMU's, in s on this sensor's clock. On another clock altogether,
    dates decide, and then the length of the log.
    """
    own = Stamps.of(stamps)
    ticks = [
        tick
        for tick in dict.fromkeys([usual, *TICKS])
        if tick == 1.0
        or own.dated(tick)
        or (tick == usual and not own.step)
        or own.step * tick >= _SLOW_STEP / 1e3
        or (own.step * tick >= _SHORTEST_STEP and own.step * tick * count() > span / _SPAN_RATIO)
    ]
    first, last = start - span - _SLACK, start + 2.0 * span + _SLACK
    inside = [tick for tick in ticks if first < own.early * tick and own.late * tick < last]
    dates = [tick for tick in ticks if own.dated(tick) and own.step * tick < _SLOW_STEP]
    if inside or dates:
        return [*inside, *dates][0]
    as_long = [tick for tick in ticks if 0.5 * span < own.step * tick * count() < 2.0 * span]
    return [*as_long, *ticks][0]


def in_seconds(stamps: Array, tick: float) -> Array:
    """Return what the same stamps, written in seconds, would have been read as."""
    with np.errstate(over="ignore"):
        if tick >= 1.0:
            return stamps * tick
        if tick != 1e-9:
            return stamps / round(1.0 / tick)
        # A date in ns has lost up to 128 of them in parsing. Whole microseconds get them back.
        micro = np.round(stamps / 1e3)
        return np.where(micro * 1e3 == stamps, micro / 1e6, stamps / 1e9)


def unsorted(stamps: Array) -> bool:
    """Say whether stamps in s are reversed or shuffled, which laps, jitter and clocks are not."""
    stamps = stamps[np.abs(stamps) < 1e30]
    steps = np.diff(stamps)
    back = steps[steps < 0.0]
    if len(back) < max(_FEW_STEPS, _SHUFFLED * np.count_nonzero(steps)):
        return False
    if len(back) > _NEARLY_ALL * np.count_nonzero(steps):
        return True
    distinct = len(np.unique(stamps)) > _NEARLY_ALL * len(stamps)
    return bool(distinct and np.median(back) < -CLOCK_JUMP)
