"""The unscented Rauch-Tung-Striebel smoother: every belief from all the later ones too."""

from typing import NamedTuple

import numpy as np

from ..model import Array, Belief
from ..model.solution import HEADING, corrected, difference, turned

_NOTHING = np.empty(0)


class _Node(NamedTuple):
    """A filtered belief, and how it hangs on the one predicted from it."""

    belief: Belief
    """its covariance is what would remain if the next belief were known exactly"""
    gain: Array
    predicted: Array


class Past:
    """A stretch of the filtered beliefs since one start of the filter, with the IMU's rows."""

    def __init__(self) -> None:
        self.beliefs: list[Belief] = []
        self.rows: list[Array] = []

    def cut(self, rows: Array) -> None:
        """Begin the next stretch, at the last belief of this one. `rows` reach back to that."""
        self.beliefs, self.rows = self.beliefs[-1:], [rows.copy()]

    def smoothed(self, last: Belief | None) -> list[Belief]:
        """Smooth from the last belief to the first. This uses the beliefs up.

        `last` is the smoothed first belief of the next stretch, if there is one.
        """
        nodes = _nodes(self.beliefs)
        final = nodes.pop().belief
        beliefs = [last or final]
        while nodes:
            (belief, gain, predicted), later = nodes.pop(), beliefs[-1]
            surprise = difference(predicted, later.solution, gain.shape[1])
            error = gain @ surprise
            spread = (
                belief.covariance + gain @ turned(later.covariance, -surprise[HEADING, 0]) @ gain.T
            )
            covariance = turned(0.5 * (spread + spread.T), error[HEADING, 0])
            # Where the surface lies holds before it was first measured too.
            datum = belief.datum._replace(level=later.datum.level)
            if belief.datum.guessed:
                datum = later.datum
            solution = corrected(belief.solution, error)
            beliefs.append(belief._replace(solution=solution, covariance=covariance, datum=datum))
        return beliefs[::-1]


def _nodes(beliefs: list[Belief]) -> list[_Node]:
    nodes: list[_Node] = []
    beliefs.reverse()
    while beliefs:
        belief = beliefs.pop()
        if belief.link is not None and nodes:
            before = nodes.pop().belief
            scale = np.diag(belief.covariance) ** -0.5
            correlation = belief.covariance * np.outer(scale, scale)
            gain = np.linalg.solve(correlation, (belief.link * scale).T).T * scale
            remaining = before._replace(covariance=before.covariance - gain @ belief.link.T)
            nodes.append(_Node(remaining, gain, belief.solution))
        elif nodes:  # a measurement update is a better estimate of the same thing
            nodes.pop()
        nodes.append(_Node(belief._replace(link=None), _NOTHING, _NOTHING))
    return nodes
