"""Follows imu.kind auto for a whole log, so that every command knows the kind from the start."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core import HeadingSample, ImuBlock, InputError, Parameters
from ..core.intake import JUDGED_TIME, is_filled_in, problem_of
from ..core.output import finding
from ..core.problems import Remark
from .log import Log, NoRawSamples, UnclearLog

_JUDGED_ROWS = 100
"""The least number of raw samples by which a log is judged, if it has so many."""
_SEARCHED = 2000
"""The number of orientations among which one must be filled in."""


def with_kind(opened: Callable[[Parameters], Log], parameters: Parameters) -> Log:
    """Open a log for its raw IMU samples, or for its attitude if only that can drive the filter."""
    if parameters.imu.kind != "auto" or parameters.filter.states == "paper":
        return opened(parameters)
    try:
        raw = opened(parameters)
    except NoRawSamples:
        if log := _by_attitude(opened, parameters, "raw_missing"):
            return log
        raise
    return ((why := _problem(raw)) and _by_attitude(opened, parameters, why)) or raw


def _problem(log: Log) -> str:
    rows = np.empty((0, 7))
    try:
        for item in replace(log, remarks={}):
            if isinstance(item, ImuBlock):
                rows = np.vstack([rows, item.rows[np.isfinite(item.rows).all(axis=1)]])
                if len(rows) >= _JUDGED_ROWS and np.ptp(rows[:, 0]) >= JUDGED_TIME:
                    break
                if len(rows) >= _SEARCHED:
                    break
    except InputError:  # the reader says so again, with the report of all that it could read
        return ""
    return problem_of(rows, log.parameters.imu)


def _by_attitude(
    opened: Callable[[Parameters], Log], parameters: Parameters, why: str
) -> Log | None:
    try:
        log = opened(parameters.updated({"imu.kind": "attitude"}))
    except NoRawSamples:
        return None
    items = iter(replace(log, remarks={}))
    first = itertools.islice((k for k in items if isinstance(k, HeadingSample)), _SEARCHED)
    try:
        usable = any(map(is_filled_in, first))
    except InputError:  # without raw samples, the reader's own error is the one to report
        usable = why == "raw_missing"
    if not usable and why == "raw_missing":
        raise UnclearLog(f"{log.name} has no raw IMU samples, and no valid orientation instead")
    if not usable:
        return None
    log.remarks[Remark(finding(why, "imu").text).graded("note", "", "imu", why)] = None
    return log
