"""Misspelt launch arguments."""

from ukf_nespm_ros.ros.launch_hints import near_misses


def test_a_near_miss_is_named_and_an_outer_argument_is_not():
    given = ["bags", "params_file", "namespace", "ros_namespace", "rviz"]
    first, second = near_misses(given, ["bag", "params", "namespace"])
    assert first.startswith("bags") and first.endswith("bag?") and second.endswith("params?")
