"""The static transforms, and the lever arm and orientation (the mount) of each sensor in them."""

from collections.abc import Iterator
from typing import Any

from ..core import InputError, Mount, Parameters
from ..core.ins.algebra import (
    Quaternion,
    Vector,
    add,
    compose,
    from_rpy,
    inverse,
    is_rotation,
    normalise,
    rotate,
    subtract,
    to_rpy,
)
from ..core.problems import Remark
from ..core.sensors import kind_named, unset_mount
from .fields import xyz, xyzw

_Pose = tuple[Vector, Quaternion]


class Transforms:
    """Remembers the tree, and the frame of each sensor's messages."""

    def __init__(self, parameters: Parameters, remarks: dict[str, None]) -> None:
        self._parameters, self._remarks = parameters, remarks
        self._base = parameters.output.frames.base
        self._parents: dict[str, tuple[str, _Pose]] = {}
        self.frames: dict[str, str] = {}

    def take(self, message: Any) -> Iterator[Mount]:
        """Process a /tf_static message, and yield the mounts that are now known."""
        for stamped in message.transforms:
            x, y, z, w = xyzw(stamped.transform.rotation)
            if not is_rotation((w, x, y, z)):
                self._remarks[f"/tf_static: {stamped.child_frame_id} has no valid rotation"] = None
                continue
            pose = xyz(stamped.transform.translation), normalise((w, x, y, z))
            parent = stamped.header.frame_id.lstrip("/")
            self._parents[stamped.child_frame_id.lstrip("/")] = parent, pose
        for sensor in self.frames:
            yield from self.mounts(sensor)

    def mounts(self, sensor: str) -> Iterator[Mount]:
        """Yield a sensor's mount, if it is known."""
        if pose := self._in_base(self.frames[sensor]):
            yield Mount(sensor, pose[0], to_rpy(pose[1]))

    def mount_of(self, frame: str) -> Mount:
        """Return where any frame is on the vehicle. If that is not known, raise an error."""
        if pose := self._in_base(frame):
            return Mount(frame.lstrip("/"), pose[0], to_rpy(pose[1]))
        linked = ", ".join(sorted(filter(self._in_base, self._parents))) or "no frame"
        raise InputError(f"/tf_static does not link {frame} to {self._base}. It links {linked}")

    def in_map(self, frame: str) -> Vector | None:
        """Return where a frame is in the map, if the tree links the two."""
        pose = self._in_base(frame, self._parameters.output.frames.map)
        return pose and pose[0]

    def from_imu(self, frame: str) -> Quaternion:
        """Return the rotation from the IMU's axes to a frame's. It is identity if unknown."""
        own, imu = self._in_base(frame), self._in_base(self.frames.get("imu", ""))
        if own is None or frame == self.frames.get("imu"):
            return 1.0, 0.0, 0.0, 0.0
        rpy = self._parameters.imu.rpy
        return compose(inverse(own[1]), imu[1] if imu and not rpy else from_rpy(rpy or (0, 0, 0)))

    def remarks(self) -> Iterator[str]:
        """Report the mounts that are not known."""
        for sensor, frame in self.frames.items():
            keys, kind = unset_mount(getattr(self._parameters, sensor)), kind_named(sensor)
            if keys and not self._in_base(frame) and not (kind and kind.mounted_like):
                why = f"/tf_static does not link {frame} to {self._base}"
                names = " and ".join(f"{sensor}.{key}" for key in keys)
                why = why if frame else "its frame_id is empty"
                text = f"{sensor}: {why}, so its mount is assumed to be zero; set {names}"
                yield Remark(text).as_note("mount_assumed", names.replace(" and", ","), sensor)

    def _in_base(self, frame: str, other: str = "") -> _Pose | None:
        root, (position, q) = self._from_root(frame)
        base_root, (base_position, base_q) = self._from_root(other or self._base)
        if root != base_root:
            return None
        to_base = inverse(base_q)
        return rotate(to_base, subtract(position, base_position)), compose(to_base, q)

    def _from_root(self, frame: str) -> tuple[str, _Pose]:
        frame, position, q = frame.lstrip("/"), (0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
        for _ in self._parents:  # bounded, in case the tree contains a loop
            if frame in self._parents:
                frame, (offset, turn) = self._parents[frame]
                position, q = add(offset, rotate(turn, position)), compose(turn, q)
        return frame, (position, q)
