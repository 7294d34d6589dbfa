"""Priors: widening one that the samples refute, and keeping one that they only seem to improve."""

import math
from typing import Any

import numpy as np

from ..model import Array, Belief, kernel, lanes
from ..model.algebra import (
    dot,
    inverse,
    invert,
    quaternion_at,
    rotate,
    times,
    vector_at,
)
from ..model.solution import GYRO_BIAS, HEADING, INERTIAL, PAPER, QUATERNION, corrected, turned
from .ukf import Innovation

_REFUTED = 4.0**2
"""The squared distance of an estimate from zero, in its own deviations if the prior were right."""
_SHOWN = 2.0**2
"""The same in its present deviations, without which it shows nothing."""
_DULL = 0.05
"""The share of a prior's variance that is added to those, so that a trifle refutes nothing."""
_MARGIN, _MOST_SHRUNK = 1.5, 2.0
"""The new prior is so many times what the samples alone give, and that at most so many times
the estimate."""
_FAINT_BIAS, _WORTH = 5e-3, 3.0
"""Velocity and depth update a vertical gyro bias only if its prior is wider than so many rad/s,
and only down to a third of that."""
_BLUR, _OUTSIDE = 4e-4, 2.5**2
"""rad/s that they cannot show however long, and times the prior variance that then refute it"""
_STRONG, _DRIFTED = 1.5, 0.4
"""Times the present weight that what was withheld must have, and the rad of heading at stake."""
_UPRIGHT = math.cos(0.5)
"""With the doubtful axis further from the vertical than this, tilt shows its bias."""


def refuted(
    belief: Belief, rows: slice, variance: float, again: bool = False
) -> tuple[float, float]:
    """Say how badly the estimates of some states fit their prior, and what deviation would fit.

    Above 1 is too badly for chance. An estimate varies by as much as the samples have taken off
    the prior's variance. A prior that is doubted `again` only has to be plainly too narrow.
    """
    worst, sd, p, x = 0.0, 0.0, belief.covariance.item, belief.solution.item
    for k in range(rows.start, rows.stop):
        if x(k) ** 2 < _DULL * _REFUTED * variance:  # below either limit
            continue
        gained = max(0.0, variance - p(k, k)) + _DULL * variance
        limit = min(gained * _REFUTED, _MARGIN**2 * variance if again else math.inf)
        if (misfit := x(k) ** 2 / max(limit, _SHOWN * p(k, k))) > worst:
            worst, sd = misfit, _MARGIN * abs(x(k)) * min(variance / gained, _MOST_SHRUNK)
    return worst, sd


def with_prior(belief: Belief, rows: slice, old: float, new: float) -> Belief:
    """Give the belief the covariance that it would have, had some states started wider.

    A prior is a measurement of zero, so this takes back part of one. Whatever hangs on those
    states follows, as the heading does on a gyro's bias. The mean is left to the next samples:
    how far the old prior held it back goes into the covariance too.
    """
    p, held = belief.covariance, []
    for k in range(rows.start, rows.stop):
        if (was := max(old, p[k, k])) < new:
            gain = p[:, k] / (was * new / (new - was) - p[k, k])
            shift = gain * min(abs(belief.solution.item(k)), math.sqrt(new) / gain[k])
            own, shift[GYRO_BIAS:PAPER], shift[INERTIAL:] = shift[k], 0.0, 0.0
            shift[k] = own  # other constants must not come to look wider than they ever were
            held.append(np.outer(shift, shift))
            p = p + np.outer(gain, p[k])
    p = 0.5 * (p + p.T) + sum(held)
    return belief._replace(covariance=p, link=None)


def unlearned(
    belief: Belief, share: float, blocks: bool, bias: bool, since: Belief | None = None
) -> Belief:
    """Take back a share of what has been learned of the constants, from the start or `since`.

    `blocks` are those with a `Block.widest`, and `bias` is the vertical gyro's. What hangs on them
    follows.
    """
    p, error = belief.covariance, np.zeros(len(belief.covariance))
    earlier = _constants(since) if since else {}
    for key, (way, prior) in _constants(belief).items():
        if not (blocks if key[0] else bias):
            continue
        target: Any = 0.0
        was: Any = prior
        if since and key in earlier and (old := earlier[key])[1] == prior:
            target, was = (
                old[0] @ since.solution[: len(old[0]), 0],
                old[0] @ since.covariance @ old[0],
            )
        along, mean = p @ way, way @ (belief.solution[: len(p), 0] + error)
        if (variance := way @ along) < was:
            wider = 1.0 / ((1.0 - share) / variance + share / was)
            error += along * ((target - mean) * share * wider / (was * variance))
            p = p + np.outer(along, along) * ((wider - variance) / variance**2)
    solution = corrected(belief.solution, error[:, None].copy())
    return belief._replace(solution=solution, covariance=turned(p, error[HEADING]))


def _constants(belief: Belief) -> dict[tuple[Any, int], tuple[Array, float]]:
    """Return each one's direction in the state and its prior variance, by its block and axis."""
    ways, layout = np.eye(len(belief.covariance)), belief.layout
    bias = belief.down @ ways[GYRO_BIAS:PAPER], belief.learned.bias_sd[1] ** 2
    return {(None, 0): bias} | {
        (key, k): (way, block.sd**2)
        for key, block in layout.blocks.items()
        for k, way in enumerate(ways[layout.rows[key]] if block.widest else ())
    }


def guarded(belief: Belief, seen: Innovation) -> Innovation:
    """Take out of an update what it claims of the states that the motion barely reveals.

    Those keep their mean and variance. All others are updated as they depend on them. What is
    taken out is summed up in `Belief.withheld`: the claims times their weights, and the weights.
    """
    floor = _FAINT_BIAS if belief.learned.bias_sd[1] <= _FAINT_BIAS else _FAINT_BIAS / _WORTH
    parts = belief.layout.faint, seen.correction, seen.posterior
    claim, weight = _keep(belief.solution, belief.covariance, floor, *parts)
    return Innovation(*seen[:-1], (belief.withheld[0] + claim, belief.withheld[1] + weight))


def overruled(belief: Belief, variance: float) -> tuple[float, float]:
    """Return the same as `refuted`, by what `guarded` has withheld from the vertical gyro bias."""
    shown, spread = _claimed(belief)
    return shown**2 / max(spread * _REFUTED, _OUTSIDE * variance), _MARGIN * abs(shown)


def released(belief: Belief) -> Belief:
    """Fuse what has been withheld, once that is strong and the heading would else be lost."""
    (shown, spread), down, p = _claimed(belief), belief.down, belief.covariance
    along = p[:, GYRO_BIAS:PAPER] @ down
    variance = along[GYRO_BIAS:PAPER] @ down
    if _STRONG * spread > variance or along[HEADING] ** 2 < _DRIFTED**2 * variance:
        return belief
    gain = along / (variance + spread)
    error = gain * (shown - down @ belief.solution[GYRO_BIAS:PAPER, 0])
    return belief._replace(
        solution=corrected(belief.solution, error[:, None].copy()),
        covariance=turned(p - np.outer(gain, along), error[HEADING]),
        withheld=(0.0, 0.0),
    )


def _claimed(belief: Belief) -> tuple[float, float]:
    claim, weight = belief.withheld
    return (claim / weight, 1.0 / weight + _BLUR**2) if weight > 0.0 else (0.0, math.inf)


@kernel
def _keep(
    solution: Array, prior: Array, floor: float, faint: Array, correction: Array, posterior: Array
) -> tuple[float, float]:
    size, count = len(prior), len(faint) + 1
    down = rotate(inverse(quaternion_at(solution, QUATERNION, 0)), (0.0, 0.0, 1.0))
    ways, error = np.zeros((count, size)), np.empty((1, size))
    for j in range(3):
        ways[0, GYRO_BIAS + j] = floor * down[j]
    for k in range(1, count):
        for i in lanes(size):
            ways[k, i] = faint[k - 1, i]
    along = times(ways, prior)
    before, lengths = times(ways, along), times(ways, ways)
    doubtful = along[0, GYRO_BIAS], along[0, GYRO_BIAS + 1], along[0, GYRO_BIAS + 2]
    upright = dot(doubtful, down) ** 2 > _UPRIGHT**2 * dot(doubtful, doubtful)
    for k in range(count):
        if before[k, k] > lengths[k, k] ** 2 or not (k or upright):
            for i in lanes(size):
                ways[k, i] = 0.0
    for i in lanes(size):
        error[0, i] = correction[i, 0]
    after, moves, claim, weight = times(ways, times(ways, posterior)), times(error, ways), 0.0, 0.0
    if after[0, 0] > 0.0:
        weight = (1.0 / after[0, 0] - 1.0 / before[0, 0]) * floor**2
        bias = dot(vector_at(solution, GYRO_BIAS, 0), down)
        claim = moves[0, 0] * floor / after[0, 0] + weight * bias
    for k in range(count):
        for i in lanes(count):
            before[k, i] = (before[k, i] - after[k, i]) * (after[k, i] != 0.0)
        after[k, k] += 1.0 * (after[k, k] == 0.0)
    invert(after)
    hanging = times(times(posterior, ways), after)
    shift, back = times(hanging, moves), times(times(hanging, before), hanging)
    for k in range(size):
        correction[k, 0] -= shift[k, 0]
        for i in lanes(size):
            posterior[k, i] += 0.5 * (back[k, i] + back[i, k])
    return claim, weight
