"""A sensor's white noise, learned from its samples.

From one sample to the next the filter's own error hardly changes. So the step from what was left
of one innovation to the next innovation is the sensor's noise twice over, whether or not the two
were fused, and however wrong the filter is. Each step moves the variance by a bounded share, so
that spikes and jumps do little.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..model import SPEEDS, Belief, Memory, Scatter
from ..model.solution import VELOCITY
from .sensor import SURELY, Reading, Sensor

_LEAST, _MOST = 0.1**2, 30.0**2
"""The variance stays between these multiples of the stated one."""
_CLIP, _CLIPPED_MEAN = 3.0, 0.8581
"""A squared step counts for at most so many of its variances. The mean of that, for a Gaussian."""
_GAIN, _EAGER = 0.03, 2.0
"""The variance follows about the last 50 steps; at first by 2 over their count."""
_FIRST, _PLAINLY = 8, 2.0**2
"""So many first samples are judged by their own differences too, if those are so many times too
large. The filter is then still so open that it would explain any noise as tilt."""
_EXCESS_GAIN, _MOSTLY, _RUSH = 0.07, 0.55, 0.25
"""If of about the last 15 steps more than this share is clipped, which spikes do not bring about,
the variance follows with this gain."""
_LEFT_OUT = 30.0
"""An axis that states so many times the noise of another is not measured."""
_TREND = 0.3
"""`Scatter.trend` follows about the last three innovations."""


Axes: TypeAlias = list[tuple[float, float]]
"""An innovation in plain numbers: the residual and the variance of each axis."""


def as_learned(sensor: Sensor, memory: Memory, reading: Reading) -> tuple[Reading, Scatter]:
    """Return a reading with the deviations that its sensor has shown."""
    (t, value, stated), old, finest = reading, memory.scatter, sensor.finest
    used = factors = old.factors or (1.0,) * len(stated)
    coarse, grain, steps = old.coarse or value == memory.value, old.grain, []
    for now, last in zip(value, memory.value, strict=False):
        steps.append(step := now - last)
        grain = abs(step) if 0.0 < abs(step) < grain else grain
    if old.seen < _FIRST and sensor.measures in SPEEDS and steps:
        used = _at_first(factors, stated, steps, memory.step)
        factors = used if memory.step else factors  # one step may be an acceleration
    least = 0.5 * grain if coarse and sensor.in_steps and grain < math.inf else 0.0
    sds, given, shown, count, most = [], 0.0, 0.0, 0, _LEFT_OUT * min(stated)
    for each, factor in zip(stated, used, strict=True):
        sd, floor = each * factor**0.5, each if each < finest else finest
        sd = sd if sd > floor else floor
        sds.append(sd := max(sd, min(least, each * _MOST**0.5)) if least else sd)
        if each < most:
            given, shown, count = given + each * each, shown + sd * sd, count + 1
    sizes = (given / count) ** 0.5, (shown / count) ** 0.5
    scatter = Scatter(old.seen, factors, old.left, old.trend, old.excess, grain, coarse, *sizes)
    return Reading(t, value, tuple(sds)), scatter


def reopened(sensor: Sensor, belief: Belief, old: Scatter, new: Scatter) -> list[Belief]:
    """Widen the velocity, if the first samples prove to have been taken too seriously."""
    if new.seen < _FIRST and new.sd**2 > 0.5 * _PLAINLY * old.sd**2 and sensor.measures in SPEEDS:
        return [belief.widened({VELOCITY: [new.sd**2] * 3})]
    return []


def _at_first(
    factors: tuple[float, ...], sds: Sequence[float], steps: Sequence[float], last: Sequence[float]
) -> tuple[float, ...]:
    rough = np.subtract(steps, last) / 6.0**0.5 if last else np.divide(steps, 2.0**0.5)
    shown = min(float(np.mean(np.square(rough / sds))), _MOST)
    return tuple(0.5 * (each + shown) if shown > _PLAINLY * each else each for each in factors)


def learned(old: Scatter, stated: Reading, reading: Reading, axes: Axes, fused: bool) -> Scatter:
    """Return the scatter after one more innovation."""
    gain, excess = _EAGER / (old.seen + _FIRST), old.excess
    gain = _RUSH if excess > _MOSTLY else gain if gain > _GAIN else _GAIN
    factors, left, size = list(old.factors), [], 0.0
    for k, (residual, total) in enumerate(axes):
        axis, size = k % len(factors), size + residual * residual  # one deviation may serve all
        used, own = reading.sd[axis] ** 2, old.factors[axis] * stated.sd[axis] ** 2
        rest = total - used if total > used else 0.0
        if old.left:
            last, last_own, last_rest = old.left[k]
            noise = own + last_own
            spread = noise + rest - last_rest if rest > last_rest else noise
            square = (residual - last) ** 2 / spread
            excess += _EXCESS_GAIN * ((clipped := square >= _CLIP) - excess)
            surprise = (_CLIP if clipped else square) - _CLIPPED_MEAN
            factor = factors[axis] * math.exp(gain * surprise * noise / spread)
            factors[axis] = _LEAST if factor < _LEAST else _MOST if factor > _MOST else factor
        kept = 1.0 - rest / total if fused else 1.0
        left.append((residual * kept, own, rest * kept))
    if not size <= SURELY**2 * _MOST * old.stated**2:
        return old  # no noise that could be learned explains it
    return Scatter(old.seen + 1, tuple(factors), tuple(left), old.trend, excess, *old[5:])


def persistence(old: Scatter, axes: Axes) -> tuple[float, Scatter]:
    """Say how far a fused innovation goes the way of the last ones. On average that is nil."""
    score, trend = 0.0, []
    for (residual, total), last in zip(axes, old.trend or (0.0,) * len(axes), strict=True):
        size = residual / total**0.5
        score += size * last
        trend.append(last + _TREND * (size - last))
    return score, Scatter._make((*old[:3], tuple(trend), *old[4:]))
