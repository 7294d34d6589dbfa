"""The bytes that the node reads and writes are those of rclpy's own serializer."""

import numpy as np
import pytest

from ukf_nespm_ros.core import Estimate
from ukf_nespm_ros.core.output.estimate import WIDTH
from ukf_nespm_ros.messages import encoder, topics
from ukf_nespm_ros.messages.cdr import Template, read_imu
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
