"""The topics that the filter reads, and the message types that each may have."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..core import InputError, Parameters
from ..core.sensors import family, sensor_names
from .sensors import (
    depth_sample,
    dvl_sample,
    fill_fix,
    fill_gyro,
    fill_pose,
    fill_pressure,
    fill_twist,
    fix_sample,
    gyro_sample,
    pose_sample,
    water_sample,
)

IMU = "sensor_msgs/msg/Imu"
TWIST = "geometry_msgs/msg/TwistWithCovarianceStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
PRESSURE = "sensor_msgs/msg/FluidPressure"
FIX = "sensor_msgs/msg/NavSatFix"
TF = "tf2_msgs/msg/TFMessage"

IN_THE_HULL = "imu/static_pressure"
"""MAVROS's topic for the autopilot's own barometer"""
REFERENCE = "reference/odometry"
OUTPUT, OUTPUT_FIX = "odometry/filtered", "fix/filtered"


class Topic(NamedTuple):
    """How one kind of sensor speaks ROS."""

    usual: str
    types: tuple[str, ...]
    """the first is the one that a replay publishes"""
    sample: Callable[[Any], Any]
    fill: Callable[[Any, Any, Parameters], None]
    """puts a sample into a message of the first type, but for its header"""
    telling: tuple[str, ...] = ()
    """the types that say what they hold, so that a bag's only one may stand in for the usual"""
    steady: bool = False
    """whether it is missed when it stops"""
    states_noise: bool = False
    """whether a message without a covariance deserves a remark"""
    in_the_map: bool = False
    """whether its header names the map's frame, and not the sensor's"""


_TWISTS = TWIST, "geometry_msgs/msg/TwistStamped"
_POSES = "geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped", ODOMETRY
_BOTH_TRACKS = "marine_acoustic_msgs/msg/Dvl", "dave_interfaces/msg/DVL"
_DVL_TYPES = (
    *_TWISTS,
    *_BOTH_TRACKS,
    "dvl_msgs/msg/DVL",
    "stonefish_ros2/msg/DVL",
    "uuv_sensor_ros_plugins_msgs/msg/DVL",
    "interfaces/msg/BottomTrack",
    ODOMETRY,
)
_WATER_TYPES = *_TWISTS, *_BOTH_TRACKS, "interfaces/msg/WaterTrack", ODOMETRY
_DEPTH_TYPES = (
    PRESSURE,
    *_POSES,
    "geometry_msgs/msg/PointStamped",
    "std_msgs/msg/Float32",
    "std_msgs/msg/Float64",
    "mavros_msgs/msg/VfrHud",
)
_IMU_TYPES = IMU, "interfaces/msg/IMU"
TOPICS = {
    "dvl": Topic(
        "dvl/twist", _DVL_TYPES, dvl_sample, fill_twist, _DVL_TYPES[:-1], True, states_noise=True
    ),
    "water": Topic("water/twist", _WATER_TYPES, water_sample, fill_twist),
    "depth": Topic("pressure", _DEPTH_TYPES, depth_sample, fill_pressure, (PRESSURE,), steady=True),
    "fix": Topic("fix", (FIX,), fix_sample, fill_fix, (FIX,)),
    "pose": Topic("pose/map", _POSES, pose_sample, fill_pose, in_the_map=True),
    "gyro": Topic("gyro/twist", (*_TWISTS, IMU, ODOMETRY), gyro_sample, fill_gyro, steady=True),
}
"""A row for each kind of aiding sensor that has a topic of its own."""


def row(sensor: str) -> Topic | None:
    """Return the row of an aiding sensor, whatever its number."""
    return TOPICS.get(family(sensor))


def types(sensor: str) -> tuple[str, ...]:
    """Return the message types of the IMU or of a sensor with a row."""
    return _IMU_TYPES if sensor == "imu" else TOPICS[family(sensor)].types


def could_be(sensor: str, topic: str, kind: str) -> bool:
    """Say whether a topic that nobody has named may well be this sensor's."""
    telling = _IMU_TYPES if sensor == "imu" else TOPICS[family(sensor)].telling
    return kind in telling and "filtered" not in topic and not topic.endswith(IN_THE_HULL)


def usual(sensor: str) -> str:
    """Return its usual topic. A number goes after the first word: dvl2/twist, pressure2."""
    if sensor == "imu":
        return "imu/data"
    first, slash, rest = TOPICS[family(sensor)].usual.partition("/")
    return first + sensor.removeprefix(family(sensor)) + slash + rest


def senders(parameters: Parameters) -> list[str]:
    """Return the IMU and every sensor of these parameters that has a topic."""
    return ["imu", *filter(row, sensor_names(parameters))]


def wanted(parameters: Parameters) -> dict[str, str]:
    """Return the topic of every such sensor that is switched on."""
    groups = {sensor: getattr(parameters, sensor) for sensor in senders(parameters)}
    names = {
        sensor: group.topic or usual(sensor)
        for sensor, group in groups.items()
        if sensor == "imu" or group.enabled
    }
    refuse_twins({sensor: name.lstrip("/") for sensor, name in names.items()})
    return names


def refuse_twins(names: Mapping[str, str]) -> None:
    """Refuse two sensors of a kind on one topic."""
    for (first, a), (second, b) in itertools.combinations(names.items(), 2):
        if a == b and family(first) == family(second):
            raise InputError(f"{first} and {second} both read {a}, which would be fused twice")
