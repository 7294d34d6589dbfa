"""Writes ROS 2 bags that Humble and every later release can play."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ...core import DvlSample, InputError
from ...messages import encoder, topics
from ...messages.fields import nanoseconds
from .. import playback
from ..files import parameter_text, whole
from ..log import Item, Log

_VERSION: Final = 8
"""The last version of the metadata in which QoS profiles are text, as Humble needs them."""


_STORE = get_typestore(Stores.ROS2_HUMBLE)


def blank(kind: str) -> Any:
    """Return a standard message full of zeros."""
    values: list[Any] = []
    detail: Any
    for _, (node, detail) in _STORE.fielddefs[kind][1]:
        if node == Nodetype.NAME:
            values.append(blank(detail))
        elif node == Nodetype.BASE:
            values.append("" if detail[0] == "string" else 0)
        else:
            values.append(np.zeros(detail[1]))
    return _STORE.types[kind](*values)


class BagWriter:
    """An open bag."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}
        self.folder = writer.path

    def write(self, topic: str, t: float, message: Any) -> None:
        """Add a message, received at `t`."""
        kind = message.__msgtype__
        if topic not in self._connections:
            name = "/" + topic.lstrip("/")
            self._connections[topic] = self._writer.add_connection(name, kind, typestore=_STORE)
        data = _STORE.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], max(0, nanoseconds(t)), data)


@contextmanager
def new_bag(path: Path) -> Iterator[BagWriter]:
    """Write an MCAP bag folder atomically."""
    if path.exists():
        raise InputError(f"{path} exists already, and a bag is never replaced")
    with (
        whole(path) as draft,
        Writer(draft, version=_VERSION, storage_plugin=StoragePlugin.MCAP) as writer,
    ):
        yield BagWriter(writer)


def _with_noise(log: Log) -> Callable[[Log], Iterator[Item]]:
    """Give the DVL samples that report no standard deviation the value from the parameters."""

    def read(_: Log) -> Iterator[Item]:
        for item in log:
            if (
                isinstance(item, DvlSample)
                and not item.water_track
                and (item.sd is None or np.isnan(item.sd).all())
            ):
                given = getattr(log.parameters, item.sensor, log.parameters.dvl)
                item = replace(item, sd=given.sd / given.sd_scale)
            yield item

    return read


def write_bag(log: Log, path: Path, done: Callable[[], None] = lambda: None) -> None:
    """Write a log's sensors and reference on the default topics, with its params.yaml."""
    output = log.parameters.output
    with new_bag(path) as bag:
        odometry = blank(topics.ODOMETRY)
        odometry.child_frame_id = output.frames.base
        waiting: list[list[float]] = []

        def write_reference(until: float) -> None:
            while waiting and waiting[0][0] <= until:
                row = waiting.pop(0)
                encoder.stamp(odometry, row[0], output.frames.odom)
                encoder.motion(odometry, row)
                bag.write(topics.REFERENCE, row[0], odometry)

        for role, t, message in playback.messages(replace(log, read=_with_noise(log)), blank):
            if role == "reference":
                waiting += message.rows.tolist()
            elif role != "mount":
                write_reference(t)
                bag.write(topics.usual(role), t, message)
                done()
        write_reference(np.inf)
        text = parameter_text(playback.layout(log)[0], f"Parameters for {log.name}.")
        (bag.folder / "params.yaml").write_text(text, encoding="utf-8")
