"""The general edit of the filter state, P = F P F' + Q, and its common special cases.

Every change of the solution or its covariance that is neither a prediction nor an update goes
through `edit`. This keeps the covariance positive definite, and lets the smoother and the fault
signatures follow the change.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..ins import Array, earth, place_at
from ..ins.algebra import Vector
from ..ins.solution import ACCEL_BIAS, EARTH_RATE, HEIGHT, INERTIAL, LATITUDE, POSITION, QUATERNION
from .belief import Belief, Transition
from .layout import KNOWN, Block

UNPLACED_BIASES = [0.03**2] * 3 + [earth.RATE**2] * 3
"""The variances in (m/s^2)^2 and (rad/s)^2 that the biases absorb while the local gravity and the
Earth's rate are unknown.
"""
_ROUNDING = 1e-10
"""The fraction of added noise that is made independent, so that rounding cannot make Q singular."""
Variances: TypeAlias = Mapping[int, Sequence[float]]
"""Maps a row to the variances of that row and of the rows after it."""


def edit(belief: Belief, f: Array | None = None, q: Array | None = None, **changes: Any) -> Belief:
    """Return the filter state whose error is `f` times the old error, plus independent noise `q`.

    `changes` gives new values of other fields, such as the solution.
    """
    p, signatures = belief.covariance, belief.signatures
    if f is not None:
        p, signatures = f @ p @ f.T, f @ signatures
    p = p if q is None else p + q + np.diag(_ROUNDING * q.diagonal())
    p = p if p is belief.covariance else 0.5 * (p + p.T)
    edited = belief._replace(covariance=p, signatures=signatures, **changes)
    if belief.transitions is None:
        return edited
    jacobian = np.eye(len(p)) if f is None else f
    step = Transition(*belief[1:3], jacobian, *edited[1:3])
    return edited._replace(transitions=(*belief.transitions, step))


def inflated(belief: Belief, variances: Variances, **changes: Any) -> Belief:
    """Covariance inflation: add variances."""
    return edit(belief, None, np.diag(_diagonal(belief, variances)), **changes)


def reset(belief: Belief, variances: Variances, **changes: Any) -> Belief:
    """State reset: give some error states new variances, uncorrelated with all other states."""
    q = _diagonal(belief, {k: [max(v, KNOWN) for v in values] for k, values in variances.items()})
    return edit(belief, np.diag(1.0 * (q == 0.0)), np.diag(q), **changes)


def augmented(belief: Belief, sensor: str, blocks: Iterable[Block]) -> Belief:
    """State augmentation: add a sensor's new states, at zero and uncorrelated with all others."""
    layout, size = belief.layout.with_blocks(sensor, blocks), len(belief.covariance)
    q = np.concatenate([np.zeros(size), layout.fading[0, size - INERTIAL :]])
    solution = np.insert(belief.solution, [size] * (len(q) - size), 0.0, axis=0)
    return edit(belief, np.eye(len(q), size), np.diag(q), solution=solution, layout=layout)


def marginalised(belief: Belief, sensor: str, *blocks: str) -> Belief:
    """Marginalisation: remove the named blocks of a sensor, or all of them if none is named."""
    old = belief.layout
    gone = {key for key in old.blocks if key[0] == sensor and (key[1] in blocks or not blocks)}
    if not gone:
        return belief
    layout = old.of({key: block for key, block in old.blocks.items() if key not in gone})
    kept = np.r_[(slice(INERTIAL), *(old.rows[key] for key in layout.rows))]
    solution = np.concatenate([belief.solution[kept], belief.solution[QUATERNION:]])
    return edit(belief, np.eye(len(belief.covariance))[kept], solution=solution, layout=layout)


def with_vague_start(belief: Belief) -> Belief:
    """Move `Datum.vague` into the covariance, before the first position is fused."""
    if not belief.datum.vague:
        return belief
    datum = belief.datum._replace(vague=0.0)
    return inflated(belief, {POSITION: [belief.datum.vague] * 2}, datum=datum)


def placed(belief: Belief, origin: Vector) -> Belief:
    """Move the origin and the vehicle together to a real position on the Earth."""
    here, solution = place_at(origin, belief.position_of()), belief.solution.copy()
    absorbed = {} if solution[EARTH_RATE, 0] else {ACCEL_BIAS: UNPLACED_BIASES}
    solution[LATITUDE:HEIGHT, 0], solution[EARTH_RATE] = here[:2], earth.RATE
    datum = belief.datum._replace(origin=origin, on_earth=True)
    search = belief.search and belief.search._replace(pivot=here)
    return inflated(belief, absorbed, solution=solution, datum=datum, search=search)


def _diagonal(belief: Belief, variances: Variances) -> Array:
    """Return the variances as a vector, without the rows that the paper's 12 states lack."""
    diagonal = np.zeros(len(belief.covariance))
    for row, values in variances.items():
        diagonal[row : row + len(values)] += values[: max(0, len(diagonal) - row)]
    return diagonal
