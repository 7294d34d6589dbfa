"""What a MEMS IMU's own behaviour says about its vertical gyro, which sets the heading.

Gravity shows the biases of the two level gyros within seconds. The third is the same kind of
sensor in the same housing. So its bias is probably of their size, and it moves when theirs do.
"""

import math
from typing import Any

import numpy as np

from ..filter import Belief, Ukf, edit, update
from ..ins import Array
from ..ins.solution import GYRO_BIAS, HEADING, PAPER, corrected
from ..sensors import SURELY, ImuParameters, Measures
from .health import Grade, health_of, noting
from .hypotheses import INFORMATION, SCORE, restarted
from .measurement_noise import overstated

REVIEW = 2.0
"""s between two reviews"""
_CLEAN, _UNEXPLAINED = np.repeat([0.0065, 6.5e-4], 3) ** 2, 1.3
"""Velocity shows the vertical bias truly if the squared noise densities are below the first, and
`Health.noise_factor` is below the second. A vehicle that shakes does not reach that."""
_LINEAR = 0.5
"""rad. A larger correction of the heading would not bring the track back with it."""
_SHOWN, _AMPLE = 1.0 / 15.0, 1.5
"""The level biases count as known at this share of their prior. The vertical one's prior is then
so many times their size."""
_NARROWEST, _REPORTED = 1.0 / 8.0, 1.0 / 4.0
"""The least shares of the given prior: for the estimate, and for the reported covariance. An AHRS
may have taken the biases out of its level gyros alone."""
_ODDS = 4.0
"""twice the logarithm of the odds for a small vertical bias, given small level ones"""
_MEAN_TILT = 15.0
"""s over which rocking is averaged"""
_SHOWING_TURNS = {Measures.HEADING, Measures.POSITION, Measures.RANGE}
_ROWS = slice(GYRO_BIAS, PAPER)


def graded(ukf: Ukf, belief: Belief, imu: ImuParameters) -> Belief:
    """Return the belief after a review."""
    health, layout = health_of(belief), belief.layout
    # A DVL that is given more noise than it shows raises that factor by as much.
    excess = max([1.0, *map(overstated, health.of(Measures.VELOCITY))])
    clean = health.noise_factor < _UNEXPLAINED * excess and health.substituted is None
    clean = clean and bool((health.imu_noise[:6] < _CLEAN).all())
    clean = clean and belief.sd(HEADING) < _LINEAR
    if clean != layout.clean:
        belief = belief._replace(layout=layout._replace(clean=clean))
    if health.substituted is not None:
        return belief
    down, bias, spread = belief.down, belief.solution[_ROWS, 0], belief.covariance[_ROWS, _ROWS]
    vertical = float(down.dot(spread).dot(down))
    level, prior = 0.5 * (float(spread.trace()) - vertical), layout.bias_sd[1]
    if health.grade:
        belief = _moving_alike(belief, health.grade, down, level, imu.bias_walks[1])
        belief = _tested(belief) if health.grade.narrowed else belief
    elif level < (_SHOWN * prior) ** 2:
        belief = noting(belief, grade=Grade(belief.t, bias, level))
        sd = max(_AMPLE * math.sqrt(_level_square(bias, down) + level), _NARROWEST * prior)
        # The smoother could not report what is left out, and has less need of a guess.
        free = prior == imu.gyro_bias_sd and belief.transitions is None
        if clean and free and sd < min(prior / SURELY, math.sqrt(vertical)):
            return _narrowed(ukf, belief, sd)
    if clean or vertical < 0.5 * prior**2 or _SHOWING_TURNS & {*health.fused.values()}:
        return belief
    # Nothing has shown the vertical bias, so the heading is left to the gyros. The level biases
    # would get a vertical part whenever the mean tilt differs from what it was at the start.
    solution = belief.solution.copy()
    solution[_ROWS, 0] -= down * (down.dot(bias) * REVIEW / _MEAN_TILT)
    return edit(belief, solution=solution)


def as_reported(belief: Belief) -> Belief:
    """Return the belief with the covariance that allows for a vertical bias unlike the others."""
    grade = health_of(belief).grade
    if not (grade and grade.narrowed):
        return belief
    return _widened(belief, grade, (_REPORTED * belief.layout.bias_sd[1]) ** 2 - grade.narrowed**2)


def unnarrowed(belief: Belief) -> Belief:
    """Give the vertical bias its own prior again, if it was taken to be like the level ones."""
    grade = health_of(belief).grade
    if not (grade and grade.narrowed):
        return belief
    wide = _widened(belief, grade, belief.layout.bias_sd[1] ** 2 - grade.narrowed**2)
    return noting(wide, grade=grade._replace(narrowed=0.0))


def _narrowed(ukf: Ukf, belief: Belief, sd: float) -> Belief:
    """Narrow the vertical bias's prior, by a pseudo-measurement of zero."""
    health, down = health_of(belief), belief.down
    noise = np.array(1.0 / (sd**-2 - belief.layout.bias_sd[1] ** -2), ndmin=2)
    seen = ukf.innovate(belief, lambda x: down[None] @ x[_ROWS], np.zeros(1), noise)
    own = [(h, k) for h, k in enumerate(health.pools.each()) if k.row == GYRO_BIAS]
    tests = [(h, pool) for h, pool in own if pool.slots == 1]
    if seen.nis > _ODDS or not tests:  # it has shown itself to be larger, or could not later
        return belief
    for h, pool in own:  # whatever the bias is, that measurement stays zero
        seen.response[0, 3 * h : 3 * h + 3] -= down * pool.units
    h, pool = tests[0]
    assert health.grade
    grade = health.grade._replace(narrowed=sd, column=3 * h, axis=down / pool.units[0])
    return noting(update(belief, seen), grade=grade)


def _tested(belief: Belief) -> Belief:
    """Take the narrowing back, once the data are likelier with a larger vertical bias."""
    health = health_of(belief)
    grade: Any = health.grade
    evidence, wide = health.evidence[:, grade.column // 3], (0.5 * belief.layout.bias_sd[1]) ** 2
    score = grade.axis.dot(evidence[SCORE])
    variance = 1.0 / (
        grade.axis.dot(evidence[INFORMATION].reshape(3, 3)).dot(grade.axis) + 1.0 / wide
    )
    if score * score * variance < math.log(wide / variance) + _ODDS:
        return belief
    solution = corrected(belief.solution, score * variance * _effect(belief, grade)[:, None])
    belief = edit(_widened(belief, grade, variance), solution=solution)
    return restarted(noting(belief, grade=grade._replace(narrowed=0.0)))


def _effect(belief: Belief, grade: Grade) -> Array:
    """Return the errors that 1 rad/s more of vertical bias would have left."""
    effect: Array = belief.signatures[:, grade.column : grade.column + 3].dot(grade.axis)
    return effect


def _widened(belief: Belief, grade: Grade, variance: float) -> Belief:
    """Add the errors that so much more variance in the vertical bias's prior would have left."""
    effect = _effect(belief, grade)
    return edit(belief, None, max(0.0, variance) * effect[:, None] * effect)


def _moving_alike(belief: Belief, grade: Grade, down: Array, level: float, walk: float) -> Belief:
    """Let the vertical bias have moved as far as the level ones have, beyond their random walk."""
    usual = grade.variance + level + walk * walk * (belief.t - grade.t)
    moved = _level_square(belief.solution[_ROWS, 0] - grade.bias, down) - SURELY * usual
    if moved <= grade.moved:
        return belief
    q = np.zeros_like(belief.covariance)
    q[_ROWS, _ROWS] = (moved - grade.moved) * np.outer(down, down)
    return noting(edit(belief, None, q), grade=grade._replace(moved=moved))


def _level_square(rate: Array, down: Array) -> float:
    """Return the mean square of a rate's two level components."""
    return 0.5 * float(rate.dot(rate) - rate.dot(down) ** 2)
