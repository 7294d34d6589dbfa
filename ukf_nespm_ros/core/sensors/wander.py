"""A sensor's slow error, such as swell on the pressure or a compass's deviation, learned.

If all is as modelled, an innovation and the corrections just before it are independent, so their
sum has a known variance. A sensor that wanders against the IMU makes it larger.
"""

import math

from ..filter import Innovation
from ..model import Belief, Wander
from .sensor import Reading, Sensor

_SPAN, _LONGEST_SPAN = 1.5, 10.0
"""Corrections are summed over so many of the error's correlation times, and at most so many s."""
_STEADY, _LEARNING = 5.0, 3.0
"""Such spans over which a disagreement counts as lasting, and in which the variance follows."""
_CLIP, _TOLERATED = 9.0, 1.5
"""Times its variance that a squared sum counts for at most, and above which the error grows."""
_CHANCE, _MINDED = 1.0, 10.0
"""The `Wander.level` that chance reaches, and the correlation times in which a peak sinks by 1."""
_EITHER_WAY = 3.0
"""times what it has been off to both sides, that an error which swings may be taken for"""
_SMOOTH = 0.5
"""A sensor that shows less than this share of its stated variance smooths its output."""
_NOTICEABLE = 0.05
"""The share by which the size changes before the filter is told."""


def wandered(
    sensor: Sensor, belief: Belief, reading: Reading, seen: Innovation, fused: bool
) -> tuple[Belief, Wander]:
    """Return the belief with the size of the sensor's slow error revised, and what it remembers."""
    key, memory = (sensor.name, sensor.wanders), belief.remembered(sensor.name)
    block, old = belief.layout.blocks[key], memory.wander
    given, span = block.given or block.sd, min(_SPAN * block.time, _LONGEST_SPAN)
    if not 0.0 < given < sensor.widest_wander:
        return belief, old
    spans, axes, surprise = min((reading.t - memory.t) / span, 1.0), [], -_TOLERATED
    # A smooth sensor is given more white noise than it shows, which would hide its wandering.
    scatter = memory.scatter
    shown = scatter.factors[0] * (scatter.stated / scatter.sd) ** 2 if scatter.seen else 1.0
    unshown = reading.sd[0] ** 2 * max(0.0, 1.0 - shown) * (not scatter.coarse)
    keep, totals = math.exp(-spans), seen.covariance.diagonal().tolist()
    for k, (residual, total) in enumerate(zip(seen.residual.tolist(), totals, strict=True)):
        pulled, variance, steady = old.axes[k] if old.axes else (0.0, 0.0, 0.0)
        pulled, variance = keep * pulled, keep * keep * variance
        swing, gain = residual + pulled - steady, (1.0 - reading.sd[0] ** 2 / total) * fused
        total -= unshown
        surprise += min(swing**2 / (total + variance), _CLIP) / len(totals)
        axes.append(
            (pulled + gain * residual, variance + gain**2 * total, steady + swing * spans / _STEADY)
        )
    level = old.level + surprise * spans / _LEARNING
    off, fade = (
        seen.residual.item(0) + belief.solution.item(belief.layout.rows[key].start),
        keep ** (1.0 / _STEADY),
    )
    sides = max(fade * old.sides[0], off), max(fade * old.sides[1], -off)
    widest = min(sensor.widest_wander, max(given, sensor.one_sided, _EITHER_WAY * min(sides)))
    level = max(min(level, max(old.level, 2.0 * math.log(widest / given))), 0.0)
    peak, peak_at = max(0.0, old.peak - spans * span / (_MINDED * block.time)), old.peak_at
    calm = old.calm
    if reading.t - max(peak_at, calm[-1].t if calm else -math.inf) > _STEADY * span:
        calm = (*calm[-1:], belief._replace(memory={}, link=None))
    if level > max(peak, _CHANCE):
        share = 1.0 - math.exp(max(peak, _CHANCE) - level)
        belief, peak_at = (
            sensor.discredited(belief, share, calm[0] if len(calm) > 1 else None),
            reading.t,
        )
    wander = Wander(level, tuple(axes), max(level, peak), peak_at, sides, calm)
    sd = given * math.exp(0.5 * max(level, wander.peak - _CHANCE))
    sd = max(sd, sensor.smooth_wander * math.sqrt(max(0.0, 1.0 - shown / _SMOOTH)))
    if abs(sd - block.sd) > _NOTICEABLE * sd:
        belief = belief._replace(layout=belief.layout.with_sd(key, sd))
    return belief, wander
