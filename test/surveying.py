"""A simulated survey with a camera, whose true poses are known at any time."""

import numpy as np
from dives import held
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation
from support import mission

from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START, attitudes

ARM, MOUNT = (1.5, -0.4, -0.3), (0.1, 1.2, -0.5)
BED = -12.0
_YAW = course(*((25 * k + d, 0.5 + 1.6 * k) for k in range(40) for d in (0, 17)))


def motion(t):
    rpy = np.column_stack([0.1 * np.sin(1.1 * t), 0.08 * np.sin(0.7 * t), _YAW(t)])
    return rpy, np.column_stack([held(0.8)(t), 0 * t, 0.05 * np.sin(t / 5)])


def survey(seconds=60, seed=0, settings=None):
    """Return the tables and parameters of a survey at a depth of about 4 m, with fixes."""
    given = {"depth.sd": 0.02, "fix.sd": 0.5, "initial.rpy_sd": 0.1} | (settings or {})
    tables, parameters = mission("mems", seconds, seed, motion, ("depth", "fix"), settings=given)
    tables["depth"][:, 1] += 4.0
    tables["reference"][:, 3] -= 4.0
    tables["fix"] = tables["fix"][::5]
    return tables, parameters


def true_poses(tables, t, arm=ARM, mount=MOUNT):
    """Return the positions and the attitudes of a point of the vehicle."""
    truth, attitude = tables["reference"], attitudes(motion(t - START)[0])
    base = CubicSpline(truth[:, 0] - START, truth[:, 1:4])(t - START)
    return base + attitude.apply(arm), attitude * Rotation.from_euler("xyz", mount)


def add_altitudes(folder, tables, parameters):
    """Give a log folder's dvl.csv the DVL's height above a level bed."""
    rows = tables["dvl"]
    heights = true_poses(tables, rows[:, 0], parameters.dvl.position)[0][:, 2] - BED
    header = "t,vx,vy,vz,sd,valid,altitude"
    np.savetxt(folder / "dvl.csv", np.c_[rows, heights], "%.17g", ",", header=header, comments="")
    return folder
