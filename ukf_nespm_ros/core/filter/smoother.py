"""The unscented Rauch-Tung-Striebel (RTS) smoother, which corrects each state with later data."""

from typing import Any

import numpy as np

from ..ins import Array
from ..ins.solution import HEADING, corrected, difference, turned
from .belief import Belief, Transition


class Stretch:
    """A sequence of filtered states from one run of the filter, with the IMU's rows."""

    def __init__(self) -> None:
        self.beliefs: list[Belief] = []
        self.rows: list[Array] = []

    def cut(self, rows: Array) -> None:
        """Begin the next stretch at the last state of this one. `rows` reach back to that state."""
        self.beliefs, self.rows = self.beliefs[-1:], [rows.copy()]

    def smoothed(self, last: Belief | None) -> list[Belief]:
        """Smooth from the last filter state to the first. This empties the stretch.

        `last` is the smoothed first state of the next stretch, if there is one. If only updates lie
        between several states, the last of these states represents them all.
        """
        later = self.beliefs.pop()
        beliefs = [last or later._replace(transitions=None)]
        while self.beliefs:
            belief, (solution, covariance) = self.beliefs.pop(), beliefs[-1][1:3]
            for transition in reversed(later.transitions or ()):
                solution, covariance = _stepped_back(transition, solution, covariance)
            if later.transitions:
                # The level of the surface also applies before it was first measured.
                datum = beliefs[-1].datum
                datum = datum if belief.datum.guessed else belief.datum._replace(level=datum.level)
                own: Any = {"solution": solution, "covariance": covariance, "datum": datum}
                beliefs.append(belief._replace(transitions=None, **own))
            later = belief
        return beliefs[::-1]


def _stepped_back(step: Transition, solution: Array, covariance: Array) -> tuple[Array, Array]:
    """Return the smoothed solution and covariance before a transition, from those after it."""
    cross = step.covariance @ step.jacobian.T
    scale = np.diag(step.next_covariance) ** -0.5
    correlation = step.next_covariance * np.outer(scale, scale) + 1e-14 * np.eye(len(scale))
    gain = np.linalg.solve(correlation, (cross * scale).T).T * scale
    surprise = difference(step.next_solution, solution, len(covariance))
    error = gain @ surprise
    # The covariance that would remain if the later state were known exactly, plus the effect of the
    # later state's uncertainty.
    spread = step.covariance - gain @ cross.T
    spread += gain @ turned(covariance, -surprise[HEADING, 0]) @ gain.T
    return corrected(step.solution, error), turned(0.5 * (spread + spread.T), error[HEADING, 0])
