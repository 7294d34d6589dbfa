"""Recordings that are begun later, and Turbot against its USBL."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.transform import Rotation
from support import NO_START

from ukf_nespm_ros.analysis import baseline
from ukf_nespm_ros.analysis.baseline.recording import Truth
from ukf_nespm_ros.analysis.runs import Run
from ukf_nespm_ros.core import Estimate, ImuBlock, Mount
from ukf_nespm_ros.logs import Reference, open_log


def begun_later(log, seconds=0.0, part=0.0):
    """Return a log less its first seconds or a share of its length. Its start is then unknown."""
    if not seconds and not part:
        return log
    t = np.concatenate([item.rows[:, 0] for item in log if isinstance(item, ImuBlock)])
    first = t[0] + seconds + part * (t[-1] - t[0])

    def read(_):
        for item in log:
            if isinstance(item, ImuBlock | Reference):
                if len(rows := item.rows[item.rows[:, 0] >= first]):
                    yield type(item)(rows)
            elif isinstance(item, Mount) or item.t >= first:
                yield item

    parameters = log.parameters.updated(NO_START | {"origin.longitude": None})
    return replace(log, parameters=parameters, read=read)


def turbot_misses(data, compass, seconds, overrides=None):
    """Return the errors of dead reckoning and of the filter."""
    settings = {"heading.enabled": compass, "fix.enabled": False, "fix2.enabled": False}
    log = begun_later(open_log(data / "turbot", overrides=settings | (overrides or {})), seconds)
    t, x, y = np.loadtxt(data / "turbot/truth.csv", delimiter=",", skiprows=1).T
    truth = Truth(t, x + 1j * y, np.ones(len(t)), np.array(log.parameters.fix.position), None)
    ours = baseline.track_of(baseline.filtered(log)[0])
    truth = baseline.within(truth, ours.t[0], ours.t[-1])
    plain = baseline.reckoned(baseline.recording(log))
    return [baseline.rigid_miss(each, truth) for each in (plain, ours)]


def turbot_on_ranges(data, ranges, smooth=False):
    """Return the miss in m from each point of the truth, with no fit, and the same in sigmas."""
    settings = {"heading.enabled": True, "fix.enabled": False, "fix2.enabled": False}
    with TemporaryDirectory() as folder:
        for file in [*(data / "turbot").iterdir(), *[data / "turbot-ranges/range.csv"] * ranges]:
            Path(folder, file.name).symlink_to(file.resolve())
        log = open_log(folder, overrides=settings)
        track = Estimate.joined(list(Run(log, smooth)))
    t, x, y = np.loadtxt(data / "turbot/truth.csv", delimiter=",", skiprows=1).T
    used = (t > track.t[0]) & (t < track.t[-1])
    track = track[track.t.searchsorted(t[used])]
    modem = track.position + Rotation.from_quat(track.orientation).apply(
        log.parameters.fix.position
    )
    miss = modem[:, :2] - np.column_stack([x, y])[used]
    spread = track.pose_covariance[:, :2, :2] + np.eye(2) * 0.5  # the truth is good to 1 m
    sigmas = np.sqrt(np.einsum("ni,nij,nj->n", miss, np.linalg.inv(spread), miss))
    return np.hypot(*miss.T), sigmas
