"""The IMU's grade: found from the data, named in one word, or given as figures."""

import re

import numpy as np
import pytest
from dives import dive, held
from graded import errors_by_set_up, graded_dive, shake
from judging import judged, misleading
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation
from support import NO_START, feed, filtered, mission, steady

from ukf_nespm_ros.analysis.calibration import calibrate
from ukf_nespm_ros.analysis.runs import status_lines
from ukf_nespm_ros.core import InputError, Navigator, Parameters
from ukf_nespm_ros.core.engine import Setup
from ukf_nespm_ros.core.ins import FRD_RPY, earth
from ukf_nespm_ros.core.navigator import pipeline_of
from ukf_nespm_ros.core.parameters import with_grades
from ukf_nespm_ros.core.saving import adapt_to
from ukf_nespm_ros.core.sensors import IMU_GRADES
from ukf_nespm_ros.logs.folders import log_of
from ukf_nespm_ros.simulation import course

SPARSE = {"output.rate": 0.1}


def untuned(seed, grade, mission="survey", seconds=300):
    tables, parameters = graded_dive(seed, grade, mission, seconds)
    return tables, parameters["untuned"]


def healthy(tables, parameters):
    run = judged(tables, parameters)
    assert not misleading(run) and not run.warnings
    return run


@pytest.mark.slow_unless(grade="tactical")
@pytest.mark.parametrize("grade", IMU_GRADES)
def test_the_grade_is_found_and_the_summary_says_it(grade):
    status = healthy(*untuned(0, grade, seconds=900 if grade == "navigation" else 400)).status
    assert status.imu_grade == grade and f"  IMU grade: {grade}" in status_lines(status)


def rounded(tables):
    """Round the increments and carry the remainder, as the counters of a laser gyro do."""
    step = np.repeat([0.02, 2e-4], 3)
    sums = np.round(np.cumsum(tables["imu"][:, 1:], axis=0) / step) * step
    tables["imu"][1:, 1:] = np.diff(sums, axis=0)


@pytest.mark.slow_unless(spoil=shake)
@pytest.mark.parametrize("spoil", [shake, rounded])
def test_good_gyros_find_north_by_themselves_despite_vibration_or_rounding(spoil):
    tables, parameters = untuned(1, "fog")
    spoil(tables)
    run = healthy(tables, parameters.updated(NO_START))
    assert run.status.imu_grade == "fog" and run.status.north_known
    assert run.error["yaw"][-1] < 3 * run.sigma["yaw"][-1] < 0.15


@pytest.mark.slow
def test_smoothed_samples_do_not_pass_for_a_better_grade():
    tables, parameters = untuned(2, "consumer")
    plain = healthy(tables, parameters.updated(NO_START)).status
    tables["imu"][:, 1:] = uniform_filter1d(tables["imu"][:, 1:], 5, axis=0)
    status = healthy(tables, parameters.updated(NO_START)).status
    assert status.imu_grade == plain.imu_grade and not status.north_known


@pytest.mark.slow_unless(set_up="untuned")
@pytest.mark.parametrize("set_up", ["untuned", "named"])
def test_vibration_that_the_dvl_does_not_see_teaches_no_false_scale(set_up):
    tables, parameters = graded_dive(6, "fog", "survey", 300)
    imu = tables["imu"]
    imu[:, 1:4] += 0.5 * np.sin(2 * np.pi * (imu[:, :1] - imu[0, 0]) * [7.1, 8.3, 9.7])
    run = healthy(tables, parameters[set_up])
    assert run.status.imu_grade == "fog" and run.error["horizontal"][-1] < 5


@pytest.mark.slow
def test_noisy_accelerometers_do_not_spoil_good_gyros():
    tables, parameters = untuned(7, "fog")
    tables["imu"][:, 1:4] += np.random.default_rng(0).normal(0, 0.14, (len(tables["imu"]), 3))
    assert healthy(tables, parameters).error["yaw"][-1] < 0.05


def remove_earths_rate(tables):
    imu, truth = tables["imu"], tables["reference"]
    rows = np.minimum(truth[:, 0].searchsorted(imu[:, 0]), len(truth) - 1)
    attitude = Rotation.from_quat(truth[rows, 4:8]) * Rotation.from_euler("xyz", FRD_RPY)
    imu[:, 4:] -= attitude.inv().apply(earth.RATE * np.sqrt([0.0, 0.5, 0.5]))


@pytest.mark.slow_unless(way="survey", grade="navigation")
@pytest.mark.parametrize("way", ["survey", "straight", "hover", "rest"])
@pytest.mark.parametrize("grade", ["tactical", "navigation"])
def test_a_simulators_gyro_without_the_earths_rate_finds_no_false_north(grade, way):
    tables, parameters = untuned(3, grade, way)
    remove_earths_rate(tables)
    assert not healthy(tables, parameters.updated(NO_START)).status.north_known


@pytest.mark.slow
def test_a_missing_earths_rate_is_not_taken_for_a_vertical_bias():
    tables, parameters = untuned(3, "navigation", seconds=600)
    remove_earths_rate(tables)
    assert healthy(tables, parameters).error["yaw"][-1] < 0.1


@pytest.mark.slow_unless(way="survey", bias=2e-3, natural=True)
@pytest.mark.parametrize("natural", [False, True])
@pytest.mark.parametrize("way", ["survey", "straight", "hover"])
@pytest.mark.parametrize("bias", [3e-4, 2e-3])
def test_an_ahrs_that_corrects_only_its_level_gyros_is_covered(bias, way, natural):
    tables, parameters = graded_dive(4, "tactical", way, 300)
    if not natural:
        remove_earths_rate(tables)
    tables["imu"][:, 4:] += np.random.default_rng(0).normal(0, 5e-4, (len(tables["imu"]), 3))
    tables["imu"][:, 6] += bias
    assert not misleading(judged(tables, parameters["untuned"]))


@pytest.mark.slow_unless(rate=0.01)
@pytest.mark.parametrize("rate", [0.002, 0.01])
def test_a_slow_steady_turn_under_way_is_not_rest(rate):
    tables, parameters = mission(motion=steady(velocity=(0.15, 0, 0), rpy_rate=(0, 0, rate)))
    result = filtered(tables, parameters, SPARSE | {"imu.gyro_bias_sd": 3e-3, "dvl.sd": 0.1})
    assert abs(result.status.gyro_bias[2]) < 1e-3


@pytest.mark.slow
def test_the_smoother_uses_the_grade_from_the_start_and_has_no_steps():
    tables, parameters = untuned(5, "fog")
    result = filtered(tables, parameters, NO_START | {"output.rate": 5}, smooth=True)
    assert result.status.imu_grade == "fog" and np.abs(result.error[:, 5]).max() < 0.05
    assert np.linalg.norm(np.diff(result.track.position, axis=0), axis=1).max() < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grade", "way"),
    [
        ("consumer", "hover"),
        ("industrial", "hover"),
        ("tactical", "survey"),
        ("fog", "survey"),
        ("navigation", "straight"),
    ],
)
def test_10_true_information_never_hurts_and_none_is_needed(grade, way):
    """Four seeds leave a scatter of about a quarter in each ratio."""
    errors, runs = errors_by_set_up(range(1000, 1004), grade, way, 600)
    assert max(errors["true"], errors["named"]) < 1.25 * errors["untuned"]
    assert errors["untuned"] < 3.5 * errors["true"]
    assert not any(misleading(run) or run.warnings for run in runs)


def test_a_word_sets_the_figures_at_their_defaults_and_no_others():
    given = {"imu.grade": "fog", "imu.accel_noise": 0.02, "dvl2.grade": "survey"}
    written = Parameters().updated(Parameters().updated(given).to_dict())  # as calibrate does
    graded = with_grades(written)
    assert graded.imu.gyro_bias_sd == pytest.approx(np.radians(1.0) / 3600)
    assert graded.imu.accel_noise == 0.02
    assert graded.dvl == Parameters().dvl and graded.dvl2.scale_sd == 0.003


def test_a_given_figure_wins_over_the_data():
    tables, parameters = untuned(1, "fog", seconds=200)
    result = filtered(tables, parameters, SPARSE | NO_START | {"imu.gyro_bias_sd": 2e-3})
    assert not result.status.north_known


@pytest.mark.parametrize(
    ("name", "value", "choices"),
    [
        ("imu.grade", "tactial", ["auto", *IMU_GRADES]),
        ("dvl.grade", "fog", ["compact", "survey"]),
        ("heading.north", "true", ["unknown", "magnetic", "geographic"]),
    ],
)
def test_a_misspelt_value_gets_the_choices(name, value, choices):
    with pytest.raises(InputError, match=name) as caught:
        Parameters().updated({name: value})
    assert all(each in str(caught.value) for each in choices)


def test_a_prior_that_is_given_at_a_resume_replaces_the_one_that_was_found():
    tables, parameters = untuned(0, "tactical", seconds=60)
    state = pipeline_of(feed(Navigator(parameters), tables, 0, 60)).state
    assert state.layout.bias_sd[1] < 0.002
    for settings in {"imu.gyro_bias_sd": 0.02}, {"imu.grade": "consumer"}:
        given = with_grades(parameters.updated(settings))
        resumed = adapt_to(state, Setup(given))
        assert resumed.layout.bias_sd[1] == given.imu.gyro_bias_sd
        assert resumed.vertical_bias_variance > 0.25 * given.imu.gyro_bias_sd**2


@pytest.mark.slow
def test_calibrate_keeps_the_word_and_does_not_write_its_figures():
    tables, parameters = graded_dive(0, "industrial", "wander", 60)
    result = calibrate(log_of("test", tables, parameters["named"]), parallel=False).parameters
    assert result.updated({"imu.position": None}).imu == parameters["named"].imu


@pytest.mark.slow
@pytest.mark.parametrize("angle", [1.5, 2.5])
def test_a_north_from_biases_that_looked_like_the_earths_rate_is_given_up(angle):
    yaw = course((0, 0.4), (100, 0.4), (125, 3.5), (200, 3.5), (225, 0.4))
    tables, parameters = dive(300, grade="fog", yaw=yaw, speed=held(1.5), rocking=held(0))
    north = (
        earth.RATE * np.cos(np.radians(parameters.origin.latitude)) * np.exp(1j * (np.pi / 2 - 0.4))
    )
    bias = north * (np.exp(1j * angle) - 1)
    mount = Rotation.from_euler("xyz", parameters.imu.rpy)
    tables["imu"][:, 4:] += mount.inv().apply([bias.real, bias.imag, 0])
    untuned = {
        k: v for k, v in Parameters().to_dict().items() if re.match(r"imu\..*_(noise|sd|walk)$", k)
    }
    result = filtered(tables, parameters, NO_START | untuned | {"output.rate": 1.0})
    sigmas = np.abs(result.error[:, 5]) / result.at_reference.sd[:, 5]
    assert sigmas[result.t < 100].max() > 5 and sigmas[result.t > 180].max() < 5
