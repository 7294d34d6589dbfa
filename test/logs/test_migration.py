"""robot_localization's files become ours, and what does not carry over is named."""

import math

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support import filtered, mission
from typer.testing import CliRunner

from ukf_nespm_ros.cli.main import app
from ukf_nespm_ros.core import InputError, Parameters
from ukf_nespm_ros.logs import load_parameters
from ukf_nespm_ros.migration.conversion import UNKNOWN_NODE, UNKNOWN_PARAMETER, migrated

STATES = "x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az"


def fused(name, topic, states, **options):
    mask = [state in states.split() for state in STATES.split()]
    return {name: topic, f"{name}_config": mask} | {f"{name}_{k}": v for k, v in options.items()}


def ros2(**nodes):
    return {name: {"ros__parameters": values} for name, values in nodes.items()}


IMU = fused("imu0", "ahrs", "vroll vpitch vyaw ax ay az", remove_gravitational_acceleration=True)
COMPASS = IMU | fused("imu0", "ahrs", "roll pitch yaw vroll vpitch vyaw ax ay az")
DVL = fused("twist0", "dvl", "vx vy vz")
GPS = fused("odom0", "odometry/gps", "x y")
USUAL = {"imu.topic": "ahrs", "dvl.topic": "dvl", "output.rate": 30.0, "output.map_tf": "never"}
BEST, MAP_TF = {"output.filtered": "best"}, {"output.map_tf": "always"}


UNKNOWN = {UNKNOWN_NODE, UNKNOWN_PARAMETER}


@pytest.fixture
def convert(tmp_path):
    def run(*trees):
        """Return the parameters that differ from the defaults once loaded, and what is printed."""
        files = [tmp_path / f"{k}.yaml" for k in range(len(trees))]
        for file, tree in zip(files, trees, strict=True):
            file.write_text(tree if isinstance(tree, str) else yaml.safe_dump(tree), "utf-8")
        draft = run.draft = migrated(files)
        (tmp_path / "ours.yaml").write_text(draft.text("title"), "utf-8")
        values = {name: value for name, (value, _) in draft.values.items()}
        assert load_parameters(tmp_path / "ours.yaml") == Parameters().updated(values)
        return values, " ".join(" ".join(draft.lists()).split())

    return run


def test_a_pool_vehicle(convert):
    values, said = convert(
        ros2(
            ekf=fused("imu0", "ahrs", "roll pitch vroll vpitch")
            | fused("odom0", "/dvl/odom", "vx vy", differential=True)
            | fused("pose0", "depth", "z", relative=True)
            | fused("twist0", "fog", "vyaw", queue_size=50)
            | {"frequency": 20, "publish_tf": False, "base_link_frame": "/hull", "tf_prefix": "a"}
            | {"smooth_lagged_data": True, "history_length": 5, "initial_state": [0.0] * 15}
        )
    )
    assert values == {
        "imu.topic": "ahrs",
        "gyro.topic": "fog",
        "gyro.axes": "z",
        "dvl.topic": "/dvl/odom",
        "depth.topic": "depth",
        "output.map_frame": "a/map",
        "output.odom_frame": "a/odom",
        "output.base_frame": "a/hull",
        "output.rate": 20.0,
        "output.tf": False,
        "filter.max_delay": 5.0,
    }
    for words in ("must include gravity", "vz must be measured", "no longer relative", "_queue_"):
        assert words in said


@pytest.mark.parametrize(
    "tree",
    [
        IMU | DVL,
        {"auv": {"fusion": IMU | DVL}},
        {"auv": ros2(fusion=IMU | DVL)},
        ros2(**{"/**": IMU | DVL, "thrusters": {"gain": 2}}),
        ros2(**{"/**": IMU | {"twist0": "overridden"}, "/**/fusion": DVL}),
        ros2(**{"/*/fusion": IMU, "/auv/fusion": DVL}),
    ],
)
def test_ros_1_and_ros_2_layouts(convert, tree):
    assert convert(tree)[0] == USUAL


def test_a_later_file_overrides_an_earlier_one(convert):
    values, _ = convert(ros2(ekf=IMU | DVL | {"frequency": 5}), ros2(ekf={"frequency": 30}))
    assert values == USUAL


@pytest.mark.parametrize(
    ("more", "changes", "words"),
    [
        (COMPASS, {"heading.enabled": True}, "taken for a compass"),
        (COMPASS | {"imu0_relative": True}, {}, "yaw still starts at zero"),
        ({"imu0_remove_gravitational_acceleration": False}, {}, "must now publish with gravity"),
        (
            fused("imu1", "fog", "yaw vroll vpitch vyaw"),
            {"gyro.topic": "fog", "gyro.axes": "xyz"},
            "imu1 (yaw): heading comes only from",
        ),
        (fused("twist0", "dvl", "vx vy vz vyaw"), {}, "twist0 (vyaw): one further gyro"),
        (fused("odom0", "log", "vx"), {"dvl2.topic": "log"}, "in place of dvl2.topic"),
        (
            fused("odom0", "nav", "z vx vy vz"),
            {"dvl2.topic": "nav", "depth.topic": "nav"},
            "negative under water",
        ),
        (
            fused("pose0", "tags", "x y z roll yaw") | fused("pose1", "usbl", "x y"),
            {
                "pose.topic": "tags",
                "pose.axes": "xyz_yaw",
                "pose2.topic": "usbl",
                "pose2.axes": "xy",
            }
            | BEST,
            "pose0 (roll): roll and pitch come from",
        ),
        (fused("pose0", "camera", "x y", differential=True), {}, "not differenced"),
        (fused("pose0", "depth", "x y z"), {"depth.topic": "depth"}, "measures only depth"),
        (fused("pose0", "dvl/pose", "x y z"), {}, "only its integrated velocity"),
        (
            fused("pose0", "z_odom", "z") | fused("pose1", "z_map", "z"),
            {"depth.topic": "z_odom", "depth2.topic": "z_map"},
            "Remove depth2.topic if z_map and z_odom come from the same sensor",
        ),
        (
            fused("pose0", "turn", "roll pitch yaw"),
            {"heading.topic": "turn", "heading.enabled": True},
            "turn must give the orientation of base_link",
        ),
        (fused("pose0", "wall", "x"), {}, "pose0 (x): a position needs both"),
        (fused("pose1", "depth", "z"), {}, "as pose0 is missing"),
        (fused("twist1", "odd", "x y z"), {}, "twist1: robot_localization fused nothing"),
        (fused("pose0", "depth", "z") | {"two_d_mode": True}, {}, "nothing of it in two_d_mode"),
        (fused("odom0", "odometry/filtered", "x y"), {}, "a filter's output"),
        ({"world_frame": "map"}, {"output.filtered": "map"} | MAP_TF, "Stop any other source"),
        (GPS, {"fix.topic": "gps/fix"} | BEST, "setUTMZone"),
        ({"disabled_at_startup": True}, {"output.wait_for_enable": True}, ""),
        (
            fused("imu1", "compass", "roll pitch yaw"),
            {"heading.topic": "compass", "heading.enabled": True},
            "The yaw of compass",
        ),
        (
            fused("imu0", "ahrs", "ax ay az") | fused("twist1", "angular", "vroll vpitch vyaw"),
            {"imu.rate_topic": "angular"},
            "must have the axes of ahrs",
        ),
        ({"imu0": "$(var imu)"}, {"imu.topic": "$(var imu)"}, "Fill in imu.topic by hand"),
        ({"world_frame": "Odom"}, {}, "world_frame Odom: it is neither"),
        ({"use_sim_time": True}, {}, "use_sim_time:=true"),
        ({"frequncy\nb": 5}, {}, "frequncy b: not known"),
        ({"use_control": True}, {}, "use_control: commands are not fused"),
    ],
)
def test_each_input_gets_its_role_or_a_reason(convert, more, changes, words):
    values, said = convert(IMU | DVL | more)
    assert values == USUAL | changes
    assert words in said


def test_the_last_of_two_lines_holds_as_in_ros(convert):
    values, said = convert(
        f"frequency: 5\n'frequency': 6\n{yaml.safe_dump(IMU | DVL)}frequency: 30"
    )
    assert values == USUAL and "frequency on line 1, frequency on line 2: a later line" in said


def test_what_is_missing_is_said(convert):
    values, said = convert(fused("pose0", "depth", "z"))
    assert values["dvl.enabled"] is False and "No IMU was fused" in said


def test_no_imu_and_an_unused_dvl_are_said_first(convert):
    values, said = convert(fused("odom0", "imu/odom", "roll pitch vroll vpitch vyaw") | DVL)
    assert said.startswith("Mend this first: - No IMU") and "gyro.topic" not in values
    _, said = convert(IMU | fused("pose0", "dvl/position", "x y", differential=True))
    assert said.startswith("Mend this first: - No DVL is used, as dvl/position")
    assert convert(IMU | DVL)[1].startswith("To check:")


def test_topics_for_single_axes_are_not_the_imu(convert):
    tree = fused("imu0", "xsens", "roll pitch") | fused("imu1", "fog/gyro", "vroll vpitch vyaw")
    for k, axis in enumerate("xyz"):
        tree |= fused(f"imu{k + 2}", f"fog/accel_{axis}", f"a{axis}")
    values, said = convert(tree | DVL)
    assert values["imu.topic"] == "xsens" and "imu.kind" not in values
    assert "fog/gyro" in (values.get("gyro.topic"), values.get("imu.rate_topic"))
    assert not any("accel" in str(value) for value in values.values())
    assert "imu4 (az): only the main IMU's accelerations are read" in said


@pytest.mark.parametrize(
    "source", [fused("imu0", "bno", "roll pitch yaw"), fused("pose0", "bno", "roll pitch yaw")]
)
def test_a_team_that_fused_only_an_orientation_is_driven_by_it(convert, source):
    values, said = convert(source | DVL)
    mode = {"imu.topic": "bno", "imu.kind": "attitude", "heading.enabled": True}
    assert values == USUAL | mode and not said.startswith("Mend this first")


def test_a_lone_axis_is_no_imu_and_a_pose_with_depth_gives_the_attitude(convert):
    assert "imu.topic" not in convert(fused("imu0", "accel_x", "ax") | DVL)[0]
    values, _ = convert(fused("pose0", "state", "z roll pitch yaw") | DVL)
    assert (values["imu.kind"], values["imu.topic"], values["depth.topic"]) == (
        "attitude",
        "state",
        "state",
    )


@pytest.mark.parametrize("topic", ["gps/vel", "ublox/fix_velocity", "/navsat/velocity"])
def test_a_gnss_velocity_is_not_a_dvl(convert, topic):
    values, said = convert(IMU | fused("twist0", topic, "vx vy"))
    assert values["dvl.enabled"] is False and "a GNSS velocity is in a world frame" in said
    assert convert(IMU | DVL | fused("twist1", topic, "vx vy"))[0] == USUAL


def test_the_output_of_param_dump(convert):
    unset = dict.fromkeys(
        ["imu1", "odom0", "pose0", "initial_state", "tf_prefix", "control_config"]
    )
    more = {"twist1": "", "imu0_pose_rejection_threshold": 1.7976931348623157e308, "debug": False}
    more |= {"qos_overrides": {"/tf": {"publisher": {"depth": 100}}}, "sensor_timeout": 0.03}
    values, _ = convert(ros2(**{"/auv/ekf_node": IMU | DVL | unset | more}))
    assert values == USUAL and not UNKNOWN & convert.draft.dropped.keys()


def test_the_file_that_launch_writes_for_its_own_parameters(convert):
    own = DVL | {"twist0_config": tuple(DVL["twist0_config"]), "disabled_at_startup": True}
    text = yaml.dump(ros2(**{"/ekf": own}))
    assert "!!python/tuple" in text
    values, said = convert(ros2(ekf=IMU), text)
    assert values == USUAL | {"output.wait_for_enable": True} and "--params-file" in said


def test_two_filters_and_navsat_become_one_node(convert):
    navsat = {"magnetic_declination_radians": 0.1, "yaw_offset": math.pi / 2}
    navsat |= {"wait_for_datum": True, "datum": [44.1, 9.8, 0.0, "map", "base_link"]}
    filters = ros2(
        a_map=COMPASS | DVL | GPS | {"world_frame": "map", "frequency": 5.0}, b_odom=COMPASS | DVL
    )
    values, said = convert(filters, navsat)
    assert values == USUAL | MAP_TF | {
        "heading.enabled": True,
        "heading.declination": pytest.approx(-0.1 - math.pi / 2),
        "fix.topic": "gps/fix",
        "origin.latitude": 44.1,
        "origin.longitude": 9.8,
        "initial.position_sd": 1000.0,
    }
    assert "One node stands for b_odom and a_map" in said and "frequency 5:" in said
    values, said = convert(filters | ros2(navsat=navsat | {"wait_for_datum": False}))
    assert "origin.latitude" not in values and "not used without wait_for_datum" in said


def test_navsat_that_only_converted_waypoints_is_said_first(convert):
    navsat = {"zero_altitude": True, "tf_prefix": "auv"}
    _, said = convert(ros2(ekf=IMU | DVL, navsat_transform=navsat))
    assert said.startswith("Mend this first: - fromLL and toLL answer zero")
    assert "zero_altitude: fromLL gives" in said and not UNKNOWN & convert.draft.dropped.keys()
    for ekf, more in ((IMU | DVL | GPS, {}), (IMU | DVL, {"wait_for_datum": True})):
        convert(ros2(ekf=ekf, navsat_transform=navsat | more))
        assert not convert.draft.urgent


def test_the_filter_in_map_names_the_map_frame(convert):
    world = {"map_frame": "auv/map", "world_frame": "auv/map"}
    values, said = convert(ros2(near=IMU | DVL, far=IMU | DVL | world))
    assert values == USUAL | MAP_TF | {"output.map_frame": "auv/map"} and "map_frame" not in said


def test_a_vehicle_that_starts_far_from_the_datum_takes_its_fixes_at_once(convert):
    tables, given = mission(seconds=6, aids=("fix", "depth"))
    datum = [given.origin.latitude - 0.005, given.origin.longitude, 0.0]
    values, _ = convert(IMU | DVL | GPS, {"wait_for_datum": True, "datum": datum})
    result = filtered(tables, given, values)
    assert result.track.position[-1, 1] == pytest.approx(555, abs=15)
    assert not result.status.sensors["fix"].rejected


def test_the_initial_velocity_is_turned_from_the_body_to_the_world(convert):
    rpy, velocity = [0.1, -0.2, 1.0], [1.0, 0.2, 0.0]
    values, said = convert(IMU | DVL | {"initial_state": [3, 4, 0, *rpy, *velocity] + [0] * 6})
    assert values["initial.rpy"] == rpy and "x 3 and y 4 on set_pose" in said
    turned = Rotation.from_euler("xyz", rpy).apply(velocity)
    assert np.array(values["initial.velocity"]) == pytest.approx(turned, abs=1e-6)


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        ("", "holds no parameters"),
        ("<launch/>", "is a launch file.*--params-file"),
        (ros2(ekf={}), "may give nothing for it on Jazzy.*--params-file"),
        ("imu0: [", "not valid YAML"),
        ({"yaw_offset": 0.0}, "no robot_localization filter"),
        (IMU | {"imu0_config": [True] * 14}, "imu0_config must be a list of 15 .* the 14 values"),
        (IMU | {"imu0_config": ["true false"] * 15}, "with commas between"),
        (IMU | {"imu0": None}, "imu0 must be a name, not empty"),
        (IMU | {"frequency": "fast"}, "frequency must be a number"),
        (IMU | {"frequency": -1}, "frequency cannot be carried over"),
        (ros2(a=IMU, b=IMU | {"base_link_frame": "other"}), "different vehicles"),
    ],
)
def test_bad_input_is_refused_with_its_cause(convert, tree, words):
    with pytest.raises(InputError, match=words):
        convert(tree)


def test_the_command_writes_a_file_and_never_over_its_input(tmp_path):
    theirs, ours = tmp_path / "ekf.yaml", tmp_path / "ours.yaml"
    theirs.write_text(text := yaml.safe_dump(ros2(ekf=IMU | DVL)), "utf-16")
    done = CliRunner().invoke(app, ["migrate", str(theirs), "--out", str(ours)])
    assert done.exit_code == 0 and "To check:" in done.output
    assert load_parameters(ours).dvl.topic == "dvl" and "# twist0 (vx vy vz)" in ours.read_text()
    done = CliRunner().invoke(app, ["migrate", str(theirs), "--out", str(theirs)])
    assert "is an input" in str(done.exception) and theirs.read_text("utf-16") == text
    assert sorted(tmp_path.iterdir()) == [theirs, ours]
