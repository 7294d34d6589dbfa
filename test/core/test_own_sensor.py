"""A sensor from outside the package gets all that the package's own have."""

import re
import runpy

import numpy as np
import pytest
from dives import cut
from support import NO_START, ROOT, feed, filtered, filtered_late, run_log

from ukf_nespm_ros.core import Navigator
from ukf_nespm_ros.core.navigator import pipeline_of
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.logs.bags.writer import write_bag
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of


def test_it_is_fused_gated_and_counted(beacon_dive):
    tables, parameters = beacon_dive
    tables["beacon"][[20, 35], 1] += 30.0
    tables["beacon"][40, 1] = -1.0
    result = filtered(tables, parameters)
    sensor = result.status.sensors["beacon"]
    assert (sensor.received, sensor.used) == (57, 54) and 0.6 < sensor.test_ratio < 1.6
    assert sensor.rejected == {"outside the gate": 2, "out of range": 1}
    without = filtered(tables, parameters, {"beacon.enabled": False})
    assert np.hypot(*result.track.sd[-1, :2]) < 0.5 * np.hypot(*without.track.sd[-1, :2])
    assert result.worst_sigmas() < 4


def test_a_late_one_is_rewound_to(beacon_dive):
    tables, parameters = beacon_dive
    on_time = filtered(tables, parameters)
    late = filtered_late(tables, parameters, "beacon", 1.5)
    assert not np.allclose(late.track.position, on_time.track.position, atol=0.01)
    assert late.track.motion[-1] == pytest.approx(on_time.track.motion[-1], abs=1e-6, rel=0)
    assert late.status.sensors["beacon"].used == 57


def test_its_states_join_when_it_is_first_heard(beacon_dive):
    tables, parameters = beacon_dive
    sizes = []
    for names in (["imu"], ["imu", "beacon"], ["imu", "dvl", "depth"], ["imu", "dvl", "beacon"]):
        navigator = Navigator(parameters.updated({"motion.enabled": False}))
        for event in log_of("test", {name: tables[name][:300] for name in names}, parameters):
            navigator.add(event)
        sizes.append(len(navigator._pipeline.state.covariance))
    assert sizes == [17, 18, 25, 26]


def test_a_wrong_place_and_an_unknown_north_are_named(beacon_dive):
    assert "check beacon.place" in filtered(*beacon_dive, {"beacon.place": (0, 90, 0)}).text
    assert "(north is not known)" in filtered(*beacon_dive, NO_START).text


def test_files_summary_report_and_parameter_page_follow(beacon_dive, tmp_path, capsys):
    tables, parameters = beacon_dive
    tables["beacon2"] = tables["beacon"][:9] + np.array([0.001, 0.0])
    parameters = parameters.updated({"beacon2.place": parameters.beacon.place})
    log = open_log(write_folder(tmp_path / "log", tables, parameters))
    assert log.parameters == parameters
    write_bag(log, tmp_path / "bag")
    run_log(open_log(tmp_path / "bag"), None, True, tmp_path / "report.html")
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text()):
        assert re.search(r"beacon +57 of 57 used.* RMS [\d.]+ m,", text) and "9 of 9 used" in text
    page = runpy.run_path(ROOT / "docs/parameters.py")["page"]()
    assert "`beacon.place`" in page and "topic `beacon/range`, file `beacon.csv`" in page


def test_the_time_in_which_it_aids_is_no_outage(beacon_dive):
    tables, parameters = beacon_dive
    cut(tables, "dvl", 10, 40)
    assert (
        pipeline_of(feed(Navigator(parameters), tables, 0, 45)).branch.totals().outage.seconds < 2
    )
