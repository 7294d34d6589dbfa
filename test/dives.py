"""Whole dives on the simulator, told by their speed, yaw and depth over time."""

import re

import numpy as np
from scipy.spatial.transform import Rotation
from support import during, filtered, mission, positive_definite

from ukf_nespm_ros.analysis.runs.score import horizontal_distance
from ukf_nespm_ros.core import Parameters
from ukf_nespm_ros.core.ins import place_at
from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START, attitudes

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


def by_attitude(tables, parameters, error=held(0), sd=0.002):
    """Replace the raw IMU by its orientation. Return parameters without a given start."""
    del tables["imu"]
    own = compass(tables, parameters, error, sd)
    start = {"initial.rpy": None, "initial.velocity": None}
    return own.updated(start | {"imu.kind": "attitude", "heading.north": "geographic"})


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


def janus(tilt=22.5, bearings=(135, -135, -45, 45)):
    tilt, around = np.radians(tilt), np.radians(bearings)
    return np.column_stack(
        [np.sin(tilt) * np.cos(around), np.sin(tilt) * np.sin(around), np.cos(tilt) + 0 * around]
    )


def beams_of(dvl, sd=0.005, ways=janus()):
    """Return a DVL's table as beams.csv has it, in blocks of one row for each beam."""
    along = dvl[:, 1:4] @ ways.T + np.random.default_rng(1).normal(0, sd, (len(dvl), len(ways)))
    rest = np.tile(
        np.column_stack([ways, np.full(len(ways), np.nan), np.ones(len(ways))]), (len(dvl), 1)
    )
    return np.column_stack([np.repeat(dvl[:, 0], len(ways)), along.ravel(), rest])


def lose_beams(beams, lost, first, last, count=4):
    beams[during(beams, first, last) & np.isin(np.arange(len(beams)) % count, lost), 6] = 0.0


def ranges_to(tables, parameters, places, every=2, sd=0.3, echoes=0.05, sound=1.005):
    """Return range.csv for beacons at east, north and up, which answer in turn or as a function."""
    truth, rng = tables["reference"][1 :: 5 * every], np.random.default_rng(2)
    count = np.arange(len(truth))
    at = (
        places(truth[:, 0] - START)
        if callable(places)
        else np.array(places, float)[count % len(places)]
    )
    ranges = sound * np.linalg.norm(truth[:, 1:4] - at, axis=1) + rng.normal(0, sd, len(at))
    ranges += (rng.random(len(at)) < echoes) * rng.uniform(5, 50, len(at))
    origin = *np.radians([parameters.origin.latitude, parameters.origin.longitude]), 0.0
    degrees = np.degrees([place_at(origin, complex(x, y))[:2] for x, y, _ in at])
    return np.column_stack(
        [truth[:, 0], ranges, degrees, -at[:, 2], np.full((len(at), 2), [sd, 1])]
    )
