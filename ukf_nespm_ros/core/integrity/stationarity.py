"""The stationarity detector, with the zero-rate update and the zero-velocity update (ZUPT).

To an IMU, a steady glide or drift looks the same as rest. So a still IMU only shows that the
vehicle is not turning, and this is used only if the velocity may be zero. The zero-velocity update
needs more evidence: a sensor has measured zero velocity over the ground, and the accelerometers
have measured no change of speed since then. A `Stop` records such a stop.
"""

import math
from functools import partial

import numpy as np

from ..filter import KNOWN, Belief, Ukf, chi_square, inflated
from ..ins import Array, ImuHistory
from ..ins.algebra import vector
from ..ins.solution import ATTITUDE, POSITION, VELOCITY
from ..sensors import AT_REST, SURELY, Reading, Rest, nominal_noise, rate_of_turn
from .detection import monitored_update
from .gyro_grade import unnarrowed
from .health import Health, Stationarity, Stop, health_of, is_locked, noting
from .hypotheses import restarted
from .monitor import compared

_STEP, _WINDOW, _PARTS = 1.0, 5.0, 10
"""The time in s between two tests, the length in s of the tested window, and the number of parts of
the window whose means are compared."""
SETTLING = _WINDOW + 2.0 * _STEP
"""The time in s from a stop until rest is detected."""
_CHANCE = 0.999
"""The probability that a test passes when the vehicle is at rest."""
_CREEP, _CREEP_TIME = 0.1, 30.0
"""A `Stop` ends when the vehicle gains `_CREEP` m/s within about `_CREEP_TIME` seconds."""
_UNNOTICED = 0.005
"""The tilt error in rad that allows for an acceleration too gentle to end a `Stop` at once."""


class StationarityDetector:
    """Tests the IMU's last seconds, and applies the zero-rate and zero-velocity updates."""

    def __init__(self, ukf: Ukf, sensor: Rest) -> None:
        self._ukf, self._sensor = ukf, sensor
        self._part_noise = (nominal_noise(sensor.settings.imu) + KNOWN) * _PARTS / _WINDOW

    def applied(self, belief: Belief, imu: ImuHistory) -> Belief:
        """Run the stationarity test if it is due, and return the new filter state."""
        health: Health = belief.health
        was, t = health.stationarity, belief.t
        if t - max(was.checked_at, health.began + _WINDOW - _STEP) < _STEP - 1e-3:
            return belief
        locked, speed = is_locked(belief), belief.speed
        variance = max(map(belief.covariance.diagonal().item, range(VELOCITY, ATTITUDE)))
        moving = speed**2 > chi_square(_CHANCE, 3) * (variance + AT_REST**2)
        if moving and locked and not was.stop:
            return (
                belief
                if was.gliding
                else noting(belief, stationarity=Stationarity(t, gliding=True))
            )
        rows = imu.covering(t - _WINDOW, t)
        still = health.shaken_at < t - _WINDOW and self._is_still(rows)
        stopped = locked and speed < SURELY * AT_REST
        gliding = (moving and locked) or (still and not stopped and (moving or was.gliding))
        stop = None if locked and moving else _continued(was, t, rows, still)
        moved_off_at = t if was.resting and not (stop and still) else was.moved_off_at
        # After `SETTLING`, a stuck DVL has been detected.
        if stopped and not stop and t - moved_off_at > SETTLING:
            stop = _begun(t, rows[rows[:, 0] > t - _STEP])
        resting = False
        if still and (stop or not (moving or gliding)):
            belief, resting = self._not_turning(belief, rows, was.still)
            resting = resting and stop is not None
        # The first tests still include the deceleration.
        if resting and stop and t - stop.since < 2.0 * _WINDOW:
            stop = _begun(stop.since, rows)
        if resting and not locked:
            belief, alarm = self._not_moving(belief)
            belief, stop = (restarted(belief), None) if alarm else (belief, stop)
        elif was.resting and not resting:  # the motion may have begun before it was detected
            crept = (_CREEP if stop or locked else 2.0 * _CREEP) ** 2
            unseen = {VELOCITY: [crept] * 3, ATTITUDE: [_UNNOTICED**2] * 2}
            unseen[POSITION] = [0.0 if stop or locked else crept * _WINDOW**2] * 2
            belief, moved_off_at = inflated(belief, unseen), t
        return noting(
            belief, stationarity=Stationarity(t, still, gliding, resting, stop, moved_off_at)
        )

    def _is_still(self, rows: Array) -> bool:
        """Return whether the means of the IMU's readings vary no more than its noise explains."""
        if (length := len(rows) // _PARTS) < 2:
            return False
        means = rows[-length * _PARTS :, 1:].reshape(_PARTS, length, 6).sum(axis=1) / length
        scores = np.square(means - means.sum(axis=0) / _PARTS).sum(axis=0) / self._part_noise
        return bool(max(scores[:3].sum(), scores[3:].sum()) < chi_square(_CHANCE, 3 * (_PARTS - 1)))

    def _not_turning(self, belief: Belief, rows: Array, was_still: bool) -> tuple[Belief, bool]:
        """Apply the zero-rate update if the gyro biases explain the rate.

        Also return whether the update was applied.
        """
        for prior in belief, unnarrowed(belief):
            seen = []
            for seconds in (_WINDOW, _STEP):
                gyro = vector(rows[rows[:, 0] > belief.t - seconds, 4:].mean(axis=0))
                noise = np.diag(health_of(belief).imu_noise[3:6] + KNOWN) / seconds
                seen.append(
                    self._ukf.innovate(prior, partial(rate_of_turn, gyro), np.zeros(3), noise)
                )
            if max(each.nis for each in seen) <= chi_square(_CHANCE, 3):
                return monitored_update(prior, "", seen[was_still])[0], True
        return belief, False

    def _not_moving(self, belief: Belief) -> tuple[Belief, bool]:
        """Apply the zero-velocity update. Also return whether it raises an alarm."""
        seen = compared(
            self._ukf, belief, self._sensor, Reading(belief.t, (0.0,) * 3, (AT_REST,) * 3)
        )
        return monitored_update(belief, "", seen)


def _begun(since: float, rows: Array) -> Stop:
    force, pace = rows[:, 1:4], (rows.item(-1, 0) - rows.item(0, 0)) / max(1, len(rows) - 1)
    density = 0.5 * np.square(np.diff(force, axis=0)).sum() / force.size * pace
    # The factor 2 is a margin, because IMUs filter their output.
    limit = max(_CREEP, 2.0 * SURELY * math.sqrt(density * _CREEP_TIME))
    return Stop(since, force.mean(axis=0), np.zeros(3), limit)


def _continued(was: Stationarity, t: float, rows: Array, still: bool) -> Stop | None:
    """Extend a `Stop` to time `t`, or end it. A bump integrates to zero and does not end it."""
    stop, seconds, new = was.stop, t - was.checked_at, rows[rows[:, 0] > was.checked_at, 1:4]
    if stop is None or not len(new):
        return stop
    change = new.mean(axis=0) - stop.force
    force, gained = stop.force, stop.gained + change * seconds
    if was.resting:
        force = force + change * seconds / min(2.0 * _CREEP_TIME, t - stop.since + _WINDOW)
        gained *= math.exp(-seconds / _CREEP_TIME)
    jostled = not still and (was.resting or t - was.moved_off_at < 2.0 * SETTLING)
    gone = math.hypot(*gained) > stop.limit and not (jostled and seconds < _WINDOW)
    return None if gone else stop._replace(force=force, gained=gained)
