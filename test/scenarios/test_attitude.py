"""The vehicle's own attitude drives the filter: imu.kind attitude, and how auto chooses it."""

import numpy as np
import pytest
from arrivals import BEACONS, play, restarted, samples_of
from dives import (
    beams_of,
    by_attitude,
    cut,
    dive,
    held,
    horizontal,
    lose_lock,
    outcome,
    ranges_to,
    water_track,
)
from scipy.spatial.transform import Rotation, Slerp
from support import NO_START, during, filtered

from ukf_nespm_ros.analysis.calibration import calibrate
from ukf_nespm_ros.core import (
    DvlSample,
    HeadingSample,
    ImuSample,
    InputError,
    Navigator,
    Parameters,
)
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START

SQUARE = course(*((60 * k + d, 0.3 + k * np.pi / 2) for k in range(20) for d in (0, 50)))
AT_ORIGIN = {"initial.position_sd": 0.0}


def reckoned(seconds, error=held(0), **plan):
    tables, parameters = dive(seconds, **plan)
    return tables, by_attitude(tables, parameters, error)


def warnings(result):
    return [each.text for each in result.status.findings if each.level != "note"]


def codes(status):
    return {each.code for each in status.findings}


def turn_attitude(tables, rows, rotation):
    own = tables["attitude"]
    own[rows, 1:5] = (rotation * Rotation.from_quat(own[rows, 1:5])).as_quat()


def level(t, yaw):
    return HeadingSample(t, (0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2)))


@pytest.mark.parametrize(("rate", "turn"), [(20, 0.1), (2, 0.1), (50, -0.4)])
def test_a_steady_turn_gives_the_circle_of_its_closed_form(rate, turn):
    given = {"imu.kind": "attitude", "heading.enabled": True, "heading.north": "geographic"}
    navigator = Navigator(Parameters().updated(given | {"dvl.rpy": (0, 0, 0)}))
    track = []
    for k in range(40 * rate + 1):
        t = k / rate
        navigator.add(level(t, turn * t))
        if not k % max(1, rate // 5):
            navigator.add(DvlSample(t, (1.0 + 1e-4 * (k % 7), 0.0, 0.0)))
        if t in (10, 40):
            track.append(complex(*navigator.estimate().position[:2]))
    chord = (np.exp(40j * turn) - np.exp(10j * turn)) / (1j * turn)
    assert abs(track[1] - track[0] - chord) < 0.05
    status = navigator.status()
    assert (status.imu_kind, status.imu_grade) == ("attitude", "")
    assert status.accel_bias == pytest.approx((0, 0, 0))


@pytest.mark.parametrize("compass", [True, False])
def test_a_healthy_dive_is_good_and_its_yaw_is_relative_without_the_compass(compass):
    tables, parameters = reckoned(150, settings=AT_ORIGIN)
    result = filtered(tables, parameters, {"heading.enabled": compass})
    assert result.status.verdict == "good" and result.status.north_known == compass
    ours, truth = result.at_reference.position, result.at_reference.position - result.error[:, :3]
    ours, truth = (each[:, 0] + 1j * each[:, 1] for each in (ours - ours[0], truth - truth[0]))
    assert np.abs(ours * np.exp(2.2j * (not compass)) - truth).max() < 1.0
    assert np.abs(result.error[:, 2]).max() < 0.2


def test_fixes_teach_the_offset_and_the_deviation_of_the_heading():
    def error(t):
        return 0.08 + 0.08 * np.sin(SQUARE(t)) + 0.04 * np.cos(2 * SQUARE(t))

    tables, parameters = reckoned(840, error, yaw=SQUARE, fixes=True, speed=held(1))
    cut(tables, "fix", 600)
    result = outcome(tables, parameters, {"heading.north": "unknown"})
    late, t = result.t > 600, np.arange(600, 840, 0.2)
    plain = np.abs(np.cumsum(0.2 * np.exp(1j * SQUARE(t)) * (np.exp(1j * error(t)) - 1))).max()
    assert horizontal(result)[late].max() < 0.5 * plain
    assert np.sqrt(np.mean(result.error[late, 5] ** 2)) < 0.3 * np.sqrt(np.mean(error(t) ** 2))


def test_fixes_find_north_for_a_relative_yaw_that_drifts():
    tables, parameters = reckoned(240, lambda t: 2.0 + 3e-4 * t, yaw=SQUARE, fixes=True)
    result = outcome(tables, parameters, {"heading.enabled": False})
    assert result.status.north_known and abs(result.error[-1, 5]) < 0.06 and not warnings(result)


def test_without_lock_the_vehicle_model_carries_the_speed_through_a_turn():
    tables, parameters = reckoned(120, settings=AT_ORIGIN)
    lose_lock(tables, 50, 80)
    result = outcome(tables, parameters)
    before, after = (np.abs(result.t - t).argmin() for t in (45, 80))
    assert np.hypot(*(result.error[after] - result.error[before])[:2]) < 2.0
    assert result.at_reference.sd[after, :2].max() > 2 * result.at_reference.sd[before, :2].min()


@pytest.mark.slow_unless(aid="range")
@pytest.mark.parametrize("aid", ["water", "range", "beams", "pose", "gyro"])
def test_every_aiding_sensor_is_used(aid):
    tables, parameters = dive(140, current=(0.15, 0, 0))
    truth, rates = tables["reference"], tables["imu"][:, [0, 4, 5, 6]]
    parameters = by_attitude(tables, parameters)
    unknown = np.full(len(truth), np.nan)
    if aid == "water":
        tables["water"] = water_track(tables, parameters, (0.15, 0, 0))
        lose_lock(tables, 100)
    elif aid == "range":
        tables["range"] = ranges_to(tables, parameters, BEACONS)
    elif aid == "beams":
        tables["beams"] = beams_of(tables.pop("dvl"))
    elif aid == "pose":
        noise = np.random.default_rng(0).normal(0, 0.1, (len(truth), 3))
        tables["pose"] = np.column_stack([truth[:, 0], truth[:, 1:4] + noise, unknown, unknown])[
            ::5
        ]
    else:
        tables["gyro"] = rates
        own = {"gyro.rpy": parameters.imu.rpy, "gyro.noise": 3e-4, "gyro.bias_sd": 3e-3}
        parameters = parameters.updated(own)
    result = outcome(tables, parameters)
    sensor = result.status.sensors["dvl" if aid == "beams" else aid]
    assert sensor.used > 0.8 * sensor.received > 0 and horizontal(result)[-1] < 4.0


@pytest.mark.slow_unless(sensor="fix")
@pytest.mark.parametrize(
    ("sensor", "step"), [("fix", [3e-4]), ("depth", [3.0]), ("dvl", [0.0, 1.5])]
)
def test_a_sensor_that_jumps_is_named_and_the_covariance_stays_honest(sensor, step):
    tables, parameters = reckoned(160, fixes=True)
    tables[sensor][during(tables[sensor], 100, 108), 1 : 1 + len(step)] += step
    result = outcome(tables, parameters)
    assert {each.sensor for each in result.status.findings if each.level != "note"} == {sensor}
    assert result.size("position")[result.t > 95].max() < 2 * parameters.fix.sd


def test_a_vehicle_that_hits_a_wall_is_believed():
    tables, parameters = reckoned(60, speed=lambda t: 1.2 * (t < 30.1), settings=AT_ORIGIN)
    result = filtered(tables, parameters)
    assert np.abs(result.error[-1, :2] - result.error[0, :2]).max() < 2.0 and not warnings(result)


@pytest.mark.parametrize("lasts", [0.1, np.inf])
def test_a_jump_of_the_attitude_is_no_turn(lasts):
    tables, parameters = reckoned(50, settings=AT_ORIGIN)
    clean = filtered(tables, parameters, {"heading.enabled": False})
    turn_attitude(tables, during(tables["attitude"], 20, 20 + lasts), Rotation.from_euler("z", 2))
    result = filtered(tables, parameters, {"heading.enabled": False})
    assert result.track.position[-1] == pytest.approx(clean.track.position[-1], abs=0.3)
    assert ("attitude_jumped" in codes(result.status)) == (lasts > 1)


def test_a_frozen_attitude_is_named_and_covered():
    tables, parameters = reckoned(100, settings=AT_ORIGIN)
    rows = during(tables["attitude"], 40, np.inf)
    tables["attitude"][rows, 1:5] = tables["attitude"][rows][0, 1:5]
    result = filtered(tables, parameters)
    assert "attitude_frozen" in codes(result.status) and result.status.verdict != "good"
    assert horizontal(result)[-1] < 4 * np.hypot(*result.at_reference.sd[-1, :2])


@pytest.mark.slow_unless(seconds=12)
@pytest.mark.parametrize("seconds", [0.8, 3, 12])
@pytest.mark.parametrize("compass", [True, False])
def test_a_gap_in_a_turn_loses_no_heading(seconds, compass):
    tables, parameters = reckoned(110, settings=AT_ORIGIN)
    cut(tables, "attitude", 57, 57 + seconds)
    result = filtered(tables, parameters, {"heading.enabled": compass})
    assert abs(result.error[-1, 5] - result.error[0, 5]) < 0.05


def restamped(rows, how):
    """Return attitudes at 25 Hz as a poor link or driver delivers them."""
    t = np.arange(rows[0, 0], rows[-1, 0] - 0.2, 0.04)
    k = np.arange(len(t))
    angles = Slerp(rows[:, 0], Rotation.from_quat(rows[:, 1:5]))(
        t[k // 12 * 12] if how == "held" else t
    )
    if how == "rounded":
        angles = Rotation.from_euler(
            "xyz", angles.as_euler("xyz", degrees=True).round(), degrees=True
        )
    stamps = t[k // 5 * 5] + 0.16 + 2e-4 * (k % 5) if how == "bunched" else t
    return np.column_stack([stamps, angles.as_quat()])


@pytest.mark.parametrize("how", ["bunched", "held", "rounded"])
def test_a_poorly_delivered_attitude_is_still_good(how):
    tables, parameters = reckoned(100, rocking=held(how != "rounded"), settings=AT_ORIGIN)
    tables["attitude"] = restamped(tables["attitude"], how)
    result = filtered(tables, parameters)
    assert not warnings(result) and np.hypot(*(result.error[-1] - result.error[0])[:2]) < 1.5
    assert np.abs(result.track.angular_velocity).max() < 2.0


def test_a_briskly_flown_rov_is_good():
    stick = np.random.default_rng(0).uniform(-0.8, 0.8, 50)
    speed = course(*((2 * k + d, each) for k, each in enumerate(stick) for d in (0, 1.2)))
    assert not warnings(outcome(*reckoned(90, speed=speed)))


@pytest.mark.parametrize(("at", "verdict"), [(3, "degraded"), (40, "do not trust")])
def test_a_compass_that_snaps_to_north_is_followed(at, verdict):
    tables, parameters = reckoned(60, lambda t: 1.2 * (t < at), speed=course((5, 0), (10, 0.7)))
    result = filtered(tables, parameters)
    assert np.abs(result.error[result.t > at + 1, 5]).max() < 0.05
    assert result.status.verdict == verdict


def test_an_orientation_that_stays_blank_is_not_trusted():
    tables, parameters = reckoned(40)
    tables["attitude"][:, 1:5] = 0, 0, 0, 1
    assert "attitude_blank" in codes(filtered(tables, parameters).status)


def test_a_yaw_that_is_a_compass_bearing_is_not_trusted():
    tables, parameters = reckoned(400, lambda t: np.pi / 2 - 2 * SQUARE(t), yaw=SQUARE, fixes=True)
    assert filtered(tables, parameters).status.verdict == "do not trust"


def test_the_smoother_spreads_the_last_fixes_over_the_dive():
    tables, parameters = reckoned(200, held(0.06), fixes=True, yaw=held(0.4))
    cut(tables, "fix", 10, 185)
    forward, smoothed = (outcome(tables, parameters, smooth=each) for each in (False, True))
    assert horizontal(smoothed).max() < 0.5 * horizontal(forward).max()


def test_a_restart_carries_on_from_the_saved_state():
    parameters, samples = samples_of(*reckoned(80))
    whole, first = play(Navigator(parameters), samples), Navigator(parameters)
    half = next(k for k, each in enumerate(samples) if each.t > START + 60)
    second = play(restarted(play(first, samples[:half]), parameters), samples[half:])
    assert second.estimate().motion == pytest.approx(whole.estimate().motion, abs=0.05, rel=0)


def test_calibrate_finds_the_scale_and_the_declination_from_fixes():
    tables, parameters = reckoned(420, held(0.12), yaw=SQUARE, fixes=True, speed=held(1.2))
    tables["dvl"][:, 1:4] /= 1.08
    fitted = calibrate(log_of("test", tables, parameters)).parameters
    assert fitted.dvl.scale == pytest.approx(1.08, abs=0.025)
    assert fitted.heading.declination == pytest.approx(0.12, abs=0.03)


def test_calibrate_changes_nothing_without_fixes():
    log = log_of("test", *reckoned(30))
    assert calibrate(log).parameters == log.parameters


def spoiled(how, seconds=20):
    """Return a dive with an orientation, whose raw samples have a problem or are good."""
    tables, parameters = dive(seconds)
    raw = tables["imu"]
    parameters = by_attitude(tables, parameters).updated({"imu.kind": "auto"})
    if how == "raw_without_gravity":
        raw[:, 1:4] -= raw[:, 1:4].mean(axis=0)
    if how != "raw_missing":
        tables["imu"] = raw[::50] if how == "raw_slow" else raw
    return tables, parameters


@pytest.mark.parametrize("how", ["raw_missing", "raw_slow", "raw_without_gravity"])
def test_auto_chooses_the_attitude_with_a_note_in_a_stream_and_in_a_log(how, tmp_path):
    tables, parameters = spoiled(how)
    kind = "attitude" if how == "raw_missing" else "raw"  # the reader must not choose
    own, samples = samples_of(tables, parameters.updated({"imu.kind": kind}))
    live, named = (
        play(Navigator(own.updated({"imu.kind": kind})), samples) for kind in ("auto", "attitude")
    )
    assert live.estimate().motion == pytest.approx(named.estimate().motion, abs=1e-9, rel=0)
    assert codes(live.status()) - codes(named.status()) == {how}
    assert live.status().verdict == "good"
    log = open_log(write_folder(tmp_path / "log", tables, parameters))
    assert log.by_attitude and [each.code for each in log.remarks] == [how]


def test_a_good_raw_imu_is_used_as_if_there_were_no_choice(tmp_path):
    tables, parameters = spoiled("")
    own, samples = samples_of(tables, parameters)
    auto, raw = (play(Navigator(own.updated({"imu.kind": k})), samples) for k in ("auto", "raw"))
    assert np.array_equal(auto.estimate().motion, raw.estimate().motion)
    assert auto.status().imu_kind == "raw"
    assert not open_log(write_folder(tmp_path / "log", tables, parameters)).by_attitude


def test_raw_samples_that_start_late_take_over():
    own, samples = samples_of(*spoiled(""))
    late = [k for k in samples if not isinstance(k, ImuSample) or k.t > START + 8]
    status = play(Navigator(own), late).status()
    assert (status.imu_kind, status.state) == ("raw", "navigating")
    assert "raw_came_late" in codes(status)


def test_with_neither_the_error_says_what_is_missing(tmp_path):
    tables, parameters = spoiled("raw_without_gravity")
    del tables["attitude"]
    parameters = parameters.updated(NO_START | {"heading.enabled": False})
    own, samples = samples_of(tables, parameters)
    errors = [k.text for k in play(Navigator(own), samples).status().findings if k.level == "error"]
    assert "removed gravity" in errors[0] and "An orientation would do" in errors[0]
    del tables["imu"]
    with pytest.raises(InputError, match=r"imu\.csv.*attitude\.csv"):
        open_log(write_folder(tmp_path / "log", tables, parameters))


@pytest.mark.parametrize("rows", [0, 50])
def test_an_attitude_that_was_never_filled_in_is_named(tmp_path, rows):
    tables, parameters = spoiled("raw_missing")
    tables["attitude"] = tables["attitude"][:rows] * [1, 0, 0, 0, 0]
    with pytest.raises(InputError, match="no raw IMU samples, and no valid orientation"):
        open_log(write_folder(tmp_path / "log", tables, parameters))


def test_the_papers_filter_refuses_an_attitude():
    with pytest.raises(InputError, match="needs raw IMU samples"):
        Navigator(Parameters().updated({"imu.kind": "attitude", "filter.states": "paper"}))
