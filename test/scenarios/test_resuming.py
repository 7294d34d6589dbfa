"""Carrying on from resume.file, with `run`. test/ros kills the node."""

import json
import re

import numpy as np
import pytest
from arrivals import (
    BEACONS,
    assert_same_estimate,
    assert_same_status,
    count_before,
    crowded_dive,
    plain_dive,
    play,
    restarted,
    samples_of,
    with_a_reversed_gyro,
    with_slow_imu,
)
from dives import dive, held, lose_lock, ranges_to, water_track
from support import MISTAKEN, NO_START, command, during, filtered, run_log, with_codes

from ukf_nespm_ros.core import ImuBlock, Mount, Navigator
from ukf_nespm_ros.core.navigator import pipeline_of
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START


def run(tables, parameters, folder, first, last, **settings):
    part = {name: rows[during(rows, first, last)] for name, rows in tables.items()}
    values = {"resume.file": str(folder / "state.json")} | {
        k.replace("_", ".", 1): v for k, v in settings.items()
    }
    run_log(log_of("part", part, parameters.updated(values)), folder / "o.csv", False, None)
    return np.genfromtxt(folder / "o.csv", delimiter=",", names=True)


@pytest.mark.slow_unless(split=40, settings=NO_START)
@pytest.mark.parametrize("settings", [{}, NO_START, {"filter.states": "paper"}])
@pytest.mark.parametrize("split", [40, 75])
def test_a_mission_in_two_logs_joins_up(tmp_path, capsys, settings, split):
    tables, parameters = dive(110, current=(0.2, 0, 0), fixes=not settings)
    tables["water"] = water_track(tables, parameters, (0.2, 0, 0))[:60]
    lose_lock(tables, 65, 85)
    parameters = parameters.updated(settings)
    whole = filtered(tables, parameters).track[-1]
    run(tables, parameters, tmp_path, 0, split)
    rows = run(tables, parameters, tmp_path, split, 111)
    assert rows["t"][0] == START + split and "resume it carried on" in capsys.readouterr().out
    assert [rows[k][-1] for k in "xyz"] == pytest.approx(whole.position, abs=1.0)
    assert rows["sd_x"][-1] == pytest.approx(whole.sd[0], rel=0.15)


def test_the_time_that_it_was_down_is_in_the_covariance(tmp_path):
    tables, parameters = dive(100)
    before = run(tables, parameters, tmp_path, 0, 52)[-1]
    after = run(tables, parameters, tmp_path, 66, 101)
    miss = np.hypot(*(np.array([after["x"], after["y"]]).T - tables["reference"][-1, 1:3])[-1])
    assert after["sd_x"][0] > 3 * before["sd_x"] and after["sd_yaw"][0] > 1
    assert 3 < miss < 3 * np.hypot(after["sd_x"][-1], after["sd_y"][-1])


def test_the_smoother_carries_on_too(tmp_path):
    tables, parameters = dive(60)
    run(tables, parameters, tmp_path, 0, 30)
    rest = {name: rows[during(rows, 30, 61)] for name, rows in tables.items()}
    log = write_folder(tmp_path / "log", rest, parameters)
    setting = f"resume.file={tmp_path}/state.json"
    done = command("run", log, "--smooth", "--set", setting, "--out", tmp_path / "o.csv")
    first = np.loadtxt(tmp_path / "o.csv", delimiter=",", skiprows=1)[0]
    assert done.returncode == 0 and first[1:4] == pytest.approx(rest["reference"][0, 1:4], abs=2.0)


@pytest.mark.parametrize(
    ("spoil", "start", "settings", "words"),
    [
        (lambda text: text[:300], 10, {}, "damaged"),
        (lambda text: "", 10, {}, "damaged"),
        (lambda text: "[" * 100_000, 10, {}, "damaged"),
        (lambda text: text.replace('"t": 17', '"t": 16'), 10, {}, "damaged"),
        (lambda text: text.replace('"version": 2', '"version": 3'), 10, {}, "format version 3"),
        (str, 15, {"resume_max_age": 4}, "5 s old, more than resume.max_age"),
        (str, 0, {}, "from 10 s after the first IMU sample"),
        (str, 10, {"dvl_rpy": [0, 0, 0]}, "another set-up: dvl.rpy differs"),
        (str, 10, {"origin_latitude": 10.0}, "another set-up: origin.latitude differs"),
    ],
)
def test_a_state_that_cannot_be_used_gives_a_warning_and_a_fresh_start(
    tmp_path, capsys, spoil, start, settings, words
):
    tables, parameters = dive(20)
    run(tables, parameters, tmp_path, 0, 10)
    file = tmp_path / "state.json"
    file.write_text(spoilt := spoil(file.read_text()))
    first = run(tables, parameters, tmp_path, start, 21, **settings)[0]
    assert re.search(f"warning: this is a fresh start.*{words}", capsys.readouterr().err)
    assert (first["x"], first["y"]) == (0, 0) and json.loads(file.read_text())["state"]
    kept = [each.read_text() for each in tmp_path.glob("*.unused")]
    assert kept == [spoilt] * (spoil is not str or "set-up" in words or "differs" in words)


def test_logs_that_share_a_few_samples_join_up(tmp_path, capsys):
    tables, parameters = dive(20)
    last = run(tables, parameters, tmp_path, 0, 10)[-1]
    first = run(tables, parameters, tmp_path, 9.8, 21)[0]
    assert "resume it carried on" in capsys.readouterr().out
    assert first["t"] > last["t"] and first["x"] == pytest.approx(last["x"], abs=0.05)


def test_the_file_is_never_an_input_or_an_output(tmp_path):
    log = write_folder(tmp_path / "log", *dive(5))
    for name, words in (
        ("log/params.yaml", "is an input"),
        ("o.csv", "same file"),
        ("a/b", "exist"),
    ):
        done = command("run", log, "--set", f"resume.file={name}", "--out", "o.csv", cwd=tmp_path)
        assert done.returncode == 1 and words in done.stderr and list(tmp_path.iterdir()) == [log]


def test_mounts_from_tf_may_come_again_after_the_imu():
    tables, parameters = dive(20)
    mount = Mount("imu", parameters.imu.position, parameters.imu.rpy)
    first, second = (
        Navigator(parameters.updated({"imu.position": None, "imu.rpy": None})) for _ in "12"
    )
    first.add(mount)
    first.add(ImuBlock(tables["imu"][:500]))
    pipeline_of(second).saved = json.loads(json.dumps(pipeline_of(first).to_save()))
    second.add(ImuBlock(tables["imu"][500:510]))
    second.add(mount)
    assert [event.kind for event in second.status().events] == ["resume"]
    assert second.estimate().position == pytest.approx(first.estimate().position, abs=0.2)


def assert_resumes(tables, parameters, *splits):
    """Restart at some times, and compare with a run that does not. Return that run's status."""
    parameters, samples = samples_of(tables, parameters)
    whole, resumed, done = Navigator(parameters), None, 0
    for count in [count_before(samples, t) for t in splits]:
        play(whole, part := samples[done:count])
        resumed, done = restarted(play(resumed, part) if resumed else whole, parameters), count
    for part in samples[done : done + 50], samples[done + 50 :]:  # at once, and in the end
        assert_same_estimate(play(resumed, part), play(whole, part))
        assert_same_status(resumed, whole, but=["resumed"])
        assert resumed.estimate().in_odom().motion[1:] == pytest.approx(
            whole.estimate().in_odom().motion[1:], abs=1e-9
        )
    assert [each.kind for each in resumed.status().events].count("resume") == len(splits)
    return whole.status()


@pytest.mark.slow_unless(seed=800)
@pytest.mark.parametrize("seed", range(800, 806))
def test_8_a_restart_at_any_time_changes_nothing_for_any_kind_of_sensor(seed):
    splits = np.sort(np.random.default_rng(seed).uniform(5, 45, 3))
    assert assert_resumes(*crowded_dive(seed), *splits).sensors["dvl"].rejected


@pytest.mark.slow_unless(seed=800)
@pytest.mark.parametrize("seed", range(800, 803))
def test_8_an_excluded_dvl_stays_excluded(seed):
    tables, parameters = plain_dive(seed, 70)
    tables["dvl"][during(tables["dvl"], 45, 71), 1] += 0.6
    status = assert_resumes(tables, parameters, np.random.default_rng(seed).uniform(50, 60))
    assert [each.sensor for each in with_codes(status.findings, "excluded")] == ["dvl"]
    assert status.verdict != "good"


@pytest.mark.slow_unless(seed=800)
@pytest.mark.parametrize("seed", range(800, 803))
def test_8_a_reset_to_a_depth_that_may_be_wrong_stays_in_the_covariance(seed):
    tables, parameters = plain_dive(seed, 70)
    tables["depth"][during(tables["depth"], 12, 71), 1] += 4.0
    status = assert_resumes(tables, parameters, 60)
    assert [each.sensor for each in with_codes(status.findings, "reset_to_sensor")] == ["depth"]
    assert filtered(tables, parameters, {"output.rate": 1.0}).track.sd[58:, 2].min() > 2.0


@pytest.mark.slow_unless(seed=800)
@pytest.mark.parametrize("seed", range(800, 803))
def test_8_a_misplaced_beacon_stays_known(seed):
    """It is first heard when the other two have shown north."""
    tables, parameters = plain_dive(seed, 70)
    ranges = ranges_to(tables, parameters, BEACONS, every=1)
    ranges[1::3, 2] += 30 / 111e3
    tables["range"] = np.delete(ranges, range(1, 30, 3), axis=0)
    status = assert_resumes(tables, parameters, np.random.default_rng(seed).uniform(35, 65))
    assert with_codes(status.findings, "beacon_misplaced")


@pytest.mark.slow_unless(seed=800, aid="range")
@pytest.mark.parametrize("aid", ["range", "fix"])
@pytest.mark.parametrize("seed", range(800, 803))
def test_8_a_search_for_north_goes_on(seed, aid):
    tables, parameters = plain_dive(seed, 45, fixes="usbl" if aid == "fix" else "none")
    if aid == "range":
        tables["reference"][:, 1:3] += 30, -25
        tables["range"] = ranges_to(tables, parameters, BEACONS)
    parameters = parameters.updated(NO_START | {"initial.position_sd": 50.0})
    early = {name: rows[during(rows, 0, 5)] for name, rows in tables.items()}
    assert not filtered(early, parameters).status.north_known
    assert assert_resumes(tables, parameters, 5, 12, 20).north_known


@pytest.mark.slow
def test_8_a_correction_of_the_setup_stays_in_use():
    status = assert_resumes(*with_a_reversed_gyro(20, 90), 65)
    assert with_codes(status.findings, *MISTAKEN)


def test_a_mount_of_numpy_arrays_is_saved():
    tables, parameters = plain_dive(1, 12)
    parameters, samples = samples_of(tables, parameters.updated({"dvl.position": None}))
    mount, count = Mount("dvl", np.array([0.3, 0, 0]), np.zeros(3)), count_before(samples, 10)
    navigator = play(Navigator(parameters), [mount, *samples[:count]])
    resumed = play(restarted(navigator, parameters), samples[count:])
    assert_same_estimate(resumed, play(navigator, samples[count:]))


def test_8_gyros_in_degrees_stay_known_after_the_turn_that_showed_them():
    tables, parameters = dive(50, yaw=course((2, 0.0), (14, 2.0)), rocking=held(0))
    tables["imu"][:, 4:] *= 57.3
    parameters, samples = samples_of(with_slow_imu(tables), parameters)
    navigator = play(Navigator(parameters), samples[: (count := count_before(samples, 40))])
    resumed = play(restarted(navigator, parameters), samples[count:])
    assert with_codes(resumed.status().findings, "gyros_in_degrees")
    assert_same_estimate(resumed, play(navigator, samples[count:]))
