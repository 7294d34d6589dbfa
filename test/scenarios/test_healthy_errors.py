"""The errors of healthy sensors are learned, and advice on them is tested before it is given."""

import numpy as np
import pytest
from dives import compass, cut, dive, held, horizontal, lose_lock, outcome
from support import NO_START, filtered

from ukf_nespm_ros.simulation import course
from ukf_nespm_ros.simulation.simulator import START

SPARSE = {"output.rate": 1.0}
LIVELY = {"speed": lambda t: 0.8 + 0.4 * np.sin(t / 2), "rocking": held(2)}
QUIET = {"imu.accel_noise": 3e-3, "imu.gyro_noise": 1.5e-4}


def warned(result):
    return [(each.code, each.sensor) for each in result.status.findings if each.level != "note"]


def warnings(result):
    return [each.text for each in result.status.findings if each.level != "note"]


@pytest.mark.slow_unless(late=0.15)
@pytest.mark.parametrize(("late", "drift"), [(0.15, 0.0), (0.0, 1.2e-3)])
def test_the_dvls_delay_is_learned_and_followed(late, drift):
    tables, parameters = dive(150, **LIVELY)
    stamps = tables["dvl"][:, 0]
    stamps += late + drift * (stamps - START)
    learning, fixed = (
        filtered(tables, parameters, SPARSE | {"dvl.time_offset_sd": k}) for k in (0.1, 0)
    )
    assert learning.status.learned["dvl.time_offset"] == pytest.approx(
        -late - 150 * drift, abs=0.05
    )
    assert (
        learning.status.sensors["dvl"].innovation_rms < fixed.status.sensors["dvl"].innovation_rms
    )
    assert not warnings(learning)


def test_the_pressure_sensors_scale_is_in_the_covariance_and_leaves_the_depth_alone():
    tables, parameters = dive(200, depth=course((10, 1), (190, 70)))
    tables["depth"][:, 1] *= 1.01
    result = outcome(tables, parameters, {"depth.scale_sd": 0.005})
    assert result.error[-1, 2] == pytest.approx(-0.7, abs=0.1) and not warnings(result)


@pytest.mark.slow_unless(degrees=10)
@pytest.mark.parametrize("degrees", [3, 10])
def test_a_compass_deviation_is_learned_and_blamed_on_nothing_else(degrees):
    yaw = course(*((30 * k + d, 1 + 2.1 * k) for k in range(10) for d in (0, 20)))
    tables, parameters = dive(280, yaw=yaw, fixes=True)
    size = np.radians(degrees)
    result = outcome(tables, compass(tables, parameters, lambda t: size * np.cos(yaw(t))), NO_START)
    assert result.status.learned["heading.deviation_b"] == pytest.approx(size, abs=0.02)
    assert warned(result) == [("constant_error", "heading")] * (degrees > 5)
    assert ("heading.deviation_b to" in result.text) == (degrees > 5)


def test_on_one_heading_the_declination_is_not_told_from_its_rivals():
    tables, parameters = dive(150, speed=held(1.5), yaw=held(1), fixes=True)
    result = filtered(tables, compass(tables, parameters, held(0.3)), NO_START)
    assert abs(result.error[-1, 5]) < 3 * result.at_reference.sd[-1, 5] < 0.1
    (text,) = warnings(result)
    assert "heading.declination" in text and "would tell" in text
    assert [code for code, _ in warned(result)] == ["constant_or_rival"]


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(3))
def test_a_clean_imus_vertical_bias_is_learned_from_its_rocking(seed):
    tables, parameters = dive(
        240, seed, rocking=lambda t: 1.5 * np.sin(t / 1.07) + 1, settings=QUIET
    )
    tables["imu"][:, 4:] += 0.003
    assert abs(outcome(tables, parameters).error[-1, 5]) < 0.5 * 0.003 * 240


def test_with_good_level_gyros_the_covariance_still_covers_a_poor_third():
    tables, parameters = dive(120, yaw=held(1), settings=QUIET | {"imu.gyro_bias_sd": 1e-4})
    tables["imu"][:, 6] += 0.0015
    unlike = filtered(tables, parameters)
    assert abs(unlike.error[-1, 5]) < 3 * unlike.at_reference.sd[-1, 5]


def test_biases_that_move_as_the_housing_warms_are_covered():
    moving = course((0, 0), (40, 0), (45, 1))
    tables, parameters = dive(400, speed=lambda t: 0.5 * moving(t), rocking=moving)
    steady = outcome(tables, parameters).at_reference.sd[-1, 5]
    tables["imu"][:, 4:] += np.outer(
        1 - np.exp((START - tables["imu"][:, 0]) / 250), [4e-3, -3e-3, 4e-3]
    )
    assert outcome(tables, parameters).at_reference.sd[-1, 5] > 2 * steady


def test_finding_north_from_fixes_keeps_the_known_start():
    tables, parameters = dive(
        100, grade="fog", speed=held(1.5), fixes=True, settings={"fix.sd": 0.3}
    )
    tables["fix"][:, 1] += 1.5 / 111_000
    tables["fix"][:, 3] = 1.5
    cut(tables, "fix", 40)
    assert horizontal(outcome(tables, parameters, NO_START))[-1] < 1.2


def test_the_vehicle_model_costs_a_good_imu_nothing():
    tables, parameters = dive(200, grade="fog")
    lose_lock(tables, 80)
    with_it, without = (
        filtered(tables, parameters, SPARSE | {"motion.enabled": k}) for k in (True, False)
    )
    assert with_it.track.motion == pytest.approx(without.track.motion, abs=1e-9, rel=0)


@pytest.mark.slow_unless(sd=1.1e-3, sigmas=2.5)
@pytest.mark.parametrize("sigmas", [-2.5, 1.5, 2.5])
@pytest.mark.parametrize("sd", [8e-4, 1.1e-3])
def test_fixes_after_a_long_leg_on_a_drifting_heading_are_followed_at_once(sd, sigmas):
    tables, parameters = dive(330, grade="fog", speed=held(3), yaw=held(0.3), fixes=True)
    cut(tables, "fix", 0, 300)
    tables["imu"][:, 6] += sigmas * sd
    result = filtered(tables, parameters, SPARSE | {"imu.gyro_bias_sd": sd})
    late = result.at_reference.t > START + 300.1
    assert horizontal(result)[late].max() < 3 * parameters.fix.sd and not warnings(result)
    assert (np.abs(result.error[late, 5]) < 4 * result.at_reference.sd[late, 5]).all()


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(4))
def test_the_smoothed_track_has_no_step_where_fixes_end_a_long_leg(seed):
    yaw = course((0, 2.2), (150, 2.2), (170, 3.2))
    tables, parameters = dive(300, seed, fixes=True, speed=held(1.5), yaw=yaw)
    cut(tables, "fix", 30, 270)
    result = filtered(tables, parameters, smooth=True)
    assert np.hypot(*np.diff(result.track.position[:, :2], axis=0).T).max() < 0.2
    assert result.worst_sigmas() < 4.0
