"""Deck, surface, descent, mid-water and seabed: all without bottom lock."""

import numpy as np
import pytest
from dives import (
    body_velocity_error,
    course,
    cut,
    dive,
    held,
    horizontal,
    kinds_of_event,
    lose_lock,
    outcome,
    water_track,
)
from outage import drifts, rms
from scipy.spatial.transform import Rotation
from support import NO_START, assert_absent, during, filtered, mission, result_of

from ukf_nespm_ros.core import DvlSample, WaterSample
from ukf_nespm_ros.logs import Log, open_log
from ukf_nespm_ros.logs.bags.writer import write_bag
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.simulation.simulator import START


@pytest.mark.slow
@pytest.mark.parametrize("smooth", [False, True])
def test_a_long_descent_stays_near_and_keeps_its_depth(smooth):
    depth = course((0, 0.4), (80, 0.4), (480, 150))
    tables, parameters = dive(
        520, speed=course((0, 0.7), (70, 0.7), (80, 0.3)), depth=depth, fixes=True
    )
    cut(tables, "fix", 80)
    lose_lock(tables, 80, 480)
    result = outcome(tables, parameters, smooth=smooth)
    assert horizontal(result).max() < 40 and np.abs(result.error[10:, 2]).max() < 0.15
    assert np.abs(body_velocity_error(result, tables)).max() < 0.5
    assert result.track.dead_reckoning.mean() > 0.7 and "reset" not in kinds_of_event(result)


def test_depth_holds_with_the_model_switched_off_too():
    tables, parameters = dive(300)
    lose_lock(tables, 20)
    result = filtered(tables, parameters, {"motion.enabled": False, "imu.gyro_noise": 0.01})
    assert np.abs(result.error[10:, 2]).max() < 0.3 and horizontal(result).max() > 200


@pytest.mark.slow_unless(to=1.6)
@pytest.mark.parametrize("to", [0.0, 1.6])
def test_a_change_of_speed_that_nothing_sees_is_in_the_covariance(to):
    tables, parameters = dive(200, speed=course((0, 0.7), (70, 0.7), (110, to)), yaw=held(1))
    lose_lock(tables, 50)
    result = outcome(tables, parameters)
    assert np.abs(body_velocity_error(result, tables)).max() > 0.4
    assert result.status.velocity_from == "vehicle model"


@pytest.mark.slow
@pytest.mark.parametrize("grade", ["mems", "fog"])
def test_the_drift_is_about_that_of_the_better_baseline(grade):
    parts = []
    for seed in range(8):
        tables, parameters = mission(grade, 380, seed, aids=("depth",), aid_rate=1.0)
        log = log_of("test", tables, parameters)
        parts.append(drifts(log, [70 + 15 * seed], [60, 200], tables["reference"]))
    drift = rms(parts)
    assert (drift.ours < 1.25 * np.minimum(drift.inertial, drift.held)).all()
    assert drift.sigmas.max() < 3


@pytest.mark.slow
def test_in_a_long_outage_the_model_takes_over_from_a_good_imu():
    parts = []
    for seed in range(3):
        tables, parameters = mission("fog", 710, seed, aids=("depth",), aid_rate=1.0)
        parts.append(drifts(log_of("test", tables, parameters), [100], [600], tables["reference"]))
    drift = rms(parts)
    assert drift.ours < 0.6 * drift.inertial


def test_the_papers_form_does_not_get_the_model():
    tables, parameters = dive(30)
    lose_lock(tables, 10)
    on, off = (
        filtered(tables, parameters, {"filter.states": "paper", "motion.enabled": enabled})
        for enabled in (True, False)
    )
    assert (
        np.array_equal(on.track.motion, off.track.motion) and on.status.velocity_from == "nothing"
    )


def test_with_lock_the_model_changes_nothing():
    tables, parameters = dive(60)
    on, off = (filtered(tables, parameters, {"motion.enabled": each}) for each in (True, False))
    assert np.array_equal(on.track.motion, off.track.motion)


@pytest.mark.slow_unless(dvl="no lock")
@pytest.mark.parametrize("dvl", ["no lock", "no file"])
def test_launched_over_deep_water_it_gives_depth_and_tilt_at_once(dvl, tmp_path):
    tables, parameters = dive(150, speed=held(0.3), depth=course((0, 0.4), (20, 0.4), (150, 50)))
    lose_lock(tables, 0) if dvl == "no lock" else tables.pop("dvl")
    result = outcome(tables, parameters, NO_START)
    assert np.abs(result.error[:, 2]).max() < 0.15 and result.track.sd[:, 3:5].max() < 0.05
    assert np.linalg.norm(result.track.velocity, axis=1).max() < 1.5
    assert result.status.state == "dead reckoning" and "no DVL velocity" in result.text
    write_bag(log := open_log(write_folder(tmp_path / "log", tables, parameters)), tmp_path / "bag")
    for each in (log, open_log(tmp_path / "bag")):
        assert len(result_of(each).track) == len(tables["imu"])


@pytest.mark.slow_unless(smooth=False)
@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    "way", [{"speed": held(1.6)}, {"speed": held(-1.6)}], ids=["ahead", "astern"]
)
def test_fixes_without_lock_give_velocity_and_north(way, smooth):
    tables, parameters = dive(300, depth=held(0.3), fixes=True, **way)
    lose_lock(tables, 0)
    result = outcome(tables, parameters, NO_START, smooth)
    assert result.status.north_known and abs(result.error[-1, 5]) < 0.3
    assert horizontal(result)[result.t > 30].max() < 10
    assert result.size("velocity")[result.t > 200].mean() < 0.4


def test_fixes_on_a_straight_run_give_the_speed_but_do_not_claim_north():
    tables, parameters = dive(150, speed=held(1.5), yaw=held(-2), depth=held(0.3), fixes=True)
    lose_lock(tables, 0)
    result = outcome(tables, parameters, NO_START)
    assert result.size("velocity")[result.t > 60].mean() < 0.6 and not result.status.north_known


@pytest.mark.slow_unless(lying="sideways")
@pytest.mark.parametrize("lying", ["speed", "sideways"])
def test_switched_on_aboard_a_ship_and_swung_out(lying):
    ship = course((0, 3.5), (120, 3.5), (170, 0))
    ways = {"speed": course((0, 0), (250, 0), (260, 0.7)), "sideways": held(0)}
    own = ways[lying]
    ways[lying] = lambda t: own(t) + ship(t)
    height = course((0, -3), (190, -3), (205, -5), (215, -5), (235, 0.5), (310, 0.5), (340, 8))
    sea = course((0, 1), (228, 1), (238, 0))
    tables, parameters = dive(
        380,
        yaw=course((0, 1), (60, 1), (95, 2.5), (200, 2.5), (225, 6)),
        depth=lambda t: height(t) + 0.4 * sea(t) * np.sin(t),
        rocking=lambda t: 1 + 2 * sea(t),
        fixes=True,
        **ways,
    )
    dry = tables["depth"][:, 1] < 0
    tables["depth"][dry, 1] = np.random.default_rng(0).normal(0, 0.01, dry.sum())
    cut(tables, "fix", 310)
    lose_lock(tables, 0, 238)
    result = outcome(tables, parameters, NO_START, depth_counts=False)
    assert np.linalg.norm(result.track.velocity, axis=1).max() < 5.5
    assert horizontal(result)[-1] < 20 and np.abs(result.error[result.t > 238, 2]).max() < 0.15
    assert "reset" not in kinds_of_event(result)


CURRENT = -0.3, 0.2, 0.0


@pytest.mark.slow_unless(grade="mems", smooth=False)
@pytest.mark.parametrize(("grade", "most"), [("fog", 10), ("mems", 40)])
@pytest.mark.parametrize("smooth", [False, True])
def test_water_track_carries_on_in_a_current_that_was_learned_with_lock(grade, most, smooth):
    tables, parameters = dive(400, 1, grade, current=CURRENT)
    tables["water"] = water_track(tables, parameters, CURRENT)
    lose_lock(tables, 100)
    result = outcome(tables, parameters, smooth=smooth)
    assert horizontal(result).max() < most and result.status.velocity_from == "water track"
    assert result.status.current == pytest.approx(CURRENT[:2], abs=0.1)
    assert np.abs(body_velocity_error(result, tables))[25:].max() < 0.25


def test_fixes_teach_the_current_to_a_log_that_has_only_a_forward_speed():
    tables, parameters = dive(400, grade="fog", current=CURRENT, depth=held(0.3), fixes=True)
    t = tables.pop("dvl")[::5, 0]
    tables["water"] = np.column_stack([t, np.tile([0.7, np.nan, np.nan, np.nan, 1], (len(t), 1))])
    settings = {"water.rpy": [0, 0, 0], "water.position": [0, 0, 0], "dvl.enabled": False}
    result = outcome(tables, parameters, settings)
    assert result.status.current == pytest.approx(CURRENT[:2], abs=0.07)
    assert not result.status.sensors["water"].rejected
    assert "warning" not in [each.level for each in result.status.findings]


def test_a_dvls_water_mode_is_water_track_in_the_library_and_through_a_bag(tmp_path):
    tables, parameters = dive(30, current=CURRENT)
    tables["water"] = water_track(tables, parameters, CURRENT) + np.array([0.05, 0, 0, 0, 0, 0])
    expected = filtered(tables, parameters)

    def read(_):
        for item in log_of("test", tables, parameters):
            water = isinstance(item, WaterSample)
            yield DvlSample(item.t, item.velocity, water_track=True) if water else item

    write_bag(log := Log("test", parameters, read), tmp_path / "bag")
    for result in map(result_of, (log, open_log(tmp_path / "bag"))):
        assert result.status.sensors["water"].used == len(tables["water"])
        assert result.track.motion[-1] == pytest.approx(expected.track.motion[-1], abs=1e-5, rel=0)


def landing(rest=200, **options):
    moving = course((0, 1), (40, 1), (46, 0), (55 + rest, 0), (61 + rest, 1))
    depth = course((0, 5), (44, 10), (57 + rest, 10), (90 + rest, 5))
    way = {"speed": lambda t: 0.5 * moving(t), "yaw": held(1), "rocking": moving, "depth": depth}
    return dive(rest + 90, **way, **options)


@pytest.mark.slow_unless(smooth=False)
@pytest.mark.parametrize("smooth", [False, True])
def test_on_the_seabed_it_stays_put_and_a_coarse_depth_is_good_data(smooth):
    """With the IMU's true noise, eight seeds move by 0.15 to 0.49 m in the three minutes."""
    tables, parameters = landing()
    tables["depth"][:, 1] = np.round(-tables["reference"][:, 3] / 0.05) * 0.05
    lose_lock(tables, 50, 258)
    result = outcome(tables, parameters, {"depth.position": [0, 0, 0], "depth.sd": 0.05}, smooth)
    assert (
        np.ptp(result.track.position[(abs(result.track.t - START - 150) < 90)], axis=0).max() < 0.5
    )
    assert np.abs(result.error[5:, 2]).max() < 0.1 and "depth" not in result.named
    assert_absent(result.status.findings, "fault_undecided", "sensors_mismatched")


def test_a_stop_that_no_sensor_has_measured_is_not_taken_for_rest():
    tables, parameters = landing()
    lose_lock(tables, 30)
    until_250 = {name: rows[during(rows, 0, 250)] for name, rows in tables.items()}
    assert outcome(until_250, parameters).status.velocity_from == "vehicle model"


def test_a_bump_does_not_end_a_stay_for_good():
    tables, parameters = landing()
    lose_lock(tables, 50)
    knock = during(tables["imu"], 100, 102)
    tables["imu"][knock, 1] += 0.3 * np.sin(np.pi * (tables["imu"][knock, 0] - START))
    until_250 = {name: rows[during(rows, 0, 250)] for name, rows in tables.items()}
    result = outcome(until_250, parameters)
    assert result.status.velocity_from == "rest" and horizontal(result)[-1] < 3


@pytest.mark.slow_unless(seconds=30, lost=cut)
@pytest.mark.parametrize("seconds", [5, 30])
@pytest.mark.parametrize("lost", [cut, lambda tables, _, first: lose_lock(tables, first)])
def test_rest_ends_when_it_moves_off_without_a_tremor_or_lock(seconds, lost):
    speed = course((20, 0.5), (25, 0), (60, 0), (60 + seconds, 0.6))
    tables, parameters = dive(200, speed=speed, yaw=held(1), rocking=held(0))
    lost(tables, "dvl", 40)
    assert outcome(tables, parameters).status.velocity_from == "vehicle model"


def test_fixes_end_a_rest_that_the_imu_cannot():
    speed = course((20, 0.5), (25, 0), (60, 0), (260, 0.5))
    tables, parameters = dive(260, speed=speed, yaw=held(1), rocking=held(0), fixes=True)
    cut(tables, "dvl", 40)
    result = filtered(tables, parameters)
    assert result.status.velocity_from == "vehicle model" and horizontal(result).max() < 12


def test_drifting_with_the_current_is_not_rest():
    tables, parameters = dive(200, speed=held(0), current=(0.3, 0, 0), yaw=held(1), rocking=held(0))
    tables["water"] = water_track(tables, parameters, (0.3, 0, 0))
    cut(tables, "dvl", 0)
    assert outcome(tables, parameters, NO_START).status.velocity_from == "water track"


def test_a_slow_turn_on_the_spot_is_no_gyro_bias():
    yaw = course((30, 1), (300, 1.81))
    result = outcome(*dive(300, speed=held(0), yaw=yaw, rocking=held(0)))
    assert abs(result.error[-1, 5]) < 0.2


def test_rest_teaches_the_gyro_biases():
    tables, parameters = landing(rest=100)
    tables["imu"][:, 6] += 0.004
    lose_lock(tables, 50, 158)
    with_rest, without = (filtered(tables, parameters, {"rest.enabled": k}) for k in (True, False))
    assert with_rest.status.gyro_bias[2] == pytest.approx(0.004, abs=1e-3)
    assert abs(with_rest.error[-1, 5]) < 0.1 < 0.2 < abs(without.error[-1, 5])


def test_zeros_are_believed_at_rest_and_no_longer_once_it_moves_off():
    tables, parameters = landing(rest=100)
    tables["dvl"][during(tables["dvl"], 48, 190), 1:4] = 0.0
    result = outcome(tables, parameters)
    assert not result.track.dead_reckoning[abs(result.track.t - START - 80) < 70].any()
    assert result.status.sensors["dvl"].rejected["zeros"] == pytest.approx(5 * 35, abs=25)
    assert_absent(result.status.findings, "constant")


@pytest.mark.slow_unless(speed=0.1)
@pytest.mark.parametrize("speed", [0.1, 0.7])
def test_a_perfectly_steady_glide_is_not_rest(speed):
    tables, parameters = dive(200, speed=held(speed), yaw=held(1), rocking=held(0))
    lose_lock(tables, 20)
    result = outcome(tables, parameters)
    assert result.status.velocity_from == "vehicle model"
    assert abs(result.track.velocity[-1, 0] - speed) < max(0.1, 0.5 * speed)
    assert result.track.sd[-1, 6] > 0.2


def test_a_depth_that_sticks_in_a_descent_without_lock_is_not_believed():
    tables, parameters = dive(120, depth=course((0, 1), (10, 1), (120, 45)))
    lose_lock(tables, 20)
    stuck = during(tables["depth"], 60, 100)
    tables["depth"][stuck, 1] = tables["depth"][stuck.argmax(), 1]
    result = outcome(tables, parameters)
    assert result.status.sensors["depth"].rejected["stuck value"] > 0.95 * stuck.sum()


@pytest.mark.slow_unless(gain=1.6, start=20)
@pytest.mark.parametrize(
    ("gain", "start"),
    [
        *((gain, start) for gain in (0.8, 1.6, 2.5) for start in (20, 60)),
        (0.8, 10),
        (2.5, 10),
        pytest.param(
            1.6,
            10,
            marks=pytest.mark.xfail(
                raises=AssertionError,
                strict=True,
                reason="the tilt is not known yet, and gets to 6.5 sigma",
            ),
        ),
    ],
)
def test_a_change_of_speed_without_lock_is_not_taken_for_a_tilt(gain, start):
    """Such a tilt would then pass for the Earth's rate, and give a false north."""
    speed = course((start, 0.2), (start + 6, 0.2 + gain))
    tables, parameters = dive(start + 40, grade="fog", speed=speed, yaw=held(1), rocking=held(0))
    lose_lock(tables, 0)
    result = filtered(tables, parameters, NO_START | {"output.rate": 1.0})
    after = result.t > start
    true = Rotation.from_quat(tables["reference"][-len(after) :, 4:8]).as_matrix()[:, 2]
    ours = Rotation.from_quat(result.at_reference.orientation).as_matrix()[:, 2]
    tilt = np.linalg.norm(ours - true, axis=1)
    assert (tilt < 3.5 * result.at_reference.sd[:, 3:5].max(axis=1))[after].all()
