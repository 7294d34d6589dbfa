"""Messages to samples, with each sensor's mount looked up in /tf_static."""

import math
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import DepthSample, HeadingSample, ImuSample, Mount, Parameters
from ..core.ins import Row
from ..core.ins.algebra import (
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
from .cdr import Stamp, imu_layout
from .fields import deviation, frame_of, stamp_of, xyz, xyzw
from .rate_check import RateCheck
from .sensors import counts_up, imu_sample
from .stamps import Stamps
from .topics import TOPICS

_UNREPORTED = 1.5
"""s without an orientation that deserve a remark. A replay sends one each second."""
_MAVROS_VARIANCE = 1.0
"""rad^2 of orientation that MAVROS states unless it is told better"""
_ALOFT, _SUSTAINED = 1.0, 5
"""m above the surface, for so many samples in a row, that show a depth to count the other way"""


_Pose = tuple[Vector, Quaternion]


class Decoder:
    """Remembers the static transforms, and each sensor's frame and clock."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self._heading_enabled = parameters, parameters.heading.enabled
        self._parents: dict[str, tuple[str, _Pose]] = {}
        self._frames: dict[str, str] = {}
        self._mounted: set[str] = set()
        self._thinning, self._missed_at = Thinning(), math.inf
        self.warnings: dict[str, None] = {}
        self._remarks: dict[str, None] = {}
        self.stamps = Stamps(parameters, self.warnings)
        self._rates = RateCheck(parameters.imu.gyro_scale, self.warnings)
        self._held: dict[str, tuple[Any, float]] = {}
        self._furthest: dict[str, tuple[float, float]] = {}
        self._depths: dict[str, deque[float]] = {}
        self._layout: struct.Struct | None = None
        self._form: tuple[bytes, ...] = ()
        """encoding and frame of the last Imu that came as bytes"""

    def imu_row(self, data: bytes, arrival: float) -> tuple[Row, Stamp] | None:
        """Return t, f and w of a serialized Imu, and its stamp.

        That is a short way for those that hold nothing new. Give any other to `samples`.
        """
        layout = self._layout
        fields = layout.unpack(data) if layout and layout.size == len(data) else ()
        if not fields or fields[:4:3] != self._form:
            self._layout = layout = imu_layout(data)
            self._form = layout.unpack(data)[:4:3] if layout else ()
            return None
        _, sec, nanosec, _, _, _, _, _, oriented, gx, gy, gz, of_rate, ax, ay, az, of_force = fields
        t = sec + nanosec * 1e-9
        if of_rate == -1.0 or of_force == -1.0 or not self.stamps.sound_after < t:
            return None
        if self._heading_enabled and (oriented == -1.0 or not self._thinning.passes_over(t)):
            return None
        self.stamps.ran_on(t, arrival)
        if self._rates.wants(t):
            self._rates.look(t, fields[4:8], (gx, gy, gz))
        return (t, ax, ay, az, gx, gy, gz), (sec, nanosec)

    def samples(self, sensor: str, message: Any, arrival: float | None = None) -> Iterator[Sample]:
        """Yield what a sensor's message holds; first its mount, if that is new."""
        frame, stamp = frame_of(message), stamp_of(message)
        if sensor != "imu" and TOPICS[family(sensor)].in_the_map:
            frame = self._in_the_map(sensor, message)
        if self._frames.get(sensor) != frame:
            self._frames[sensor] = frame
            yield from self._mounts(sensor)
        t = stamp if arrival is None else self.stamps.time(sensor, stamp, arrival)
        if t is None:
            self._held[sensor] = message, arrival or 0.0
            return
        if self._held and (held := self._held.pop(sensor, None)):
            first = t - ((arrival or 0.0) - held[1]) if stamp == 0.0 else 0.0
            yield from self._converted(sensor, held[0], 0.0, first)
        yield from self._converted(sensor, message, stamp, t)

    def _in_the_map(self, sensor: str, message: Any) -> str:
        """Check the frame of a position, and return that of the sensor."""
        frames, frame = self._parameters.output, message.header.frame_id
        if frame.lstrip("/") not in ("", frames.map_frame):
            text = (
                f"{sensor}: its frame is {frame}, and is taken for {frames.map_frame}: east,"
                " north and up. If that is right, give it as output.map_frame"
            )
            self.warnings[text] = None
        return str(getattr(message, "child_frame_id", "") or frames.base_frame)

    def _converted(self, sensor: str, message: Any, stamp: float, t: float) -> Iterator[Sample]:
        if sensor == "imu":
            if self._heading_enabled:
                yield from self._heading(t, message)
            if self._rates.wants(t) and hasattr(message, "orientation"):
                self._rates.look(t, xyzw(message.orientation), xyz(message.angular_velocity))
            imu, marked = imu_sample(message)
            if marked:
                text = "imu: a covariance of -1 marks its acceleration or rate as not reported"
                self._remarks[text] = None
            yield imu if t == stamp else ImuSample(t, imu.accel, imu.gyro)
            return
        topic = TOPICS[family(sensor)]
        sample = sent_by(sensor, topic.sample(message))
        if t != stamp:  # what a message says of its own age still holds
            sample = replace(sample, t=t - (0.0 if math.isnan(stamp) else stamp - sample.t))
        if isinstance(sample, DepthSample) and getattr(self._parameters, sensor).axis == "auto":
            sample = self._downwards(sample, counts_up(message))
        if topic.states_noise and sample.valid and not np.any(sample.sd):
            text = f"{sensor}: its covariance is zero or unknown, so {sensor}.sd stands in"
            self._remarks[text] = None
        yield sample

    def _downwards(self, sample: DepthSample, up: bool) -> DepthSample:
        """Count as the type usually does, unless the vehicle would then rise more than it dives."""
        name, depth = sample.sensor, -sample.depth if up else sample.depth
        last = self._depths.setdefault(name, deque(maxlen=_SUSTAINED))
        last.append(depth)
        deepest, highest = self._furthest.get(name, (0.0, _ALOFT))
        if len(last) == _SUSTAINED and all(abs(each) < 1e4 for each in last):
            self._furthest[name] = deepest, highest = (
                max(deepest, min(last)),
                max(highest, -max(last)),
            )
        way = "down" if up else "up"
        text = f"{name}: its values seem to count {way}; if so, set {name}.axis to {way}"
        if turned := highest > max(deepest, _ALOFT):
            self.warnings[text] = None
        else:
            self.warnings.pop(text, None)
        return replace(sample, depth=-depth if turned else depth)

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

    def _heading(self, t: float, message: Any) -> Iterator[HeadingSample]:
        if getattr(message, "orientation_covariance", [-1.0])[0] == -1.0:
            self._missed_at = min(self._missed_at, t)
            if t - self._missed_at > _UNREPORTED:
                self._remarks["heading.enabled is set, but the IMU reports no orientation"] = None
            return
        self._missed_at = math.inf
        if self._thinning.wanted(t):
            variance = message.orientation_covariance[8]
            sd = deviation(variance * (variance != _MAVROS_VARIANCE))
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
