"""A small vehicle, and an autopilot that knows only robot_localization's topics and services.

Run as a script in a namespace, it steers to a waypoint and prints what happened as JSON.
"""

import cmath
import json
import math
import sys
import time

import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import AccelWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix

LATITUDE, LONGITUDE, NORTH, EAST = 41.5, -71.4, 111_064.0, 83_497.0
"""a place, and the metres in a degree there"""
START, START_YAW, WAYPOINT, STEP = 4 - 3j, 2.5, 16 + 6j, 0.02


def their_file(path):
    """Write the parameters that this autopilot ran robot_localization with."""

    def mask(*states):
        return [k in states for k in range(15)]

    ekf = {"frequency": 25.0, "world_frame": "odom", "publish_acceleration": True}
    ekf |= {"imu0": "imu", "imu0_config": mask(9, 10, 11, 12, 13, 14), "disabled_at_startup": True}
    ekf |= {"twist0": "dvl", "twist0_config": mask(6, 7, 8)}
    ekf |= {"odom0": "odometry/gps", "odom0_config": mask(0, 1)}
    nodes = {"ekf_node": ekf, "navsat_transform_node": {"wait_for_datum": True}}
    path.write_text(yaml.safe_dump({k: {"ros__parameters": v} for k, v in nodes.items()}))
    return path


class Vehicle:
    """It goes where it points. Its clock runs as fast as the filter answers."""

    def __init__(self, node):
        self.steps, self.position, self.yaw, self.speed, self.rate = 0, START, START_YAW, 0.0, 0.0
        self.accel, self._random = 0j, np.random.default_rng(0)
        kinds = {"imu": Imu, "dvl": TwistWithCovarianceStamped, "gps/fix": NavSatFix}
        self.senders = {
            name: node.create_publisher(kind, name, 100) for name, kind in kinds.items()
        }

    def step(self, thrust=0.0, rudder=0.0):
        self.steps += 1
        self.rate += STEP * 2.0 * (rudder - self.rate)
        self.accel = complex(thrust - 0.3 * self.speed, self.speed * self.rate)
        self.speed, self.yaw = self.speed + STEP * self.accel.real, self.yaw + STEP * self.rate
        self.position += STEP * cmath.rect(self.speed, self.yaw)
        noise = self._random.normal
        if self.steps % 10 == 0:
            v = (twist := TwistWithCovarianceStamped()).twist.twist.linear
            v.x, v.y, v.z = noise((self.speed, 0, 0), 0.01).tolist()
            self._send("dvl", twist)
        if self.steps % 100 == 0 and self.speed > 0.1:
            fix = NavSatFix(
                position_covariance_type=2, position_covariance=[0.25, 0, 0, 0] * 2 + [1]
            )
            fix.latitude = LATITUDE + noise(self.position.imag, 0.3) / NORTH
            fix.longitude = LONGITUDE + noise(self.position.real, 0.3) / EAST
            self._send("gps/fix", fix)
        f, w = (imu := Imu()).linear_acceleration, imu.angular_velocity
        f.x, f.y, f.z = noise((self.accel.real + 0.05, self.accel.imag, 9.803), 0.02).tolist()
        w.x, w.y, w.z = noise((0.001, 0, self.rate + 0.001), 0.002).tolist()
        self._send("imu", imu)

    def _send(self, name, message):
        stamp, message.header.frame_id = message.header.stamp, "base_link"
        stamp.sec, stamp.nanosec = divmod(10**12 + self.steps * round(STEP * 1e9), 10**9)
        self.senders[name].publish(message)


def main(namespace):
    from robot_localization.srv import FromLL, SetDatum, SetPose, ToggleFilterProcessing, ToLL
    from std_srvs.srv import Empty

    rclpy.init()
    node, odometry, accel = rclpy.create_node("autopilot", namespace=namespace), [], []
    vehicle, said = Vehicle(node), {}
    node.create_subscription(Odometry, "odometry/filtered", odometry.append, 100)
    node.create_subscription(AccelWithCovarianceStamped, "accel/filtered", accel.append, 100)

    def spin(done, seconds):
        end = time.monotonic() + seconds
        while not done() and time.monotonic() < end:
            rclpy.spin_once(node, timeout_sec=0.005)

    def call(kind, name, request):
        client = node.create_client(kind, name)
        assert client.wait_for_service(120), name
        spin(lambda: False, 0.3)
        spin((future := client.call_async(request)).done, 30)
        return future.result()

    def run(steps, *commands):
        def caught_up():
            stamp = odometry[-1].header.stamp
            return stamp.sec - 1000 + 1e-9 * stamp.nanosec > (vehicle.steps - 2.5) * STEP

        for _ in range(steps):
            vehicle.step(*commands)
            spin(lambda: False, 0.002 * (steps > 4))
        spin(lambda: odometry and caught_up(), 30 if odometry else 0.5)

    def pose():
        p, q = odometry[-1].pose.pose.position, odometry[-1].pose.pose.orientation
        return complex(p.x, p.y), 2 * math.atan2(q.z, q.w)

    place = (request := SetDatum.Request()).geo_pose.position
    place.latitude, place.longitude = LATITUDE, LONGITUDE
    call(SetDatum, "datum", request)
    start = (request := SetPose.Request()).pose.pose.pose
    request.pose.header.frame_id, start.position.x, start.position.y = (
        "odom",
        START.real,
        START.imag,
    )
    start.orientation.z, start.orientation.w = math.sin(START_YAW / 2), math.cos(START_YAW / 2)
    call(SetPose, "set_pose", request)
    place = (request := FromLL.Request()).ll_point
    place.latitude = LATITUDE + WAYPOINT.imag / NORTH
    place.longitude = LONGITUDE + WAYPOINT.real / EAST
    point = call(FromLL, "fromLL", request).map_point
    back = call(ToLL, "toLL", ToLL.Request(map_point=point)).ll_point
    said["waypoint"] = [point.x, point.y]
    said["round trip"] = [back.latitude - place.latitude, back.longitude - place.longitude]
    spin(lambda: all(each.get_subscription_count() for each in vehicle.senders.values()), 30)
    run(250)
    said["before enable"] = len(odometry)
    call(Empty, "enable", Empty.Request())
    run(25)

    errors = []
    while abs(ahead := complex(point.x, point.y) - pose()[0]) > 0.5 and vehicle.steps < 3000:
        speed, felt = odometry[-1].twist.twist.linear.x, accel[-1].accel.accel.linear
        errors.append(abs(complex(felt.x, felt.y) - vehicle.accel))
        thrust = 0.8 * (min(1.5, 0.4 + 0.3 * abs(ahead)) - speed) + 0.3 * speed - 0.3 * felt.x
        run(
            4, thrust, max(-0.5, min(0.5, math.remainder(cmath.phase(ahead) - pose()[1], math.tau)))
        )
    said |= {"miss": abs(vehicle.position - WAYPOINT), "accel error": float(np.median(errors))}
    said["frames"] = [odometry[-1].header.frame_id, accel[-1].header.frame_id]

    said["toggled"] = [
        call(ToggleFilterProcessing, "toggle", ToggleFilterProcessing.Request(on=False)).status
        for _ in range(2)
    ]
    run(10, 0.3)
    held, true = pose()[0], vehicle.position
    run(100, 0.3)
    said["while off"] = [
        abs(pose()[0] - held),
        abs(vehicle.position - true),
        odometry[-1].pose.covariance[0] ** 0.5,
    ]
    said["toggled"].append(
        call(ToggleFilterProcessing, "toggle", ToggleFilterProcessing.Request(on=True)).status
    )
    print(json.dumps(said))


def check(output):
    """Judge what the script has printed."""
    said = json.loads(output)
    assert (
        abs(complex(*said["waypoint"]) - WAYPOINT) < 0.01
        and max(map(abs, said["round trip"])) < 1e-9
    )
    assert said["before enable"] == 0 and said["frames"] == ["odom", "base_link"]
    assert said["miss"] < 1.5 and said["accel error"] < 0.06
    shown, moved, sd = said["while off"]
    assert said["toggled"] == [True, False, True] and shown == 0 and sd > 0.9 * moved > 0.5


if __name__ == "__main__":
    main(sys.argv[1])
