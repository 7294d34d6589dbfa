"""Whole dives on the simulator, told by their speed, yaw and depth over time."""

import re

import numpy as np
from scipy.spatial.transform import Rotation
from support import during, filtered, mission, positive_definite

from ukf_nespm_ros.analysis.runs.score import horizontal_distance
from ukf_nespm_ros.core import Parameters
from ukf_nespm_ros.logs.sources import course
from ukf_nespm_ros.logs.sources.simulator import START, attitudes

DEFAULT_IMU = {
    name: value
    for name, value in Parameters().to_dict().items()
    if re.match(r"imu\..*_(noise|sd)$", name)
}


def held(value):
    return lambda t: np.full(len(t), float(value))


LANES = course(*((70 * k + d, 2.2 + np.pi * (k % 2)) for k in range(15) for d in (0, 55)))


def dive(
    seconds,
    seed=0,
    grade="mems",
    speed=held(0.7),
    yaw=LANES,
    depth=held(4),
    rocking=held(1),
    roll=held(0),
    sideways=held(0),
    current=(0, 0, 0),
    fixes=False,
    settings=None,
):
    """Return tables and parameters. A MEMS IMU is run with the defaults, which are worse."""

    def motion(t):
        wobble = rocking(t)[:, None] * np.sin(np.outer(t, [1.1, 0.7])) * [0.04, 0.015]
        rpy = np.column_stack([roll(t) + wobble[:, 0], wobble[:, 1], yaw(t)])
        own = (speed(t) + 1j * sideways(t)) * np.exp(1j * rpy[:, 2])
        climb = (depth(t - 0.005) - depth(t + 0.005)) / 0.01
        over_ground = np.column_stack([own.real, own.imag, climb]) + current
        return rpy, attitudes(rpy).inv().apply(over_ground)

    aids = ("depth", "fix") if fixes else ("depth",)
    tables, parameters = mission(
        grade, seconds, seed, motion, aids, settings={"depth.sd": 0.02} | (settings or {})
    )
    first = depth(np.zeros(1))[0]
    tables["depth"][:, 1] += first
    tables["reference"][:, 3] -= first
    if fixes:
        tables["fix"] = tables["fix"][::5]
    return tables, parameters.updated(DEFAULT_IMU if grade == "mems" else {})


def lose_lock(tables, first, last=np.inf):
    tables["dvl"][during(tables["dvl"], first, last), 1:] = 0.0


def cut(tables, name, first, last=np.inf):
    tables[name] = tables[name][~during(tables[name], first, last)]


def water_track(tables, parameters, current, sd=0.03):
    """Return what the DVL would read against the water, once a second."""
    truth, dvl = tables["reference"][1::5], tables["dvl"][::5].copy()
    frames = Rotation.from_quat(truth[:, 4:8]) * Rotation.from_euler("xyz", parameters.dvl.rpy)
    dvl[:, 1:4] += np.random.default_rng(0).normal(0, sd, (len(dvl), 3)) - frames.inv().apply(
        current
    )
    return dvl


def compass(tables, parameters, error, sd=0.005):
    """Add the IMU's orientation, turned about the vertical by a function of time."""
    truth = tables["reference"]
    turn = error(truth[:, 0] - START) + np.random.default_rng(0).normal(0, sd, len(truth))
    attitude = Rotation.from_rotvec(np.outer(turn, [0, 0, 1])) * Rotation.from_quat(truth[:, 4:8])
    attitude = attitude * Rotation.from_euler("xyz", parameters.imu.rpy)
    tables["attitude"] = np.column_stack([truth[:, 0], attitude.as_quat()])
    return parameters.updated({"heading.enabled": True})


def outcome(tables, parameters, settings=None, smooth=False, depth_counts=True):
    """Run a dive, and check what must always hold: it starts at once, and it is honest."""
    result = filtered(tables, parameters, {"output.rate": 1.0} | (settings or {}), smooth)
    assert result.track.t[0] - START < 5 and positive_definite(result.track)
    estimates = result.at_reference
    sigmas = {
        "horizontal": horizontal_distance(estimates, result.error),
        "depth": np.abs(result.error[:, 2]) / estimates.sd[:, 2] * depth_counts,
        "yaw": np.abs(result.error[:, 5]) / estimates.sd[:, 5],
        "velocity": (np.abs(body_velocity_error(result, tables)) / estimates.sd[:, 6:]).max(axis=1),
    }
    inside = {name: float(np.mean(each < 3.5)) for name, each in sigmas.items()}
    assert min(inside.values()) >= 0.95, inside
    return result


def body_velocity_error(result, tables):
    truth = tables["reference"]
    rows = truth[:, 0].searchsorted(result.at_reference.t - 1e-3)
    return result.at_reference.velocity - truth[rows, 8:]


def horizontal(result):
    return np.hypot(*result.error[:, :2].T)


def kinds_of_event(result):
    return [event.kind for event in result.status.events]
