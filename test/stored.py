"""Checks on the files that a release wrote, from 0.2.0 on. `files` is that release's folder."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from support import INTERFACES, result_of, run_log

from ukf_nespm_ros.logs import load_parameters, open_log
from ukf_nespm_ros.logs.bags.storage import Storage
from ukf_nespm_ros.messages.encoder import motion_row

RATE = {"output.rate": 5.0}


def rows_of(file):
    return np.loadtxt(file, delimiter=",", skiprows=1)


def assert_near(motion, file):
    """A later filter may do better, but not stray by twice the deviation that was reported."""
    track = rows_of(file)
    assert motion[:, 0] == pytest.approx(track[:, 0], abs=1e-6, rel=0)
    apart = np.abs(motion - track[:, :11])[:, [1, 2, 3, 8, 9, 10]]
    assert (apart < 2 * track[:, [11, 12, 13, 17, 18, 19]]).all()


def assert_every_value_is_read(file):
    groups = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    stored = {f"{group}.{k}": v for group, values in groups.items() for k, v in values.items()}
    assert len(stored) > 100 and stored.items() <= load_parameters(file).to_dict().items()


def assert_every_sample_and_the_track(files, name):
    """Return the log's status. The rows of beams.csv are parts of samples, and are not counted."""
    result = result_of(log := open_log(files / name, overrides=RATE))
    for table, columns in INTERFACES[files.name]["tables"].items():
        header, *rows = (files / f"folder/{table}.csv").read_text().split()
        assert header.split(",") == columns
        if table not in ("reference", "beams"):
            sensor = result.status.sensors[table.replace("attitude", "heading")]
            assert sensor.received == len(rows) and sensor.used
    assert not log.remarks
    assert_near(result.track.motion, files / "track.csv")
    return result.status


def assert_resumes(state, log, params, tmp_path, capsys):
    """Compare with the track beside the log, and return what `run` printed."""
    file = shutil.copy(state, tmp_path)
    opened = open_log(log, params, RATE | {"resume.file": str(file)})
    run_log(opened, tmp_path / "track.csv", False, None)
    said = "".join(capsys.readouterr())
    assert "it carried on" in said
    ours, theirs = rows_of(tmp_path / "track.csv"), rows_of(log.with_suffix(".csv"))
    assert ours[0, :8] == pytest.approx(theirs[0, :8], abs=1e-4, rel=0)
    assert ours[0, 11:20] == pytest.approx(theirs[0, 11:20], rel=0.1)
    assert_near(ours[:, :11], log.with_suffix(".csv"))
    assert not list(tmp_path.glob("*.unused"))
    return said


def assert_each_output_has_its_form(files, tmp_path):
    for suffix in ("csv", "tum", "mcap", "gpx", "geojson"):
        log = open_log(files / "folder", overrides=RATE)
        run_log(log, tmp_path / f"track.{suffix}", False, None)
    forms = []
    for folder in (files, tmp_path):
        assert_near(rows_of(folder / "track.csv")[:, :11], files / "track.csv")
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
