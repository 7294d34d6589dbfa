"""Whom to believe when a sensor stays outside the gate.

A sensor that had agreed, and left at once while the IMU felt nothing, is taken to be wrong: for as
long as such faults last, but not much longer than it had agreed. In any other case the filter may
have drifted or missed something, and gives in after ``filter.recovery_time``.
"""

import math

import numpy as np

from ..model import Array, Belief, Lockout, Measures, Memory
from .sensor import Sensor

_STALE = 30.0
"""s beyond two recovery times, after which a lock-out is a new one"""
_STORY, _SCATTER = 3, 0.5
"""So many innovations in a row tell one story if they differ by less than this share."""
_SUDDEN = 6.0
"""Times the usual square of its innovations. A slow drift reaches the gate at less."""
_CREDIT = 3.0
"""times as long as it had agreed, for which a sensor may be held to that"""
_BACK = 0.25
"""The share of a jump that may be left when a sensor has crept back."""
_MISSED = 3.0
"""samples in a row that may be lost without the sensor having been away"""


def locked_out(sensor: Sensor, belief: Belief, memory: Memory, residual: Array) -> Lockout:
    """Return a sensor's lock-out with one more innovation."""
    t, wait, old = belief.t, sensor.settings.filter.recovery_time, memory.lockout
    size = math.hypot(*residual)
    if old and t - old.last <= 2.0 * wait + _STALE:
        size = max(size, old.size) if len(old.residuals) < _STORY else old.size
        return old._replace(last=t, size=size, residuals=(*old.residuals[-_STORY:], residual))
    present = t - memory.fused_at <= max(wait, _MISSED * memory.interval) < math.inf
    calm = belief.conditions.upset_at < memory.fused_at - wait
    agreed = memory.changed_at - memory.agreed_since  # a value that never changed proves nothing
    jumped = present and calm and agreed > wait and size**2 > _SUDDEN * memory.usual_miss
    crept = size**2 < _SUDDEN * memory.miss
    jumped = jumped and not (crept and sensor.measures is Measures.DEPTH)  # pressure does not creep
    patience = min(_CREDIT * agreed, sensor.patience * wait) if jumped else wait
    return Lockout(t, t, t + patience, jumped, size, (residual,), crept)


def consistent(lockout: Lockout) -> bool:
    """Say whether its last samples tell one story, unlike spikes."""
    if len(lockout.residuals) < _STORY:
        return False
    residuals = np.array(lockout.residuals[-_STORY:])
    steps = np.linalg.norm(np.diff(residuals, axis=0), axis=1)
    return bool(steps.max() < _SCATTER * np.linalg.norm(residuals[-1]))


def still_off(lockout: Lockout, t: float, residual: Array) -> bool:
    """Say whether a sensor that jumped has not come back, though the gate has grown around it."""
    if not (lockout.jumped and t < lockout.until and consistent(lockout)):
        return False
    step = math.hypot(*(residual - lockout.residuals[-1]))
    returning = step >= _BACK * lockout.size  # then it may be halfway: wait for one more
    return max(0.0 if returning else step, _BACK * lockout.size) < math.hypot(*residual)


def wins(sensor: Sensor, belief: Belief, lockout: Lockout) -> bool:
    """Say whether it is now to be believed over the filter."""
    t, wait = belief.t, sensor.settings.filter.recovery_time
    if t - lockout.since < wait or len(lockout.residuals) <= _STORY or not consistent(lockout):
        return False
    others = [memory for name, memory in belief.memory.items() if name != sensor.name]
    since = max(lockout.since, t - _STALE)
    if any(m.measures is sensor.measures and m.fused_at > since and not m.lockout for m in others):
        return False  # a sibling vouches for the filter
    # Two sensors do not fail in the same second, so then it was the filter.
    lasting = [m.lockout for m in others if m.lockout and t - m.lockout.last < _MISSED * m.interval]
    together = any(consistent(x) and abs(x.since - lockout.since) < wait for x in lasting)
    return together or t >= lockout.until
