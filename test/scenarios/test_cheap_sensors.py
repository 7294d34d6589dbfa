"""Sensors that are worse, or better, than their parameters say."""

import re

import numpy as np
import pytest
from dives import compass, course, cut, dive, held, horizontal, outcome
from support import NEW_DEFAULTS, NO_START, RESETS, SETTING_ADVICE, assert_absent, during, filtered

UNTUNED = NEW_DEFAULTS | {"imu.gyro_scale_sd": None, "imu.accel_scale_sd": None}


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def advised(result, name):
    """Return the numbers that a warning says to give a parameter."""
    return np.array(re.search(rf"set {name} to \[?([-\d., ]+\d)", result.text)[1].split(","), float)


@pytest.mark.slow_unless(since=30)
@pytest.mark.parametrize("since", [0, 30])
def test_a_noisy_dvl_is_used_at_its_real_noise_and_named(since):
    tables, parameters = dive(80)
    rows = during(tables["dvl"], since, 80)
    tables["dvl"][rows, 1:4] += 0.2 * noise((rows.sum(), 3))
    result = outcome(tables, parameters)
    assert advised(result, "dvl.sd") == pytest.approx(0.2, rel=0.2)
    assert result.status.sensors["dvl"].used > 0.85 * len(rows)
    assert_absent(result.status.findings, *RESETS)


def test_a_dvl_that_states_ten_times_its_noise_is_not_taken_at_its_word_unless_asked():
    tables, parameters = dive(60)
    tables["dvl"][:, 4] = 0.2
    learned, stated = (filtered(tables, parameters, {"dvl.learn_noise": k}) for k in (True, False))
    assert learned.status.learned["dvl.sd"] == pytest.approx(0.02, rel=0.3)
    assert "dvl.sd" not in stated.status.learned
    assert learned.track.sd[-1, 6] < 0.5 * stated.track.sd[-1, 6]


def test_spikes_hardly_raise_the_learned_noise():
    tables, parameters = dive(60)
    tables["dvl"][20::15, 1:4] += noise(tables["dvl"][20::15, 1:4].shape)
    assert outcome(tables, parameters).status.learned["dvl.sd"] < 0.035


def test_vibration_is_learned_while_it_lasts_and_fixed_means_fixed():
    tables, parameters = dive(60)
    rows = during(tables["imu"], 20, 60)
    tables["imu"][rows, 1:] += noise((rows.sum(), 6)) * np.repeat([2.0, 0.05], 3)
    result = outcome(tables, parameters)
    densities = [result.status.learned[f"imu.{name}_noise"] for name in ("accel", "gyro")]
    assert densities == pytest.approx([0.2, 0.005], rel=0.3)
    assert_absent(result.status.findings, *RESETS)
    fixed = filtered(tables, parameters, {"filter.process_noise": "fixed"}).status
    assert "imu.accel_noise" not in fixed.learned and fixed.sensors["dvl"].test_ratio > 1.5


def test_velocity_alone_teaches_a_shaken_imu_no_vertical_bias_and_no_dvl_scale():
    speed, shaken = course((0, 0.3), (40, 1.2), (80, 0.3), (150, 1.2)), {"imu.accel_noise": 0.01}
    tables, parameters = dive(150, speed=speed, settings=shaken)
    tables["dvl"][:, 0] += 0.3  # an error that no state models
    status = filtered(tables, parameters, UNTUNED).status
    assert abs(status.gyro_bias[2]) < 1e-4 and "dvl.scale" not in status.learned


@pytest.mark.slow_unless(bias=(0.02, -0.015, 0.025))
@pytest.mark.parametrize("bias", [(0.02, -0.015, 0.025), (0, 0, 0.035)])
def test_a_gyro_that_was_never_calibrated_is_found_out(bias):
    tables, parameters = dive(150)
    tables["imu"][:, 4:] += bias
    result = filtered(tables, parameters)
    assert "imu.gyro_bias_sd" in result.text
    assert result.status.gyro_bias[:2] == pytest.approx(bias[:2], abs=0.002)
    assert abs(result.error[-1, 5]) < 3 * result.at_reference.sd[-1, 5]


NARROWED = pytest.mark.xfail(
    raises=AssertionError,
    strict=True,
    reason="small level biases narrow the vertical bias's prior: it is estimated late",
)


@pytest.mark.slow_unless(bias=(-0.025, 0.01, -0.02))
@pytest.mark.parametrize(
    "bias",
    [(-0.025, 0.01, -0.02), (0.02, -0.015, 0.025), pytest.param((0, 0, 0.035), marks=NARROWED)],
)
def test_the_vertical_bias_of_a_gyro_that_was_never_calibrated_is_estimated(bias):
    tables, parameters = dive(150)
    tables["imu"][:, 4:] += bias
    assert filtered(tables, parameters).status.gyro_bias[2] == pytest.approx(bias[2], abs=0.01)


def test_a_gyros_scale_error_is_in_the_covariance_after_many_turns():
    tables, parameters = dive(70, speed=held(0.3), yaw=course((20, 0), (60, 25)))
    tables["imu"][:, 4:] *= 1.02
    sure = {"imu.gyro_bias_sd": 3e-4}
    ours, blind = (filtered(tables, parameters, sure | k) for k in (UNTUNED, {}))
    assert [abs(r.error[-1, 5]) < 3 * r.at_reference.sd[-1, 5] for r in (ours, blind)] == [1, 0]


@pytest.mark.slow_unless(scale=1.2)
@pytest.mark.parametrize("scale", [0.95, 1.2])
def test_fixes_show_a_wrong_speed_of_sound(scale):
    tables, parameters = dive(200, speed=held(1.5), fixes=True)
    tables["dvl"][:, 1:4] *= scale
    result = filtered(tables, parameters, UNTUNED)
    assert advised(result, "dvl.scale") == pytest.approx(1 / scale, abs=0.025)


def test_on_a_straight_run_a_wrong_scale_is_not_told_from_a_moving_bed():
    tables, parameters = dive(200, speed=held(1.5), yaw=held(1), fixes=True)
    tables["dvl"][:, 1:4] *= 1.2
    result = filtered(tables, parameters, UNTUNED | {"fix.drift_share": 0.0})
    assert "a tracked surface that moves or dvl.scale" in result.text
    assert_absent(result.status.findings, *SETTING_ADVICE)


def test_a_mount_far_outside_its_prior_is_corrected_and_named():
    tables, truth = dive(160, grade="fog", speed=held(1.2))
    result = filtered(tables, truth, {"dvl.rpy": np.add(truth.dvl.rpy, [0, 0, 0.15])})
    assert advised(result, "dvl.rpy")[2] == pytest.approx(truth.dvl.rpy[2], abs=0.04)


def test_swell_is_learned_and_kept_out_of_the_depth():
    tables, parameters = dive(100)
    tables["depth"][:, 1] += 0.5 * np.sin(tables["depth"][:, 0] / 1.2)
    result = filtered(tables, parameters)
    late = result.t > 50
    assert np.abs(result.error[late, 2]).max() < min(
        0.25, 3 * result.at_reference.sd[late, 2].min()
    )
    assert 0.2 < result.status.learned["depth.swell_sd"] < 0.7


def test_coarse_steps_of_the_pressure_are_not_a_stuck_sensor():
    tables, parameters = dive(100, depth=course((0, 2), (100, 6)))
    tables["depth"][:, 1] = np.round(tables["depth"][:, 1] / 0.25) * 0.25
    result = filtered(tables, parameters)
    assert result.status.sensors["depth"].used > 0.97 * len(tables["depth"])
    assert np.abs(result.error[result.t > 30, 2]).max() < 0.125


def test_samples_in_a_burst_are_used_but_copies_are_not():
    tables, parameters = dive(10)
    imu = tables["imu"]
    imu[500:510, 0] = imu[510, 0] - 4e-5 * np.arange(10, 0, -1)
    assert not filtered(tables, parameters).status.sensors["imu"].rejected
    imu[501:510, 1:] = imu[500, 1:]
    assert filtered(tables, parameters).status.sensors["imu"].rejected["repeated stamp"] >= 6


def test_a_compass_that_wanders_loses_against_the_gyros():
    tables, parameters = dive(200)
    parameters = compass(tables, parameters, lambda t: 0.5 * np.sin(t / 8) * (t > 16 * np.pi))
    result = outcome(tables, parameters, NO_START)
    assert "wanders" in result.text and np.abs(result.error[:, 5]).max() < 0.3


def test_a_small_step_of_the_compass_is_not_followed():
    tables, parameters = dive(120)
    result = outcome(tables, compass(tables, parameters, lambda t: 0.2 * (t > 80)), NO_START)
    assert np.abs(result.error[:, 5]).max() < 0.1


def test_fixes_show_the_declination():
    lanes = course(*((25 * k + d, 1 + 1.6 * k) for k in range(10) for d in (0, 17)))
    tables, parameters = dive(200, speed=lambda t: 1.2 + 0.5 * np.sin(t / 3), yaw=lanes, fixes=True)
    result = filtered(tables, compass(tables, parameters, held(0.3)), NO_START)
    assert advised(result, "heading.declination") == pytest.approx(0.3, abs=0.06)


def test_an_ahrs_gives_its_tilt_where_the_rates_are_too_slow():
    tables, parameters = dive(60, roll=lambda t: 0.2 * np.sin(5 * t))
    tables["imu"] = tables["imu"][::12]
    cut(tables, "dvl", 0)
    parameters = compass(tables, parameters, held(0))
    ours, without = (filtered(tables, parameters, {"tilt.enabled": k}) for k in (True, False))
    assert np.std(ours.error[50:, 4]) < 0.7 * np.std(without.error[50:, 4])


@pytest.mark.slow
@pytest.mark.parametrize("before", [0, 20])
def test_smoothing_turns_and_places_a_whole_dive_by_the_fixes_at_its_ends(before):
    tables, parameters = dive(280, speed=held(1), fixes=True)
    tables["imu"][:, 6] += 0.003
    cut(tables, "fix", before, 255)
    result = outcome(tables, parameters, NO_START | {"output.rate": 5}, smooth=True)
    steps = np.linalg.norm(np.diff(result.track.position, axis=0), axis=1)
    assert horizontal(result).max() < 8 and steps.max() < 0.3 and not result.status.events


@pytest.mark.slow
def test_swell_and_a_wandering_compass_leave_alone_what_fixes_taught_long_before():
    tables, parameters = dive(420, speed=held(1.5), yaw=held(1), fixes=True)
    tables["dvl"][:, 1:4] *= 1.06
    tables["imu"][:, 6] += 0.002
    cut(tables, "fix", 200)
    tables["depth"][:, 1] += 0.4 * np.sin(tables["depth"][:, 0]) * during(tables["depth"], 300, 420)
    parameters = compass(tables, parameters, lambda t: 0.4 * np.sin((t - 320) / 6) * (t > 320))
    result = filtered(tables, parameters, UNTUNED)
    assert result.status.learned["dvl.scale"] == pytest.approx(1 / 1.06, abs=0.02)
    assert np.abs(result.error[result.t > 200, 5]).max() < 0.15


@pytest.mark.slow
def test_on_a_long_dive_the_dvl_does_teach_the_vertical_bias():
    tables, parameters = dive(700)
    tables["imu"][:, 6] += 0.004
    assert filtered(tables, parameters).status.gyro_bias[2] == pytest.approx(0.004, abs=0.002)
