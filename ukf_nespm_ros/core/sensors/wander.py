"""A sensor's slow error, such as swell on the pressure or a compass's deviation, learned.

If all is as modelled, an innovation and the corrections just before it are independent, so their
sum has a known variance. A sensor that wanders against the IMU makes it larger.
"""

import math

from ..model import Belief, Wander
from .scatter import Axes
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
    sensor: Sensor, belief: Belief, reading: Reading, seen: Axes, fused: bool
) -> tuple[Belief, Wander]:
    """Return the belief with the size of the sensor's slow error revised, and what it remembers."""
    key, memory = (sensor.name, sensor.wanders), belief.memory[sensor.name]
    block, old, scatter = belief.layout.blocks[key], memory.wander, memory.scatter
    given, span = block.given or block.sd, min(_SPAN * block.time, _LONGEST_SPAN)
    if not 0.0 < given < sensor.widest_wander:
        return belief, old
    spans = min((reading.t - memory.t) / span, 1.0)
    # A smooth sensor is given more white noise than it shows, which would hide its wandering.
    shown = scatter.factors[0] * (scatter.stated / scatter.sd) ** 2 if scatter.seen else 1.0
    own = reading.sd[0] ** 2
    unshown = own * (1.0 - shown) if shown < 1.0 and not scatter.coarse else 0.0
    axes, surprise = _summed(old, seen, spans, own if fused else math.inf, unshown)
    off = seen[0][0] + belief.solution.item(belief.layout.rows[key].start)
    fade = math.exp(-spans / _STEADY)
    sides = max(fade * old.sides[0], off), max(fade * old.sides[1], -off)
    level = max(old.level + surprise * spans / _LEARNING, 0.0)
    if level > old.level:
        widest = min(sensor.widest_wander, max(given, sensor.one_sided, _EITHER_WAY * min(sides)))
        level = min(level, max(old.level, 2.0 * math.log(widest / given)))
    peak, peak_at, calm = old.peak - spans * span / (_MINDED * block.time), old.peak_at, old.calm
    if reading.t - _STEADY * span > peak_at and not (
        calm and reading.t - _STEADY * span <= calm[-1].t
    ):
        calm = (*calm[-1:], belief._replace(memory={}, link=None))
    if level > peak and level > _CHANCE:
        share = 1.0 - math.exp(max(peak, _CHANCE) - level)
        belief = sensor.discredited(belief, share, calm[0] if len(calm) > 1 else None)
        peak_at = reading.t
    sd = given * math.exp(0.5 * max(level, peak - _CHANCE))
    if shown < _SMOOTH and sensor.smooth_wander:
        sd = max(sd, sensor.smooth_wander * math.sqrt(1.0 - shown / _SMOOTH))
    if abs(sd - block.sd) > _NOTICEABLE * sd:
        belief = belief._replace(layout=belief.layout.with_sd(key, sd))
    return belief, Wander(level, axes, max(level, peak), peak_at, sides, calm)


def _summed(
    old: Wander, seen: Axes, spans: float, own: float, unshown: float
) -> tuple[tuple[tuple[float, float, float], ...], float]:
    """Return the next `Wander.axes`, and by how much their squares exceed what is tolerated."""
    keep, axes, surprise = math.exp(-spans), [], -_TOLERATED
    for k, (residual, total) in enumerate(seen):
        pulled, variance, steady = old.axes[k] if old.axes else (0.0, 0.0, 0.0)
        pulled, variance = keep * pulled, keep * keep * variance
        swing, gain = residual + pulled - steady, 1.0 - own / total if own < total else 0.0
        total -= unshown
        surprise += min(swing * swing / (total + variance), _CLIP) / len(seen)
        steady += swing * spans / _STEADY
        axes.append((pulled + gain * residual, variance + gain * gain * total, steady))
    return tuple(axes), surprise
