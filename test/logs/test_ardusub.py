"""ArduSub's telemetry and DataFlash logs."""

import re
import subprocess

import numpy as np
import pytest
from support import command, program

from ukf_nespm_ros.analysis import process
from ukf_nespm_ros.analysis.runs import Run
from ukf_nespm_ros.core import DvlSample, Estimate, FixSample, HeadingSample, InputError
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.simulation.simulator import START

telemetry = pytest.importorskip("telemetry", reason="pymavlink is not installed")
TABLES = telemetry.bluerov(30)
FRAMES = telemetry.frames(telemetry.messages(TABLES))


def written(path, frames):
    path.write_bytes(b"".join(frames))
    return path


def read(*paths, **overrides):
    """Return a log's samples and its remarks."""
    log = open_log(list(paths), overrides={k.replace("_", ".", 1): v for k, v in overrides.items()})
    samples = list(log)
    usual = "drives the filter", "may be magnetic"
    return samples, [each for each in log.remarks if not any(k in each for k in usual)]


def of(kind, samples):
    return [each for each in samples if isinstance(each, kind)]


def misses(log, tables, offset=0.0):
    """Return the largest horizontal error over the distance, the largest of depth, and the run."""
    run, truth = Run(log), tables["reference"]
    track = Estimate.joined(list(run))
    true = np.transpose([np.interp(track.t + offset, truth[:, 0], k) for k in truth.T[1:4]])
    error = track.position - true
    distance = np.hypot(*np.diff(truth[:, 1:3], axis=0).T).sum()
    return np.hypot(*(error - error[0])[:, :2].T).max() / distance, np.abs(error[:, 2]).max(), run


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("seed", range(4))
def test_a_dive_with_an_a50_is_within_2_percent_of_its_distance(tmp_path, seed):
    tables = telemetry.bluerov(240, seed)
    log = open_log(telemetry.write_tlog(tmp_path / "dive.tlog", telemetry.messages(tables)))
    share, depth, run = misses(log, tables)
    print(f"seed {seed}: {share:.2%} of the distance, {depth:.2f} m of depth")
    assert log.by_attitude and share < 0.02 and depth < 0.3
    assert run.status.verdict == "good" and run.status.north_known


@pytest.mark.parametrize(("raw", "gps"), [(True, False), (False, True)])
def test_a_dataflash_log_runs_on_raw_samples_if_it_has_them(tmp_path, raw, gps):
    tables = telemetry.bluerov(90)
    log = open_log(telemetry.write_bin(tmp_path / "00000007.BIN", tables, raw, gps))
    offset = 0.0 if gps else START - telemetry.BOOTED
    share, depth, run = misses(log, tables, offset)
    assert log.by_attitude != raw and share < 0.02 and depth < 0.3 and run.status.verdict == "good"
    assert any("no GPS time" in each for each in log.remarks) != gps


def test_times_are_utc_whatever_the_delays_of_the_messages(tmp_path):
    rng, late = np.random.default_rng(0), 0.0
    delayed = [
        (late := max(late, t + rng.exponential(0.03)), message)
        for t, message in telemetry.messages(TABLES)
    ]
    stamps = [
        k.t for k in of(HeadingSample, read(telemetry.write_tlog(tmp_path / "a.tlog", delayed))[0])
    ]
    assert stamps == pytest.approx(TABLES["reference"][:, 0], abs=0.01, rel=0)


@pytest.mark.parametrize(
    ("first", "last", "step"), [(15, 99, 5.0), (15, 15.01, -8.0), (15, 15.01, 400)]
)
def test_a_step_or_a_slip_of_the_recorders_clock_leaves_the_sensors_together(
    tmp_path, first, last, step
):
    stamped = [(t + step * (first <= t - START < last), k) for t, k in telemetry.messages(TABLES)]
    samples, _ = read(telemetry.write_tlog(tmp_path / "a.tlog", stamped))
    assert [k.t for k in of(HeadingSample, samples)] == pytest.approx(
        TABLES["reference"][:, 0], abs=0.01, rel=0
    )
    assert max(k.t for k in of(DvlSample, samples)) == pytest.approx(START + 29.9, abs=0.01, rel=0)


def test_another_vehicle_and_a_gimbal_are_left_out(tmp_path):
    other = telemetry.mavlink.MAVLink_attitude_message(5, 1, 1, 1, 0, 0, 0)
    links = (telemetry.mavlink.MAVLink(None, *each) for each in ((2, 1), (1, 154)))
    foreign = b"".join(FRAMES[0][:8] + other.pack(link) for link in links)
    samples, remarks = read(written(tmp_path / "a.tlog", [foreign + each for each in FRAMES]))
    assert samples == read(written(tmp_path / "b.tlog", FRAMES))[0]
    assert remarks == ["MAVLink system 1 was read, and not the messages of 2"]


def test_a_ping_without_confidence_has_no_lock_and_the_altitude_is_read(tmp_path):
    stamped = []
    for t, message in telemetry.messages(TABLES):
        if "DELTA" in message.get_type():
            message.confidence *= t < START + 20
            distance = telemetry.mavlink.MAVLink_distance_sensor_message(
                0, 0, 5000, 250, 0, 0, 25, 0
            )
            stamped.append((t, distance))
        stamped.append((t, message))
    path = telemetry.write_tlog(tmp_path / "a.tlog", stamped)
    assert all(k.valid == (k.t < START + 19.85) for k in of(DvlSample, read(path)[0]))
    assert process(path).table()["altitude"] == pytest.approx(2.5)


def test_underwater_gps_gives_fixes_and_the_autopilots_track_is_only_drawn(tmp_path):
    stamped = list(telemetry.messages(TABLES, fixes=True))
    samples, _ = read(path := telemetry.write_tlog(tmp_path / "a.tlog", stamped))
    fixes = np.array([(k.latitude, k.longitude, k.sd) for k in of(FixSample, samples)])
    assert fixes[:, :2] == pytest.approx(TABLES["fix"][:: telemetry.RATE, 1:3], abs=1e-7, rel=0)
    assert (fixes[:, 2] == 2.0).all()
    without = [(t, each) for t, each in stamped if each.get_type() != "LOCAL_POSITION_NED"]
    assert read(telemetry.write_tlog(tmp_path / "b.tlog", without))[0] == samples
    assert open_log(path).other_track.rows[0, 1:] == pytest.approx([0, 50], abs=1e-3)


def test_a_parameter_file_changes_the_defaults(tmp_path):
    path, file = written(tmp_path / "a.tlog", FRAMES), tmp_path / "own.yaml"
    file.write_text("/**: {ros__parameters: {dvl.rpy: [0.0, 0.0, 0.0], heading.enabled: false}}")
    given = open_log(path, file).parameters
    assert not any(given.dvl.rpy) and not given.heading.enabled and given.imu.rpy[0] > 3
    assert read(path, depth_topic="SCALED_PRESSURE")[0] != read(path)[0]
    with pytest.raises(InputError, match="it has SCALED_PRESSURE, SCALED_PRESSURE2"):
        read(path, depth_topic="SCALED_PRESSURE3")


def test_the_files_of_one_dive_are_joined_in_the_order_of_time(tmp_path):
    whole, half = read(written(tmp_path / "whole.tlog", FRAMES))[0], len(FRAMES) // 2
    (folder := tmp_path / "dive").mkdir()
    files = written(folder / "a.tlog", FRAMES[half:]), written(folder / "b.tlog", FRAMES[:half])
    assert read(*files) == read(folder) == (whole, [])


@pytest.mark.parametrize("lost", [1, 9, 20])
def test_a_log_that_is_cut_short_gives_all_whole_messages(tmp_path, lost):
    samples, remarks = read(written(tmp_path / "a.tlog", [*FRAMES[:500], FRAMES[500][:-lost]]))
    assert samples == read(written(tmp_path / "b.tlog", FRAMES[:500]))[0]
    assert len(remarks) == 1 and f"its last {len(FRAMES[500]) - lost} bytes" in remarks[0]


def test_a_bad_checksum_costs_only_its_own_message(tmp_path):
    bad = [k for k, frame in enumerate(FRAMES) if frame[15] == 30][10:200:40]  # ATTITUDE
    frames = [
        f[:24] + bytes([f[24] ^ 0x40]) + f[25:] if k in bad else f for k, f in enumerate(FRAMES)
    ]
    samples, remarks = read(written(tmp_path / "a.tlog", frames))
    good = [frame for k, frame in enumerate(FRAMES) if k not in bad]
    assert samples == read(written(tmp_path / "b.tlog", good))[0]
    assert remarks == ["5 messages had bad checksums, and were lost, among them 5 ATTITUDE"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("suffix", ["tlog", "BIN"])
def test_noise_inside_a_log_costs_only_the_messages_beside_it(tmp_path, suffix, seed):
    path, rng = tmp_path / f"a.{suffix}", np.random.default_rng(seed)
    written(path, FRAMES) if suffix == "tlog" else telemetry.write_bin(path, TABLES, raw=False)
    whole, data = read(path)[0], path.read_bytes()
    at = rng.integers(2000, len(data) - 2000)
    path.write_bytes(data[:at] + rng.bytes(300) + data[at:])
    samples, remarks = read(path)
    assert len(whole) - 3 <= len(samples) <= len(whole) and any("lost" in each for each in remarks)


def test_a_reboot_is_said_and_the_data_after_it_keep_their_times(tmp_path):
    stamped = telemetry.messages(TABLES, booted=lambda t: 100.0 if t < 15 else -14.0)
    kept = [(t, message) for t, message in stamped if not 10 < t - START < 18]
    samples, remarks = read(telemetry.write_tlog(tmp_path / "a.tlog", kept))
    wanted = [t for t, message in kept if message.get_type() == "ATTITUDE"]
    assert [k.t for k in of(HeadingSample, samples)] == pytest.approx(wanted, abs=2e-3, rel=0)
    assert len(remarks) == 1 and "rebooted at" in remarks[0] and "8 s of data" in remarks[0]
    assert len(of(DvlSample, samples)) == sum("DELTA" in each.get_type() for _, each in kept)


@pytest.mark.parametrize("suffix", ["tlog", "BIN"])
@pytest.mark.parametrize("content", [b"", b"text\n" * 500, bytes(4000)])
def test_a_file_of_another_kind_is_refused(tmp_path, suffix, content):
    with pytest.raises(InputError, match="is no log of an autopilot, or is empty"):
        open_log(written(tmp_path / f"a.{suffix}", [content]))


def test_what_stays_unreadable_is_named_with_its_remedy(tmp_path):
    speed = telemetry.mavlink.MAVLink_vision_speed_estimate_message(0, 0.5, 0, 0, [0] * 9)
    stamped = [(t, speed if "DELTA" in k.get_type() else k) for t, k in telemetry.messages(TABLES)]
    assert "type POSITION_DELTA" in read(telemetry.write_tlog(tmp_path / "a.tlog", stamped))[1][0]
    with (tmp_path / "a.mcap").open("wb") as file:
        (writer := pytest.importorskip("mcap.writer").Writer(file)).start()
        schema = writer.register_schema("mavlink.1.1.ATTITUDE", "jsonschema", b"{}")
        writer.add_message(
            writer.register_channel("mavlink/1/1/ATTITUDE", "json", schema), 1, b"{}", 1
        )
        writer.finish()
    with pytest.raises(InputError, match=r"as JSON.*Use the \.tlog"):
        open_log(tmp_path / "a.mcap")


def test_without_pymavlink_the_error_gives_the_command(tmp_path):
    line = program("cli.main", "main", "import sys; sys.modules['pymavlink'] = None")
    path = written(tmp_path / "a.tlog", FRAMES)
    done = subprocess.run([*line, "run", path], capture_output=True, text=True)
    assert done.returncode and "pip install pymavlink" in " ".join(done.stderr.split())


@pytest.mark.slow_unless(name="small.tlog")
@pytest.mark.parametrize("name", ["small.tlog", "small.BIN"])
def test_a_real_log_runs_and_gives_a_report(data, tmp_path, name):
    out, page = tmp_path / "track.csv", tmp_path / "report.html"
    done = command("run", data / "ardusub" / name, "--out", out, "--report", page)
    assert not done.returncode and "dvl was left out" in done.stdout + done.stderr
    track = np.genfromtxt(out, delimiter=",", names=True)
    assert np.isfinite(track["z"]).all() and len(track) > 100
    assert re.search(r"Degraded|Do not trust", page.read_text())
