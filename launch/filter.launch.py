"""Starts the filter node."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

TOPICS = {"imu": "imu/data", "dvl": "dvl/twist", "pressure": "pressure", "fix": "fix"}


def filter_node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    return [
        Node(
            package="ukf_nespm_ros",
            executable="ukf_nespm_node",
            namespace=given["namespace"],
            parameters=[{"use_sim_time": given["use_sim_time"].lower() == "true"}],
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
            *(
                DeclareLaunchArgument(name, default_value=usual, description=f"The {name} topic.")
                for name, usual in TOPICS.items()
            ),
            OpaqueFunction(function=filter_node),
        ]
    )
