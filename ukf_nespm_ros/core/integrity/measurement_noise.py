"""Adaptive measurement noise: a sensor's white noise and the size of its Gauss-Markov bias.

The filter's own error hardly changes from one sample to the next. So the step from one post-update
residual to the next innovation has twice the variance of the sensor's white noise. This holds
whether or not the two samples were fused, and however wrong the filter is.

If the bias is as large as modelled, an innovation is independent of the corrections just before it,
so their sum has a known variance. A sensor whose error swings relative to the IMU makes this
variance larger. A steady disagreement is subtracted first, and is left to fault detection.
"""

import math

import numpy as np

from ..filter import Block, Innovation
from ..ins import Array, kernel
from ..sensors import Reading, Sensor
from ..state import SPEEDS, SURELY, Measures, Noise, State, Track, edit, inflate
from .hypotheses import covariance_from_bias

_LEAST_FACTOR = 0.1**2
"""The lower limit of the estimated variance, as a multiple of the stated variance."""
_MOST_FACTOR = 30.0**2
"""The upper limit of the estimated variance, as a multiple of the stated variance."""
_CLIP_RATIO = 3.0
"""A squared step is clipped at this many times its variance."""
_CLIPPED_MEAN = 0.8581
"""The mean of the clipped ratio for Gaussian noise."""
_VARIANCE_GAIN = 0.03
"""The gain with which the variance follows about the last 50 steps. It is higher at the start."""
_FIRST_SAMPLES = 8
"""The noise of this many first samples is also estimated from their raw differences, because at
that time the filter would still explain any noise as tilt."""
_EXCESS_GAIN = 0.07
"""The gain with which the fraction of clipped steps is averaged over about 15 steps."""
_BURST_SHARE = 0.55
"""The fraction of clipped steps that shows a burst of noise. Single spikes do not reach it."""
_BURST_GAIN = 0.25
"""The gain with which the variance adapts during such a burst."""
_RECENT_GAIN = 0.3
"""The gain with which the trend and the mean square follow about the last three innovations."""
_SPAN_RATIO = 1.5
"""Corrections are summed over a span of this many correlation times of the bias."""
_LONGEST_SPAN = 10.0
"""The upper limit of that span, in s."""
_STEADY_SPANS = 3.0
"""A disagreement counts as steady after this many spans."""
_LEARNING_SPANS = 3.0
"""The variance of the bias adapts within this many spans."""
_DECAY_RATIO = 10.0
"""A peak of that variance decays by the factor e in this many correlation times."""
_TOLERATED_RATIO = 1.5
"""The bias grows only when the squared sum exceeds this multiple of its expected variance."""
_HEAVE_SAMPLES = 30.0
"""The number of samples that share the error from one heave of a ship's deck."""
_MOST_HEAVE = 3.0
"""The largest error from such a heave, in m."""
_REPEAT_TIME = 60.0
"""The time in s over which a repeated value of a coarse pressure sensor counts as one sample."""
_FACTOR, _LEFT, _OWN, _REST, _TREND, _SQUARE, _PULL, _SPREAD, _LASTING, _EXCESS, _GROWTH = range(11)
"""The rows of `Noise.statistics`, which has a column for each axis.

- `_FACTOR`: the estimated variance divided by the stated variance.
- `_LEFT`, `_OWN`, `_REST`: the residual, the sensor's variance and the filter's variance, all after
  the last sample.
- `_TREND`, `_SQUARE`: the recent mean of the normalised innovations, and the recent mean square of
  the innovations.
- `_PULL`, `_SPREAD`, `_LASTING`: how far the sensor has recently moved the filter, the expected
  variance of that movement, and its steady part.
- `_EXCESS`: the fraction of steps that were clipped. One value serves all axes.
- `_GROWTH`: the logarithm of the bias's variance divided by its configured variance. One value
  serves all axes.
"""


def first_noise(sensor: Sensor) -> Noise:
    """Return the initial noise statistics of a sensor, before its first sample."""
    statistics = np.zeros((_GROWTH + 1, len(sensor.axes)))
    statistics[_FACTOR] = 1.0
    return Noise(statistics)


def apply_learned_noise(sensor: Sensor, own: Track, reading: Reading) -> tuple[Reading, Array]:
    """Return a reading with the estimated standard deviations, and the `Noise.statistics`."""
    value = reading.value
    stated = reading.sd
    history = own.history
    statistics = own.noise.statistics
    factors, finest = statistics[_FACTOR].tolist(), sensor.finest
    if sensor.unwitnessed:
        statistics = _learn_from_bends(own, reading)
        factors = statistics[_FACTOR].tolist()
    elif own.noise.seen < _FIRST_SAMPLES and sensor.measures in SPEEDS and history.value:
        step = np.subtract(value, history.value)
        rough = (step - history.step) / 6.0**0.5 if history.step else step / 2.0**0.5
        shown = min(float(np.mean(np.square(rough / stated))), _MOST_FACTOR)
        factors = [0.5 * (each + shown) if shown > 4.0 * each else each for each in factors]
        if history.step:  # a single step may be a real acceleration
            statistics = np.vstack([factors, statistics[1:]])
    sd = []
    for k, given in enumerate(stated):
        learned = given * factors[k] ** 0.5
        least = given if given < finest else finest
        sd.append(learned if learned > least else least)
    if statistics.item(_EXCESS, 0) > _BURST_SHARE:
        # In a burst of noise the estimated variance lags behind, and the gate would pass only the
        # samples that agree with the filter.
        burst = max(1.0, math.sqrt(np.mean(statistics[_SQUARE] / np.square(sd))))
        sd = [burst * each for each in sd]
    coarse = (history.repeating or value == history.value) and history.resolution < math.inf
    if coarse and sensor.measures is Measures.DEPTH:  # its resolution limits its accuracy
        sd[0] = max(sd[0], min(0.5 * history.resolution, stated[0] * _MOST_FACTOR**0.5))
    return reading.with_sd(tuple(sd)), statistics


def _learn_from_bends(own: Track, reading: Reading) -> Array:
    """Return the statistics with the noise that the second difference of the readings shows."""
    history, statistics = own.history, own.noise.statistics
    if not history.step or reading.value == history.value or reading.t > history.t + own.timeout:
        return statistics
    bends = (np.subtract(reading.value, history.value) - history.step) / reading.sd
    squares = np.minimum(bends * bends / (6.0 * statistics[_FACTOR]), _CLIP_RATIO)
    gain = max(_VARIANCE_GAIN, 2.0 / (own.noise.seen + _FIRST_SAMPLES))
    factors = statistics[_FACTOR] * np.exp(gain * (squares - _CLIPPED_MEAN))
    return np.vstack([factors.clip(_LEAST_FACTOR, _MOST_FACTOR), statistics[1:]])


def depth_variance(own: Track, reading: Reading, dry: bool) -> float:
    """Return the additional variance of a depth whose error repeats from sample to sample.

    Quantisation with the step q has the variance q^2 / 12. It is scaled up while the value repeats.
    """
    history, variance = own.history, 0.0
    if (
        reading.value == history.value
        and 4.0 * recent_square(own) < history.resolution**2 < math.inf
    ):
        count = (reading.t - history.changed_at) / history.interval
        variance = history.resolution**2 / 12.0 * min(count**2, _REPEAT_TIME / history.interval)
    if dry:  # out of the water, the sensor reads zero at any height
        variance += min(_HEAVE_SAMPLES * recent_square(own), _MOST_HEAVE**2)
    return variance


def recent_square(own: Track) -> float:
    """Return the mean square of a sensor's last few innovations, on its first axis."""
    return own.noise.statistics.item(_SQUARE, 0)


def learn_noise(
    sensor: Sensor, noise: Noise, seen: Innovation, fused: bool, spans: float
) -> tuple[Noise, float]:
    """Update the noise statistics with one innovation.

    `spans` is the time since the last innovation (see `spans_of`), or zero to leave the bias alone.
    Also return the trend: how much the innovation points in the same direction as the previous
    ones. The trend is zero on average.
    """
    count = noise.seen
    stated = noise.stated
    used = noise.used
    gain = 2.0 / (count + _FIRST_SAMPLES) if sensor.learns and not sensor.unwitnessed else 0.0
    old = noise.statistics
    statistics = noise.statistics.copy()
    sds = np.array((*stated, *used))
    spans = spans if count else 0.0
    counted, trend = _learn(
        statistics, old, sds, seen.residual, seen.covariance, fused, gain, spans
    )
    return Noise(statistics, count + counted, stated, used, noise.swing), trend


def spans_of(block: Block, interval: float) -> float:
    """Convert an interval to units of the span over which corrections are summed for a bias."""
    return min(1.0, interval / min(_SPAN_RATIO * block.time, _LONGEST_SPAN))


def learn_bias_size(
    state: State, sensor: Sensor, noise: Noise, interval: float
) -> tuple[State, Noise]:
    """Set the size of a sensor's bias from its samples, and allow for the errors it has caused."""
    key, statistics = sensor.learned_bias, noise.statistics
    growth = statistics.item(_GROWTH, 0)
    white = statistics.item(_FACTOR, 0)
    assert key
    block = state.layout.blocks[key]
    unit = noise.used[0] if sensor.smoothed_bias else 1.0
    least = max(
        block.given or block.sd, sensor.smoothed_bias * math.sqrt(max(0.0, 1.0 - 2.0 * white))
    )
    swing = min(least * math.sqrt(math.expm1(growth)), block.widest) * unit
    swing = max(swing, noise.swing * math.exp(-0.5 * interval / (_DECAY_RATIO * block.time)))
    noise = noise._replace(swing=swing)
    sd = math.hypot(least, swing / unit)
    if abs(sd - block.sd) <= 0.05 * sd:
        return state, noise
    # If a sensor smooths its output, the correlation time of its error grows by the same factor as
    # the size of the error.
    slow = sd if sensor.smoothed_bias else least
    layout = state.layout.with_sd(key, sd, slow / (block.given or block.sd))
    rows = layout.rows[key]
    more = max(0.0, sd * sd - max(block.sd, least) ** 2)
    healthy = math.hypot(least, sensor.usual_swing)
    if more and sd > healthy:  # all earlier corrections by this sensor are then uncertain
        more = more if block.sd > healthy else sd * sd - least * least
        return edit(
            state, None, more * covariance_from_bias(state, sensor, rows, unit), layout=layout
        ), noise
    return inflate(state, {rows.start: [more] * block.size}).with_layout(layout), noise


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
    """Update `new`, which is a copy of the statistics `old`.

    `sds` holds the stated standard deviations, followed by the ones that were used.
    """
    stated, used = sds[: len(sds) // 2], sds[len(sds) // 2 :]
    trend = 0.0
    size = 0.0
    surprise = -_TOLERATED_RATIO
    if gain:
        gain = _BURST_GAIN if old[_EXCESS, 0] > _BURST_SHARE else max(_VARIANCE_GAIN, gain)
    for k in range(len(residual)):
        size += (residual[k] / stated[k % len(stated)]) ** 2 / len(residual)
    learnable = size <= SURELY**2 * _MOST_FACTOR
    for k in range(len(residual)):
        # One standard deviation may serve all axes.
        axis = k % len(stated)
        r = residual[k]
        total = covariance[k, k]
        own = old[_FACTOR, axis] * stated[axis] ** 2
        rest = max(0.0, total - used[axis] ** 2)
        taken = rest / total * fused
        new[_SQUARE, k] += _RECENT_GAIN * (r * r - old[_SQUARE, k])
        if learnable and old[_OWN, k]:
            noise = own + old[_OWN, k]
            spread = noise + max(0.0, rest - old[_REST, k])
            square = (r - old[_LEFT, k]) ** 2 / spread
            new[_EXCESS, 0] += _EXCESS_GAIN * ((square >= _CLIP_RATIO) - new[_EXCESS, 0])
            change = np.exp(gain * (min(square, _CLIP_RATIO) - _CLIPPED_MEAN) * noise / spread)
            new[_FACTOR, axis] = min(max(new[_FACTOR, axis] * change, _LEAST_FACTOR), _MOST_FACTOR)
        if learnable:
            new[_LEFT, k] = r * (1.0 - taken)
            new[_OWN, k] = own
            new[_REST, k] = rest * (1.0 - taken)
        if fused:
            trend += r / np.sqrt(total) * old[_TREND, k]
            new[_TREND, k] += _RECENT_GAIN * (r / np.sqrt(total) - old[_TREND, k])
        if spans:
            # A smooth sensor is given more white noise than it shows, which would hide its bias.
            pull = old[_PULL, k] * np.exp(-spans)
            spread = old[_SPREAD, k] * np.exp(-2.0 * spans)
            swing = r + pull - old[_LASTING, k]
            shown = rest + min(own, used[axis] ** 2)
            surprise += min(swing * swing / (shown + spread), SURELY**2) / len(residual)
            new[_PULL, k] = pull + taken * r
            new[_SPREAD, k] = spread + taken * taken * shown
            new[_LASTING, k] += swing * spans / _STEADY_SPANS
    new[_GROWTH, 0] = min(max(0.0, old[_GROWTH, 0] + surprise * spans / _LEARNING_SPANS), 10.0)
    return learnable, trend


def noise_levels(own: Track) -> tuple[float, float]:
    """Return the last sample's stated and used standard deviation (RMS over the measured axes)."""
    stated = np.array(own.noise.stated)
    used = np.array(own.noise.used)
    if not len(used):
        return math.nan, math.nan
    measured = stated < _MOST_FACTOR**0.5 * stated.min()
    return math.sqrt(np.mean(stated[measured] ** 2)), math.sqrt(np.mean(used[measured] ** 2))
