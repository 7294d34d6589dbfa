"""`run` after the dive: given times, points, survey columns, OpenDroneMap, parts and batches."""

import csv
import json
import shutil

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation
from support import NOWHERE, command, during, put_transform
from surveying import ARM, BED, MOUNT, add_altitudes, survey, true_poses
from typer.testing import CliRunner

from ukf_nespm_ros.analysis import process
from ukf_nespm_ros.analysis.dive import Point, odm, poses
from ukf_nespm_ros.cli.main import app
from ukf_nespm_ros.core import InputError
from ukf_nespm_ros.logs import playback
from ukf_nespm_ros.logs.bags import blank, new_bag
from ukf_nespm_ros.logs.folders import log_of, write_folder
from ukf_nespm_ros.messages import topics
from ukf_nespm_ros.simulation.simulator import START

pytest.importorskip("pyproj")
TABLES, PARAMETERS = survey(20)
TIMES = START + np.array([12.345, 3.0, 17.5])
POINT = ",".join(map(str, ARM + MOUNT))
RELEASED = "t,x,y,z,qx,qy,qz,qw,vx,vy,vz,sd_x,sd_y,sd_z,sd_roll,sd_pitch,sd_yaw,sd_vx,sd_vy,sd_vz"
RELEASED += ",cov_xy,dead_reckoning,lat,lon"
SURVEY = "utc,depth,altitude,roll,pitch,heading,easting,northing,crs"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    add_altitudes(write_folder(tmp_path / "log", TABLES, PARAMETERS), TABLES, PARAMETERS)
    rows = (f"cam/{k}.jpg,{t}\n" for k, t in enumerate(TIMES))
    (tmp_path / "at.csv").write_text("".join(["image,time\n", *rows]))
    return tmp_path


def run(line, status=0):
    done = CliRunner().invoke(app, ["run", *line.split()], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def rows_of(name):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(rows, names):
    return np.array([[float(row[name]) for name in names.split()] for row in rows])


def test_one_row_for_each_time_in_the_tables_order_for_the_camera():
    said = run(f"log --smooth --rate 1 --at at.csv --point {POINT} --out o.csv --out o.tum")
    rows, expected = rows_of("o.csv"), process("log", smooth=True).at(TIMES, ARM, MOUNT)
    assert ",".join(rows[0]) == f"{RELEASED},{SURVEY},image" and said.startswith("Verdict: Good")
    assert numbers(rows, "t x y z qx qy qz qw") == pytest.approx(
        expected.motion[:, :8], abs=1e-6, rel=0
    )
    assert numbers(rows, "sd_x sd_y sd_z") == pytest.approx(expected.sd[:, :3], rel=1e-5)
    assert numbers(rows, "altitude")[:, 0] == pytest.approx(
        true_poses(TABLES, TIMES)[0][:, 2] - BED, abs=0.03
    )
    assert rows[0]["utc"] == "2023-11-14T22:13:32.345000Z" and rows[1]["image"] == "cam/1.jpg"
    assert np.loadtxt("o.tum") == pytest.approx(expected.motion[:, :8], abs=1e-6, rel=0)


def test_other_columns_come_through_as_text_and_never_as_a_formula(here):
    cells = ["007", "=1+1", "-3.5", "@x", "-2+3", 'a "b", ü', "1e5", "+cmd"]
    with (here / "log/pose_times.csv").open("w", newline="", encoding="utf-8") as file:
        names = ["t", "Depth", "given_depth", "c", "c", "=d", "e", "f", "lat"]
        csv.writer(file).writerows([names, [TIMES[0], *cells], [START + 99, *cells], ["", *cells]])
    said = run("log --at log/pose_times.csv --out o.csv")
    rows = rows_of("o.csv")
    own = ["given_given_Depth", "given_depth", "c", "given_c", "'=d", "e", "f", "given_lat"]
    safe = ["007", "'=1+1", "-3.5", "'@x", "'-2+3", 'a "b", ü', "1e5", "'+cmd"]
    assert list(rows[0])[-8:] == own and all(list(row.values())[-8:] == safe for row in rows)
    assert [name for name, cell in rows[1].items() if cell] == ["t", "utc", *own]
    assert "warning: 2 of 3 times of pose_times.csv lie outside" in said and "not read" not in said


def test_a_cameras_wrong_clock_is_an_error_with_both_spans_and_an_offset_mends_it(here):
    (here / "late.csv").write_text("t\n2023-11-15 00:13:30\n")
    with pytest.raises(InputError, match=r"2023-11-15 00:13:30.*22:13:20 to.*--at-offset"):
        run("log --at late.csv --out o.csv --out o.gpx --summary s.json")
    assert not [*here.glob("o.*"), *here.glob(".partial*")]
    assert json.loads((here / "s.json").read_text())["verdict"] == "do not trust"
    run("log --at late.csv --at-offset -7200 --out o.csv")
    assert float(rows_of("o.csv")[0]["t"]) == START + 10


def test_a_frame_of_the_bag_is_a_point(here):
    stamped = "geometry_msgs/msg/TransformStamped"
    links = ("base_link", "mast", ARM, (0, 0, 0)), ("mast", "camera", (0, 0, 0), MOUNT)
    tree = get_typestore(Stores.ROS2_HUMBLE).types[topics.TF]
    with new_bag(here / "bag") as bag:
        for role, t, message in playback.messages(log_of("bag", TABLES, PARAMETERS), blank):
            if role not in ("reference", "mount"):
                bag.write(topics.usual(role), t, message)
        bag.write("tf_static", START + 20, tree([put_transform(blank(stamped), *k) for k in links]))
    with pytest.raises(InputError, match=r"not link lens to base_link\. It links camera, mast"):
        run("bag --frame lens --out o.csv")
    run("bag --params log/params.yaml --rate 1 --frame camera --out a.tum")
    run(f"bag --params log/params.yaml --rate 1 --point {POINT} --out b.tum")
    assert np.loadtxt("a.tum") == pytest.approx(np.loadtxt("b.tum"), abs=2e-6, rel=0)


def view_in_odm(yaw, pitch, roll):
    """Return where a camera looks and where its image's top is, in ENU, by the rule of ODM."""
    aircraft = Rotation.from_quat([1, 1, 0, 0]) * Rotation.from_euler(
        "ZYX", [yaw, pitch, roll], degrees=True
    )
    return aircraft.apply([[0, 0, 1], [1, 0, 0]])


@pytest.mark.parametrize(
    ("point", "axes"), [(ARM, [[0, 0, -1], [1, 0, 0]]), (ARM + MOUNT, [[1, 0, 0], [0, 0, 1]])]
)
def test_geo_txt_has_the_cameras_place_and_view(here, point, axes):
    said = run(f"log --at at.csv --point {','.join(map(str, point))} --out o.csv --odm geo.txt")
    first, *lines = (here / "geo.txt").read_text().splitlines()
    rows, values = rows_of("o.csv"), np.array([each.split()[1:] for each in lines], float)
    assert first == "EPSG:32636" and [each.split()[0] for each in lines] == [
        "0.jpg",
        "1.jpg",
        "2.jpg",
    ]
    assert values[:, :3] == pytest.approx(numbers(rows, "easting northing z"), abs=1e-3, rel=0)
    assert values[:, 6] == pytest.approx(np.hypot(*numbers(rows, "sd_x sd_y").T), abs=1e-3)
    for row, q in zip(values, numbers(rows, "qx qy qz qw"), strict=True):
        assert view_in_odm(*row[3:6]) == pytest.approx(Rotation.from_quat(q).apply(axes), abs=1e-4)
    assert "degrees below the horizon" in said


def test_an_optical_frame_has_the_view_of_its_camera():
    optical = Rotation.from_euler("xyz", MOUNT) * Rotation.from_euler(
        "xyz", [-np.pi / 2, 0, -np.pi / 2]
    )
    points = Point(ARM, MOUNT), Point(ARM, tuple(optical.as_euler("xyz")), "camera_optical_frame")
    base = process("log").at(TIMES)
    a, b = (odm.angles_of(odm._aircraft(poses.moved(base, each), each)) for each in points)
    assert np.array(a) == pytest.approx(np.array(b))


@pytest.mark.parametrize("part", ["--start 5 --end 9", "--start 2023-11-14T22:13:25Z --end 9"])
def test_start_and_end_cut_the_output_but_not_the_filtering(part):
    run("log --smooth --rate 2 --out all.csv")
    run(f"log --smooth --rate 2 {part} --out part.csv")
    assert (
        ",".join(rows_of("all.csv")[0]) == RELEASED
        and rows_of("part.csv") == rows_of("all.csv")[10:19]
    )


def test_times_that_are_cut_on_purpose_are_empty_without_a_warning():
    run("log --at at.csv --start 10 --out o.csv --fail-on degraded")
    assert [bool(row["x"]) for row in rows_of("o.csv")] == [True, False, True]


def test_two_images_of_one_name_are_refused(here):
    (here / "at.csv").write_text(f"t,image\n{TIMES[0]},left/a.jpg\n{TIMES[0]},right/a.jpg\n")
    with pytest.raises(InputError, match=r"a\.jpg twice"):
        run("log --at at.csv --odm geo.txt")


def test_latitude_and_longitude_are_written_if_the_origin_is_known_by_the_end(here):
    tables = TABLES | {"fix": TABLES["fix"][during(TABLES["fix"], 10, 99)]}
    write_folder(here / "late", tables, PARAMETERS.updated(NOWHERE))
    run("late --rate 1 --out o.csv")
    places = numbers(rows_of("o.csv"), "lat lon")
    assert places == pytest.approx(TABLES["fix"][:, 1:3], abs=5e-5, rel=0)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("log --out a.csv --out ./a.csv", "name the same file"),
        ("log --at at.csv --out a.txt --odm a.txt", "--out and --odm name the same file"),
        ("log --at at.csv --out at.csv", "is an input"),
        ("log --out a.csv --summary log/params.yaml", "is an input"),
        ("log --odm geo.txt", "--odm needs --at"),
        ("log --at at.csv", "--at needs --out"),
        ("log --survey --out a.tum", "need --out F.csv"),
        ("log --point 1,2 --out a.csv", "x,y,z"),
        ("log --point 0,0,0,0,90,0 --out a.csv", "radians"),
        ("log --frame camera --out a.csv", "needs a bag"),
        ("log --start 30 --out a.csv", "leave nothing of the track"),
        ("log log2 --out a.csv", r"needs \{name\}"),
        ("log ./log --out {name}.csv", "name the same file"),
    ],
)
def test_what_cannot_be_meant_is_refused_and_nothing_is_written(here, line, words):
    before = {path: path.read_bytes() for path in here.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=words):
        run(line)
    assert {path: path.read_bytes() for path in here.rglob("*") if path.is_file()} == before


def test_the_summary_has_the_verdict_and_the_figures_and_fail_on_sets_the_status(here):
    run("log --summary s.json --fail-on degraded")
    good = json.loads((here / "s.json").read_text())
    assert good["verdict"] == "good" and good["distance"] == pytest.approx(16, abs=0.5)
    assert good["counts"]["dvl"]["received"] == 100 and "dvl.sd" in good["learned"]
    assert 0 < good["accuracy"]["rms_position_sd"] <= good["accuracy"]["worst_position_sd"]
    worse = "log --set dvl.time_offset=0 --set depth2.enabled=true --summary s.json"
    run(f"{worse} --fail-on untrusted")
    run(f"{worse} --fail-on degraded --out o.csv", 3)
    first = json.loads((here / "s.json").read_text())["findings"][0]
    assert (first["level"], first["sensor"]) == ("warning", "depth2") and first["code"]
    assert len(rows_of("o.csv")) == 2001


@pytest.mark.slow_unless(jobs=2)
@pytest.mark.parametrize("jobs", [1, 2])
def test_in_a_batch_a_bad_log_costs_only_its_own_row(here, jobs):
    for name in "b", "bad":
        shutil.copytree(here / "log", here / name)
    (here / "bad/imu.csv").write_text("nonsense\n")
    outputs = "--out {name}.csv --out {name}.gpx --summary all.json"
    done = command("run", *f"log bad gone b --rate 1 --jobs {jobs} {outputs}".split())
    table = [
        [cell.strip() for cell in line.split("|")[1:3]] for line in done.stdout.splitlines()[2:]
    ]
    assert table == [["log", "good"], ["bad", "failed"], ["gone", "failed"], ["b", "good"]]
    assert done.returncode == 1 and "error: bad: " in done.stderr and "2 of 4 logs" in done.stderr
    assert sorted(each.name for each in here.glob("*.gpx")) == ["b.gpx", "log.gpx"]
    assert [each["log"] for each in json.loads((here / "all.json").read_text())] == [
        k for k, _ in table
    ]
    run("log --rate 1 --out one.csv")
    assert rows_of("one.csv") == rows_of("b.csv")


def test_no_output_of_a_batch_replaces_an_input_of_another_log(here):
    for name in "imu", "b":
        shutil.copytree(here / "log", here / name)
    with pytest.raises(InputError, match="is an input"):
        run("imu b --out b/{name}.csv")
