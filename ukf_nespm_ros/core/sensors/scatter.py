"""A sensor's white noise, learned from its samples.

From one sample to the next the filter's own error hardly changes. So the step from what was left
of one innovation to the next innovation is the sensor's noise twice over, whether or not the two
were fused, and however wrong the filter is. Each step moves the variance by a bounded share, so
that spikes and jumps do little.
"""

import math
import operator
from collections.abc import Sequence

import numpy as np

from ..filter import Innovation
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


def as_learned(sensor: Sensor, memory: Memory, reading: Reading) -> tuple[Reading, Scatter]:
    """Return a reading with the deviations that its sensor has shown."""
    old, stated = memory.scatter, reading.sd
    factors, grain = old.factors or (1.0,) * len(stated), old.grain
    steps = [now - last for now, last in zip(reading.value, memory.value, strict=False)]
    coarse = old.coarse or reading.value == memory.value
    grain = min([grain, *(abs(each) for each in steps if each)])
    used = factors
    if sensor.measures in SPEEDS and old.seen < _FIRST and steps:
        used = _at_first(factors, stated, steps, memory.step)
        factors = used if memory.step else factors  # one step may be an acceleration
    least = 0.5 * grain if coarse and sensor.in_steps and grain < math.inf else 0.0
    sd = tuple(
        [
            max(each * math.sqrt(factor), min(each, sensor.finest), min(least, each * _MOST**0.5))
            for each, factor in zip(stated, used, strict=True)
        ]
    )
    axes = [each for each in zip(stated, sd, strict=True) if each[0] < _LEFT_OUT * min(stated)]
    sizes = (math.hypot(*each) / math.sqrt(len(each)) for each in zip(*axes, strict=True))
    scatter = Scatter(old.seen, factors, old.left, old.trend, old.excess, grain, coarse, *sizes)
    return Reading(reading.t, reading.value, sd), scatter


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


def learned(
    old: Scatter, stated: Reading, reading: Reading, seen: Innovation, fused: bool
) -> Scatter:
    """Return the scatter after one more innovation."""
    if math.hypot(*seen.residual) ** 2 > SURELY**2 * _MOST * old.stated**2:
        return old  # no noise that could be learned explains it
    gain, factors, left = max(_GAIN, _EAGER / (old.seen + _FIRST)), list(old.factors), []
    gain, excess = max(gain, _RUSH * (old.excess > _MOSTLY)), old.excess
    totals = seen.covariance.diagonal().tolist()
    for k, (residual, total) in enumerate(zip(seen.residual.tolist(), totals, strict=True)):
        axis = k % len(factors)  # one deviation may serve all axes
        used, own = min(reading.sd[axis] ** 2, total), old.factors[axis] * stated.sd[axis] ** 2
        if old.left:
            last, last_own, last_rest = old.left[k]
            noise = own + last_own
            spread = noise + max(0.0, total - used - last_rest)
            surprise = min((residual - last) ** 2 / spread, _CLIP) - _CLIPPED_MEAN
            excess += _EXCESS_GAIN * ((surprise + _CLIPPED_MEAN >= _CLIP) - excess)
            factor = factors[axis] * math.exp(gain * surprise * noise / spread)
            factors[axis] = min(max(factor, _LEAST), _MOST)
        kept = used / total if fused else 1.0
        left.append((residual * kept, own, (total - used) * kept))
    return Scatter(old.seen + 1, tuple(factors), tuple(left), old.trend, excess, *old[5:])


def persistence(old: Scatter, seen: Innovation) -> tuple[float, Scatter]:
    """Say how far a fused innovation goes the way of the last ones. On average that is nil."""
    sizes = seen.sizes()
    trend = old.trend or (0.0,) * len(sizes)
    score = sum(map(operator.mul, sizes, trend))
    trend = tuple([a + _TREND * (b - a) for a, b in zip(trend, sizes, strict=True)])
    return score, old._replace(trend=trend)
