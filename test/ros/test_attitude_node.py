"""The real node, driven by the vehicle's own attitude."""

import signal

import numpy as np
import pytest
from dives import by_attitude, dive
from support import filtered

from ukf_nespm_ros.messages import topics
from ukf_nespm_ros.messages.encoder import motion_row

peer_module = pytest.importorskip("peer", reason="rclpy is not installed")
POSES = {
    "odometry": "nav_msgs/msg/Odometry",
    "pose": "geometry_msgs/msg/PoseStamped",
    "quaternion": "geometry_msgs/msg/QuaternionStamped",
}


def as_type(kind, imu):
    """Return an Imu as a driver that removes gravity sends it, or its orientation in a `kind`."""
    if kind == "imu":
        imu.linear_acceleration_covariance[0] = imu.angular_velocity_covariance[0] = 0.0
        imu.linear_acceleration.x = 0.02 * np.sin(imu.header.stamp.nanosec)
        return imu
    message = peer_module.message_class(POSES[kind])(header=imu.header)
    if kind == "quaternion":
        message.quaternion = imu.orientation
    else:
        getattr(message.pose, "pose", message.pose).orientation = imu.orientation
    return message


@pytest.mark.slow_unless(kind="imu", named="")
@pytest.mark.parametrize(
    ("kind", "named", "chosen"),
    [
        ("imu", "", "auto"),
        ("odometry", "heading", "auto"),
        ("pose", "imu", "auto"),
        ("quaternion", "heading", "attitude"),
    ],
)
def test_the_node_publishes_what_run_computes(start, peer, kind, named, chosen):
    mounted = {"imu.rpy": (0, 0, 0), "depth.surface_pressure_sd": 0.0}
    tables, parameters = dive(14, settings=mounted)
    parameters = by_attitude(tables, parameters)
    parameters = parameters.updated({"heading.enabled": kind != "odometry"})
    own = {"imu.kind": chosen} | ({f"{named}.topic": "ahrs"} if named else {})
    node = start("filter_node", "-p", "use_sim_time:=true", parameters=parameters.updated(own))
    peer.offer("imu", "ahrs" if named else None, POSES.get(kind))
    peer.offer("dvl")
    peer.offer("depth")
    peer.connect()
    peer.play(tables, parameters, lambda role, m: as_type(kind, m) if role == "imu" else m)

    expected, heard = filtered(tables, parameters).track[-1].in_odom(), peer.heard[topics.OUTPUT]
    peer.until(lambda: heard and motion_row(heard[-1])[0] > expected.t - 1e-3)
    assert motion_row(heard[-1]) == pytest.approx(expected.motion, abs=0.02, rel=0)

    def summary():
        return {each.key: each.value for each in peer.diagnostics()["filter"].values}

    peer.until(lambda: summary()["state"] == "navigating")
    assert summary()["IMU kind"] == "attitude" and node.end(signal.SIGINT) == 0
    assert ("drives the filter" in node.output) == (chosen == "auto")
