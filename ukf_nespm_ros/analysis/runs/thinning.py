"""Containers that stay small however long a log is, and yet lose nothing that stands out."""

import math

import numpy as np

from ...core.ins import Array

_MOST_SPANS = 300


def thinned(rows: Array, most: int) -> Array:
    """Return at most `most` rows of time and values: the ends, and each interval's extremes."""
    if len(rows) <= most:
        return rows
    t, intervals = rows[:, 0], most // (2 * rows.shape[1] - 2) - 2
    # Intervals double as the log grows, so that each new one is made of whole old ones.
    width = 2.0 ** math.ceil(math.log2(max(float(np.ptp(t)), 1e-3) / intervals))
    slots = np.floor((t - t.min()) / width)
    last = np.flatnonzero(np.diff(np.sort(slots), append=math.inf))
    ends = np.concatenate([[0], last[:-1] + 1, last])
    kept = [np.lexsort((column, slots))[ends] for column in rows[:, 1:].T]
    return rows[np.unique(np.concatenate([[0, len(rows) - 1], *kept]))]


class Series:
    """Rows of a time and some values, `thinned`. Rows that are not finite are left out."""

    def __init__(self, most: int = 4000) -> None:
        self._most, self._parts, self._count = most, list[Array](), 0

    def add(self, *columns: Array) -> None:
        """Append rows, given by their columns."""
        rows = np.column_stack(columns)
        self._parts.append(rows[np.isfinite(rows).all(axis=1)])
        self._count += len(rows) + 20
        if self._count > 2 * self._most:
            self._parts, self._count = [self.rows], 0

    @property
    def rows(self) -> Array:
        """What has been kept."""
        return thinned(np.concatenate(self._parts), self._most)


class Spans:
    """Stretches of time with an amount each. Near ones are joined, so none is ever dropped."""

    def __init__(self, slack: float) -> None:
        self.slack = slack
        """s between two that count as one. It grows when there are too many"""
        self.rows = np.empty((0, 3))
        """start, end and amount"""

    def add(self, starts: Array, ends: Array, amounts: Array) -> None:
        """Take in some more, in any order."""
        rows = np.vstack([self.rows, np.column_stack([starts, ends, amounts])])
        if not len(rows):
            return
        rows = rows[rows[:, 0].argsort()]
        reach = np.maximum.accumulate(rows[:, 1])
        pauses = rows[:, 0] - np.append(-math.inf, reach[:-1])
        while len(first := np.flatnonzero(pauses > self.slack)) > _MOST_SPANS:
            self.slack *= 1.5
        self.rows = np.column_stack(
            [rows[first, 0], np.maximum.reduceat(reach, first), np.add.reduceat(rows[:, 2], first)]
        )
