"""Sensors that go on publishing one value."""

import numpy as np
import pytest
from support import NO_START, during, filtered, mission, steady

CRUISE = steady(velocity=(1.5, 0, 0))


def frozen(table, first, last, columns=slice(1, None)):
    rows = during(table, first, last)
    table[rows, columns] = table[rows.argmax(), columns]
    return rows.sum() - 1


def test_zeros_from_the_start_do_not_overrule_a_given_velocity():
    tables, parameters = mission("fog", motion=CRUISE)
    tables["dvl"][during(tables["dvl"], 0, 20), 1:4] = 0.0
    result = filtered(tables, parameters, {"initial.velocity_sd": 0.5})
    assert result.status.sensors["dvl"].rejected == {"zeros": 99}
    assert result.size("position")[-1] < 2.0


@pytest.mark.parametrize("value", [0.0, 0.2])
def test_one_value_believed_from_the_start_is_owned_up_to_later(value):
    tables, parameters = mission("fog", 70, motion=CRUISE)
    tables["dvl"][during(tables["dvl"], 0, 40), 1:4] = value
    result = filtered(tables, parameters, {"initial.velocity": None})
    assert 40 < result.size("position")[-1] < 3 * np.hypot(*result.track.sd[-1, :2])
    assert "velocity has been constant for 40 s" in result.text


@pytest.mark.parametrize(("aid", "velocity"), [("fix", (0.3, 0, 0)), ("depth", (1.0, 0, -0.2))])
def test_a_position_that_repeats_under_way_is_refused(aid, velocity):
    tables, parameters = mission(seconds=100, motion=steady(velocity=velocity), aids=(aid,))
    repeats = frozen(tables[aid], 30, 101)
    result = filtered(tables, parameters)
    assert result.status.sensors[aid].rejected["stuck value"] > 0.95 * repeats
    assert result.worst_sigmas() < 5


@pytest.mark.parametrize("aid", ["fix", "depth"])
def test_a_position_may_repeat_at_rest(aid):
    tables, parameters = mission(motion=steady(), aids=(aid,))
    frozen(tables[aid], 10, 61)
    assert not filtered(tables, parameters).status.sensors[aid].rejected


def test_a_frozen_imu_counts_as_a_gap():
    tables, parameters = mission(seconds=70)
    repeats = frozen(tables["imu"], 15, 35)
    result = filtered(tables, parameters)
    assert result.status.sensors["imu"].rejected == {
        "stuck value": pytest.approx(repeats - 50, abs=1)
    }
    assert "readings froze" in result.text and result.worst_sigmas() < 5


def test_an_imu_may_repeat_itself_briefly_or_when_it_has_no_noise():
    tables, parameters = mission(seconds=20)
    tables["imu"][:, 1:] = tables["imu"][np.arange(2001) // 4 * 4, 1:]
    assert not filtered(tables, parameters).status.sensors["imu"].rejected
    tables["imu"][:, 1:] = 0, 0, -9.8, 0, 0, 0
    tables["imu"][500:, 6] = 0.1
    assert not filtered(tables, parameters, NO_START).status.sensors["imu"].rejected
