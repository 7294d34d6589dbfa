"""GeoJSON and GPX, as other people's readers see them."""

import numpy as np
import pytest
from support import NO_START, command, during, filtered, mission, run_log, steady

from ukf_nespm_ros.core import InputError
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.logs.charts import lines
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.simulation.simulator import START

geojson, gpxpy, shapes = map(pytest.importorskip, ("geojson", "gpxpy", "shapely.geometry"))
EAST = steady(velocity=(1, 0, 0))
NOWHERE = {"origin.longitude": None}


def read_geojson(path):
    collection = geojson.loads(path.read_text("utf-8"), object_hook=dict)
    assert geojson.loads(path.read_text("utf-8")).is_valid
    assert all(shapes.shape(each["geometry"]).is_valid for each in collection["features"])
    return collection


def charts(folder, tables, parameters, settings=None, smooth=False, thin=True):
    """Return both files as read, after checking that they have the same points."""
    for name in ("o.geojson", "o.gpx"):
        log = log_of("R&D <1>", tables, parameters.updated(settings or {}))
        run_log(log, folder / name, smooth, None, thin)
    collection = read_geojson(folder / "o.geojson")
    (track,) = gpxpy.parse((folder / "o.gpx").read_text("utf-8")).tracks
    assert track.name == collection["name"] == "R&D <1>"
    for feature, segment in zip(collection["features"], track.segments, strict=True):
        places = [(each.longitude, each.latitude) for each in segment.points]
        assert np.allclose(
            places, np.atleast_2d(feature["geometry"]["coordinates"])[:, :2], 0, 2e-8
        )
    return collection, track


def test_a_dive_is_one_thinned_line_with_times_and_depths(tmp_path):
    tables, parameters = mission("fog", 20, aids=("depth",))
    collection, track = charts(tmp_path, tables, parameters, {"origin.altitude": 40.0})
    ((feature,), (segment,)) = collection["features"], track.segments
    truth = filtered(tables, parameters, {"origin.altitude": 40.0}).track[::100]
    assert np.allclose(feature["geometry"]["coordinates"], truth.geodetic[:, [1, 0, 2]], 0, 1e-3)
    assert [each.latitude for each in segment.points] == pytest.approx(
        truth.geodetic[:, 0], abs=1e-8
    )
    assert [each.time.timestamp() for each in segment.points] == truth.t.tolist()
    assert np.allclose([each.elevation for each in segment.points], truth.position[:, 2], 0, 1e-3)
    assert np.allclose(feature["properties"]["depths"], -truth.position[:, 2], 0, 1e-3)
    assert feature["properties"]["start"] == "2023-11-14T22:13:20.000Z"
    assert feature["properties"]["north_known"] and not collection["warnings"]


def test_what_is_not_known_is_not_written_and_north_is_warned_of(tmp_path, capsys):
    tables, parameters = mission("mems", 15)
    for rows in tables.values():
        rows[:, 0] -= START
    collection, track = charts(tmp_path, tables, parameters, NO_START)
    (feature,), point = collection["features"], track.segments[0].points[0]
    assert point.time is None and point.elevation is None
    assert len(feature["geometry"]["coordinates"][0]) == 2
    assert feature["properties"].keys() == {"name", "north_known", "stamps"}
    assert not feature["properties"]["north_known"]
    for text in (collection["warnings"][0], track.description, capsys.readouterr().err):
        assert "north was not known for 100%" in text


@pytest.mark.parametrize("way", [1, -1])
def test_a_line_is_cut_at_the_date_line(tmp_path, way):
    place = {"origin.longitude": way * 179.9999, "initial.position_sd": 0.01}
    tables, parameters = mission("fog", 20, motion=steady(velocity=(way, 0, 0)), settings=place)
    collection, track = charts(tmp_path, tables, parameters)
    first, second = (shapes.shape(each["geometry"]) for each in collection["features"])
    assert (
        first.coords[-1] == (way * 180, second.coords[0][1]) and second.coords[0][0] == -way * 180
    )
    assert first.length + second.length < 1e-3 and track.length_2d() == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize(
    ("rate", "smooth", "count"), [(0, False, 2), (0.1, False, 2), (0, True, 1)]
)
def test_a_correction_is_not_drawn_as_way(tmp_path, rate, smooth, count):
    tables, parameters = mission("fog", 40, motion=EAST, aids=("fix",), settings={"fix.sd": 0.1})
    tables["fix"] = tables["fix"][during(tables["fix"], 25, 40)]
    tables["fix"][:, 1] += 1e-4
    settings = {"initial.position_sd": 20.0, "output.rate": rate}
    _, track = charts(tmp_path, tables, parameters, settings, smooth, thin=not rate)
    assert len(track.segments) == count
    assert track.length_2d() == pytest.approx(30 if rate else 40, abs=1.5)


@pytest.mark.parametrize("case", ["clock", "loop", "gap"])
def test_lines_part_where_time_does(tmp_path, case):
    tables, parameters = mission("fog", 20, motion=EAST)
    del tables["reference"]
    if case == "clock":
        for rows in tables.values():
            rows[during(rows, 10, 21), 0] += 86400
    elif case == "loop":
        tables = {name: np.vstack([rows, rows]) for name, rows in tables.items()}
    else:
        tables["imu"] = tables["imu"][~during(tables["imu"], 6, 14)]
    _, track = charts(tmp_path, tables, parameters)
    spans = [each.get_duration() for each in track.segments]
    assert spans == pytest.approx(
        {"clock": [10, 10], "loop": [20, 20], "gap": [6, 6]}[case], abs=0.1
    )


def test_a_late_fix_places_what_came_before_it_since_the_last_start(tmp_path):
    tables, parameters = mission("fog", 30, motion=EAST, aids=("fix",), settings={"fix.sd": 0.1})
    start, tables["fix"] = tables["fix"][0], tables["fix"][during(tables["fix"], 20, 30)]
    collection, track = charts(tmp_path, tables, parameters, NOWHERE)
    first = track.segments[0].points[0]
    assert first.time.timestamp() == START
    assert (first.latitude, first.longitude) == pytest.approx(start[1:3], abs=1e-5)
    assert "67% of the track came before the first fix" in collection["warnings"][0]

    tables = {name: np.vstack([tables[name]] * 2) for name in ("imu", "dvl")} | {
        "fix": tables["fix"]
    }
    collection, track = charts(tmp_path, tables, parameters, NOWHERE)
    assert "50% of the track is left out" in track.description
    assert track.length_2d() == pytest.approx(30, abs=2)


def test_without_an_origin_it_says_so_and_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match=r"set origin\.latitude and origin\.longitude"):
        charts(tmp_path, *mission("fog", 5), NOWHERE)
    assert not list(tmp_path.iterdir())


def test_a_long_line_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_LONGEST", 300)
    _, track = charts(tmp_path, *mission("fog", 5), thin=False)
    first, second = (each.points for each in track.segments)
    assert (len(first), len(second)) == (300, 202) and first[-1].time == second[0].time


def test_rate_keeps_every_row_and_the_folder_reader_knows_the_files(tmp_path):
    folder = write_folder(tmp_path / "log", *mission("fog", 5))
    assert command("run", folder, "--rate", 10, "--out", folder / "o.GeoJSON").returncode == 0
    (feature,) = read_geojson(folder / "o.GeoJSON")["features"]
    assert len(feature["geometry"]["coordinates"]) == 51
    run_log(open_log(folder), folder / "o.gpx", False, None)
    assert list(log := open_log(folder)) and not log.remarks
