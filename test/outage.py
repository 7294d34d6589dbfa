"""Takes the DVL away from a log, and compares the drift with that of two baselines."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ukf_nespm_ros.analysis.runs.run import Run
from ukf_nespm_ros.core import DvlSample, Estimate, ImuBlock
from ukf_nespm_ros.logs import Log, Reference

BLUEYE_SECONDS = {"square": 236, "dive": 166, "grid": 225, "mission": 201}


class Drift(NamedTuple):
    """Horizontal errors in m, gained after each length of outage."""

    ours: np.ndarray
    inertial: np.ndarray
    held: np.ndarray
    sigmas: np.ndarray
    """ours, in units of the reported ellipse"""


def track_of(log, settings, first=np.inf, last=np.inf):
    def read(_):
        for item in log:
            if isinstance(item, ImuBlock) and item.rows[0, 0] > last + 1.0:
                return
            if isinstance(item, DvlSample) and item.t > first:
                item = dataclasses.replace(item, valid=False)
            if not isinstance(item, Reference):
                yield item

    parameters = log.parameters.updated(settings | {"output.rate": 5.0})
    return Estimate.joined(list(Run(Log(log.name, parameters, read))))


def drifts(log, starts, lengths, truth=None):
    """Return a `Drift` with a row for each start, in s from the first estimate.

    Without rows of `truth`, the filter's own track with the DVL stands in.
    """
    whole = track_of(log, {})
    truth, rows = whole.motion if truth is None else truth, []
    for start in whole.t[whole.t.searchsorted(whole.t[0] + np.asarray(starts))]:
        times = start + np.array([0.0, *lengths])

        def gained(t, position, times=times):
            at = np.column_stack([np.interp(times, t, position[:, k]) for k in (0, 1)])
            return at[1:] - at[0]

        ours, inertial = (
            track_of(log, settings, start, times[-1])
            for settings in ({}, {"motion.enabled": False, "rest.enabled": False})
        )
        # The last velocity in the body, turned by the gyros from there on.
        held = Rotation.from_quat(ours.orientation).apply(ours.velocity[ours.t <= start][-1])
        held = np.cumsum(held * np.diff(ours.t, prepend=ours.t[0])[:, None], axis=0)
        ways = (ours.t, ours.position), (inertial.t, inertial.position), (ours.t, held)
        errors = [gained(*way) - gained(truth[:, 0], truth[:, 1:]) for way in ways]
        ends = ours.pose_covariance[ours.t.searchsorted(times[1:]) - 1, :2, :2]
        sigmas = np.sum(errors[0] * np.linalg.solve(ends, errors[0][..., None])[..., 0], axis=1)
        rows.append([*np.linalg.norm(errors, axis=2), np.sqrt(sigmas)])
    return Drift(*np.swapaxes(rows, 0, 1))


def rms(parts):
    """Return the RMS errors of several `Drift`s together, and the largest of their sigmas."""
    *errors, sigmas = (np.vstack(each) for each in zip(*parts, strict=True))
    return Drift(*(np.sqrt(np.mean(each**2, axis=0)) for each in errors), sigmas.max(axis=0))
