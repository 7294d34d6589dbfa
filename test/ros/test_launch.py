"""Both launch files, under launch_pytest. They need the package in the ament index."""

import re
from pathlib import Path

import numpy as np
import pytest
import team
from support import during, mission, released

from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.messages import topics
from ukf_nespm_ros.messages.encoder import motion_row

launch_pytest = pytest.importorskip("launch_pytest", reason="ROS's launch is not installed")
launch = pytest.importorskip("launch")
FOLDER = Path(__file__).parents[2] / "launch"
TABLES, PARAMETERS = mission(seconds=10, aids=("depth",))


def included(name, **arguments):
    source = launch.launch_description_sources.PythonLaunchDescriptionSource(str(FOLDER / name))
    include = launch.actions.IncludeLaunchDescription(
        source, launch_arguments=[(k, str(v)) for k, v in arguments.items()]
    )
    return launch.LaunchDescription([include, launch_pytest.actions.ReadyToTest()])


@pytest.mark.parametrize(("name", "pinned"), released("launch"))
def test_launch_lists_the_released_arguments(name, pinned):
    declared = {
        each.name: "".join(part.text for part in each.default_value)
        for each in included(name).get_launch_arguments()
    }
    assert pinned.items() <= declared.items()


@launch_pytest.fixture
def filter_launch(tmp_path, namespace):
    log = write_folder(tmp_path / "log", TABLES, PARAMETERS)
    return included(
        "filter.launch.py", params=log / "params.yaml", namespace=namespace, imu="vn100"
    )


@pytest.mark.launch(fixture=filter_launch)
def test_filter_launch_takes_parameters_namespace_and_topics(namespace):
    peer = pytest.importorskip("peer").Peer(namespace)
    peer.offer("imu", "vn100")
    peer.connect()
    peer.play({"imu": TABLES["imu"][:50]}, PARAMETERS)
    peer.close()
    assert len(peer.heard[topics.OUTPUT]) == 50


@launch_pytest.fixture
def replay_launch(tmp_path, namespace):
    log = write_folder(tmp_path / "log", TABLES, PARAMETERS)
    return included("replay.launch.py", bag=log, namespace=namespace, out=tmp_path / "o.csv")


@pytest.mark.launch(fixture=replay_launch)
def test_replay_launch_plays_a_log_and_shuts_down(tmp_path, namespace, launch_context):
    peer = pytest.importorskip("peer").Peer(namespace)
    peer.until(lambda: launch_context.is_shutdown)
    peer.close()
    rows = np.loadtxt(tmp_path / "o.csv", delimiter=",", skiprows=1)
    assert len(rows) == 1001
    assert rows[-1, 1:4] == pytest.approx(TABLES["reference"][-1, 1:4], abs=2.0)


@launch_pytest.fixture
def respawning_launch(tmp_path, namespace):
    log = write_folder(tmp_path / "log", TABLES, PARAMETERS)
    return included(
        "filter.launch.py", params=log / "params.yaml", namespace=namespace, respawn="true"
    )


@pytest.mark.launch(fixture=respawning_launch)
def test_a_respawned_node_carries_on_without_being_given_a_file(namespace):
    import psutil

    peer = pytest.importorskip("peer").Peer(namespace)
    peer.offer("imu")
    peer.offer("dvl")
    peer.connect()
    peer.play({k: v[during(v, 0, 5)] for k, v in TABLES.items()}, PARAMETERS)
    peer.pause(2.5)
    (node,) = (p for p in psutil.Process().children(True) if f"__ns:={namespace}" in p.cmdline())
    node.kill()
    peer.pause(0.5)
    peer.heard["/diagnostics"].clear()
    peer.connect()
    peer.play({k: v[during(v, 6, 10.01)] for k, v in TABLES.items()}, PARAMETERS)
    peer.close()
    last = motion_row(peer.heard[topics.OUTPUT][-1])
    assert last[1:3] == pytest.approx(TABLES["reference"][-1, 1:3], abs=3.0)


def node_of(**arguments):
    """Return the node that filter.launch.py would start, and its context."""
    context = launch.LaunchContext()
    context.launch_configurations.update(arguments)
    source = launch.launch_description_sources.PythonLaunchDescriptionSource
    for action in source(str(FOLDER / "filter.launch.py")).get_launch_description(context).entities:
        made = action.visit(context)
    return made[-1], context


@pytest.mark.parametrize("given", [{}, {"use_sim_time": "false"}, {"use_sim_time": "1"}])
def test_use_sim_time_is_left_to_the_file_unless_it_is_given(given):
    node, context = node_of(**given, gyro="fog/rate", pose="camera/pose", odometry="state")
    node._perform_substitutions(context)
    line = ["".join(getattr(part, "text", "") for part in word) for word in node.cmd]
    settings = [word for word in line if word.startswith("use_sim_time")]
    assert settings == [f"use_sim_time:={value == '1'}" for value in given.values()]
    assert ("--params-file" in line) == bool(given)
    assert {"gyro/twist:=fog/rate", "pose/map:=camera/pose", "odometry/filtered:=state"} <= set(
        line
    )


def failure_of(name, caplog, **arguments):
    logger = launch.logging.get_logger("launch")
    logger.addHandler(caplog.handler)
    service = launch.LaunchService()
    service.include_launch_description(
        launch.LaunchDescription(included(name, **arguments).entities[:1])
    )
    try:
        assert service.run() == 1
    finally:
        logger.removeHandler(caplog.handler)
    return caplog.text


@pytest.mark.parametrize(
    ("name", "argument", "value"),
    [
        ("replay.launch.py", "rate", "fast"),
        ("replay.launch.py", "rate", "0"),
        ("replay.launch.py", "track", "99"),
        ("replay.launch.py", "params", "missing.yaml"),
        ("replay.launch.py", "bag", "missing"),
        ("replay.launch.py", "out", "missing/o.csv"),
        ("replay.launch.py", "namespace", "my auv"),
        ("filter.launch.py", "params", "missing.yaml"),
        ("filter.launch.py", "respawn", "maybe"),
        ("filter.launch.py", "use_sim_time", "maybe"),
        ("filter.launch.py", "gyro", "fog rate"),
    ],
)
def test_a_bad_argument_is_named(caplog, name, argument, value):
    assert re.search(
        f"{argument}(:| must) .*{value}", failure_of(name, caplog, **{argument: value})
    )


def test_a_node_that_refuses_its_parameters_fails_the_launch_and_is_not_respawned(
    tmp_path, namespace, caplog
):
    file = tmp_path / "p.yaml"
    file.write_text("/**: {ros__parameters: {filter: {process_noise: neural, weights: none.npz}}}")
    arguments = {"params": file, "namespace": namespace, "respawn": "true"}
    assert "did not start" in failure_of("filter.launch.py", caplog, **arguments)


@launch_pytest.fixture
def migrated_launch(tmp_path, namespace):
    return included("filter.launch.py", params=team.migrated_file(tmp_path), namespace=namespace)


@pytest.mark.launch(fixture=migrated_launch)
def test_filter_launch_follows_a_vehicle_from_a_migrated_file(namespace):
    peer = pytest.importorskip("peer").Peer(namespace)
    team.follow(peer)
    peer.close()


@launch_pytest.fixture
def autopilot_launch(tmp_path, namespace, with_interfaces):
    names = "PYTHONPATH", "LD_LIBRARY_PATH"
    found = [launch.actions.SetEnvironmentVariable(k, with_interfaces[k]) for k in names]
    filter = included(
        "filter.launch.py", params=team.autopilots_file(tmp_path), namespace=namespace
    )
    return launch.LaunchDescription([*found, *filter.entities])


@pytest.mark.launch(fixture=autopilot_launch)
def test_an_autopilot_for_robot_localization_steers_under_launch(namespace, with_interfaces):
    team.steer(namespace, with_interfaces)


@launch_pytest.fixture
def named_launch(tmp_path, namespace):
    log = write_folder(tmp_path / "log", TABLES, PARAMETERS)
    given = {
        "params": log / "params.yaml",
        "namespace": namespace,
        "prefix": "7",
        "odometry": "state",
    }
    return included("filter.launch.py", **given)


@pytest.mark.launch(fixture=named_launch)
def test_filter_launch_remaps_the_output_and_names_the_vehicle(namespace):
    module = pytest.importorskip("peer")
    (peer := module.Peer(namespace)).listen(module.Odometry, "state")
    peer.offer("imu")
    peer.connect()
    peer.play({"imu": TABLES["imu"][:10]}, PARAMETERS)
    assert peer.until(lambda: peer.heard["state"])[0].child_frame_id == "7/base_link"
    peer.close()
