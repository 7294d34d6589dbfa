"""Files as release 0.2.0 wrote them, from its simulator with every kind of sensor, open whole."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from support import INTERFACES, RELEASED, result_of

from ukf_nespm_ros.cli.filtering import filter_log
from ukf_nespm_ros.logs import load_parameters, open_log
from ukf_nespm_ros.logs.bags.storage import Storage
from ukf_nespm_ros.messages.encoder import motion_row

FILES, INTERFACE = RELEASED.with_name("0.2.0"), INTERFACES["0.2.0"]
PARAMS, RATE = FILES / "folder/params.yaml", {"output.rate": 5.0}


def rows_of(file):
    return np.loadtxt(file, delimiter=",", skiprows=1)


def assert_near(motion, name, since=0):
    """A later filter may do better, but not stray by twice the deviation that was reported."""
    track = rows_of(FILES / name)
    assert motion[:, 0] == pytest.approx(track[:, 0], abs=1e-6, rel=0)
    apart = np.abs(motion - track[:, :11])[since:, [1, 2, 3, 8, 9, 10]]
    assert (apart < 2 * track[since:, [11, 12, 13, 17, 18, 19]]).all()


def test_a_complete_parameter_file_gives_every_value():
    groups = yaml.safe_load(PARAMS.read_text())["/**"]["ros__parameters"]
    stored = {f"{group}.{k}": v for group, values in groups.items() for k, v in values.items()}
    assert len(stored) > 100 and stored.items() <= load_parameters(PARAMS).to_dict().items()


@pytest.mark.parametrize("name", ["folder", "bag"])
def test_a_log_gives_every_sample_and_its_track(name):
    result = result_of(log := open_log(FILES / name, overrides=RATE))
    for table, columns in INTERFACE["tables"].items():
        header, *rows = (FILES / f"folder/{table}.csv").read_text().split()
        assert header.split(",") == columns
        if table != "reference":
            sensor = result.status.sensors[table.replace("attitude", "heading")]
            assert sensor.received == len(rows) and sensor.used
    assert not any("left out" in each or "not read" in each for each in log.remarks)
    assert_near(result.track.motion, "track.csv")


@pytest.mark.parametrize(
    ("state", "log", "params"),
    [("state.json", "sequel", PARAMS), ("northless.json", "northless", None)],
)
def test_a_saved_state_resumes(state, log, params, tmp_path, capsys):
    file = shutil.copy(FILES / state, tmp_path)
    opened = open_log(FILES / log, params, RATE | {"resume.file": str(file)})
    filter_log(opened, tmp_path / "track.csv", False, None)
    said = "".join(capsys.readouterr())
    assert "it carried on" in said and ("imu.gyro_bias_sd" in said) == (log == "northless")
    ours, theirs = rows_of(tmp_path / "track.csv"), rows_of(FILES / f"{log}.csv")
    assert ours[0, :8] == pytest.approx(theirs[0, :8], abs=1e-4, rel=0)
    assert ours[0, 11:20] == pytest.approx(theirs[0, 11:20], rel=0.1)
    assert_near(ours[:, :11], f"{log}.csv")
    assert not list(tmp_path.glob("*.unused"))


def test_each_output_has_its_released_form(tmp_path):
    for suffix in ("csv", "tum", "mcap", "gpx", "geojson"):
        log = open_log(FILES / "folder", overrides=RATE)
        filter_log(log, tmp_path / f"track.{suffix}", False, None)
    forms = []
    for folder in (FILES, tmp_path):
        assert_near(rows_of(folder / "track.csv")[:, :11], "track.csv")
        bag = Storage(folder / "track.mcap", {}).messages(["/odometry/filtered"])
        chart = json.loads((folder / "track.geojson").read_text())
        forms.append(
            (
                np.loadtxt(folder / "track.tum").shape,
                np.shape([motion_row(message) for _, message, _ in bag]),
                {each.tag for each in ElementTree.parse(folder / "track.gpx").iter()},
                {*chart, *chart["features"][0]["properties"]},
                (folder / "track.csv").read_text().split()[0].split(",")[:24],
            )
        )
    assert forms[0] == forms[1]
