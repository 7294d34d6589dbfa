"""Containers whose size is bounded for any length of log, and which keep the extreme values."""

import math

import numpy as np

from ...core.ins import Array

_MOST_SPANS = 300


def thinned(rows: Array, most: int) -> Array:
    """Decimate rows of time and values to at most `most` rows (min-max decimation).

    The first and last row are kept, and so are the extremes of each time interval.
    """
    if len(rows) <= most:
        return rows
    t, intervals = rows[:, 0], most // (2 * rows.shape[1] - 2) - 2
    # The interval width doubles as the log grows, so a new interval consists of whole old ones.
    width = 2.0 ** math.ceil(math.log2(max(float(np.ptp(t)), 1e-3) / intervals))
    slots = np.floor((t - t.min()) / width)
    last = np.flatnonzero(np.diff(np.sort(slots), append=math.inf))
    ends = np.concatenate([[0], last[:-1] + 1, last])
    kept = [np.lexsort((column, slots))[ends] for column in rows[:, 1:].T]
    return rows[np.unique(np.concatenate([[0, len(rows) - 1], *kept]))]


class Series:
    """Rows of a time and some values, decimated by `thinned`. Non-finite rows are dropped."""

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
        """The rows that have been kept."""
        return thinned(np.concatenate(self._parts), self._most)


class Spans:
    """Time spans, each with an amount. Spans that are close are merged, so none is dropped."""

    def __init__(self, slack: float) -> None:
        self.slack = slack
        """The largest gap in s at which two spans merge. It grows when there are too many spans."""
        self.rows = np.empty((0, 3))
        """A row for each span: its start, its end and its amount."""

    def add(self, starts: Array, ends: Array, amounts: Array) -> None:
        """Add spans, in any order."""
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
