"""The report: what it says, what it draws, and how it behaves in a browser."""

import json
import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from dives import course, cut, dive, lose_lock
from support import NO_START, NOWHERE, during, filtered, mission, run_log, with_second
from surveying import add_altitudes, survey

from ukf_nespm_ros.analysis.report import plotly_js
from ukf_nespm_ros.analysis.runs import event_lines
from ukf_nespm_ros.analysis.runs.thinning import Series, Spans
from ukf_nespm_ros.core import Event, InputError, Mount
from ukf_nespm_ros.logs import Log, open_log
from ukf_nespm_ros.logs.folders import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.simulation.simulator import START


class Page:
    def __init__(self, folder, log, smooth=False):
        self.path = folder / "report.html"
        run_log(log, None, smooth, self.path)
        self.text, data = self.path.read_text("utf-8").split('id="plots">', 1)
        self.plots = json.loads(data[: data.index("</script>")])

    def drawn(self, title, name):
        """Return rows of x and y, with NaN where a line breaks."""
        panels = [self.plots["map"], *self.plots["panels"]]
        data = next(each["data"] for each in panels if each["title"].startswith(title))
        rows = [xy for e in data if e["name"] == name for xy in zip(e["x"], e["y"], strict=True)]
        return np.array(rows, dtype=float).reshape(-1, 2)

    def longest(self, name):
        return np.nanmax([0.0, *np.hypot(*np.diff(self.drawn("Map", name), axis=0).T)])


def page_of(folder, tables, parameters, settings=None, smooth=False):
    return Page(folder, log_of("dive", tables, parameters.updated(settings or {})), smooth)


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """A dive that loses lock, changes speed unseen, and surfaces off its estimate."""
    depth = course((0, 0.3), (10, 0.3), (20, 5), (45, 5), (55, 0.3), (70, 0.3))
    speed = course((0, 0.7), (25, 0.7), (50, 1.2), (70, 1.2))
    tables, parameters = dive(70, depth=depth, speed=speed, fixes=True)
    cut(tables, "fix", 11, 58)
    lose_lock(tables, 22, 52)
    tables["fix"][during(tables["fix"], 58, 70), 1] += 1e-4
    return page_of(tmp_path_factory.mktemp("report"), tables, parameters)


def test_the_verdict_names_the_jump_the_lost_lock_and_the_error_on_surfacing(eventful):
    verdict = eventful.text[eventful.text.index('id="verdict"') : eventful.text.index("</section>")]
    assert '<h2 class="good">' not in verdict and "your attention" in verdict
    assert re.search(r"at 22:14:1\d UTC, .*the estimate jumped by \d+\.\d m", verdict)
    assert re.search(r"no bottom lock for 2[67] s at a stretch", verdict)
    assert re.search(r"after 4[78] s without positions, the next \(fix\) was \d+\.\d m", verdict)
    assert eventful.drawn("Timeline", "no bottom lock")[:2, 0] == pytest.approx([25, 52], abs=1)


def test_a_correction_is_no_part_of_the_track_and_stays_on_the_innovation_plot(eventful):
    assert eventful.longest("correction") > 5 and eventful.longest("track") < 0.6
    assert len(eventful.drawn("Map", "without lock")) > 100
    panel = next(each for each in eventful.plots["panels"] if each["title"].endswith("of fix"))
    largest = np.nanmax(np.abs(eventful.drawn("Innovations of fix", "north")[:, 1]))
    assert 5 < largest < panel["layout"]["yaxis"]["range"][1]


@pytest.mark.parametrize("smooth", [False, True])
def test_a_sound_dive_has_its_facts_and_no_warning(tmp_path, smooth):
    tables, parameters = mission(seconds=8, aids=("depth",))
    page = page_of(tmp_path, tables, parameters, smooth=smooth)
    assert ">Good. No fault" in page.text and "2023-11-14 22:13:20 UTC" in page.text
    assert re.search(r"32\.8\d{5}, 34\.\d{6} ± ", page.text) and not page.longest("correction")
    assert "<td>dvl.scale_sd</td><td>0.004</td><td>0.03</td>" in page.text
    x, y, z, w = tables["reference"][-1, 4:8]
    compass = 90 - np.degrees(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))
    assert int(re.search(r"(\d+)° true", page.text)[1]) == pytest.approx(compass, abs=8)


def test_without_north_origin_dvl_or_dates_it_claims_none_of_them(tmp_path):
    tables, parameters = mission(seconds=8, aids=("depth",))
    tables = {name: tables[name].copy() for name in ("imu", "depth")}
    for table in tables.values():
        table[:, 0] -= START
    page = page_of(tmp_path, tables, parameters, NO_START | NOWHERE)
    for words in ("north was never known", "no origin is known", "no bottom lock at any time"):
        assert words in page.text
    assert "stamps, which are not dates" in page.text and re.search(r"\d{3}°, relative", page.text)
    assert "UTC" not in page.text and not page.plots["utc"] and "° true" not in page.text
    assert page.plots["map"]["title"] == "Map, without north"


@pytest.mark.parametrize("smooth", [False, True])
def test_times_count_from_the_clock_as_it_was_set_last(tmp_path, smooth):
    tables, parameters = mission(seconds=10)
    del tables["reference"]
    parts = [
        {name: t[during(t, *span)] - back * np.eye(t.shape[1])[0] for name, t in tables.items()}
        for span, back in (((0, 5), START - 100), ((5, 11), 0))
    ]
    logs = [log_of("dive", part, parameters) for part in parts]
    page = Page(tmp_path, Log("dive", parameters, lambda _: (e for g in logs for e in g)), smooth)
    assert page.plots["first"] == pytest.approx(START, abs=0.1) and page.plots["utc"]
    assert page.drawn("Timeline", "clock")[0, 0] == pytest.approx(5, abs=0.1)
    assert np.nanmax(page.drawn("Velocity", "forward")[:, 0]) == pytest.approx(10, abs=0.1)


def test_further_sensors_are_drawn_and_readings_lie_on_the_estimate(tmp_path):
    tables, parameters = with_second("dvl", {"dvl.rpy": (0.0, 0.0, 1.0)}, seconds=8)
    truth = tables["reference"]
    tables["pose"], tables["gyro"] = truth[:, :3] + [0.01, 0, 0], tables["imu"][:, [0, 4, 5, 6]]
    tables["pose"] = np.column_stack([tables["pose"], np.full((len(truth), 3), np.nan)])
    log = log_of(
        "dive", tables, parameters.updated({"dvl2.rpy": None, "gyro.rpy": parameters.imu.rpy})
    )
    mount = Mount("dvl2", parameters.dvl2.position, (0.0, 0.0, 1.0))
    page = Page(tmp_path, replace(log, read=lambda _: iter([mount, *log])))
    for name in ("dvl", "dvl2"):
        t, forward = page.drawn("Velocity", f"{name} forward").T
        assert forward == pytest.approx(np.interp(t, truth[:, 0] - START, truth[:, 8]), abs=0.15)
    assert page.drawn("Map", "pose")[-1] == pytest.approx(truth[-2, 1:3], abs=0.6)
    assert not len(page.drawn("Innovations of pose", "up"))


def test_ten_hours_keep_their_extremes_and_every_refusal_in_few_rows():
    t, rng = np.arange(0, 36000, 0.2), np.random.default_rng(0)
    values, spikes = rng.normal(size=len(t)), np.arange(1234, len(t), 3001)
    values[spikes] = rng.choice([-1, 1], len(spikes)) * 50
    series, spans, refused = Series(), Spans(0.5), t[rng.random(len(t)) < 0.03]
    for part in np.array_split(np.column_stack([t, values]), 50):
        series.add(part)
    for part in np.array_split(refused, 50):
        spans.add(part, part, np.ones(len(part)))
    assert 1500 < len(series.rows) <= 4000 and {*t[spikes], t[0], t[-1]} <= {*series.rows[:, 0]}
    starts, ends, counts = spans.rows.T
    assert len(starts) <= 300 and counts.sum() == len(refused)
    assert (refused <= ends[starts.searchsorted(refused, "right") - 1]).all()


def test_the_summary_merges_runs_of_jumps_and_counts_what_it_leaves_out():
    text = "the estimate jumped by {:.1f} m and 0 degrees, for fix".format
    events = [
        Event(100.0 * k + i, "jump", text(k + i), (k + i, 0)) for k in range(40) for i in range(3)
    ]
    reset = "dvl: it was reset"
    events.insert(0, Event(-5.0, "reset", f"{reset}; if that recurs, check", headline=reset))
    lines = event_lines(replace(filtered(*mission(seconds=1)).status, events=tuple(events)))
    assert len(lines) == 17 and lines[1].endswith(reset)
    assert f"3 jumps in 2.0 s; at the largest, {text(41)}" in lines[-2]
    assert lines[-1].startswith(f"  {120 - 14 * 3} more left out")


def test_without_plotly_it_says_what_to_install_before_it_reads_the_log(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    plotly_js.cache_clear()
    log = Log("dive", mission(seconds=1)[1], lambda _: pytest.fail("the log was read"))
    with pytest.raises(InputError, match="pip install --user plotly"):
        run_log(log, None, False, tmp_path / "r.html")
    assert not list(tmp_path.iterdir())


def test_it_opens_on_the_map_the_depth_and_the_altitude_and_plots_no_rounding_noise(tmp_path):
    tables, parameters = survey(30)
    tables["fix2"] = tables["fix"][::3]
    exact = {"imu.accel_bias_sd": 0.0, "imu.accel_bias_walk": 0.0, "filter.gate": 1.0}
    exact["filter.process_noise"] = "fixed"
    folder = add_altitudes(write_folder(tmp_path / "log", tables, parameters), tables, parameters)
    page = Page(tmp_path, open_log(folder, overrides=exact), smooth=True)
    titles = [each["title"] for each in page.plots["panels"]]
    assert titles[: page.plots["unfolded"]] == ["Depth", "Altitude above the bed", "Timeline"]
    assert "Learned gyro bias" in titles and "Learned accelerometer bias" not in titles
    drawn = {each["name"]: each for each in page.plots["map"]["data"]}
    assert drawn["fix"]["marker"]["color"] != drawn["fix2"]["marker"]["color"]
    assert list(drawn).index("before smoothing") < list(drawn).index("track")
    ends = [page.drawn("Map", name)[-1] for name in ("before smoothing", "track")]
    assert ends[0] == pytest.approx(ends[1], abs=0.4)


def test_in_a_browser_zoom_and_cursor_are_linked_and_nothing_is_fetched(eventful):
    found = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not found:
        pytest.skip("neither chromium nor google-chrome is on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=found, args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": 1300, "height": 900}, timezone_id="Asia/Tokyo")
        heard = []
        for event in ("console", "pageerror", "request"):
            tab.on(event, lambda each: heard.append(getattr(each, "url", each)))
        tab.goto(eventful.path.as_uri())
        assert not tab.locator("#inner .plot").first.is_visible()
        tab.locator("#inner summary").click()
        tab.locator("#panels .plot").nth(1).scroll_into_view_if_needed()
        tab.locator(".drawn").nth(1).wait_for()
        degrees = tab.locator("#map .plot").evaluate("plot => plot.layout.yaxis2.range")
        assert degrees[0] < eventful.plots["map"]["earth"][0] < degrees[1] < degrees[0] + 0.01
        plots, shown = tab.locator("#panels .plot"), "plot => plot.layout.xaxis.range"
        whole = plots.first.evaluate(shown)
        assert whole[0].startswith("2023-11-14T22:13:20")

        box, dots = plots.nth(1).bounding_box(), []
        for x in (300, 500):
            tab.mouse.move(box["x"] + x, y := box["y"] + 90)
            assert tab.locator("#cursor").bounding_box()["x"] == pytest.approx(box["x"] + x, abs=1)
            dots.append(tab.locator("#vehicle").bounding_box())
        assert dots[0] != dots[1]
        tab.wait_for_selector(".hovertext")
        tab.mouse.down()
        tab.mouse.move(box["x"] + 300, y, steps=2)
        tab.mouse.up()
        follows = "([plot, to]) => String(plot.layout?.xaxis.range) == String(to)"
        zoomed = plots.nth(1).evaluate(shown)
        assert zoomed != whole
        for plot in (plots.first, plots.last):
            plot.scroll_into_view_if_needed()
            tab.wait_for_function(follows, arg=[plot.element_handle(), zoomed])
        plots.last.and_(tab.locator(".drawn")).dblclick(position={"x": 400, "y": 90})
        tab.wait_for_function(follows, arg=[plots.last.element_handle(), whole])
        assert heard == [eventful.path.as_uri()]
