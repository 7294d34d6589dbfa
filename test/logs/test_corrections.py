"""The tide, fixes from NMEA, and sensors that are left out for a time."""

from datetime import datetime, timezone
from functools import reduce
from operator import xor

import numpy as np
import pytest
from support import during
from surveying import add_altitudes, survey

from ukf_nespm_ros.analysis import process
from ukf_nespm_ros.analysis.dive import processed
from ukf_nespm_ros.core import FixSample, InputError
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.logs.corrections import exclusion_in
from ukf_nespm_ros.logs.folders import log_of, write_folder
from ukf_nespm_ros.simulation.simulator import START

TABLES, PARAMETERS = survey(30)


@pytest.fixture
def folder(tmp_path):
    return add_altitudes(write_folder(tmp_path / "log", TABLES, PARAMETERS), TABLES, PARAMETERS)


def texts(dive, level):
    return " ".join(each.text for each in dive.status.findings if each.level == level)


def test_the_tide_raises_the_track_and_leaves_the_altitude(folder):
    before = process(folder, rate=1).table()
    (folder / "Tide.csv").write_text(
        "Date Time;Height [cm]\n2023-11-14 22:23Z;208\n2023-11-14 22:03Z;88\n"
    )
    after = (dive := process(folder, rate=1)).table()
    assert before["depth"] - after["depth"] == pytest.approx(1.5 + 1e-3 * (after["t"] - START))
    assert after["altitude"] == pytest.approx(before["altitude"], nan_ok=True)
    assert dive.status.verdict == "good" and "datum of tide.csv" in texts(dive, "note")


@pytest.mark.parametrize(
    ("rows", "words"),
    [("1600000000,1\n1600000600,1", "does not cover the track"), ("1700000000,150", "not in m")],
)
def test_a_tide_of_another_day_or_unit_is_refused(folder, rows, words):
    (folder / "tide.csv").write_text(f"t,height\n{rows}\n")
    with pytest.raises(InputError, match=words):
        process(folder)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def gga(t, latitude, longitude, quality=1):
    clock = f"{datetime.fromtimestamp(t, timezone.utc):%H%M%S.%f}"[:9]
    north, east = (
        f"{int(abs(k)):0{n}d}{abs(k) % 1 * 60:011.8f}" for k, n in ((latitude, 2), (longitude, 3))
    )
    place = f"{north},{'NS'[int(latitude < 0)]},{east},{'EW'[int(longitude < 0)]}"
    return sentence(f"GNGGA,{clock},{place},{quality},08,1.0,2.0,M,40.0,M,,")


def fixes_in(log):
    return np.array([(k.t, k.latitude, k.longitude) for k in log if isinstance(k, FixSample)])


def test_gga_sentences_give_the_track_that_fix_csv_gives(folder):
    pytest.importorskip("pynmea2")
    expected, rows = process(folder, rate=1).track, TABLES["fix"][:, :3]
    lines = [gga(*row) for row in (*rows[20:], *rows[:20])]  # two pieces in the wrong order
    lines[9:9] = [gga(START + 3600, 1, 1)]
    lines[3:3] = [
        "noise",
        lines[3][:-9] + "9" + lines[3][-8:],
        gga(START + 2.5, 1, 1, 0),
        "$GPVTG,,",
    ]
    (folder / "fix.csv").unlink()
    (folder / "fix.nmea").write_text(
        "\r\n".join(f"[log] {each}" for each in [gga(START - 99, 1, 1), *lines])
    )
    dive = process(folder, rate=1)
    assert dive.track.motion == pytest.approx(expected.motion, abs=1e-3, rel=0)
    assert dive.status.verdict == "good" and "1 damaged sentences" in texts(dive, "note")


def test_gga_passes_midnight_in_the_south_and_the_west(tmp_path):
    pytest.importorskip("pynmea2")
    shift = 1700006400 - 10 - START
    imu = TABLES["imu"] + np.eye(7)[0] * shift
    folder = write_folder(tmp_path / "log", {"imu": imu}, PARAMETERS)
    rows = [(START + shift + k, -33.5, -70.25) for k in range(1, 20)]
    (folder / "fix2.txt").write_text("\n".join(gga(*row) for row in rows))
    assert fixes_in(log := open_log(folder)) == pytest.approx(np.array(rows), abs=1e-8, rel=0)
    assert {k.sensor for k in log if isinstance(k, FixSample)} == {"fix2"}


def test_a_text_file_without_gga_does_not_replace_the_fixes(folder):
    (folder / "fix.txt").write_text("The antenna was loose.\n")
    assert len(fixes_in(open_log(folder))) == len(TABLES["fix"])


def test_a_file_of_another_day_is_told_by_its_rmc(folder):
    pytest.importorskip("pynmea2")
    rmc = sentence("GPRMC,221321,A,3251.0,N,03454.0,E,0.0,0.0,101123,,")
    (folder / "fix.nmea").write_text("\n".join([gga(START, 32, 34), rmc, gga(START + 2, 32, 34)]))
    assert not len(fixes_in(log := open_log(folder)))
    assert any("no fix inside the log. Its fixes are from 2023-11-10" in k for k in log.remarks)


@pytest.mark.parametrize(
    "text", ["fix,10,20", "fix,2023-11-14T23:13:30+01:00,20", "fix, 1700000010, 1700000020"]
)
def test_an_exclusion_is_a_log_without_those_samples(text):
    ours = processed(log_of("a", TABLES, PARAMETERS), exclude=[exclusion_in(text)])
    kept = TABLES | {"fix": TABLES["fix"][~during(TABLES["fix"], 10, 20.1)]}
    assert np.array_equal(ours.track.motion, process(log_of("b", kept, PARAMETERS)).track.motion)
    assert "left out 11 samples" in texts(ours, "note")


def test_an_exclusion_that_leaves_nothing_out_is_a_warning():
    ours = processed(log_of("a", TABLES, PARAMETERS), exclude=[exclusion_in("dvl2,5,")])
    assert "left out 0 samples" in texts(ours, "warning")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fix,10", "SENSOR,FROM,TO"),
        ("imu,1,2", "no aiding sensor"),
        ("fix,9,3", "is not after"),
        ("fix,noon,", "neither seconds"),
    ],
)
def test_a_bad_exclusion_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        exclusion_in(text)
