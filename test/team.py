"""A team's vehicle as robot_localization had it: depth as a pose, and a yaw gyro as a twist."""

import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import yaml
from dives import dive, held
from support import command

from ukf_nespm_ros.messages import topics
from ukf_nespm_ros.messages.encoder import motion_row
from ukf_nespm_ros.messages.fields import xyzw

POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
NAMES = {"imu": "ahrs", "dvl": "dvl/odom", "depth": "depth", "gyro": "fog"}
FLAT = {f"{name}.{key}": [0, 0, 0] for name in ("imu", "dvl") for key in ("position", "rpy")}


def migrated_file(folder):
    def mask(*states):
        return [k in states for k in range(15)]

    inputs = {"imu0": ("imu", 3, 4, 9, 10), "twist0": ("dvl", 6, 7, 8), "twist1": ("gyro", 11)}
    values = {"frequency": 30.0, "world_frame": "odom"}
    for key, (sensor, *states) in (inputs | {"pose0": ("depth", 2)}).items():
        values |= {key: NAMES[sensor], f"{key}_config": mask(*states)}
    (folder / "ekf.yaml").write_text(yaml.safe_dump({"ekf_node": {"ros__parameters": values}}))
    assert command("migrate", folder / "ekf.yaml", "--out", folder / "ours.yaml").returncode == 0
    return folder / "ours.yaml"


def autopilots_file(folder):
    theirs = import_module("autopilot").their_file(folder / "ekf.yaml")
    assert command("migrate", theirs, "--out", folder / "ours.yaml").returncode == 0
    return folder / "ours.yaml"


def steer(namespace, environment):
    """Run the autopilot against a filter in this namespace, and check that it arrives."""
    autopilot = import_module("autopilot")
    line = [sys.executable, autopilot.__file__, namespace]
    done = subprocess.run(line, env=environment, stdout=subprocess.PIPE, check=True, timeout=300)
    autopilot.check(done.stdout)


def follow(peer):
    """Play 12 s of a turn, and check the node's odometry. The IMU's own yaw gyro is far off."""
    from ukf_nespm_ros.ros.interfaces import message_class

    options = {"yaw": lambda t: 0.1 * t, "depth": lambda t: 3 + 0.1 * t, "speed": held(1)}
    tables, parameters = dive(12, settings=FLAT | {"depth.position": [0, 0, 0]}, **options)
    tables["imu"] = tables["imu"][::2]
    tables["gyro"] = tables["imu"][::2, [0, 4, 5, 6]] * [1, 0, 0, 1]
    tables["imu"][:, 6] += 0.03
    depths = iter(tables["depth"][:, 1])

    def convert(role, message):
        if role != "depth":
            return message
        pose = message_class(POSE)(header=message.header)
        pose.header.frame_id, pose.pose.pose.position.z = "odom", -next(depths)
        return pose

    for role, name in NAMES.items():
        peer.offer(role, name, POSE if role == "depth" else None)
    peer.connect()
    peer.play(tables, parameters, convert, patience=0.005)
    peer.pause(1.2)
    last, truth = peer.heard[topics.OUTPUT][-1], tables["reference"][-1]
    assert motion_row(last)[:4] == pytest.approx(truth[:4], abs=0.6, rel=0)
    assert motion_row(last)[3] == pytest.approx(-4.2, abs=0.1)
    assert 2 * np.arctan2(*xyzw(last.pose.pose.orientation)[2:]) == pytest.approx(1.2, abs=0.08)
