"""Once a second, every prior is held against its estimate. The worst that is refuted is widened."""

from collections.abc import Iterator
from typing import NamedTuple

from ..filter import overruled, refuted, released, unlearned, with_prior
from ..model import KNOWN, UNPLACED_BIASES, Belief, Measures
from ..model.solution import ACCEL_BIAS, ATTITUDE, EARTH_RATE, GYRO_BIAS
from .imu import ImuParameters, bias_walks, nominal_noise
from .imu_errors import BIASES

_STEP = 1.0
_STARTING, _SETTLING = 2.0, 20.0
"""s from the start in which the biases take up unknown noise; and the other states, also after a
sensor has proved worse than was thought"""
_WIDEST_BIASES = 2.0, 0.2
"""m/s^2 and rad/s"""
_TILT, _MOSTLY = 0.02, 0.95
"""rad of tilt, and the share of what other constants have learned, that a bias may have caused"""
_RELUCTANCE = 1.5
"""A block's misfit must be so many times as bad, as errors that nothing models gather in them."""


class _Doubt(NamedTuple):
    misfit: float
    sd: float
    """that would fit"""
    rows: slice
    variance: float
    key: tuple[str, str] | None = None
    """of a block; none for the IMU's biases"""


class Doubts:
    """Checks the IMU's biases, and the blocks that have a `Block.widest`."""

    def __init__(self, imu: ImuParameters) -> None:
        self._walks = (bias_walks(imu) * nominal_noise(imu))[::3].tolist()
        self._given = imu.accel_bias_sd, imu.gyro_bias_sd

    def checked(self, belief: Belief) -> list[Belief]:
        """Return the beliefs that follow, if a check is due."""
        t, learned = belief.t, belief.learned
        if t - max(learned.checked_at + _STEP, belief.conditions.began + _STARTING) < -1e-3:
            return []
        belief = belief._replace(learned=learned._replace(checked_at=t), link=None)
        if t - belief.vouched_until(Measures.POSITION, Measures.HEADING) < _SETTLING:
            belief = belief._replace(withheld=(0.0, 0.0))  # those show the bias better
        if any(t - each.wander.peak_at < _SETTLING for each in belief.memory.values()):
            return [belief]
        doubts = [*self._of_biases(belief), *_of_blocks(belief)]
        doubts = [each for each in doubts if each.misfit > 1.0 and each.sd**2 > each.variance]
        if not doubts:
            return [released(belief)]
        _, sd, rows, variance, key = max(doubts, key=lambda each: each.misfit)
        belief = with_prior(belief, rows, variance, sd * sd)
        if key:
            return [belief._replace(layout=belief.layout.with_sd(key, sd))]
        accel, gyro = (
            (learned.bias_sd[0], sd) if rows.start == GYRO_BIAS else (sd, learned.bias_sd[1])
        )
        # The tilt and other constants have stood in for it, and are learned again.
        belief = unlearned(belief, _MOSTLY, blocks=True, bias=False)
        wider = belief.widened({ATTITUDE: [_TILT**2] * 2, ACCEL_BIAS: [accel**2] * 3})
        learned = belief.learned._replace(bias_sd=(accel, gyro))
        return [belief, wider._replace(learned=learned, withheld=(0.0, 0.0))]

    def _of_biases(self, belief: Belief) -> Iterator[_Doubt]:
        age, placed = belief.t - belief.conditions.began, belief.solution.item(EARTH_RATE)
        for k, (_, rows, _) in enumerate(BIASES):
            variance = belief.learned.bias_sd[k] ** 2 + self._walks[k] * age
            variance += 0.0 if placed else UNPLACED_BIASES[3 * k]
            gyros = rows.start == GYRO_BIAS
            if variance > KNOWN and (gyros or belief.locked):
                again = belief.learned.bias_sd[k] > self._given[k]
                misfit, sd = refuted(belief, rows, variance, again)
                if gyros:
                    misfit, sd = max((misfit, sd), overruled(belief, variance))
                yield _Doubt(misfit, min(sd, _WIDEST_BIASES[k]), rows, variance)


def _of_blocks(belief: Belief) -> Iterator[_Doubt]:
    if belief.t - belief.conditions.began > _SETTLING:
        for key, block in belief.layout.blocks.items():
            if KNOWN < block.sd**2 < block.widest**2:
                misfit, sd = refuted(belief, rows := belief.layout.rows[key], block.sd**2)
                yield _Doubt(misfit / _RELUCTANCE, min(sd, block.widest), rows, block.sd**2, key)
