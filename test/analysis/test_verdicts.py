"""The verdict, the ranking of findings, and the report of a run that fails."""

import json
import re

import numpy as np
import pytest
from dives import compass, cut, dive, lose_lock
from support import BLUEYE, ROOT, command, during, filtered, mission, result_of, run_log, with_codes

from ukf_nespm_ros.analysis.runs import Run, all_findings, finding_lines, headline
from ukf_nespm_ros.cli.failure import opened_or_reported
from ukf_nespm_ros.cli.filtering import overrides_in
from ukf_nespm_ros.cli.request import Request
from ukf_nespm_ros.core import FixSample, ImuBlock, InputError, Navigator
from ukf_nespm_ros.core.output import rank_findings
from ukf_nespm_ros.logs import Reference, open_log
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of

SPARSE = {"output.rate": 1.0}


def warnings(status):
    return [each.text for each in status.findings if each.level != "note"]


@pytest.mark.parametrize(
    ("spoilt", "verdict"),
    [
        (np.s_[:0], "good"),
        (np.s_[50:52], "good"),
        (np.s_[50:62], "degraded"),
        (np.s_[50::8], "degraded"),
        (np.s_[:], "do not trust"),
    ],
)
def test_a_few_rejected_samples_are_a_count_and_all_of_them_are_grave(spoilt, verdict):
    tables, parameters = mission(seconds=60)
    tables["dvl"][spoilt, 1] = np.nan
    assert filtered(tables, parameters, SPARSE).status.verdict == verdict


def test_a_warning_says_what_and_when():
    tables, parameters = mission(seconds=30)
    tables["dvl"][during(tables["dvl"], 20, 25), 1] = np.nan
    (text,) = warnings(filtered(tables, parameters, SPARSE).status)
    assert re.match(r"dvl: 2\d samples rejected .* 20 s after the start \(22:13:40 UTC\)", text)


def test_a_consequence_stands_under_its_cause():
    tables, parameters = mission(seconds=20)
    tables["dvl"][:, 1] = np.nan
    cause, consequence, *_ = finding_lines(filtered(tables, parameters, SPARSE).status.findings)
    assert cause.startswith("warning: dvl:") and "(not finite)" in cause
    assert consequence.startswith("  warning: dvl: no DVL velocity")


@pytest.mark.slow_unless(end=160)
@pytest.mark.parametrize(("end", "warned"), [(80, False), (160, True), (999, True)])
def test_a_long_time_without_any_aid_is_a_warning(end, warned):
    tables, parameters = dive(180)
    lose_lock(tables, 30, end)
    texts = warnings(filtered(tables, parameters, SPARSE).status)
    assert ["from 30 s after the start" in each for each in texts] == [True] * warned


@pytest.mark.parametrize("locked", [True, False])
def test_above_the_water_with_bottom_lock(locked):
    tables, parameters = mission(seconds=10, aids=("depth",))
    tables["depth"][:, 1] -= tables["depth"][:, 1].mean() + 2.0
    if not locked:
        cut(tables, "dvl", 0, 99)
    findings = filtered(tables, parameters, SPARSE).status.findings
    assert bool(with_codes(findings, "above_water")) == locked


def test_a_receiver_that_never_has_a_fix_is_named():
    tables, parameters = mission(seconds=10)
    navigator = Navigator(parameters)
    for item in log_of("dive", tables, parameters):
        if not isinstance(item, Reference):
            navigator.add(item)
        if hasattr(item, "velocity"):
            navigator.add(FixSample(item.t, 0.0, 0.0, valid=False))
    (text,) = warnings(navigator.status())
    assert re.match("fix: no .* has been fused", text) and navigator.status().verdict == "degraded"


@pytest.mark.slow_unless(name="dive")
@pytest.mark.parametrize("name", ["square", "dive", "grid", "mission"])
def test_an_ordinary_real_dive_is_good(data, name):
    log = open_log(
        data / "blueye" / name, None, SPARSE | (BLUEYE if name in ("square", "dive") else {})
    )
    assert result_of(log).status.verdict == "good" and not log.remarks


@pytest.mark.slow
def test_ictineu_is_warned_only_of_its_gyro_bias_and_its_dvls_noise(data):
    status = result_of(open_log(data / "ictineu", None, SPARSE | {"heading.enabled": True})).status
    assert [re.search(r"set (\S+) to", each)[1] for each in warnings(status)] == [
        "imu.gyro_bias_sd",
        "dvl.sd",
    ]


def test_an_imu_that_comes_as_one_block_with_no_aid_is_not_trusted():
    tables, parameters = mission(seconds=20)
    navigator = Navigator(parameters)
    navigator.add(ImuBlock(tables["imu"]))
    status = navigator.status()
    assert status.verdict == "do not trust" and status.sensors["imu"].rate == pytest.approx(100)


def test_a_bag_whose_dvl_was_not_found_is_not_trusted_and_the_topic_is_suggested(data):
    log = open_log(data / "stanford")
    findings = all_findings(result_of(log).status, log)
    cause, consequence, *_ = finding_lines(findings)
    assert headline(findings).startswith("Do not trust") and consequence.startswith("  warning")
    assert cause.endswith("set dvl.topic, perhaps to /dvl")


def test_a_suggested_line_may_be_pasted_into_set():
    assert overrides_in(['dvl.fields: "velocity=v, valid=ok"']) == {
        "dvl.fields": "velocity=v, valid=ok"
    }


def parts(path):
    text, data = path.read_text("utf-8").split('id="plots">', 1)
    panels = json.loads(data[: data.index("</script>")])["panels"]
    return text[text.index('id="verdict"') :], {each["title"]: each["data"] for each in panels}


def test_a_run_that_fails_writes_its_report_and_nothing_else(tmp_path):
    tables, parameters = mission(seconds=15)
    tables["imu"][:, 1:4] /= 9.80665
    log, page = write_folder(tmp_path / "log", tables, parameters), tmp_path / "r.html"
    done = command("run", log, "--report", page, "--out", tmp_path / "o.csv")
    assert done.returncode == 1 and done.stdout.startswith("Verdict: Do not trust.")
    assert done.stderr.startswith("error: ")
    verdict, panels = parts(page)
    assert re.search('class="do-not-trust".*?<li class="error">[^\n]*in g', verdict, re.DOTALL)
    assert np.abs(panels["imu: accel"][2]["y"]).mean() == pytest.approx(1, abs=0.02)
    assert "dvl: velocity" in panels and {*tmp_path.iterdir()} == {log, page}


def test_a_log_that_breaks_off_shows_what_was_read(tmp_path):
    tables, parameters = mission(seconds=100)
    folder = write_folder(tmp_path / "log", tables, parameters)
    with (folder / "imu.csv").open("a") as file:
        file.write("a,b,c,d,e,f,g\n" * 3)
    with pytest.raises(InputError):
        run_log(open_log(folder), None, False, tmp_path / "r.html")
    verdict, panels = parts(tmp_path / "r.html")
    assert "imu.csv" in verdict and panels["imu: gyro"][0]["x"][-1] > 30


def test_couguv_gets_a_red_report_with_its_causes_first(data, tmp_path):
    with pytest.raises(InputError, match=r"set dvl\.topic"):
        opened_or_reported([data / "couguv"], Request(overrides={}, report=tmp_path / "r.html"))
    verdict, panels = parts(tmp_path / "r.html")
    first = re.findall(r'<li class="(\w+)">(.*)', verdict)[0]
    assert first[0] == "error" and "dvl.topic" in first[1] and "do-not-trust" in verdict
    assert re.search(r'class="error">.*gyros.*As a result.*times too large', verdict)
    assert all(100 < data[0]["x"][-1] < 130 for data in panels.values())


@pytest.mark.parametrize(
    ("name", "words"),
    [("a.tlog", "no ATTITUDE"), ("00000042.BIN", "no ATT or"), ("a.nucleus", r"Nortek.*imu\.csv")],
)
def test_a_vehicles_own_log_is_named_and_never_overwritten(tmp_path, name, words):
    (file := tmp_path / name).write_bytes(b"\xa3\x95")
    for path in (file, tmp_path):
        with pytest.raises(InputError, match=words):
            open_log(path)
        with pytest.raises(InputError, match="is an input"):
            opened_or_reported([path], Request(overrides={}, report=file))
    assert file.read_bytes() == b"\xa3\x95"


def test_a_mistyped_parameter_leaves_an_earlier_report_alone(tmp_path):
    (page := tmp_path / "r.html").write_text("earlier")
    with pytest.raises(InputError, match="sdd"):
        opened_or_reported([tmp_path], Request(overrides={"dvl.sdd": 1.0}, report=page))
    assert page.read_text() == "earlier"


def test_an_orientation_on_another_clock_names_only_a_parameter_that_exists():
    """A slow IMU's orientation gives the tilt too, which has no time offset of its own."""
    tables, parameters = dive(20)
    parameters = compass(tables, parameters, np.zeros_like).updated({"heading.time_offset": -9.0})
    tables["imu"] = tables["imu"][::10]
    result = filtered(tables, parameters, SPARSE)
    assert "tilt" in result.status.sensors
    assert set(re.findall(r"\w+\.time_offset", result.text)) == {"heading.time_offset"}


def test_the_pool_teams_bag_is_good_with_the_pools_file(data):
    log = open_log(data / "pool", ROOT / "config/pool.yaml")
    (run := Run(log)).scored()
    said = " ".join([*log.remarks, *(each.text for each in run.status.findings)])
    assert run.status.verdict == "good" and "latitude" not in said


def test_the_pool_teams_bag_has_its_two_mistakes_first_and_its_housekeeping_joined(data):
    log = open_log(data / "pool")
    findings = all_findings(result_of(log).status, log)
    serious = [(k.sensor, k.code) for k, _ in rank_findings(findings) if k.level != "note"]
    assert serious == [("dvl", "sensor_mismatched"), ("depth", "rejected")] and len(findings) <= 8
    assert [each.code for each in findings].count("mount_assumed") == 1


@pytest.mark.parametrize(("name", "level"), [("notes.csv", "note"), ("depth_raw.csv", "warning")])
def test_a_stray_file_is_a_note_unless_it_may_be_a_missing_table(tmp_path, name, level):
    write_folder(tmp_path / "log", *mission(seconds=10))
    (tmp_path / "log" / name).write_text("a,b\n1,2\n")
    log = open_log(tmp_path / "log")
    findings = all_findings(result_of(log).status, log)
    assert [each.level for each in findings if name in each.text] == [level]
