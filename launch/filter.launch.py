"""Starts the filter node."""

import atexit
import shutil
import tempfile

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from ukf_nespm_ros.logs import load_parameters

TOPICS = {
    "imu": "imu/data",
    "dvl": "dvl/twist",
    "pressure": "pressure",
    "fix": "fix",
    "water": "water/twist",
}


def filter_node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    settings: dict[str, object] = {"use_sim_time": given["use_sim_time"].lower() == "true"}
    if given["respawn"].lower() not in ("true", "false"):
        raise ValueError(f"respawn must be true or false, not {given['respawn']}")
    respawn = given["respawn"].lower() == "true"
    if respawn and not (given["params"] and load_parameters(given["params"]).resume.file):
        # A node that came back at the origin would be worse than none.
        folder = tempfile.mkdtemp(prefix="ukf_nespm_")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        settings["resume.file"] = f"{folder}/state.json"
    return [
        Node(
            package="ukf_nespm_ros",
            executable="ukf_nespm_node",
            namespace=given["namespace"],
            parameters=[settings],
            respawn=respawn,
            respawn_delay=0.5,
            # Given here, a missing file is an error; under `parameters` it would only be a warning.
            ros_arguments=["--params-file", given["params"]] if given["params"] else None,
            remappings=[
                (usual, given[name]) for name, usual in TOPICS.items() if given[name] != usual
            ],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("params", default_value="", description="A parameter file."),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The node's namespace."
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Follow /clock."
            ),
            DeclareLaunchArgument(
                "respawn",
                default_value="false",
                description="Start the node again if it dies, from its last state.",
            ),
            *(
                DeclareLaunchArgument(name, default_value=usual, description=f"The {name} topic.")
                for name, usual in TOPICS.items()
            ),
            OpaqueFunction(function=filter_node),
        ]
    )
