"""The bytes that the node reads and writes are those of rclpy's own serializer."""

import numpy as np
import pytest

from ukf_nespm_ros.core import Estimate, ImuSample, Parameters
from ukf_nespm_ros.core.output.estimate import WIDTH
from ukf_nespm_ros.messages import encoder, topics
from ukf_nespm_ros.messages.cdr import Template, read_imu
from ukf_nespm_ros.messages.decoder import Decoder
from ukf_nespm_ros.messages.fields import xyz, xyzw

serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")
message_class = pytest.importorskip("ukf_nespm_ros.ros.interfaces").message_class
write, read = serialization.serialize_message, serialization.deserialize_message
FRAMES = ["", "é", *("x" * length for length in range(1, 9))]


@pytest.mark.parametrize("frame", FRAMES)
def test_an_imu_is_read_whatever_the_padding(frame):
    imu, rng = message_class(topics.IMU)(), np.random.default_rng(len(frame))
    encoder.stamp(imu, 1.7e9 + 0.25, frame)
    fields = "orientation", "angular_velocity", "linear_acceleration"
    for name, size in zip(fields, (4, 3, 3), strict=True):
        encoder.put(getattr(imu, name), rng.normal(size=size))
        getattr(imu, f"{name}_covariance")[:] = rng.normal(size=9)
    got = read_imu(data := write(imu))
    assert got.header == ((1_700_000_000, 250_000_000), frame)
    assert got.orientation == xyzw(imu.orientation)
    for name in fields:
        assert xyz(getattr(got, name)) == xyz(getattr(imu, name))
        assert list(getattr(got, f"{name}_covariance")) == list(getattr(imu, f"{name}_covariance"))
    for other in (b"\x00\x00" + data[2:], data[:-8], data + bytes(8), b""):
        assert read_imu(other) is None


@pytest.mark.slow_unless(seed=0)
@pytest.mark.parametrize("heading", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_short_way_through_the_decoder_gives_what_the_long_one_does(seed, heading):
    rng, imu, got, short = np.random.default_rng(seed), message_class(topics.IMU)(), ([], []), 0
    given = Parameters().updated({"heading.enabled": heading, "imu.kind": "raw"})
    decoders = [Decoder(given) for _ in got]
    frozen, marked, blind, moved = rng.permutation(np.arange(0, 2000, 200))[:4]
    for k in range(2000):
        t = 1.7e9 + 0.01 * (frozen if frozen <= k < frozen + 80 else k)
        encoder.imu(imu, [t, *rng.normal(size=6) * [1, 1, 1, 9, 9, 9]])
        encoder.put(imu.orientation, (0, 0, np.sin(k / 999), np.cos(k / 999)))
        imu.header.frame_id = "base_link" if moved <= k < moved + 50 else "some_link"
        imu.orientation_covariance[0] = -1.0 * (blind <= k < blind + 190)
        imu.angular_velocity_covariance[0] = -1.0 * (k == marked)
        arrival, data = 50.0 + 0.01 * k + rng.uniform(0, 0.003), write(imu)
        if usual := decoders[1].imu_row(data, arrival):
            got[1].append(ImuSample(usual[0][0], usual[0][1:4], usual[0][4:]))
            assert usual[1] == (imu.header.stamp.sec, imu.header.stamp.nanosec)
            short += 1
        else:
            got[1].extend(decoders[1].samples("imu", read_imu(data), arrival))
        got[0].extend(decoders[0].samples("imu", read(data, type(imu)), arrival))
    assert got[0] == got[1] and short > 1600
    said = [(each.warnings, each.remarks()) for each in decoders]
    assert said[0] == said[1] and "too large" in str(said[0]) and "are frozen" in str(said[0])


@pytest.mark.parametrize("gravity", [0.0, 9.8])
def test_auto_takes_the_short_way_once_the_raw_samples_have_proved_good(gravity):
    decoder, imu, short = Decoder(Parameters()), message_class(topics.IMU)(), 0
    for k in range(300):
        encoder.imu(imu, [1.7e9 + 0.01 * k, 0.0, 0.0, gravity, 0.0, 0.0, 0.0])
        if decoder.imu_row(write(imu), 0.01 * k):
            short += 1
        else:
            list(decoder.samples("imu", read_imu(write(imu)), 0.01 * k))
    assert short > 190 if gravity else not short


def fill(message, stamp, values):
    message.header.stamp.sec, message.header.stamp.nanosec = stamp
    encoder.odometry(message, Estimate(values))


@pytest.mark.parametrize("frame", FRAMES)
def test_a_filled_template_is_the_message(frame):
    kind, values = message_class(topics.ODOMETRY), np.random.default_rng(0).normal(size=WIDTH)
    template = Template(kind(child_frame_id=frame), fill, WIDTH, write, read)
    fill(expected := kind(child_frame_id=frame), (17, 5), values)
    assert read(template.filled((17, 5), values), kind) == expected


@pytest.mark.parametrize("change", [lambda data: b"1234" + data, lambda data: data[::-1]])
def test_another_layout_falls_back_on_the_message(change):
    kind, values = message_class(topics.ODOMETRY), np.arange(float(WIDTH))
    template = Template(kind(), fill, WIDTH, lambda m: change(write(m)), read)
    fill(expected := kind(), (17, 5), values)
    assert template.filled((17, 5), values) == expected
