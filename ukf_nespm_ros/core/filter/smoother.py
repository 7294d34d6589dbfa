"""The unscented Rauch-Tung-Striebel smoother: every belief from all the later ones too."""

from collections.abc import Iterable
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
    """The beliefs from one start of the filter to its end, as the backward pass needs them."""

    def __init__(self) -> None:
        self._nodes: list[_Node] = []
        self.start: Belief | None = None

    def extend(self, beliefs: Iterable[Belief]) -> None:
        """Add the next filtered beliefs."""
        nodes = self._nodes
        for belief in beliefs:
            self.start = self.start or belief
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

    def smoothed(self) -> list[Belief]:
        """Smooth from the last belief to the first. This uses the past up."""
        nodes = self._nodes
        beliefs = [nodes.pop().belief] if nodes else []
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
