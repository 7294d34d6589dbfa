"""Applies the vehicle model while no healthy sensor measures the velocity."""

import math
from typing import Any

import numpy as np

from ..filter import Belief, Ukf, chi_square, inflated, marginalised
from ..ins import ImuHistory
from ..ins.algebra import cross, rotate, vector
from ..ins.solution import GYRO_BIAS, PAPER, VELOCITY, attitude_of, velocity_of
from ..sensors import SPEEDS, SURELY, Motion, MotionReading
from .detection import monitored_update
from .health import Health, VehicleModel, noting, out_of_water
from .monitor import compared

_STEP = 0.5
"""The time in s between two updates with the model."""
_OVERDUE = 1.5
"""A sensor is overdue after this many of its sample intervals. A sensor that has sent nothing yet
is overdue after this many seconds."""
_LEFT_ALONE = 1.58
"""With a high-grade IMU, the model starts only when the standard deviation of the velocity reaches
this multiple of motion.sway_sd. With a smaller value, the model starts within 200 s on a survey AUV
and brings no gain."""
_SLIP, _SLIP_TIME = 3.0, 5.0
"""In a turn, the vehicle slips sideways and slows down by about its acceleration times `_SLIP`
seconds. This effect decays with the time constant `_SLIP_TIME`, in s."""


def with_vehicle_model(ukf: Ukf, model: Motion, belief: Belief, imu: ImuHistory) -> Belief:
    """Start, apply or stop the vehicle model. Its states exist only while it is in use."""
    health: Health = belief.health
    was, t, name = health.vehicle_model, belief.t, model.name
    active = was.applied_at > -math.inf
    if health.stationarity.resting or t <= _measured_until(health):
        return (
            noting(marginalised(belief, name), vehicle_model=VehicleModel()) if active else belief
        )
    # A high-grade IMU gets no aiding as long as it gives a better velocity than the model does.
    sure = max(belief.sd(VELOCITY), belief.sd(VELOCITY + 1)) < _LEFT_ALONE * model.given.sway_sd
    if t - was.applied_at < _STEP - 1e-3 or (sure and not (active or belief.layout.mems)):
        return belief

    # The vehicle is being carried if it moves faster than it can by itself, forwards or sideways.
    own = np.abs(belief.solution[model.rows(belief), 0]) / model.speeds if active else np.zeros(2)
    carried = out_of_water(belief) or bool(own[:2].max() > (1.0 if was.carried else SURELY))
    swerve = max(_swerve(belief, imu), was.swerve * math.exp(-_STEP / _SLIP_TIME))
    sway = math.hypot(model.given.sway_sd, _SLIP * swerve) / math.sqrt(_STEP)
    reading: Any = MotionReading(t, (0.0, 0.0, 0.0), (max(sway, 1e-3),) * 3, carried)
    if carried != was.carried or not active:
        belief = model.begun(marginalised(belief, name), reading)
    seen = compared(ukf, belief, model, reading)
    if seen.nis > chi_square(model.settings.filter.gate, 3):  # trust the other sensors
        belief = inflated(
            belief, {model.rows(belief).start: np.square(SURELY * seen.residual).tolist()}
        )
        seen = compared(ukf, belief, model, reading)
    return noting(
        monitored_update(belief, name, seen)[0], vehicle_model=VehicleModel(t, swerve, carried)
    )


def _swerve(belief: Belief, imu: ImuHistory) -> float:
    """Return the centripetal acceleration at the present rate of turn."""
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
