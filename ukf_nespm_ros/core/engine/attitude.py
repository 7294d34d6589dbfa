"""What differs in the filter if the vehicle's own attitude drives it: imu.kind attitude."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from ..filter import TILT_TIME, Deviation, dead_reckoning
from ..ins import Array
from ..ins.algebra import Vector, inverse, rotate, vector
from ..problems import InputError
from ..sensors import DEVIATIONS, is_given
from ..settings import Settings
from ..state import State, augment
from .setup import Setup

_Given = TypeVar("_Given", bound=Settings)
_COMPASS = "heading"
"""The sensor whose parameters and states describe the attitude's heading."""
_ACCELERATION_TIME = 1.0
"""The time in s for which a vehicle's acceleration, of the size imu.gap_accel_sd, usually lasts."""
_DRIFT_SD = 3e-4
"""The usual drift in rad/s of a heading that no compass holds: a degree a minute."""
_RATE_TIME = 0.21
"""The time in s over which the angular rate is averaged for the sensors' lever arms."""
_LONGEST_INTERVAL = 1.1
"""The imu.max_interval for attitudes, in s. Unlike a rate, an attitude misses no turn."""


def for_attitude(given: _Given) -> _Given:
    """Return the parameters with the errors of an attitude in the place of the IMU's figures."""
    if given.filter.states == "paper":
        raise InputError("filter.states is paper, which needs raw IMU samples and not an attitude")
    imu = given.imu
    figures = {
        "imu.kind": "attitude",
        "imu.accel_noise": min(imu.gap_accel_sd * math.sqrt(_ACCELERATION_TIME), 10.0),
        "imu.gyro_noise": given.heading.wander,
        "imu.gyro_bias_sd": imu.gyro_bias_sd if is_given(imu, "gyro_bias_sd") else _DRIFT_SD,
        "imu.gyro_bias_walk": None,
        "imu.max_interval": imu.max_interval
        if is_given(imu, "max_interval")
        else _LONGEST_INTERVAL,
        "filter.process_noise": "fixed",
    }
    none = "imu.accel_bias_sd", "imu.accel_bias_walk", "imu.accel_scale_sd", "imu.gyro_scale_sd"
    figures |= dict.fromkeys(none, 0.0) | dict.fromkeys(("imu.accel_scale", "imu.gyro_scale"), 1.0)
    changed: _Given = given.updated(figures | {"rest.enabled": False, "tilt.enabled": False})
    return changed


def add_deviation(state: State, setup: Setup) -> State:
    """Add the states of the attitude's deviation. They are needed whether or not it gives north."""
    blocks = [each for each in setup.suite[_COMPASS].states() if each.name in DEVIATIONS]
    return augment(state, _COMPASS, blocks)


def add_tilt_noise(noise: Array, state: State, setup: Setup) -> None:
    """Give the level axes the noise of the tilt's error, in place. The vertical has the wander."""
    level = 1.0 - np.square(state.down)
    noise[3:] += level * (2.0 * setup.parameters.tilt.sd**2 / TILT_TIME - noise[3:])


def mean_rate(rows: Array) -> Vector:
    """Return the recent angular rate. The difference of two attitudes alone is too noisy."""
    first = min(len(rows) - 2, int(rows[:, 0].searchsorted(rows.item(-1, 0) - _RATE_TIME)))
    if first < 0:
        return vector(rows[-1, 4:].tolist())
    steps = np.diff(rows[first:, 0])
    return vector((steps @ rows[first + 1 :, 4:] / steps.sum()).tolist())


def propagation_of(state: State, setup: Setup) -> Callable[..., tuple[Array, Array]]:
    """Return the function that propagates the solution and its sigma points."""
    if state.imu.substituted is not None:  # a second gyro has no deviation
        return partial(dead_reckoning.propagate, None)
    compass, layout = setup.suite[_COMPASS], state.layout
    rows = [layout.rows[_COMPASS, block].start + k for block in DEVIATIONS for k in (0, 1)]
    known = np.array([getattr(compass.given, key) for keys in DEVIATIONS.values() for key in keys])
    forward = rotate(inverse(compass.base.from_imu), (1.0, 0.0, 0.0))
    return partial(dead_reckoning.propagate, Deviation(forward, rows, known * compass.enabled))
