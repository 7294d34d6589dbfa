"""Adaptive measurement noise: a sensor's white noise and the size of its Gauss-Markov bias.

From one sample to the next the filter's own error hardly changes. So the step from what was left
of one innovation to the next innovation is the sensor's white noise twice over, whether or not the
two were fused, and however wrong the filter is.

If the bias is as large as modelled, an innovation and the corrections just before it are
independent, so their sum has a known variance. A sensor that swings against the IMU makes it
larger. A steady disagreement is taken out first, and left to fault detection.
"""

import math

import numpy as np

from ..filter import Belief, Block, Innovation, edit, inflated
from ..ins import Array, kernel
from ..sensors import SPEEDS, SURELY, Measures, Reading, Sensor
from .health import Noise, SensorHealth
from .hypotheses import taught_by

_LEAST, _MOST = 0.1**2, 30.0**2
"""The variance stays between these multiples of the stated one."""
_CLIP, _CLIPPED_MEAN = 3.0, 0.8581
"""A squared step counts for at most so many of its variances. The mean of that, for a Gaussian."""
_GAIN, _FIRST = 0.03, 8
"""The variance follows about the last 50 steps, and faster at first. So many first samples are also
judged by their own differences, as the filter would still explain any noise as tilt."""
_EXCESS_GAIN, _MOSTLY, _RUSH = 0.07, 0.55, 0.25
"""If of about the last 15 steps more than this share is clipped, which spikes do not bring about,
the variance follows with this gain."""
_RECENT = 0.3
"""The trend and the mean square follow about the last three innovations."""
_SPAN, _LONGEST_SPAN = 1.5, 10.0
"""Corrections are summed over so many of the bias's correlation times, and at most so many s."""
_STEADY, _LEARNING, _FORGETTING = 3.0, 3.0, 10.0
"""Such spans over which a disagreement counts as steady, and in which the variance follows; and
correlation times in which a peak of it sinks by the factor e."""
_TOLERATED = 1.5
"""times its variance that a squared sum may be, before the bias grows"""
_HEAVE, _MOST_HEAVE, _STEP_TIME = 30.0, 3.0, 60.0
"""Samples that share the error of one heave of a deck, and its most in m. And s in which a coarse
pressure sensor's one value counts as one sample."""
_FACTOR, _LEFT, _OWN, _REST, _TREND, _SQUARE, _PULL, _SPREAD, _LASTING, _EXCESS, _GROWTH = range(11)
"""The rows of `Noise.statistics`, which has a column for each axis: its variance over the stated;
after the last sample the residual, its own variance and the filter's; the recent normalised
innovations and their squares; how far it has lately moved the filter, the variance that this should
have, and its steady part. And for all axes: the share of steps that were clipped, and the logarithm
of the bias's variance over the given one."""


def first_noise(sensor: Sensor) -> Noise:
    """Return what is known of a sensor's noise before its first sample."""
    statistics = np.zeros((_GROWTH + 1, len(sensor.axes)))
    statistics[_FACTOR] = 1.0
    return Noise(statistics)


def as_learned(sensor: Sensor, own: SensorHealth, reading: Reading) -> tuple[Reading, Array]:
    """Return a reading with the deviations that its sensor has shown, and `Noise.statistics`."""
    (t, value, stated, detail), history, (statistics, seen, _, _, _) = (
        reading,
        own.history,
        own.noise,
    )
    factors, finest = statistics[_FACTOR].tolist(), sensor.finest
    if seen < _FIRST and sensor.measures in SPEEDS and history.value:
        step = np.subtract(value, history.value)
        rough = (step - history.step) / 6.0**0.5 if history.step else step / 2.0**0.5
        shown = min(float(np.mean(np.square(rough / stated))), _MOST)
        factors = [0.5 * (each + shown) if shown > 4.0 * each else each for each in factors]
        if history.step:  # one step alone may be an acceleration
            statistics = np.vstack([factors, statistics[1:]])
    sd = []
    for k, given in enumerate(stated):
        learned, least = given * factors[k] ** 0.5, given if given < finest else finest
        sd.append(learned if learned > least else least)
    if statistics.item(_EXCESS, 0) > _MOSTLY:
        # In a burst of noise the variance lags, and the gate would pick the samples that agree.
        burst = max(1.0, math.sqrt(np.mean(statistics[_SQUARE] / np.square(sd))))
        sd = [burst * each for each in sd]
    coarse = (history.repeating or value == history.value) and history.resolution < math.inf
    if coarse and sensor.measures is Measures.DEPTH:  # it is no better than its steps
        sd[0] = max(sd[0], min(0.5 * history.resolution, stated[0] * _MOST**0.5))
    return tuple.__new__(Reading, (t, value, tuple(sd), detail)), statistics


def depth_variance(own: SensorHealth, reading: Reading, dry: bool) -> float:
    """Return what a depth's variance gains where its error repeats from sample to sample."""
    history, variance = own.history, 0.0
    if (
        reading.value == history.value
        and 4.0 * recent_square(own) < history.resolution**2 < math.inf
    ):
        count = (reading.t - history.changed_at) / history.interval
        variance = history.resolution**2 / 12.0 * min(count**2, _STEP_TIME / history.interval)
    if dry:  # it then reads zero at any height
        variance += min(_HEAVE * recent_square(own), _MOST_HEAVE**2)
    return variance


def overstated(own: SensorHealth) -> float:
    """Return the variance that a sensor's samples are given, over that which they show."""
    statistics, _, stated, used, _ = own.noise
    shown = sum(f * sd * sd for f, sd in zip(statistics[_FACTOR].tolist(), stated, strict=False))
    return sum(sd * sd for sd in used) / shown if shown else 1.0


def recent_square(own: SensorHealth) -> float:
    """Return the mean square of a sensor's last few innovations, on its first axis."""
    return own.noise.statistics.item(_SQUARE, 0)


def learned_from(
    sensor: Sensor, noise: Noise, seen: Innovation, fused: bool, spans: float
) -> tuple[Noise, float]:
    """Learn from one innovation, which comes so many `spans` after the last; zero for no bias.

    Also return how far the innovation goes the way of the last ones, which on average is nil.
    """
    statistics, count, stated, used, swing = noise
    gain = 2.0 / (count + _FIRST) if sensor.learns else 0.0
    old, statistics, sds = statistics, statistics.copy(), np.array((*stated, *used))
    spans = spans if count else 0.0
    counted, trend = _learn(
        statistics, old, sds, seen.residual, seen.covariance, fused, gain, spans
    )
    return tuple.__new__(Noise, (statistics, count + counted, stated, used, swing)), trend


def spans_of(block: Block, interval: float) -> float:
    """Return an interval in the spans over which corrections are summed for a bias."""
    return min(1.0, interval / min(_SPAN * block.time, _LONGEST_SPAN))


def with_learned_bias(
    belief: Belief, sensor: Sensor, noise: Noise, interval: float
) -> tuple[Belief, Noise]:
    """Give a sensor's bias the size that its samples show, and allow for what it has taught."""
    key, statistics = sensor.learned_bias, noise.statistics
    growth, white = statistics.item(_GROWTH, 0), statistics.item(_FACTOR, 0)
    assert key
    block, unit = belief.layout.blocks[key], noise.used[0] if sensor.smoothed_bias else 1.0
    least = max(
        block.given or block.sd, sensor.smoothed_bias * math.sqrt(max(0.0, 1.0 - 2.0 * white))
    )
    swing = min(least * math.sqrt(math.expm1(growth)), block.widest) * unit
    swing = max(swing, noise.swing * math.exp(-0.5 * interval / (_FORGETTING * block.time)))
    noise, sd = tuple.__new__(Noise, (*noise[:4], swing)), math.hypot(least, swing / unit)
    if abs(sd - block.sd) <= 0.05 * sd:
        return belief, noise
    # A sensor that smooths its output makes its error as much slower as it is larger.
    layout = belief.layout.with_sd(key, sd, least / (block.given or block.sd))
    rows, more = layout.rows[key], max(0.0, sd * sd - max(block.sd, least) ** 2)
    healthy = math.hypot(least, sensor.usual_swing)
    if more and sd > healthy:  # then all that it has taught is in doubt
        more = more if block.sd > healthy else sd * sd - least * least
        return edit(
            belief, None, more * taught_by(belief, sensor, rows, unit), layout=layout
        ), noise
    return inflated(belief, {rows.start: [more] * block.size}, layout=layout), noise


@kernel
def _learn(
    new: Array,
    old: Array,
    sds: Array,
    residual: Array,
    covariance: Array,
    fused: bool,
    gain: float,
    spans: float,
) -> tuple[bool, float]:
    """Revise `new`, a copy of the statistics. `sds` are the stated deviations, then the used."""
    stated, used = sds[: len(sds) // 2], sds[len(sds) // 2 :]
    trend, size, surprise = 0.0, 0.0, -_TOLERATED
    if gain:
        gain = _RUSH if old[_EXCESS, 0] > _MOSTLY else max(_GAIN, gain)
    for k in range(len(residual)):
        size += (residual[k] / stated[k % len(stated)]) ** 2 / len(residual)
    learnable = size <= SURELY**2 * _MOST
    for k in range(len(residual)):
        axis, r, total = k % len(stated), residual[k], covariance[k, k]  # one may serve all axes
        own, rest = old[_FACTOR, axis] * stated[axis] ** 2, max(0.0, total - used[axis] ** 2)
        taken = rest / total * fused
        new[_SQUARE, k] += _RECENT * (r * r - old[_SQUARE, k])
        if learnable and old[_OWN, k]:
            noise = own + old[_OWN, k]
            spread = noise + max(0.0, rest - old[_REST, k])
            square = (r - old[_LEFT, k]) ** 2 / spread
            new[_EXCESS, 0] += _EXCESS_GAIN * ((square >= _CLIP) - new[_EXCESS, 0])
            change = np.exp(gain * (min(square, _CLIP) - _CLIPPED_MEAN) * noise / spread)
            new[_FACTOR, axis] = min(max(new[_FACTOR, axis] * change, _LEAST), _MOST)
        if learnable:
            new[_LEFT, k], new[_OWN, k], new[_REST, k] = (
                r * (1.0 - taken),
                own,
                rest * (1.0 - taken),
            )
        if fused:
            trend += r / np.sqrt(total) * old[_TREND, k]
            new[_TREND, k] += _RECENT * (r / np.sqrt(total) - old[_TREND, k])
        if spans:
            # A smooth sensor is given more white noise than it shows, which would hide its bias.
            pull, spread = old[_PULL, k] * np.exp(-spans), old[_SPREAD, k] * np.exp(-2.0 * spans)
            swing, shown = r + pull - old[_LASTING, k], rest + min(own, used[axis] ** 2)
            surprise += min(swing * swing / (shown + spread), SURELY**2) / len(residual)
            new[_PULL, k], new[_SPREAD, k] = pull + taken * r, spread + taken * taken * shown
            new[_LASTING, k] += swing * spans / _STEADY
    new[_GROWTH, 0] = min(max(0.0, old[_GROWTH, 0] + surprise * spans / _LEARNING), 10.0)
    return learnable, trend


def noise_levels(own: SensorHealth) -> tuple[float, float]:
    """Return the last sample's deviation as stated and as used: RMS over the measured axes."""
    stated, used = np.array(own.noise.stated), np.array(own.noise.used)
    if not len(used):
        return math.nan, math.nan
    measured = stated < _MOST**0.5 * stated.min()
    return math.sqrt(np.mean(stated[measured] ** 2)), math.sqrt(np.mean(used[measured] ** 2))
