"""The other end of the node's topics, over real DDS.

Run as a script, it plays a vehicle with TF and a driver's own message and prints what it heard.
"""

import json
import sys
import time
from collections import defaultdict

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from support import mission, put_mount

from ukf_nespm_ros.logs import playback
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.messages import encoder, topics
from ukf_nespm_ros.messages.fields import seconds, xyz, xyzw
from ukf_nespm_ros.ros.interfaces import LATCHED, message_class, queue


class Peer:
    def __init__(self, namespace):
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("peer", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.heard, self.senders = defaultdict(list), {}
        self.listen(Odometry, topics.OUTPUT)
        self.listen(DiagnosticArray, "/diagnostics")

    def close(self):
        self.node.destroy_node()
        self._context.try_shutdown()

    def listen(self, kind, topic):
        self.node.create_subscription(kind, topic, self.heard[topic].append, queue(True))

    def until(self, condition, limit=120):
        deadline = time.monotonic() + limit
        while not (result := condition()):
            assert time.monotonic() < deadline, "timed out"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def pause(self, length):
        end = time.monotonic() + length
        self.until(lambda: time.monotonic() > end)

    def offer(self, role, topic=None, kind=None, reliable=True):
        kind = message_class(kind or topics.types(role)[0])
        self.senders[role] = self.node.create_publisher(
            kind, topic or topics.usual(role), queue(reliable)
        )

    def connect(self):
        self.until(lambda: all(each.get_subscription_count() for each in self.senders.values()))
        self.until(self.diagnostics)
        self.pause(1.0)

    def play(self, tables, parameters, convert=lambda role, message: message, patience=1.0):
        """Publish in step with the node: each measurement is heard before the next IMU sample."""
        log, heard = log_of("test", tables, parameters), self.heard[topics.OUTPUT]
        for role, t, message in playback.messages(log, lambda kind: message_class(kind)()):
            if role in self.senders:
                self.senders[role].publish(convert(role, message))
                end = time.monotonic() + (0.02 if role != "imu" else patience if heard else 0.003)
                self.until(
                    lambda end=end, t=t, role=role: (
                        time.monotonic() > end
                        or (
                            role == "imu"
                            and heard
                            and abs(seconds(heard[-1].header.stamp) - t) < 1e-4
                        )
                    )
                )

    def diagnostics(self):
        """Return the last statuses of this namespace's filter, by their part's name."""
        own = [
            message.status
            for message in self.heard["/diagnostics"]
            if message.status[0].hardware_id.startswith(self.node.get_namespace() + "/")
        ]
        return {each.name.split(": ")[1]: each for each in own[-1]} if own else {}

    def call(self, kind, name, request):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        self.pause(0.5)
        future = client.call_async(request)
        self.until(future.done)
        return future.result()


def vehicle(length=10):
    return mission(seconds=int(length), aids=("fix",), settings={"initial.position_sd": 20.0})


def play_vehicle(namespace, *length):
    (tables, parameters), peer, tf = vehicle(*length), Peer(namespace), message_class(topics.TF)
    transforms = [put_mount(TransformStamped(), parameters, each) for each in ("imu", "dvl", "fix")]
    peer.node.create_publisher(tf, "/tf_static", LATCHED).publish(tf(transforms=transforms))
    peer.listen(tf, "/tf")
    peer.offer("imu")
    peer.offer("fix")
    peer.offer("dvl", kind="dvl_msgs/msg/DVL", reliable=False)
    peer.connect()

    def convert(role, message):
        if role != "dvl":
            return message
        locked = message.header.stamp.sec % 10 != 5
        sample = message_class("dvl_msgs/msg/DVL")(
            header=message.header, fom=0.02, velocity_valid=locked
        )
        sample.velocity = message.twist.twist.linear if locked else sample.velocity
        return sample

    tables["fix"] = tables["fix"][15:]
    peer.play(tables, parameters, convert)
    peer.pause(1.5)
    frames = defaultdict(list)
    for each in (each for message in peer.heard["/tf"] for each in message.transforms):
        pose = [*xyz(each.transform.translation), *xyzw(each.transform.rotation)]
        frames[f"{each.header.frame_id} {each.child_frame_id}"].append(pose)
    odometry = [encoder.motion_row(each) for each in peer.heard[topics.OUTPUT]]
    print(
        json.dumps(
            {
                "odometry": odometry,
                "dvl": {each.key: each.value for each in peer.diagnostics()["dvl"].values},
                **frames,
            }
        )
    )
    peer.close()


if __name__ == "__main__":
    play_vehicle(*sys.argv[1:])
