"""The unscented Rauch-Tung-Striebel smoother: every belief from all the later ones too."""

from typing import Any

import numpy as np

from ..ins import Array
from ..ins.solution import HEADING, corrected, difference, turned
from .belief import Belief, Transition


class Stretch:
    """A stretch of the filtered beliefs since one start of the filter, with the IMU's rows."""

    def __init__(self) -> None:
        self.beliefs: list[Belief] = []
        self.rows: list[Array] = []

    def cut(self, rows: Array) -> None:
        """Begin the next stretch, at the last belief of this one. `rows` reach back to that."""
        self.beliefs, self.rows = self.beliefs[-1:], [rows.copy()]

    def smoothed(self, last: Belief | None) -> list[Belief]:
        """Smooth from the last belief to the first. This uses the beliefs up.

        `last` is the smoothed first belief of the next stretch, if there is one. Of beliefs with
        only updates between them, the last stands for all.
        """
        later = self.beliefs.pop()
        beliefs = [last or later._replace(transitions=None)]
        while self.beliefs:
            belief, (solution, covariance) = self.beliefs.pop(), beliefs[-1][1:3]
            for transition in reversed(later.transitions or ()):
                solution, covariance = _stepped_back(transition, solution, covariance)
            if later.transitions:
                # Where the surface lies holds before it was first measured too.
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
    # What would remain if the later state were known exactly, plus what is unknown of that.
    spread = step.covariance - gain @ cross.T
    spread += gain @ turned(covariance, -surprise[HEADING, 0]) @ gain.T
    return corrected(step.solution, error), turned(0.5 * (spread + spread.T), error[HEADING, 0])
