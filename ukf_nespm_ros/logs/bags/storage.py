"""Raw messages from ROS 1 and ROS 2 bags, including ones that were never closed."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ...core import InputError

_MENDING = {".bag": "`rosbag reindex`", ".db3": "sqlite3's `.recover`", ".mcap": "`mcap recover`"}


class Stored(NamedTuple):
    """What a bag has on one topic."""

    type: str
    messages: int


class Storage:
    """A bag's topics and messages, in the order in which they were recorded."""

    def __init__(self, path: Path, remarks: dict[str, None]) -> None:
        self.topics: dict[str, Stored] = {}
        self._parts: list[Path] = []
        self._cut: set[Path] = set()
        if path.is_file() or not self._add_folder(path, remarks):
            for file in [path] if path.is_file() else storage_files(path):
                self._add_file(file, remarks)
        if not self._parts:
            raise InputError(f"{path} has no .mcap or .db3 file that can be read")
        for journal in path.glob("*.db3-wal") if path.is_dir() else [Path(f"{path}-wal")]:
            if journal.is_file() and journal.stat().st_size:
                text = (
                    f"{journal.name} holds last messages that were not read: run `ros2 bag reindex`"
                )
                remarks[text] = None

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, Any]]:
        """Yield topic and decoded message."""
        for part in self._parts:
            with _reading(part):
                yield from _salvaged(part, topics) if part in self._cut else _indexed(part, topics)

    def _add_folder(self, folder: Path, remarks: dict[str, None]) -> bool:
        try:
            self._add(folder)
        except Exception:
            problem = "cannot be used" if (folder / "metadata.yaml").exists() else "is missing"
            remarks[f"the bag's metadata.yaml {problem}, so its files were read one by one"] = None
        return bool(self._parts)

    def _add_file(self, file: Path, remarks: dict[str, None]) -> None:
        with _reading(file):
            try:
                self._add(file)
            except Exception:
                found = (
                    [(c.topic, s.name) for s, c, _ in _records(file)]
                    if file.suffix == ".mcap"
                    else []
                )
                if not found:
                    raise
                for topic, kind in found:
                    self._count(topic, kind, 1)
                self._parts.append(file)
                self._cut.add(file)
                text = (
                    f"{file.name} is cut short or damaged; its first {len(found)} messages were"
                    " read"
                )
                remarks[text] = None

    def _add(self, part: Path) -> None:
        with _reader(part) as reader:
            for connection in reader.connections:
                self._count(connection.topic, connection.msgtype, connection.msgcount)
        self._parts.append(part)

    def _count(self, topic: str, kind: str, count: int) -> None:
        self.topics[topic] = Stored(kind, self.topics.get(topic, (kind, 0))[1] + count)


def storage_files(folder: Path) -> list[Path]:
    """Return a ROS 2 bag's data files in the order of their numbers."""
    files = [file for file in folder.iterdir() if file.suffix in (".mcap", ".db3")]
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(12), file.name))


@contextmanager
def _reading(part: Path) -> Iterator[None]:
    """Name the file, whichever of the storage libraries' many errors it causes."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        mend = _MENDING.get(part.suffix, "`ros2 bag reindex`")
        cause = str(error) or type(error).__name__
        raise InputError(
            f"{part} is cut short, damaged or no bag ({cause:.200}); try {mend}"
        ) from None


def _reader(part: Path) -> AnyReader:
    return AnyReader([part], default_typestore=get_typestore(Stores.ROS2_HUMBLE))


def _indexed(part: Path, topics: Collection[str]) -> Iterator[tuple[str, Any]]:
    with _reader(part) as reader:
        connections = [each for each in reader.connections if each.topic in topics]
        for connection in connections:
            _define(reader.typestore, connection.msgtype)
        for connection, _, data in reader.messages(connections) if connections else ():
            yield connection.topic, reader.deserialize(data, connection.msgtype)


def _define(store: Any, kind: str) -> None:
    """Learn a type from its installed package. Humble's sqlite3 bags carry no definitions."""
    if kind in store.fielddefs:
        return
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if prefix and (file := Path(prefix, "share", f"{kind}.msg")).is_file():
            text = file.read_text()
            for used in re.findall(r"^(\w+/)?([A-Z]\w*)(?:\[.*?\])? +\w+ *(?:#|$)", text, re.M):
                package = used[0] or (
                    "std_msgs/" if used[1] == "Header" else kind.split("/")[0] + "/"
                )
                _define(store, f"{package}msg/{used[1]}")
            store.register(get_types_from_msg(text, kind))
            return
    raise InputError(f"the bag does not define {kind}: source a workspace that has its package")


def _records(file: Path) -> Iterator[tuple[Any, Any, Any]]:
    """Yield an MCAP file's messages from its start until it ends or breaks."""
    # Imported here, as rosdep has no key for it and only damaged files need it.
    from mcap.records import Channel, Message, Schema
    from mcap.stream_reader import StreamReader

    schemas, channels = {}, {}
    with file.open("rb") as stream, suppress(Exception):
        for record in StreamReader(stream, validate_crcs=True, record_size_limit=1 << 30).records:
            if isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel):
                channels[record.id] = record
            elif isinstance(record, Message):
                channel = channels[record.channel_id]
                if channel.schema_id in schemas:
                    yield schemas[channel.schema_id], channel, record


def _salvaged(file: Path, topics: Collection[str]) -> Iterator[tuple[str, Any]]:
    store = get_typestore(Stores.ROS2_HUMBLE)
    for schema, channel, message in _records(file):
        if channel.topic in topics:
            if schema.name not in store.fielddefs:
                types = get_types_from_msg(schema.data.decode(), schema.name)
                store.register({k: v for k, v in types.items() if k not in store.fielddefs})
            yield channel.topic, store.deserialize_cdr(message.data, schema.name)
