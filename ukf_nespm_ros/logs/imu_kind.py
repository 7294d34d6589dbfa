"""Follows imu.kind auto for a whole log, so that every command knows the kind from the start."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core import HeadingSample, ImuBlock, InputError, Parameters
from ..core.intake import OPEN_TIME, RawWatch, is_filled_in
from ..core.output import finding
from ..core.problems import Remark
from .log import Log, NoRawSamples, UnclearLog

_JUDGED_ROWS = 100
"""The least number of raw samples by which a log is judged, if it has so many."""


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
    """Judge the raw samples as the node does, until they prove good or its choice is final."""
    watch, first, count = RawWatch(log.parameters.imu), math.nan, 0
    try:
        for item in replace(log, remarks={}):
            if isinstance(item, ImuBlock) and len(item.rows):
                for row in item.rows.tolist():
                    watch.add([row])
                first, count = np.fmin(first, item.rows[0, 0]), count + len(item.rows)
                if watch.is_good or (item.rows[-1, 0] > first + OPEN_TIME and count > _JUDGED_ROWS):
                    break
    except InputError:  # the reader says so again, with the report of all that it could read
        return ""
    return watch.problem


def _by_attitude(
    opened: Callable[[Parameters], Log], parameters: Parameters, why: str
) -> Log | None:
    try:
        log = opened(parameters.updated({"imu.kind": "attitude"}))
    except NoRawSamples:
        return None
    items = iter(replace(log, remarks={}))
    first = (k for k in items if isinstance(k, HeadingSample))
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
