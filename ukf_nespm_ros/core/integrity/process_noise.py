"""Adaptive process noise: from the IMU's own samples and from the innovations of velocity."""

import math

import numpy as np

from ..filter import KNOWN
from ..ins import Array, kernel
from ..ins.algebra import dot, inverse, quaternion_at, rotate
from ..ins.solution import QUATERNION
from ..sensors import SLOW_IMU, ImuParameters
from ..state import State

_LEAST_FACTOR = 0.5**2
"""The lower limit of the estimated noise variance, as a multiple of the nominal variance."""
_MOST_FACTOR = 100.0**2
"""The upper limit of the estimated noise variance, as a multiple of the configured variance."""
_AVERAGING_TIME = 2.0
"""The time in s over which the noise is averaged."""
_LEAST_SAMPLES = 40.0
"""The smallest number of samples over which the noise is averaged."""
_CLIP_RATIO = 5.0**2
"""One sample counts for at most this multiple of the present noise variance."""
_THIRD_GAIN = 20.0
"""The variance of the third difference of white noise, as a multiple of the noise's variance."""
_FORCE_TIME = 5.0
"""The time in s for which a scale error of the accelerometers keeps its sign."""
_RATE_TIME = 1.0
"""The time in s for which a scale error of the gyros keeps its sign."""
_ABSORBING_TIME = 30.0
"""The time in s that a bias state takes to absorb a steady scale error."""
_FACTOR_GAIN = 0.05
"""The change in the logarithm of the noise factor for a trend of 1."""
_MOST_TREND = 2.0
"""The limit at which the trend is clipped."""


@kernel
def adapt(
    shown: Array,
    noise: Array,
    walks: Array,
    factor: float,
    imu: Array,
    start: float,
    end: float,
    nominal: Array,
    given: Array,
    scale_sds: tuple[float, float],
    solution: Array,
    mems: bool,
    white: Array,
) -> None:
    """Adapt the process noise to the IMU rows between `start` and `end`, in place.

    This updates `shown` (which is `ImuTrack.shown`), writes the squared noise densities for the
    time span to `noise`, and scales `walks` so that the drift of the biases stays as configured.
    `nominal` is the noise of the IMU's grade, and `given` that of the parameters.

    White noise is estimated from third differences, which are almost zero for smooth motion.
    Only their share `white` counts. Motion that is too fast for the IMU's sample rate is noise. A
    scale error counts as noise that grows with the motion, except in turns about the vertical.
    """
    pace = (imu[-1, 0] - imu[0, 0]) / (len(imu) - 1)
    gain = min(pace / _AVERAGING_TIME, 1.0 / _LEAST_SAMPLES)
    for k in range(3, len(imu)):
        if start < imu[k, 0] <= end:
            for j in range(6):
                i = j + 1
                third = imu[k, i] - 3.0 * (imu[k - 1, i] - imu[k - 2, i]) - imu[k - 3, i]
                square = white[j] * third**2 / _THIRD_GAIN
                if j >= 3 and pace * SLOW_IMU > 1.0:  # a point sample leads by half a step
                    square = max(square, (imu[k, i] - imu[k - 1, i]) ** 2 / 4.0)
                level = shown[j] + gain * (min(square * pace, _CLIP_RATIO * shown[j]) - shown[j])
                least = max(_LEAST_FACTOR, 1.0 - white[j])  # vibration hides the white noise
                shown[j] = min(max(level, least * nominal[j]), _MOST_FACTOR * given[j])
    down = rotate(inverse(quaternion_at(solution, QUATERNION, 0)), (0.0, 0.0, 1.0))
    turning = dot(down, (imu[-1, 4], imu[-1, 5], imu[-1, 6]))
    for j in range(3):
        change = 0.0 if np.isnan(shown[6 + j]) else imu[-1, 1 + j] - shown[6 + j]
        shown[6 + j] = imu[-1, 1 + j] - change * np.exp((start - end) / _ABSORBING_TIME)
        tilting = imu[-1, 4 + j] - turning * down[j]
        noise[j] = min(shown[j] * factor, _MOST_FACTOR * given[j])
        noise[j] += (scale_sds[0] * change) ** 2 * _FORCE_TIME
        # A high-grade gyro integrates within each sample, so its vibration is real motion.
        gyro = (shown[3 + j] if mems else min(shown[3 + j], nominal[3 + j])) * factor
        noise[3 + j] = min(gyro, _MOST_FACTOR * given[3 + j])
        noise[3 + j] += (scale_sds[1] * tilting) ** 2 * _RATE_TIME
    for j in range(6):
        walks[j] *= (nominal[j] + KNOWN) / (noise[j] + KNOWN)


def adapt_noise_factor(old: float, trend: float) -> float:
    """Return the new noise factor, which rises while the velocity innovations keep their sign.

    The new factor is old exp(gain trend), with limits on the trend and on the result.
    """
    step = _MOST_TREND if trend > _MOST_TREND else -_MOST_TREND if trend < -_MOST_TREND else trend
    factor = old * math.exp(_FACTOR_GAIN * step)
    return 1.0 if factor < 1.0 else _MOST_FACTOR if factor > _MOST_FACTOR else factor


def learned_imu_noise(state: State, imu: ImuParameters) -> dict[str, float]:
    """Return the noise densities in use, by their parameters' names."""
    accel, gyro = np.sqrt(state.imu.shown[:6].reshape(2, 3).mean(axis=1)).tolist()
    factor = math.sqrt(state.imu.noise_factor)
    nominal = math.sqrt(state.imu.figures.noise[3]) if state.imu.figures else imu.gyro_noise
    gyro = (gyro if state.layout.mems else min(gyro, nominal)) * factor
    return {"imu.accel_noise": accel * factor, "imu.gyro_noise": gyro}
