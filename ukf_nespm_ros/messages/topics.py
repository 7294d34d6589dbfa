"""The topics that the filter reads, and the message types that each may have."""

from ..core import Parameters

IMU = "sensor_msgs/msg/Imu"
TWIST = "geometry_msgs/msg/TwistWithCovarianceStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
PRESSURE = "sensor_msgs/msg/FluidPressure"
FIX = "sensor_msgs/msg/NavSatFix"
TF = "tf2_msgs/msg/TFMessage"

TYPES = {
    "imu": (IMU,),
    "dvl": (
        TWIST,
        "geometry_msgs/msg/TwistStamped",
        "marine_acoustic_msgs/msg/Dvl",
        "dvl_msgs/msg/DVL",
        "stonefish_ros2/msg/DVL",
        ODOMETRY,
    ),
    "depth": (PRESSURE,),
    "fix": (FIX,),
}
USUAL = {"imu": "imu/data", "dvl": "dvl/twist", "depth": "pressure", "fix": "fix"}
REFERENCE = "reference/odometry"
OUTPUT, OUTPUT_FIX = "odometry/filtered", "fix/filtered"


def wanted(parameters: Parameters) -> dict[str, str]:
    """Return the topic of every sensor that is switched on."""
    groups = {sensor: getattr(parameters, sensor) for sensor in USUAL}
    return {
        sensor: group.topic or USUAL[sensor]
        for sensor, group in groups.items()
        if getattr(group, "enabled", True)
    }
