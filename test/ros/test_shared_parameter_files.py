"""Parameter files that a whole vehicle shares, read as rcl reads them."""

import pytest
import yaml

from ukf_nespm_ros.core import InputError, Parameters
from ukf_nespm_ros.core.parameters import specs
from ukf_nespm_ros.logs import load_parameters

SD = {"dvl.sd": 0.5}
OTHER = {"dvl.sd": 2.0}
FILES = {
    "for other nodes": {"/**": SD | {"robot": "a", "pid": {"gains": [1, "x"]}, "camera.rate": []}},
    "another's section": {"/**": SD, "camera": {"imu.rpy": "level", "fps": 30, "size": [1, 2.5]}},
    "a driver's group": {"/**": SD | {"dvl.port": "/dev/dvl", "imu": {"baud": 9600}}},
    "named last": {"/**": OTHER, "/auv/ukf_nespm": SD},
    "wildcard last": {"/auv/ukf_nespm": OTHER, "/**": SD},
    "another namespace": {"/auv/ukf_nespm": SD, "/boat/**": OTHER},
    "one level": {"/auv/ukf_nespm": SD, "/*": OTHER},
    "any namespace": {"/**/ukf_nespm": OTHER, "/auv/*": SD},
    "namespace alone": {"/**": OTHER, "/auv/**": SD, "/boat/**": {"speed": 3}},
}


@pytest.fixture
def written(tmp_path):
    def write(sections):
        tree = {node: {"ros__parameters": values} for node, values in sections.items()}
        (tmp_path / "p.yaml").write_text(yaml.safe_dump(tree, sort_keys=False))
        return tmp_path / "p.yaml"

    return write


@pytest.fixture
def in_node(monkeypatch):
    """Return the parameters that rcl and the node's code make of a file."""
    rclpy = pytest.importorskip("rclpy")
    from ukf_nespm_ros.ros import parameters

    monkeypatch.setattr(parameters, "file_sections", {})
    monkeypatch.setattr(parameters, "parameter_files", [])
    context = rclpy.Context()

    def read(*files):
        line = ["node", "--ros-args", *(a for file in files for a in ("--params-file", str(file)))]
        with parameters.normalised_arguments(line) as arguments:
            rclpy.init(args=arguments, context=context)
        node = rclpy.create_node("ukf_nespm", namespace="/auv", context=context)
        try:
            return parameters.filter_parameters(node)
        finally:
            node.destroy_node()

    yield read
    context.try_shutdown()


@pytest.mark.parametrize("name", FILES)
def test_a_replay_takes_from_a_file_what_the_node_does(written, in_node, name):
    file = written(FILES[name])
    assert load_parameters(file) == in_node(file) == Parameters().updated(SD)


def test_the_output_of_param_dump(written, in_node):
    original = Parameters().updated({"dvl.topic": "n"})
    dump = {"use_sim_time": False}
    for name in specs(original):
        group, key = name.split(".")
        dump.setdefault(group, {})[key] = original.to_dict().get(name)
    file = written({"/auv/ukf_nespm": dump})
    assert "latitude: null" in file.read_text()
    assert load_parameters(file) == in_node(file) == original


def test_a_resume_file_does_not_hide_that_the_rest_is_for_another_node(written, in_node):
    with pytest.raises(InputError, match="is for /ukf_nespm, but this node is /auv/ukf_nespm"):
        in_node(written({"ukf_nespm": SD, "/**": {"resume.file": "state.json"}}))


def test_what_is_not_read_is_named(written, caplog):
    load_parameters(written({"/**": {"robot": "a"}, "ukf_nespm": SD}), "/auv/ukf_nespm")
    assert "other nodes: robot" in caplog.text and "/ukf_nespm is not read" in caplog.text


@pytest.mark.parametrize(
    ("node", "name"),
    [
        *(("/**", name) for name in ("dvl.noise", "dlv.sd", "DVL.sd", "dvl_sd", "dvl10.sd")),
        ("/**", "gyro_noise"),
        ("ukf_nespm", "robot"),
    ],
)
def test_a_misspelt_name_is_still_an_error(written, node, name):
    with pytest.raises(InputError, match=f"unknown parameter {name}"):
        load_parameters(written({node: {name: 1}}))


def test_a_key_that_is_repeated_for_another_node_is_left_to_rcl(tmp_path, in_node):
    text = "/**: {ros__parameters: {dvl.sd: 0.5}}\ncamera: {ros__parameters: {fps: 1, fps: 2}}"
    (file := tmp_path / "p.yaml").write_text(text)
    assert load_parameters(file) == in_node(file) == Parameters().updated(SD)


def test_two_vehicles_are_not_mixed(written):
    with pytest.raises(InputError, match="cannot tell which"):
        load_parameters(written({"/auv/**": SD, "/boat/**": OTHER}))
