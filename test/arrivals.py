"""Samples in their order of arrival, given to a navigator one by one as the node does."""

import json
from typing import NamedTuple

import numpy as np
import pytest
from dives import beams_of, compass, dive, held, lose_beams, lose_lock, ranges_to, water_track
from scipy.spatial.transform import Rotation
from support import during, singly

from ukf_nespm_ros.core import FixSample, ImuSample, Navigator, PoseSample, RangeSample
from ukf_nespm_ros.core.navigator import coast_to, pipeline_of
from ukf_nespm_ros.logs.folders import log_of
from ukf_nespm_ros.simulation import Fault, course, drawn_dive, with_faults
from ukf_nespm_ros.simulation.simulator import START

BEACONS = (80, 10, -20), (-60, 70, -25), (-40, -90, -15)
_PLAIN = {"imu_rate": 25, "grade": "mems", "losses": False, "compass": False, "fixes": "none"}


class Tick(NamedTuple):
    """A time at which the node publishes although the IMU is silent."""

    t: float


def plain_dive(seed, seconds, **plan):
    """Return a drawn dive with an IMU at 25 Hz, a DVL and depth, unless the `plan` differs."""
    return drawn_dive(seed, **_PLAIN | {"seconds": seconds} | plan)


def with_slow_imu(tables, every=4):
    """Return the tables with the means of every few IMU samples, which are quicker to play."""
    imu = tables["imu"][1 : 1 + (len(tables["imu"]) - 1) // every * every].reshape(-1, every, 7)
    return tables | {"imu": np.column_stack([imu[:, -1, 0], imu[:, :, 1:].mean(axis=1)])}


def with_a_reversed_gyro(turn_at, seconds, seed=0):
    """Return a dive whose vertical gyro is reversed, which shows only in its first turn."""
    tables, parameters = dive(seconds, seed, yaw=course((turn_at, 0.7), (turn_at + 10, 2.7)))
    tables["imu"][:, 6] *= -1
    parameters = compass(tables, parameters, held(0))
    return with_slow_imu(tables), parameters


def replies_to_pings(tables, parameters, beacons=BEACONS, **options):
    """Return range.csv for beacons that all answer each ping, and so share its stamp."""
    replies = [ranges_to(tables, parameters, [each], **options) for each in beacons]
    return np.stack(replies, axis=1).reshape(-1, replies[0].shape[1])


def crowded_dive(seed, seconds=50):
    """Return a dive with every kind of sensor, two faults, and a time on two beams."""
    tables, parameters = plain_dive(seed, seconds, compass=True, fixes="usbl")
    rng, truth = np.random.default_rng(seed), tables["reference"][2::10]
    tables["water"] = water_track(tables | {"dvl": _every_ping(tables)}, parameters, (0.1, 0, 0))
    other = str(rng.choice(["depth", "fix", "heading"]))
    size = {"depth": 2.0, "fix": 30.0, "heading": 0.7}[other]
    faults = [Fault("dvl", "step", 0.6, 18.0, 6.0, seed), Fault(other, "step", size, 35.0, 8.0)]
    tables = with_faults(tables, faults)
    tables["beams"] = beams_of(tables["dvl"])
    lose_lock(tables, 28, 34), lose_beams(tables["beams"], [0, 1], 28, 34)
    tables["range"] = replies_to_pings(tables, parameters)
    tables["gyro"] = tables["imu"][::2, [0, 4, 5, 6]] + [0, 1e-4, 0, -1e-4]
    yaw = Rotation.from_quat(truth[:, 4:8]).as_euler("ZYX")[:, 0]
    poses = np.column_stack([truth[:, 1:4], yaw]) + rng.normal(0, [0.5] * 3 + [0.05], (len(yaw), 4))
    tables["pose"] = np.column_stack([truth[:, 0], poses, np.full(len(yaw), 0.5)])
    return tables, parameters.updated({"gyro.rpy": parameters.imu.rpy})


def _every_ping(tables):
    """Return the DVL's table at 5 Hz, whatever rate was drawn for it."""
    stamps, dvl = tables["reference"][1:, 0], tables["dvl"]
    return np.column_stack([stamps, *(np.interp(stamps, dvl[:, 0], k) for k in dvl.T[1:])])


def samples_of(tables, parameters, quiet=0.0):
    """Return the parameters with their sensors enabled, and the samples in the order of time.

    Only the IMU sends in the last `quiet` s, so that all delayed samples arrive before the end.
    """
    end = tables.get("imu", tables["reference"])[-1, 0] - START - quiet
    kept = {k: v if k == "imu" else v[during(v, -1, end)] for k, v in tables.items()}
    del kept["reference"]
    log = log_of("test", kept, parameters)
    return log.parameters, list(singly(log))


def delayed(samples, delay):
    """Return the samples in their order of arrival. `delay` gives the s for each aiding sample."""
    return sorted(samples, key=lambda k: k.t + (0.0 if isinstance(k, ImuSample) else delay(k)))


def late(kind, seconds):
    """Return the `delay` by which only the samples of one class are late."""
    return lambda sample: seconds * isinstance(sample, kind)


def at_random(seed, every=0.5):
    """Return a `delay` that is drawn for each sample, up to 3.9 s for positions and else 1.9 s.

    The samples arrive in batches, `every` so many s, because each batch costs one replay.
    """
    rng = np.random.default_rng(seed)

    def delay(sample):
        most = 3.9 if isinstance(sample, FixSample | PoseSample | RangeSample) else 1.9
        batch = np.ceil((sample.t + rng.uniform(0.0, most - every)) / every)
        return (batch + rng.uniform(0.0, 0.02)) * every - sample.t

    return delay


def count_before(samples, seconds):
    """Return the number of samples that arrive before the IMU reaches a time of the dive."""
    imu = (k for k, each in enumerate(samples) if isinstance(each, ImuSample))
    return next(k for k in imu if samples[k].t >= START + seconds)


def give(navigator, sample):
    """Make the node's calls for one sample or `Tick`. Return the estimate that it would publish."""
    if isinstance(sample, Tick):
        return coast_to(navigator, sample.t)
    navigator.add(sample)
    return navigator.estimate() if isinstance(sample, ImuSample) else None


def play(navigator, samples):
    """Give a navigator the samples, and return it."""
    for sample in samples:
        give(navigator, sample)
    return navigator


def with_ticks(samples, delay, first, last):
    """Return the samples in their order of arrival, with the node's times for `coast_to`."""
    ticks = [Tick(t) for t in (START + np.arange(first, last, 0.05)).tolist()]
    return delayed([*samples, *ticks], lambda k: 0.0 if isinstance(k, Tick) else delay(k))


def restarted(navigator, parameters):
    """Return a new navigator that will resume from what another one saves now."""
    saved, new = pipeline_of(navigator).to_save(), Navigator(parameters)
    assert saved
    pipeline_of(new).saved = json.loads(json.dumps(saved))
    return new


def assert_same_estimate(ours, theirs):
    """Fail unless two navigators have the same estimate in the map, and the same covariance."""
    a, b = ours.estimate(), theirs.estimate()
    assert a.t == b.t and a.motion[1:] == pytest.approx(b.motion[1:], abs=1e-9, rel=0)
    assert a.pose_covariance == pytest.approx(b.pose_covariance, rel=1e-7, abs=1e-14)
    assert a.twist_covariance == pytest.approx(b.twist_covariance, rel=1e-7, abs=1e-14)


def assert_same_status(ours, theirs, but=()):
    """Fail unless two navigators have the same verdict, counts and findings, `but` some codes."""
    a, b = ours.status(), theirs.status()
    assert (a.verdict, a.state, a.velocity_from) == (b.verdict, b.state, b.velocity_from)
    assert _counts(a) == _counts(b)
    for name, sensor in a.sensors.items():
        assert _figures(sensor) == pytest.approx(_figures(b.sensors[name]), rel=1e-6), name
    assert _findings(a, but) == _findings(b, but)
    assert a.learned == pytest.approx(b.learned, rel=1e-6)


def _counts(status):
    return {name: (k.received, k.used, k.rejected) for name, k in status.sensors.items()}


def _figures(sensor):
    return sensor.age, sensor.innovation_rms, sensor.test_ratio


def _findings(status, but):
    return sorted((k.code, k.level, k.text) for k in status.findings if k.code not in but)
