"""Messages to samples, with each sensor's mount looked up in /tf_static."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core import HeadingSample, ImuSample, Mount, Parameters
from ..core.model.algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    inverse,
    is_rotation,
    normalised,
    rotate,
    subtract,
    to_rpy,
)
from ..core.sensors import Sample, Thinning, family, kind_named, sent_by, unset_mount
from .fields import deviation, seconds, xyz, xyzw
from .topics import TOPICS

_UNREPORTED = 1.5
"""s without an orientation that deserve a remark. A replay sends one each second."""
_Pose = tuple[Vector, Quaternion]


class Decoder:
    """Remembers the static transforms and each sensor's frame."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._parents: dict[str, tuple[str, _Pose]] = {}
        self._frames: dict[str, str] = {}
        self._mounted: set[str] = set()
        self._thinning, self._missed_at = Thinning(), math.inf
        self._remarks: dict[str, None] = {}

    def samples(self, sensor: str, message: Any) -> Iterator[Sample]:
        """Yield what a sensor's message holds; first its mount, if that is new."""
        frame = getattr(message, "child_frame_id", "") or message.header.frame_id
        if self._frames.get(sensor) != frame:
            self._frames[sensor] = frame
            yield from self._mounts(sensor)
        if sensor == "imu":
            t = seconds(message.header.stamp)
            if self._parameters.heading.enabled:
                yield from self._heading(t, message)
            accel, gyro = xyz(message.linear_acceleration), xyz(message.angular_velocity)
            if -1.0 in (
                message.linear_acceleration_covariance[0],
                message.angular_velocity_covariance[0],
            ):
                accel, gyro = self._reported(accel), self._reported(gyro)
            yield ImuSample(t, accel, gyro)
            return
        topic = TOPICS[family(sensor)]
        sample = sent_by(sensor, topic.sample(message))
        if topic.states_noise and sample.valid and not np.any(sample.sd):
            text = f"{sensor}: its covariance is zero or unknown, so {sensor}.sd stands in"
            self._remarks[text] = None
        yield sample

    def transforms(self, message: Any) -> Iterator[Mount]:
        """Take in a /tf_static message and yield the mounts that are known with it."""
        for stamped in message.transforms:
            x, y, z, w = xyzw(stamped.transform.rotation)
            if not is_rotation((w, x, y, z)):
                self._remarks[f"/tf_static: {stamped.child_frame_id} has no valid rotation"] = None
                continue
            pose = xyz(stamped.transform.translation), normalised((w, x, y, z))
            parent = stamped.header.frame_id.lstrip("/")
            self._parents[stamped.child_frame_id.lstrip("/")] = parent, pose
        for sensor in self._frames:
            yield from self._mounts(sensor)

    def remarks(self) -> list[str]:
        """Return what had to be assumed about the messages so far."""
        remarks, base = list(self._remarks), self._parameters.output.base_frame
        for sensor, frame in self._frames.items():
            keys = unset_mount(getattr(self._parameters, sensor))
            kind = kind_named(sensor)
            if sensor not in self._mounted and keys and not (kind and kind.mounted_like):
                why = f"/tf_static does not link {frame} to {base}"
                names = " and ".join(f"{sensor}.{key}" for key in keys)
                why = why if frame else "its frame_id is empty"
                remarks.append(f"{sensor}: {why}, so zero stands in; set {names}")
        return remarks

    def _reported(self, values: Vector) -> Vector:
        """Refuse the zeros of a field that REP 145 marks as not reported, but keep real values."""
        self._remarks["imu: a covariance of -1 marks its acceleration or rate as not reported"] = (
            None
        )
        return values if any(values) else (math.nan,) * 3

    def _heading(self, t: float, message: Any) -> Iterator[HeadingSample]:
        if message.orientation_covariance[0] == -1.0:
            self._missed_at = min(self._missed_at, t)
            if t - self._missed_at > _UNREPORTED:
                self._remarks["heading.enabled is set, but the IMU reports no orientation"] = None
            return
        self._missed_at = math.inf
        if self._thinning.wanted(t):
            sd = deviation(message.orientation_covariance[8])
            yield HeadingSample(t, xyzw(message.orientation), sd)

    def _mounts(self, sensor: str) -> Iterator[Mount]:
        root, (position, q) = self._from_root(self._frames[sensor])
        base_root, (base_position, base_q) = self._from_root(self._parameters.output.base_frame)
        if root == base_root:
            self._mounted.add(sensor)
            to_base = inverse(base_q)
            offset = rotate(to_base, subtract(position, base_position))
            yield Mount(sensor, offset, to_rpy(compose(to_base, q)))

    def _from_root(self, frame: str) -> tuple[str, _Pose]:
        frame, position, q = frame.lstrip("/"), (0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
        for _ in self._parents:  # bounded, should the tree hold a loop
            if frame in self._parents:
                frame, (offset, turn) = self._parents[frame]
                position, q = add(offset, rotate(turn, position)), compose(turn, q)
        return frame, (position, q)
