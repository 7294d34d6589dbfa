"""Starts the filter node."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from launch import Action, LaunchContext, LaunchDescription
from ukf_nespm_ros.logs import load_parameters
from ukf_nespm_ros.logs.files.parameter_file import NODE_NAME
from ukf_nespm_ros.ros.launch_hints import near_misses

TOPICS = {
    "imu": "imu/data",
    "dvl": "dvl/twist",
    "pressure": "pressure",
    "fix": "fix",
    "water": "water/twist",
    "gyro": "gyro/twist",
    "pose": "pose/map",
    "range": "range",
    "odometry": "odometry/filtered",
    "odometry_global": "odometry/global",
    "accel": "accel/filtered",
    "fix_filtered": "fix/filtered",
    "set_pose": "set_pose",
    "reset": "reset",
    "enable": "enable",
    "toggle": "toggle",
    "datum": "datum",
    "fromLL": "fromLL",
    "toLL": "toLL",
}
TRUE, FALSE = ("true", "1", "yes", "on"), ("false", "0", "no", "off", "")


def switch(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in TRUE + FALSE:
        raise ValueError(f"{name} must be true or false, not {given[name]}")
    return given[name].lower() in TRUE


def remappings(given: dict[str, str]) -> list[tuple[str, str]]:
    for name in TOPICS:
        try:
            validate_topic_name(given[name])
        except InvalidTopicNameException:
            raise ValueError(f"{name} must be a topic's name, not {given[name]!r}") from None
    return [(usual, given[name]) for name, usual in TOPICS.items() if given[name] != usual]


def full_name(given: dict[str, str]) -> str:
    outer = "" if given["namespace"].startswith("/") else given.get("ros_namespace", "")
    return "/" + "/".join(filter(None, f"{outer}/{given['namespace']}/{NODE_NAME}".split("/")))


def filter_node(context: LaunchContext, chosen: set[str]) -> list[Action]:
    known = [*TOPICS, "params", "namespace", "prefix", "use_sim_time", "respawn"]
    for text in near_misses(context.launch_configurations, known):
        get_logger("ukf_nespm").warning(text)
    given = context.launch_configurations
    params, respawn = given["params"], switch(given, "respawn")
    if params and not Path(params).exists():
        raise ValueError(f"params: {params} does not exist")
    settings: dict[str, object] = {}
    arguments = ["--params-file", params] if params else []
    if "use_sim_time" in chosen:
        # Set it both under /** and under the node's name, because rcl uses whichever section comes
        # last in the file.
        settings["use_sim_time"] = switch(given, "use_sim_time")
        arguments += ["-p", f"use_sim_time:={settings['use_sim_time']}"]
    if given["prefix"]:
        arguments += ["-p", f"output.prefix:='{given['prefix']}'"]
        settings["output.prefix"] = ParameterValue(given["prefix"], value_type=str)
    if respawn and not (params and load_parameters(params, full_name(given)).resume.file):
        # A node that restarted at the origin would be worse than no node.
        folder = tempfile.mkdtemp(prefix="ukf_nespm_")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        settings["resume.file"] = f"{folder}/state.json"
        arguments += ["-p", f"resume.file:={settings['resume.file']}"]
    started = False

    def on_output(event: Any) -> None:
        nonlocal started
        started = started or b"listening on" in event.text

    def on_exit(event: Any, context: LaunchContext) -> None:
        """Fail if the node cannot start. A later death must not stop a vehicle's other nodes."""
        if event.returncode > 0 and not started and not context.is_shutdown:
            raise RuntimeError(f"{event.process_name} did not start; its message is above")

    node = Node(
        package="ukf_nespm_ros",
        executable="ukf_nespm_node",
        name=NODE_NAME,
        namespace=given["namespace"],
        parameters=[settings] if settings else None,
        respawn=respawn,
        respawn_delay=0.5,
        ros_arguments=arguments or None,
        remappings=remappings(given),
        output="screen",
        on_exit=on_exit,
    )
    watch = OnProcessIO(target_action=node, on_stdout=on_output, on_stderr=on_output)
    return [RegisterEventHandler(watch), node]


def generate_launch_description() -> LaunchDescription:
    chosen: set[str] = set()  # the arguments that were given, before defaults are added
    return LaunchDescription(
        [
            OpaqueFunction(function=lambda context: chosen.update(context.launch_configurations)),
            DeclareLaunchArgument("params", default_value="", description="A parameter file."),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The node's namespace."
            ),
            DeclareLaunchArgument(
                "prefix",
                default_value="",
                description="The vehicle's name, used as a prefix for its frames and diagnostics.",
            ),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="false",
                description="Use the time from /clock. If not given, the parameter file decides.",
            ),
            DeclareLaunchArgument(
                "respawn",
                default_value="false",
                description="Restart the node from its last state if it dies.",
            ),
            *(
                DeclareLaunchArgument(
                    name, default_value=usual, description=f"The name to use instead of {usual}."
                )
                for name, usual in TOPICS.items()
            ),
            OpaqueFunction(function=filter_node, args=[chosen]),
        ]
    )
