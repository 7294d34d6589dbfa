"""`process` and `Dive`: the track, poses at given times, and the survey columns."""

import sys
from datetime import datetime, timezone

import dives
import numpy as np
import pytest
from dives import cut, held
from scipy.spatial.transform import Rotation
from support import NO_START, NOWHERE, during, filtered, run_log
from surveying import ARM, BED, MOUNT, add_altitudes, survey, true_poses

from ukf_nespm_ros.analysis import Dive, process
from ukf_nespm_ros.analysis.dive import processed
from ukf_nespm_ros.analysis.dive.poses import Point, interpolated, moved
from ukf_nespm_ros.core import Estimate, InputError
from ukf_nespm_ros.core.output import values_of
from ukf_nespm_ros.logs.corrections import exclusion_in
from ukf_nespm_ros.logs.folders import log_of, write_folder
from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START

pyproj = pytest.importorskip("pyproj")
TABLES, PARAMETERS = survey()
TIMES = START + np.random.default_rng(0).uniform(5, 59, 200)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    written = write_folder(tmp_path_factory.mktemp("survey") / "log", TABLES, PARAMETERS)
    return add_altitudes(written, TABLES, PARAMETERS)


@pytest.fixture(scope="module")
def dive(folder):
    return process(folder, smooth=True, rate=1)


def pose_errors(estimates, positions, attitudes):
    turn = (Rotation.from_quat(estimates.orientation) * attitudes.inv()).as_rotvec()
    return np.hstack([estimates.position - positions, turn])


@pytest.mark.slow_unless(smooth=True, seeds=3)
@pytest.mark.parametrize("seeds", [3, 20])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_cameras_poses_match_the_truth_within_their_covariance(smooth, seeds):
    squares = []
    for seed in range(seeds):
        tables, parameters = survey(seed=seed)
        poses = process(log_of("survey", tables, parameters), smooth).at(TIMES, ARM, MOUNT)
        error = pose_errors(poses, *true_poses(tables, TIMES))
        scaled = np.linalg.solve(poses.pose_covariance, error[..., None])[..., 0]
        squares.append(np.sum(scaled * error, axis=1))
    inside = np.mean(np.array(squares) < 20.06)  # the 3 sigma level of six degrees of freedom
    print(
        f"smooth {smooth}: mean normalised square {np.mean(squares):.1f} of 6, {inside:.1%} inside"
    )
    assert 1.5 < np.mean(squares) < 9.0 and inside > 0.97


def test_the_covariance_at_a_point_is_that_of_many_drawn_poses(dive):
    base, rng = dive.track[np.full(20000, 20)], np.random.default_rng(1)
    root = rng.normal(size=(6, 6)) * np.repeat([0.02, 0.01], 3)[:, None]
    base.pose_covariance[:], base.twist_covariance[:] = root @ root.T, root @ root.T
    drawn, errors = Estimate(values_of(base).copy()), rng.normal(size=(len(base), 6)) @ root.T
    drawn.position[:] += errors[:, :3]
    drawn.orientation[:] = (
        Rotation.from_rotvec(errors[:, 3:]) * Rotation.from_quat(base.orientation)
    ).as_quat()
    drawn.velocity[:] += errors[:, :3]
    drawn.angular_velocity[:] += errors[:, 3:]
    mean, each = (moved(k, Point(ARM, MOUNT)) for k in (base, drawn))
    pose = pose_errors(each, mean.position, Rotation.from_quat(mean.orientation))
    twist = np.hstack([each.velocity, each.angular_velocity])
    assert np.cov(pose.T) == pytest.approx(mean.pose_covariance[0], abs=1.5e-4)
    assert np.cov(twist.T) == pytest.approx(mean.twist_covariance[0], abs=1.5e-4)


def test_a_points_velocity_is_the_rate_of_its_position(dive):
    t = START + 20.003 + np.array([-0.002, 0.0, 0.002])
    poses = dive.at(t, ARM, MOUNT)
    world = Rotation.from_quat(poses.orientation[1]).apply(poses.velocity[1])
    assert (poses.position[2] - poses.position[0]) / (t[2] - t[0]) == pytest.approx(world, abs=0.01)


def on_a_circle(t, shift=0.0):
    """Return the estimates of a vehicle at 1 m/s on a circle with a radius of 2 m."""
    place = 2 * np.exp(0.5j * t) + shift
    turn = Rotation.from_rotvec(np.outer(0.5 * t + np.pi / 2, [0, 0, 1])).as_quat(canonical=True)
    rows = np.column_stack([t, place.real, place.imag, 0 * t, turn, 1 + 0 * t, 0 * t, 0 * t])
    track = Estimate.joined(
        [Estimate.of(row, np.eye(6).ravel(), np.eye(6).ravel()) for row in rows]
    )
    track.angular_velocity[:, 2] = 0.5
    return track


def test_interpolation_follows_a_circle_between_sparse_estimates():
    t = np.arange(13.0)
    found, true = interpolated(on_a_circle(t), on_a_circle(t + 1), t + 0.4), on_a_circle(t + 0.4)
    errors = pose_errors(found, true.position, Rotation.from_quat(true.orientation))
    assert np.abs(errors).max() < 1e-3  # a straight line would be 0.06 m off


@pytest.mark.parametrize(("at", "shift"), [(0.04, 0.0), (0.06, 30.0)])
def test_across_a_jump_the_nearer_side_is_carried_on(at, shift):
    t = np.zeros(1)
    found = interpolated(on_a_circle(t), on_a_circle(t + 0.1, 30.0), t + at)
    assert found.motion == pytest.approx(on_a_circle(t + at, shift).motion, abs=2e-3)


def test_the_rate_thins_the_track_but_not_the_poses(dive, folder):
    whole = process(str(folder), smooth=True)
    assert isinstance(dive, Dive) and (len(dive.track), len(whole.track)) == (61, 6001)
    assert np.array_equal(dive.at(TIMES).motion, whole.at(TIMES).motion)
    assert whole.at(whole.track.t).position == pytest.approx(whole.track.position, abs=1e-6, rel=0)


@pytest.mark.parametrize("rate", [None, 3.0])
def test_it_gives_and_writes_what_run_does(tmp_path, rate):
    log = log_of("test", TABLES, PARAMETERS.updated({"output.rate": rate or 0.0}))
    ours = process(log_of("test", TABLES, PARAMETERS), rate=rate)
    assert np.array_equal(ours.track.motion, filtered(TABLES, log.parameters).track.motion)
    for suffix in "csv", "tum", "gpx":
        ours.write(tmp_path / f"a.{suffix}")
        run_log(log, tmp_path / f"b.{suffix}", False, None, not rate)
        assert (tmp_path / f"a.{suffix}").read_text() == (tmp_path / f"b.{suffix}").read_text()


def test_it_never_writes_over_its_log(dive, folder):
    with pytest.raises(InputError, match="is an input"):
        dive.write(folder / "imu.csv")


def test_times_may_be_dates_of_any_kind(dive):
    pandas = pytest.importorskip("pandas")
    date = datetime.fromtimestamp(START + 10.25, timezone.utc)
    aware = pandas.Series([date]).dt.tz_convert("Asia/Tokyo")
    for times in [date], [date.isoformat()], aware, np.array([date.replace(tzinfo=None)], "M8[ms]"):
        assert dive.at(times).t.tolist() == [START + 10.25]
    assert dive.at(START + 10.25).position.shape == (3,)


def test_times_outside_the_track_are_empty_and_all_outside_is_an_error(dive):
    with pytest.warns(UserWarning, match="2 of 3 times"):
        found = dive.at([START + 99, START + 9, np.nan], ARM)
    assert np.isnan(found.position[:, 0]).tolist() == [True, False, True]
    with pytest.raises(InputError, match=r"23:13:25 to .*22:13:20 to .* clock"):
        dive.at(START + 3600 + np.arange(5.0, 9.0))


def test_a_gap_of_the_imu_is_no_part_of_the_track():
    tables = dict(TABLES)
    cut(tables, "imu", 30, 34)
    with pytest.warns(UserWarning, match="1 of 3"):
        found = process(log_of("gap", tables, PARAMETERS)).at(START + np.array([29, 32, 35]))
    assert np.isnan(found.position[:, 0]).tolist() == [False, True, False]


def with_clock_set(step, at=30):
    """Return the survey with a step in all stamps. A step of START is from the time since boot."""
    late = {k: rows[:, 0] >= START + at for k, rows in TABLES.items() if k != "reference"}
    tables = {k: TABLES[k].copy() for k in late}
    for name, rows in tables.items():
        rows[:, 0] += step * late[name] - START * (step == START)
    return log_of("clock", tables, PARAMETERS)


def test_times_that_occur_twice_after_a_clock_was_set_back_are_empty():
    with pytest.warns(UserWarning, match="occur twice"):
        found = process(with_clock_set(-10)).at(START + np.array([15, 25, 35]))
    assert np.isnan(found.position[:, 0]).tolist() == [False, True, False]


def test_a_camera_on_utc_finds_the_time_before_the_clock_was_set_to_the_date():
    t = START + np.array([15.0, 45.0])
    expected = process(log_of("test", TABLES, PARAMETERS)).at(t)
    assert process(with_clock_set(START)).at(t).motion == pytest.approx(
        expected.motion, abs=0.1, rel=0
    )


def test_a_camera_on_the_vehicles_clock_does_too():
    found = process(with_clock_set(START)).at([15.0, START + 15, START + 45])
    assert found.position[0] == pytest.approx(found.position[1]) and found.t[0] == 15.0


def test_an_exclusion_counts_its_seconds_as_the_findings_do_after_a_clock_step():
    dive = processed(with_clock_set(20), exclude=[exclusion_in("fix,54.5,70")])
    assert dive.status.sensors["fix"].received == len(TABLES["fix"]) - 6


def test_the_survey_columns_agree_with_the_truth_and_with_pyproj(dive):
    table = dive.table(dive.at(TIMES, ARM))
    positions, attitudes = true_poses(TABLES, TIMES, mount=(0, 0, 0))
    nautical = Rotation.from_quat([1, 1, 0, 0]) * attitudes * Rotation.from_quat([1, 0, 0, 0])
    ours = np.column_stack([table[name] for name in ("roll", "pitch", "heading")])
    assert np.abs((ours - nautical.as_euler("xyz", degrees=True) + 180) % 360 - 180).max() < 3.0
    assert table["depth"] == pytest.approx(-positions[:, 2], abs=0.1)
    assert table["altitude"] == pytest.approx(positions[:, 2] - BED, abs=0.03)
    assert set(table["crs"]) == {"EPSG:32636"}
    origin = PARAMETERS.origin
    local = f"+proj=ortho +ellps=WGS84 +lat_0={origin.latitude} +lon_0={origin.longitude}"
    grid = pyproj.Transformer.from_crs(local, "EPSG:32636").transform(table["x"], table["y"])
    assert np.array([table["easting"], table["northing"]]) == pytest.approx(
        np.array(grid), abs=2e-3
    )
    assert table["utc"].astype("int64") / 1e6 == pytest.approx(TIMES, abs=1e-6, rel=0)


def test_a_projection_for_another_place_is_warned_of_and_a_wrong_one_refused(dive):
    with pytest.warns(UserWarning, match="is not made for the place"):
        assert set(dive.table(crs="epsg:32630")["crs"]) == {"EPSG:32630"}
    for code, words in ("EPSG:4326", "no projection"), ("mine", "no known"):
        with pytest.raises(InputError, match=words):
            dive.table(crs=code)


def test_without_north_an_origin_or_a_depth_those_columns_are_empty():
    tables = {name: TABLES[name] for name in ("imu", "dvl")}
    table = process(log_of("bare", tables, PARAMETERS.updated(NO_START | NOWHERE)), rate=1).table()
    assert "lat" not in table and np.isfinite(table["roll"]).all()
    assert all(np.isnan(table[k]).all() for k in ("heading", "easting", "depth", "altitude"))


def test_rows_before_the_first_fix_get_their_place_and_poses_a_wider_covariance():
    tables = TABLES | {"fix": TABLES["fix"][during(TABLES["fix"], 30, 99)]}
    late = process(
        log_of("late", tables, PARAMETERS.updated(NOWHERE | {"initial.position_sd": 0.0}))
    )
    fixes = TABLES["fix"][5:25]
    found = late.at(fixes[:, 0], PARAMETERS.fix.position)
    misses = np.hypot(*((found.geodetic[:, :2] - fixes[:, 1:3]) * [111e3, 93e3]).T)
    assert np.isfinite(late.track.geodetic).all() and misses.max() < 5.0
    assert (misses < 3 * np.hypot(found.sd[:, 0], 0.8)).all() and found.sd[0, 0] > late.track.sd[
        500, 0
    ]


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(4))
def test_smoothing_finds_no_north_in_fixes_that_come_only_at_rest(seed):
    speed = course((0, 1), (60, 1), (64, 0), (99, 0))
    tables, parameters = dives.dive(95, seed, speed=speed, yaw=held(2.5), fixes=True)
    cut(tables, "fix", 0, 70)
    late = process(log_of("late", tables, parameters.updated(NO_START | NOWHERE)), smooth=True)
    first, start = (
        late.at(START + 5.0),
        np.array([parameters.origin.latitude, parameters.origin.longitude]),
    )
    miss = np.hypot(*(first.geodetic[:2] - start) * [111e3, 93e3])
    assert not late.status.north_known and miss < 3 * first.sd[0]


def test_estimates_that_cannot_be_right_are_an_error():
    tables = TABLES | {"imu": TABLES["imu"] * [1, 0.102, 0.102, 0.102, 1, 1, 1]}
    with pytest.raises(InputError, match=r"imu\.accel_scale"):
        process(log_of("in g", tables, PARAMETERS))


def test_a_notebook_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    process(log_of("test", TABLES, PARAMETERS), smooth=True, rate=1)
    drawn = capsys.readouterr().err.split("\r")
    assert len(drawn) > 10 and drawn[-1].endswith("#] 100%\n")
