"""A ROS 1 or ROS 2 bag as a Log."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ...core import ImuBlock, ImuSample, InputError, Parameters
from ...core.sensors import KINDS, is_expected, names_of
from ...messages import topics
from ...messages.decoder import Decoder
from ...messages.encoder import motion_row
from ..log import CHUNK, Event, Log, Reference
from .storage import Storage, Stored


def open_bag(path: Path, parameters: Parameters) -> Log:
    """Return the bag, a folder or one file, as a Log."""
    remarks: dict[str, None] = {}
    storage = Storage(path, remarks)
    present = storage.topics
    roles: dict[str, str] = {}
    wanted = topics.wanted(parameters)
    for sensor, name in wanted.items():
        # What another sensor reads, or asks for by name, cannot stand in for this one's topic.
        taken = {t for k, other in wanted.items() if k != sensor for t in _named(present, other)}
        chosen = bool(getattr(parameters, sensor).topic)
        if topic := _find(path, present, sensor, name, chosen, taken | roles.keys(), remarks):
            roles[topic] = sensor
    for sensor in (n for kind in KINDS for n in names_of(kind)[1:] if topics.row(n)):
        for topic in set(_named(present, topics.usual(sensor))) - roles.keys():
            if sensor not in topics.senders(parameters):
                remarks[f"{topic} was not read: set {sensor}.enabled to fuse it"] = None
    count = next(present[topic].messages for topic, role in roles.items() if role == "imu")
    for role, name, kind in (
        ("reference", topics.REFERENCE, topics.ODOMETRY),
        ("tf", "tf_static", topics.TF),
    ):
        roles |= {t: role for t in _named(present, name) if present[t].type == kind}

    def read(log: Log) -> Iterator[Event]:
        decoder, rows = Decoder(log.parameters), list[tuple[float, ...]]()
        for topic, message in storage.messages(roles):
            role = roles[topic]
            if role == "reference":
                yield Reference(np.array([motion_row(message)]))
                continue
            for sample in (
                decoder.transforms(message) if role == "tf" else decoder.samples(role, message)
            ):
                if rows and (len(rows) >= CHUNK or not isinstance(sample, ImuSample)):
                    yield ImuBlock(np.array(rows))
                    rows = []
                if isinstance(sample, ImuSample):
                    rows.append((sample.t, *sample.accel, *sample.gyro))
                else:
                    yield sample
        if rows:
            yield ImuBlock(np.array(rows))
        log.remarks |= dict.fromkeys(decoder.remarks())

    files = tuple(path.iterdir()) if path.is_dir() else (path, path.with_name("metadata.yaml"))
    return Log(path.resolve().name, parameters, read, count, files, remarks)


def _named(present: Mapping[str, Stored], name: str) -> list[str]:
    """Return the topics of a name. A relative name also matches in any namespace."""
    exact = [topic for topic in present if topic.lstrip("/") == name.lstrip("/")]
    return exact or [topic for topic in present if topic.endswith(f"/{name}")]


def _find(
    path: Path,
    present: Mapping[str, Stored],
    sensor: str,
    name: str,
    chosen: bool,
    taken: set[str],
    remarks: dict[str, None],
) -> str | None:
    kinds, found = topics.types(sensor), _named(present, name)
    if not found and not chosen:
        # Odometry, or a filter's own fix, is too likely to be an estimate and not a sensor.
        found = [
            topic
            for topic, (kind, count) in present.items()
            if count and kind in kinds and kind != topics.ODOMETRY and "filtered" not in topic
        ]
        found = [topic for topic in found if topic not in taken]
        if len(found) == 1:
            remarks[f"{sensor}: there is no topic {name}, so {found[0]} was read instead"] = None
    if len(found) == 1 and present[found[0]].type in kinds:
        return found[0]
    problem = f"no topic {name}"
    if len(found) == 1:
        problem = f"{found[0]} of type {present[found[0]].type}, not {' or '.join(kinds)}"
    elif found:
        problem = f"no single topic {name}, but {', '.join(found)}"
    if chosen or is_expected(sensor):
        listing = "".join(f"\n  {topic} ({kind})" for topic, (kind, _) in sorted(present.items()))
        raise InputError(
            f"{path} has {problem}; set {sensor}.topic. It has:{listing or ' nothing'}"
        )
    if found:
        remarks[f"{sensor} was left out: the bag has {problem}; set {sensor}.topic"] = None
    return None
