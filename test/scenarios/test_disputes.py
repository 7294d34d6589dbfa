"""The verdict is a promise: a misfit with no known cause is covered, named and not advised on."""

import re

import numpy as np
import pytest
from dives import (
    body_velocity_error,
    compass,
    cut,
    dive,
    held,
    horizontal,
    outcome,
    ranges_to,
)
from graded import graded_dive
from judging import judged, misleading
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from support import MISTAKEN, NO_START, assert_absent, during, feed, filtered, with_codes

from ukf_nespm_ros.analysis.runs import headline
from ukf_nespm_ros.core import Navigator
from ukf_nespm_ros.core.filter import TURN_TILT
from ukf_nespm_ros.core.ins import earth
from ukf_nespm_ros.core.integrity.conflicts import conflict_sds, remember_conflict
from ukf_nespm_ros.core.navigator import pipeline_of
from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START

SPARSE = {"output.rate": 1.0}
DISPUTES = "dispute", "dispute_new", "dispute_over"


def wander(seed, mean, size, period):
    """Return a smooth function of time that never repeats."""
    rng = np.random.default_rng(seed)
    rates, phases = rng.uniform(0.4, 1.6, 5) * 2 * np.pi / period, rng.uniform(0, 7, 5)
    return lambda t: mean + size / 2 * np.sin(np.outer(t, rates) + phases).sum(axis=1)


def working(seconds, seed=0, **options):
    """Return a dive with a compass, on which the speed, the heading and the depth keep changing."""
    shape = {
        "speed": wander(seed + 10, 0.7, 0.3, 20),
        "yaw": wander(seed + 20, 1.0, 1.0, 40),
        "depth": wander(seed + 30, 8.0, 1.5, 40),
    }
    tables, parameters = dive(seconds, seed, **(shape | options))
    return tables, compass(tables, parameters, held(0)).updated(SPARSE)


def low_pass(values, keep):
    return values[0] + lfilter([1 - keep], [1, -keep], values - values[0], axis=0)


UNLISTED = {
    "a smoothed DVL": ("dvl", np.s_[1:4], lambda v: low_pass(v, 0.98), "dvl and imu"),
    "a limited DVL": ("dvl", np.s_[1:4], lambda v: v.clip(-0.3, 0.3), "dvl and imu"),
    "a limited gyro": ("imu", np.s_[4:], lambda v: 0.06 * np.tanh(v / 0.06), "heading and imu"),
    "a squared depth": ("depth", np.s_[1:2], lambda v: 8 + (v - 8) ** 2, "depth and dvl"),
}


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", UNLISTED)
def test_12_a_mistake_that_is_on_no_list_is_not_trusted_and_gets_no_advice(name, seed):
    (tables, parameters), (table, columns, spoil, pair) = working(130, seed), UNLISTED[name]
    tables[table][:, columns] = spoil(tables[table][:, columns])
    run = judged(tables, parameters)
    assert pair in [each.values["sensors"] for each in with_codes(run.status.findings, "dispute")]
    assert run.status.verdict == "do not trust"
    assert not [text for text in run.warnings if re.search(r"\bset \w+\.\w+ to [-\[\d]", text)]
    late = run.t > 70
    assert all((run.error[k] < 5 * run.sigma[k])[late].mean() > 0.95 for k in run.error)


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(3))
def test_12_the_same_dives_without_a_mistake_are_good_and_keep_their_covariance(seed):
    tables, parameters = working(130, seed)
    checked = filtered(tables, parameters)
    plain = filtered(tables, parameters, {"filter.check_setup": False})
    assert checked.status.verdict == "good"
    assert checked.track.sd == pytest.approx(plain.track.sd, rel=1e-9)


def test_a_fault_that_the_filter_has_excluded_is_no_dispute():
    tables, parameters = working(120)
    tables["dvl"][during(tables["dvl"], 60, 75), 1] += 0.5
    result = outcome(tables, parameters)
    assert with_codes(result.status.findings, "was_excluded")
    assert_absent(result.status.findings, *DISPUTES, *MISTAKEN)
    assert result.status.verdict == "degraded"


@pytest.mark.slow_unless(table="dvl", seconds=40)
@pytest.mark.slow_unless(table="attitude", seconds=-25)
@pytest.mark.parametrize("seconds", [-58, -25, 12, 40, 58])
@pytest.mark.parametrize("table", ["dvl", "depth", "attitude"])
def test_a_clock_that_is_up_to_a_minute_wrong_is_found_and_its_samples_are_used(table, seconds):
    tables, parameters = working(200)
    name = table.replace("attitude", "heading")
    tables[table][:, 0] += seconds
    result = filtered(tables, parameters)
    (found,) = with_codes(result.status.findings, "wrong_clock")
    assert found.sensor == name and found.values["offset"] == pytest.approx(-seconds, abs=0.5)
    assert result.status.sensors[name].used > 0.9 * len(tables[table])
    late = result.t > 170
    assert np.abs(body_velocity_error(result, tables))[late].max() < 0.1
    assert np.abs(result.error[late, 2]).max() < 0.3


@pytest.mark.slow_unless(error=(0.8, 0.0))
@pytest.mark.parametrize("error", [(0.8, 0.0), (-0.5, 0.5), (0.0, -0.7)])
def test_a_lever_arm_that_was_not_measured_is_found(error):
    tables, parameters = working(120, yaw=wander(1, 1.0, 1.0, 20))
    wrong = np.add(parameters.dvl.position, [*error, 0])
    result = filtered(tables, parameters, {"dvl.position": wrong})
    (found,) = with_codes(result.status.findings, "wrong_position")
    advised = [float(k) for k in found.values["position"].strip("[]").split(",")]
    assert advised == pytest.approx(parameters.dvl.position, abs=0.15)
    assert np.abs(body_velocity_error(result, tables))[result.t > 80].max() < 0.08


@pytest.mark.slow_unless(down=False)
@pytest.mark.parametrize("down", [False, True])
def test_a_velocity_in_the_worlds_frame_is_named_and_not_used(down):
    tables, parameters = working(100)
    truth = tables["reference"][tables["reference"][:, 0].searchsorted(tables["dvl"][:, 0] - 0.01)]
    east, north, up = Rotation.from_quat(truth[:, 4:8]).apply(truth[:, 8:]).T
    noise = np.random.default_rng(0).normal(0, 0.01, (len(up), 3))
    tables["dvl"][:, 1:4] = noise + np.transpose([north, east, -up] if down else [east, north, up])
    status = filtered(tables, parameters).status
    assert with_codes(status.findings, "in_world_frame") and not status.sensors["dvl"].used
    assert status.verdict == "do not trust"


def test_a_tie_leads_with_a_forward_right_down_dvl_and_calls_that_a_guess():
    yaw = course(*((20 * k + d, 0.7 + np.pi / 2 * (k + (d > 0))) for k in range(5) for d in (0, 6)))
    depth = course((12, 0.2), (20, 1.2))
    settings = {"dvl.rpy": (np.pi, 0, 0)}
    tables, parameters = dive(80, yaw=yaw, depth=depth, rocking=held(0), settings=settings)
    del tables["depth"]
    result = filtered(tables, parameters, SPARSE | {"dvl.rpy": None})
    (found,) = with_codes(result.status.findings, "sensor_mismatched")
    assert "guess, dvl.rpy should be [3.14, 0.00, 0.00]" in found.text
    assert "set dvl" not in result.text
    errors = np.abs(body_velocity_error(result, tables))
    assert (errors < 3.5 * result.at_reference.sd[:, 6:]).all(axis=1).mean() > 0.95


def test_a_correction_that_comes_too_late_is_not_trusted_unless_the_track_is_smoothed():
    tables, parameters = working(130, depth=course((60, 5), (100, 12)))
    tables["depth"][:, 1] *= 1.5
    run = judged(tables, parameters)
    assert "depth" in misleading(run) and with_codes(run.status.findings, "misled")
    assert run.status.verdict == "do not trust"
    smoothed = filtered(tables, parameters, smooth=True)
    assert smoothed.status.verdict == "degraded"
    assert (np.abs(smoothed.error[:, 2]) < 3.5 * smoothed.at_reference.sd[:, 2]).all()


@pytest.mark.slow_unless(table="attitude")
@pytest.mark.parametrize("table", ["attitude", "dvl", "fix"])
def test_after_a_reset_to_a_sensor_the_covariance_covers_both_answers(table):
    """The sensor is wrong for good, but nothing shows that. The set-up check is off."""
    tables, parameters = dive(200, speed=held(1), yaw=held(1), fixes=table == "fix")
    if table == "attitude":
        parameters = compass(tables, parameters, lambda t: 0.7 * (t > 30))
    elif table == "dvl":
        tables["dvl"][during(tables["dvl"], 30, 201), 1] += 0.6
    else:
        tables["fix"][during(tables["fix"], 30, 201), 1] += np.degrees(40 / earth.RADIUS)
    result = filtered(tables, parameters, SPARSE | {"filter.check_setup": False})
    assert with_codes(result.status.findings, "reset_to_sensor")
    error, sd = horizontal(result)[-1], result.at_reference.sd[-1, :2].max()
    assert 20 < error < 3.5 * sd < 5 * error


def test_a_compass_that_finds_north_late_leaves_the_turned_track_in_the_covariance():
    tables, parameters = dive(160, speed=held(1), yaw=held(1))
    parameters = compass(tables, parameters, lambda t: 0.7 * (t < 30))
    result = filtered(tables, parameters, SPARSE | NO_START | {"filter.check_setup": False})
    assert abs(result.error[-1, 5]) < 0.1
    assert 10 < horizontal(result)[-1] < 3.5 * result.at_reference.sd[-1, :2].max()


@pytest.mark.slow_unless(offset=20)
@pytest.mark.parametrize("fixes", [False, True])
@pytest.mark.parametrize("offset", [-8, 3, 20])
def test_an_offset_and_a_drift_of_the_ranges_are_learned(offset, fixes):
    tables, parameters = working(200, fixes=fixes)
    ranges = ranges_to(tables, parameters, [(-30, 60, -2)], 1, 0.1, 0, 1.0)
    ranges[:, 1] += offset + 0.002 * (ranges[:, 0] - START)
    result = filtered(tables | {"range": ranges}, parameters)
    (found,) = with_codes(result.status.findings, "range_offset")
    assert found.values["metres"] == pytest.approx(abs(offset + 0.4), abs=1.5)
    assert horizontal(result)[-1] < min(3, 3.5 * result.at_reference.sd[-1, :2].max())


def test_an_early_echo_does_not_lock_the_ranges_out_while_there_are_fixes():
    tables, parameters = dive(80, fixes=True)
    beacons = [(400, 50, -20), (-300, 350, -25), (-200, -450, -15)]
    ranges = ranges_to(tables, parameters, beacons, echoes=0)
    ranges[0, 1] += 20
    status = filtered(tables | {"range": ranges}, parameters, {"range.sound_sd": 0.03}).status
    assert status.sensors["range"].used > 0.8 * len(ranges)


@pytest.mark.slow_unless(offset=1.0)
@pytest.mark.parametrize("offset", [0.3, 1.0])
def test_offsets_that_come_with_the_thrusters_vibration_are_followed(offset):
    tables, parameters = working(100)
    imu, rng = tables["imu"], np.random.default_rng(0)
    running = ((imu[:, :1] - START) % 25 > 10) * offset
    shaking = np.diff(rng.normal(size=(len(imu) + 1, 3)), axis=0)
    imu[:, 1:4] += running * (np.array([0.6, -0.4, 0.7]) + 1.5 * shaking)
    result = outcome(tables, parameters)
    assert result.status.verdict == "good" and np.abs(result.error[10:, 2]).max() < 0.15
    assert np.abs(body_velocity_error(result, tables))[20:].max() < 0.4 * offset


def test_fixes_under_water_are_trusted_less_far_from_the_origin():
    def last_sd(depth, share):
        tables, parameters = dive(200, speed=held(2.5), yaw=held(1), depth=held(depth), fixes=True)
        settings = SPARSE | {"fix.drift_share": share}
        return filtered(tables, parameters, settings).track.sd[-1, :2].max()

    assert last_sd(20, 0.02) > 1.5 * last_sd(20, 0.0)
    assert last_sd(0.3, 0.02) == pytest.approx(last_sd(0.3, 0.0), rel=1e-9)


def test_a_jump_of_a_kilometre_is_a_warning_even_inside_the_covariance():
    tables, parameters = dive(30, fixes=True)
    cut(tables, "fix", 0, 20)
    tables["fix"][:, 1] += np.degrees(1200 / earth.RADIUS)
    status = filtered(tables, parameters, {"initial.position_sd": 2000.0}).status
    assert with_codes(status.findings, "far_jump") and status.verdict == "degraded"


def test_a_start_at_a_great_depth_is_no_jump():
    status = filtered(*dive(10, depth=held(3000)), SPARSE).status
    assert not status.events and status.verdict == "good"


def test_a_vehicle_that_ends_on_its_side_is_not_mounted_upside_down():
    tables, parameters = dive(40, roll=course((20, 0), (30, 1.6)))
    assert_absent(filtered(tables, parameters, SPARSE).status.findings, "upside_down")


def test_the_verdicts_line_gives_the_accuracy_and_says_whether_north_is_known():
    tables, parameters = dive(20)
    for settings, north in ({}, "is known"), (NO_START, "is not known"):
        navigator = feed(Navigator(parameters.updated(settings)), tables, 0, 21)
        status, sd = navigator.status(), np.hypot(*navigator.estimate().sd[:2])
        line = re.fullmatch(rf"Good\..* of (\S+) m, and north {north}\.", headline([], status))
        assert status.position_sd == pytest.approx(sd) == pytest.approx(float(line[1]), rel=0.05)


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(3))
def test_12_the_biases_of_a_vehicle_that_rolls_far_are_no_dispute(seed):
    tables, parameters = working(100, seed, roll=wander(seed, 0.0, 0.8, 40))
    tables["imu"][:, 1:] += [0.1, -0.1, 0.1, 0.003, -0.002, 0.003]
    assert_absent(filtered(tables, parameters).status.findings, *DISPUTES, "dispute_suspected")


def test_a_fault_on_a_pattern_that_repeats_is_not_taken_for_a_clock():
    def swing(mean, size):
        return lambda t: mean + size * np.sin(t * np.pi / 10)

    tables, parameters = dive(170, speed=swing(0.7, 0.3), yaw=swing(1, 0.8), depth=swing(6, 0.7))
    tables["dvl"][during(tables["dvl"], 120, 135), 1] += 0.45
    assert_absent(outcome(tables, parameters).status.findings, *MISTAKEN, "misled")


def test_resets_to_a_fix_and_to_a_pose_are_remembered_apart():
    """A pose has more axes than a fix, so their errors cannot be summed."""
    tables, parameters = dive(10, fixes=True)
    truth = tables["reference"][::5]
    tables["pose"] = np.column_stack([truth[:, :3], np.full((len(truth), 3), np.nan)])
    pipeline = pipeline_of(feed(Navigator(parameters), tables, 0, 11))
    state, suite = pipeline.state, pipeline.branch.setup.suite
    for name, error in ("fix", [9.0, 0.0]), ("pose", [0.0, 12.0, 50.0, 1.0]):
        state = remember_conflict(state, suite[name], np.array(error), 5.0)
    assert conflict_sds(state, suite) == pytest.approx([4, 0, 0, 0, 0])


@pytest.mark.slow_unless(seconds=9, count=3)
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("seconds", [-45, -6, 9, 30])
def test_a_wrong_clock_of_the_ranges_is_found(seconds, count):
    tables, parameters = working(220)
    beacons = [(-30, 60, -2), (90, 40, -20), (20, -70, -9)][:count]
    ranges = ranges_to(tables, parameters, beacons, sd=0.2)
    ranges[:, 0] += seconds
    result = filtered(tables | {"range": ranges}, parameters)
    (found,) = with_codes(result.status.findings, "wrong_clock")
    assert found.sensor == "range" and found.values["offset"] == pytest.approx(-seconds, abs=1.5)
    assert horizontal(result)[-1] < min(4, 3.5 * result.at_reference.sd[-1, :2].max())


@pytest.mark.slow_unless(fault="dvl")
@pytest.mark.parametrize("fault", ["dvl", "echoes", "beacon"])
def test_a_fault_is_not_taken_for_a_clock_of_the_ranges(fault):
    tables, parameters = working(200)
    ranges = ranges_to(tables, parameters, [(-30, 60, -2), (90, 40, -20), (20, -70, -9)], sd=0.2)
    if fault == "dvl":
        tables["dvl"][during(tables["dvl"], 50, 80), 1] += 0.5
    elif fault == "echoes":
        ranges[during(ranges, 60, 110), 1] += 12
    else:
        ranges[::3, 2] += np.degrees(15 / earth.RADIUS)
    assert_absent(filtered(tables | {"range": ranges}, parameters).status.findings, "wrong_clock")


@pytest.mark.slow_unless(seconds=18)
@pytest.mark.parametrize("seconds", [-37, -13, 18])
def test_a_wrong_clock_of_the_fixes_is_advised_although_nearby_shifts_fit_too(seconds):
    tables, parameters = dive(220, speed=held(1.2), fixes=True)
    tables["fix"][:, 0] += seconds
    (found,) = with_codes(filtered(tables, parameters, SPARSE).status.findings, "wrong_clock")
    assert found.sensor == "fix" and found.values["offset"] == pytest.approx(-seconds, abs=1.5)


@pytest.mark.slow_unless(tilts=(0.008, -0.006))
@pytest.mark.parametrize("tilts", [(0.008, -0.006), (-0.007, 0.0), (0.0, 0.009)])
def test_the_misalignment_of_the_gyros_is_learned_in_turns_and_blamed_on_nothing_else(tilts):
    turns = course(*((40 * k + d, 5.0 * (k % 2)) for k in range(8) for d in (0, 15)))
    known = {"imu.accel_bias_sd": 0.005}  # in turns, an accelerometer's bias looks the same
    tables, parameters = dive(240, speed=held(1.5), yaw=turns, settings=known)
    tables["imu"][:, 4:6] += np.outer(tables["imu"][:, 6], tilts)
    navigator = feed(
        Navigator(parameters.updated(known | {"imu.gyro_scale_sd": 0.01})), tables, 0, 241
    )
    state = pipeline_of(navigator).state
    found = np.hypot(*state.solution[state.layout.rows[TURN_TILT], 0])
    assert found == pytest.approx(np.hypot(*tilts), rel=0.3)
    assert navigator.status().verdict == "good"


@pytest.mark.slow
def test_the_covariance_covers_a_straight_track_whose_estimate_goes_round_in_circles():
    tables, set_ups = graded_dive(0, "consumer", "straight", 2400)
    tables["imu"][:, 6] += 0.006 - tables["imu"][:, 6].mean()
    run = judged(tables, set_ups["untuned"])
    assert run.error["horizontal"][-1] > 2000 and not misleading(run)
