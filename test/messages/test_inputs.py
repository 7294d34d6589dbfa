"""What teams publish besides: depth in many types, gyros, poses, and stamps that are no times."""

import re
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from support import CHECKS, with_codes

from ukf_nespm_ros.core import Estimate, ImuSample, Mount, Navigator, Parameters
from ukf_nespm_ros.core.problems import finding_of
from ukf_nespm_ros.logs.bags.writer import blank
from ukf_nespm_ros.messages import encoder, topics
from ukf_nespm_ros.messages.acoustic import bed_distance
from ukf_nespm_ros.messages.altitude import Altitude
from ukf_nespm_ros.messages.decoder import Decoder
from ukf_nespm_ros.messages.sensors import dvl_sample, gyro_sample, pose_sample, water_sample

NOW = 1.7e9
HEADER = Fields(stamp=Fields(sec=10, nanosec=0), frame_id="x")


def decoded(decoder, sensor, message, arrival):
    return [s for s in decoder.samples(sensor, message, arrival) if not isinstance(s, Mount)]


def depth_message(kind, value):
    if kind.endswith("VfrHud"):
        return Fields(header=HEADER, altitude=value)
    message = blank(kind)
    if hasattr(message, "data"):
        message.data = value
        return message
    encoder.stamp(message, 10.0, "odom")
    pose = getattr(message, "pose", None)
    (message.point if pose is None else getattr(pose, "pose", pose).position).z = value
    return message


@pytest.mark.parametrize(
    ("kind", "value"),
    [(k, v) for k in topics.types("depth")[1:] for v in (4.0, -4.0) if v < 0 or "VfrHud" not in k],
)
def test_depth_of_any_type_and_either_sign_comes_out_downwards(kind, value):
    decoder, usual = Decoder(Parameters()), 1 if "Point" in kind or "Float32" in kind else -1
    for each in (*[value] * 5, -9 * value, value):  # one glitch changes nothing
        (sample,) = decoded(decoder, "depth", depth_message(kind, each), 10.0)
    assert (sample.t, sample.depth) == (10.0, 4.0)
    said = [(finding_of(each).sensor, "depth.axis" in each) for each in decoder.warnings]
    assert said == [("depth", True)] * (value * usual < 0)


@pytest.mark.parametrize("level", [4.0, 372.0])
def test_an_altitude_above_sea_level_counts_from_the_surface_of_a_lake(level):
    decoder, messages = (
        Decoder(Parameters()),
        [depth_message("VfrHud", level - k) for k in range(9)],
    )
    assert [decoded(decoder, "depth", each, 10.0)[0].depth for each in messages] == [*range(9)]
    assert not decoder.warnings and "is taken for the surface" in decoder.remarks()[0]
    assert finding_of(decoder.remarks()[0]).sensor == "depth"


@pytest.mark.parametrize(("axis", "z"), [("up", -4.0), ("down", 0.0)])
def test_a_given_axis_is_kept_to_and_a_wrong_one_is_named(axis, z):
    parameters = Parameters().updated({"depth.axis": axis, "initial.rpy": [0, 0, 0]})
    navigator, decoder = Navigator(parameters), Decoder(parameters)
    navigator.add(ImuSample(9.99, (0, 0, 9.8), (0, 0, 0)))
    navigator.add(*decoded(decoder, "depth", depth_message(topics.ODOMETRY, -4.0), 10.0))
    navigator.add(ImuSample(10.01, (0, 0, 9.8), (0, 0, 0)))
    assert navigator.estimate().position[2] == pytest.approx(z, abs=0.01)
    said = [each.text for each in with_codes(navigator.status().findings, "rejected", *CHECKS)]
    assert ["depth.axis" in text for text in said] == [True] * (axis == "down")


def test_the_nucleus_dave_and_the_uuv_simulator():
    own = {
        f"{k}_{a}": v * n
        for k, v in (("velocity", 1.0), ("fom", 0.01))
        for n, a in enumerate("xyz", 1)
    }
    own |= {f"{axis}_velocity_valid": True for axis in "xyz"} | {"system_timestamp": HEADER.stamp}
    velocity, spread = Fields(x=1.0, y=2.0, z=3.0), np.diag([1e-4, 4e-4, 9e-4]).ravel()

    def dave(target):
        twist = Fields(twist=Fields(linear=velocity), covariance=[*spread, *[0.0] * 27])
        return Fields(header=HEADER, velocity=twist, target=Fields(type=f"DVL_TARGET_{target}"))

    uuv = Fields(header=HEADER, velocity=velocity, velocity_covariance=spread, altitude=3.0)
    for sample in (
        *map(dvl_sample, (Fields(**own), dave("BOTTOM"), uuv)),
        water_sample(Fields(**own)),
    ):
        assert (sample.t, sample.velocity, sample.valid) == (10.0, (1, 2, 3), True)
        assert sample.sd == pytest.approx([0.01, 0.02, 0.03])
    assert not dvl_sample(Fields(**own | {"y_velocity_valid": False})).valid
    assert dvl_sample(dave("WATER_MASS")).water_track and not dvl_sample(dave("UNSPECIFIED")).valid
    imu = {f"{k}_{a}": n for k in ("accelerometer", "gyro") for n, a in enumerate("xyz", 1)}
    message = Fields(system_timestamp=HEADER.stamp, is_valid=True, **imu)
    assert decoded(Decoder(Parameters()), "imu", message, 10.0) == [
        ImuSample(10.0, (1, 2, 3), (1, 2, 3))
    ]


def test_the_altitude_comes_from_every_dvl_type_that_has_one():
    down = [Fields(x=0.6, y=0.0, z=0.8)] * 4
    nucleus = {f"distance_beam_{k}": 2.0 * k for k in (1, 2, 3)} | {"beam_3_distance_valid": False}
    for message in (
        Fields(altitude=3.0),
        Fields(
            altitude=-1.0, beam_ranges_valid=True, range=[3.75, 3.75, -1, 0], beam_unit_vec=down
        ),
        Fields(**nucleus),
        Fields(target=Fields(range=3.0)),
    ):
        assert bed_distance(message) == pytest.approx(3.0)
    assert np.isnan([bed_distance(Fields(altitude=-1.0)), bed_distance(blank(topics.TWIST))]).all()


@pytest.mark.parametrize("fields", ["", "velocity=velocity, altitude=below"])
def test_the_decoder_passes_on_the_altitude_of_pings_with_lock(fields):
    heard = []
    decoder = Decoder(
        Parameters().updated({"dvl.fields": fields}), lambda *each: heard.append(each)
    )
    own = {"header": HEADER, "velocity": Fields(x=1.0, y=0.0, z=0.0), "fom": 0.1, "below": 4.0}
    decoded(decoder, "dvl", Fields(**own, altitude=3.0, velocity_valid=True), None)
    assert heard == [("dvl", 10.0, 4.0 if fields else 3.0)]


def test_rates_of_zero_beside_a_turning_orientation_are_grave():
    decoder, imu = Decoder(Parameters()), blank(topics.IMU)
    for k in range(900):  # the turn begins only after the first minute
        encoder.imu(imu, [NOW + 0.1 * k, 0, 0, 9.8, 0, 0, 0])
        angle = 0.01 * max(0, k - 700)
        encoder.put(imu.orientation, (0, 0, np.sin(angle), np.cos(angle)))
        decoded(decoder, "imu", imu, 0.1 * k)
    assert [finding_of(each).code for each in decoder.warnings] == ["rates_missing"]


def test_axes_that_are_marked_or_never_filled_in_are_left_out():
    twist, pose = blank(topics.TWIST), blank(topics.types("pose")[0])
    encoder.put(twist.twist.twist.angular, (0.1, 0.0, 0.3))
    twist.twist.covariance[21::7] = 1e6, -1.0, 1e-8
    assert gyro_sample(twist).rate == pytest.approx([np.nan, np.nan, 0.3], nan_ok=True)
    encoder.put(pose.pose.pose.position, (1.0, 2.0, 0.0))
    pose.pose.pose.orientation.w = 1.0
    assert np.isnan([pose_sample(pose).z, pose_sample(pose).yaw]).all()
    encoder.put(pose.pose.pose.orientation, (0.0, 0.0, np.sin(0.5), np.cos(0.5)))
    assert pose_sample(pose).yaw == pytest.approx(1.0)


@pytest.mark.parametrize("variance", [1e4, 1e15, np.inf])
def test_a_huge_variance_means_do_not_use(variance):
    parameters, twist = Parameters().updated({"initial.rpy": [0, 0, 0]}), blank(topics.TWIST)
    encoder.stamp(twist, 10.0, "dvl")
    twist.twist.twist.linear.x, twist.twist.covariance[0:15:7] = 1.0, variance
    navigator = Navigator(parameters)
    navigator.add(dvl_sample(twist))
    assert navigator.status().sensors["dvl"].rejected == {"marked as not to be used": 1}


def test_mavros_its_stock_deviation_and_its_barometer_are_not_believed():
    imu = blank(topics.IMU)
    encoder.stamp(imu, 10.0, "imu")
    imu.orientation.w, imu.orientation_covariance[::4] = 1.0, 1.0
    decoder = Decoder(Parameters().updated({"heading.enabled": True}))
    assert not decoded(decoder, "imu", imu, 10.0)[0].sd
    assert not topics.could_be("depth", "/mavros/imu/static_pressure", topics.PRESSURE)
    assert topics.could_be("depth", "/bar30/pressure", topics.PRESSURE)


RAW = Parameters().updated({"imu.kind": "raw"})
"""For blank messages, which have no gravity."""


def times(imu_stamp, dvl_stamp, settings=None, speed=1.0):
    """Return what a decoder makes of 5 s of messages, less the true times, and its warnings."""
    decoder, got = Decoder(RAW.updated(settings or {})), {"imu": [], "dvl": []}
    for t in 0.02 * np.arange(250):
        for sensor, stamp in (("imu", imu_stamp), ("dvl", dvl_stamp)):
            encoder.stamp(message := blank(topics.types(sensor)[0]), stamp(t), sensor)
            got[sensor] += [s.t for s in decoded(decoder, sensor, message, NOW + t / speed)]
    assert all(each.startswith(f"{finding_of(each).sensor}:") for each in decoder.warnings)
    return *(np.array(each) - 0.02 * np.arange(250) for each in got.values()), str(decoder.warnings)


@pytest.mark.parametrize("speed", [1.0, 20.0])
@pytest.mark.parametrize("start", [0.0, 1e9, NOW])
def test_stamps_that_agree_are_kept_whatever_the_clock_of_arrival(start, speed):
    imu, dvl, said = times(lambda t: start + t, lambda t: start + t, speed=speed)
    assert imu == pytest.approx(start, abs=1e-5) and dvl == pytest.approx(imu, abs=1e-5)
    assert said == "{}"


@pytest.mark.parametrize(
    ("imu_stamp", "dvl_stamp", "clock", "words"),
    [
        (lambda t: 0.0, lambda t: NOW - 5e5 + t, NOW, "imu: its stamps are zero.*dvl: .* another"),
        (lambda t: 1e9 + t, lambda t: 0.0, 1e9, "dvl: its stamps are zero"),
        (lambda t: 1e9 + t, lambda t: 77.0 + t, 1e9, "dvl: its stamps are on another clock"),
        (lambda t: NOW + t, lambda t: NOW + t + 8, NOW, "dvl: its stamps are on another clock"),
        (lambda t: 1e9 + min(t, 1), lambda t: 1e9 + t, 1e9, "imu: its stamps are frozen"),
    ],
)
def test_other_stamps_give_way_to_arrival_on_the_imus_clock(imu_stamp, dvl_stamp, clock, words):
    imu, dvl, said = times(imu_stamp, dvl_stamp)
    assert imu[100:] == pytest.approx(clock, abs=1e-5) and dvl[100:] == pytest.approx(
        clock, abs=1e-5
    )
    assert re.search(words, said)


def test_the_choice_of_stamps_can_be_given():
    def late(t):
        return NOW + t - 20

    assert times(lambda t: NOW + t, late, {"dvl.stamps": "header"})[1] == pytest.approx(
        NOW - 20, abs=1e-5
    )
    assert times(lambda t: NOW + t, late, {"dvl.time_offset": 20})[1] == pytest.approx(
        NOW - 20, abs=1e-5
    )
    _, dvl, said = times(lambda t: NOW + t, lambda t: NOW + t - 1, {"dvl.stamps": "arrival"})
    assert dvl == pytest.approx(NOW, abs=1e-5) and said == "{}"


def test_the_altitude_of_a_fix_is_above_the_ellipsoid_or_says_that_it_may_not_be():
    def at(z):
        return Estimate.of([0, 0, 0, z, 0, 0, 0, 1, 0, 0, 0], np.zeros(36), np.zeros(36))

    altitude, fix = Altitude(Parameters().updated({"fix.position": [0, 0, 0.5]})), blank(topics.FIX)
    assert altitude.of(at(-20.0)) == (-20.0, 50.0**2)
    fix.altitude, fix.position_covariance[8] = 42.3, 4.0
    altitude.hear(fix, lambda: at(-0.2))
    assert altitude.of(at(-20.0)) == pytest.approx((22.0, 4.0))


def test_a_fix_that_is_only_late_keeps_its_stamp_and_a_pose_in_another_frame_is_named():
    decoder, imu, fix = Decoder(Parameters()), blank(topics.IMU), blank(topics.FIX)
    for t in NOW + np.arange(5.0):
        encoder.stamp(imu, t, "imu"), encoder.stamp(fix, t - 25, "gnss")
        decoded(decoder, "imu", imu, t)
        assert decoded(decoder, "fix", fix, t)[0].t == t - 25
    encoder.stamp(pose := blank(topics.types("pose")[0]), t, "map_ned")
    decoded(decoder, "pose", pose, t)
    assert [(finding_of(k).sensor, "map_ned" in k) for k in decoder.warnings] == [("pose", True)]


def test_frozen_stamps_follow_simulated_time():
    decoder, imu = Decoder(RAW), blank(topics.IMU)
    for k in range(100):
        encoder.stamp(imu, 100 + 0.05 * min(k, 20), "imu")
        decoder.stamps.lead = 100 + 0.05 * k - (NOW + 0.1 * k)
        (sample,) = decoded(decoder, "imu", imu, NOW + 0.1 * k)
    assert sample.t == pytest.approx(104.95)
