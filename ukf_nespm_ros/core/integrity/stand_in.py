"""When the vehicle model stands in: while no healthy sensor measures the velocity."""

import math
from typing import Any

import numpy as np

from ..filter import Belief, Ukf, chi_square, inflated, marginalised
from ..ins import ImuHistory
from ..ins.algebra import cross, rotate, vector
from ..ins.solution import GYRO_BIAS, PAPER, VELOCITY, attitude_of, velocity_of
from ..sensors import SPEEDS, SURELY, Motion, MotionReading
from .detection import monitored_update
from .health import Health, StandIn, noting, out_of_water
from .monitor import compared

_STEP = 0.5
"""s between two uses"""
_OVERDUE = 1.5
"""A sensor is missed after so many of its intervals, and one not heard yet after so many s."""
_LEFT_ALONE = 1.58
"""times motion.sway_sd. With less, it begins within 200 s on a survey AUV, for no gain."""
_SLIP, _SLIP_TIME = 3.0, 5.0
"""A turn makes the vehicle slip and slow by about its acceleration times so many s, and that
fades in so many s."""


def with_vehicle_model(ukf: Ukf, model: Motion, belief: Belief, imu: ImuHistory) -> Belief:
    """Begin, apply or end the model. Its states exist only while it is in use."""
    health: Health = belief.health
    was, t, name = health.stand_in, belief.t, model.name
    active = was.applied_at > -math.inf
    if health.stationarity.resting or t <= _measured_until(health):
        return noting(marginalised(belief, name), stand_in=StandIn()) if active else belief
    # A good IMU is left alone, as long as it knows the velocity better than the model does.
    sure = max(belief.sd(VELOCITY), belief.sd(VELOCITY + 1)) < _LEFT_ALONE * model.given.sway_sd
    if t - was.applied_at < _STEP - 1e-3 or (sure and not (active or belief.layout.mems)):
        return belief

    # It is carried if it goes faster than it can, forwards or sideways.
    own = np.abs(belief.solution[model.rows(belief), 0]) / model.speeds if active else np.zeros(2)
    carried = out_of_water(belief) or bool(own[:2].max() > (1.0 if was.carried else SURELY))
    swerve = max(_swerve(belief, imu), was.swerve * math.exp(-_STEP / _SLIP_TIME))
    sway = math.hypot(model.given.sway_sd, _SLIP * swerve) / math.sqrt(_STEP)
    reading: Any = MotionReading(t, (0.0, 0.0, 0.0), (max(sway, 1e-3),) * 3, carried)
    if carried != was.carried or not active:
        belief = model.begun(marginalised(belief, name), reading)
    seen = compared(ukf, belief, model, reading)
    if seen.nis > chi_square(model.settings.filter.gate, 3):  # the other sensors know better
        belief = inflated(
            belief, {model.rows(belief).start: np.square(SURELY * seen.residual).tolist()}
        )
        seen = compared(ukf, belief, model, reading)
    return noting(monitored_update(belief, name, seen)[0], stand_in=StandIn(t, swerve, carried))


def _swerve(belief: Belief, imu: ImuHistory) -> float:
    """Return the acceleration that the present rate of turn takes."""
    gyro = imu.covering(belief.t - _STEP, belief.t)[:, 4:].mean(axis=0)
    rate = rotate(attitude_of(belief.solution), vector(gyro - belief.solution[GYRO_BIAS:PAPER, 0]))
    return math.hypot(*cross(rate, velocity_of(belief.solution)))


def _measured_until(health: Health) -> float:
    """Return when the next measurement of velocity is overdue."""
    until = health.began + _OVERDUE
    for name, own in health.sensors.items():
        if own.measures in SPEEDS and name not in health.faults:
            wait = min(own.timeout, max(_STEP, _OVERDUE * own.history.interval))
            until = max(until, own.fused_at + wait)
    return until
