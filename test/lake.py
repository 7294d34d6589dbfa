"""A client that converts places on a lake, where the first fix gives the origin.

Run as a script in a namespace, it prints the heights that fromLL and toLL answer as JSON.
"""

import json
import sys
import time

import rclpy
from autopilot import LATITUDE, LONGITUDE, Vehicle
from robot_localization.srv import FromLL, ToLL
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Empty

rclpy.init()
node, level, fixes = rclpy.create_node("lake", namespace=sys.argv[1]), float(sys.argv[2]), []
vehicle = Vehicle(node)
node.create_subscription(NavSatFix, "fix/filtered", fixes.append, 100)


def spin(seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        rclpy.spin_once(node, timeout_sec=0.005)


def call(kind, name, request):
    client = node.create_client(kind, name)
    assert client.wait_for_service(120), name
    spin(0.3)
    rclpy.spin_until_future_complete(node, future := client.call_async(request), timeout_sec=30)
    return future.result()


def heights():
    place = (request := FromLL.Request()).ll_point
    place.latitude, place.longitude, place.altitude = LATITUDE, LONGITUDE, level
    z = call(FromLL, "fromLL", request).map_point.z
    return [z, call(ToLL, "toLL", ToLL.Request()).ll_point.altitude]


while not all(each.get_subscription_count() for each in vehicle.senders.values()):
    spin(0.1)
while not (fixes and fixes[-1].altitude > level / 2):
    vehicle.step()
    if vehicle.steps % 25 == 0:
        fix = NavSatFix(latitude=LATITUDE, longitude=LONGITUDE, altitude=level)
        vehicle._send("gps/fix", fix)
    spin(0.01)
before = heights()
call(Empty, "reset", Empty.Request())
print(json.dumps(before + heights()))
