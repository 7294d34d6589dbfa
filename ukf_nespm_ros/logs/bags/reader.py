"""A ROS 1 or ROS 2 bag as a Log."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Mount, Parameters
from ...core.problems import Remark
from ...core.sensors import KINDS, family, is_expected, names_of
from ...messages import topics
from ...messages.decoder import Decoder
from ...messages.encoder import motion_row
from ...messages.transforms import Transforms
from ..log import Item, Log, NoRawSamples, Reference, UnclearLog, in_blocks
from .storage import Storage, Stored


def open_bag(path: Path, parameters: Parameters) -> Log:
    """Open a bag, given as a folder or as one file, and return it as a Log."""
    remarks: dict[str, None] = {}
    parameters = topics.with_attitude_topic(parameters)
    storage = Storage(path, remarks)
    present = storage.topics
    roles = _roles(path, storage, parameters, remarks)
    count = next(present[topic].messages for topic, own in roles.items() if "imu" in own)
    for role, name, kind in (
        ("reference", topics.REFERENCE, topics.ODOMETRY),
        ("tf", "tf_static", topics.TF),
    ):
        for topic in _named(present, name):
            if present[topic].type == kind:
                roles.setdefault(topic, []).append(role)

    def items(decoder: Decoder) -> Iterator[Any]:
        for topic, message, arrival in storage.messages(roles):
            for role in roles[topic]:
                if role == "reference":
                    yield Reference(np.array([motion_row(message)]))
                elif role == "tf":
                    yield from decoder.transforms(message)
                else:
                    yield from decoder.samples(role, message, arrival)

    def read(log: Log) -> Iterator[Item]:
        decoder = Decoder(log.parameters, log.on_altitude)
        yield from in_blocks(items(decoder))
        log.remarks |= decoder.warnings | dict.fromkeys(decoder.remarks())

    def find_frame(name: str) -> Mount:
        tree = Transforms(parameters, {})
        for _, message, _ in storage.messages(trees) if trees else ():
            list(tree.take(message))
        return tree.mount_of(name)

    trees = [topic for topic, own in roles.items() if "tf" in own]
    files = tuple(path.iterdir()) if path.is_dir() else (path, path.with_name("metadata.yaml"))
    return Log(path.resolve().name, parameters, read, count, files, remarks, find_frame=find_frame)


def _named(present: Mapping[str, Stored], name: str) -> list[str]:
    """Return the topics that match a name. Without an exact match, any namespace matches."""
    exact = [topic for topic in present if topic.lstrip("/") == name.lstrip("/")]
    return exact or [topic for topic in present if topic.endswith(f"/{name}")]


def _roles(
    path: Path, storage: Storage, parameters: Parameters, remarks: dict[str, None]
) -> dict[str, list[str]]:
    """Return, for each topic to read, the sensors that read it."""
    present = storage.topics
    given = {k: topics.given(parameters, k).topic for k in topics.senders(parameters)}
    named = {
        sensor: _named(present, name or topics.usual(sensor)) for sensor, name in given.items()
    }
    roles: dict[str, list[str]] = {}
    lacking = ""
    for sensor, name in topics.wanted(parameters).items():
        kinds = topics.types(sensor)
        # Never take the topic of another sensor, even if that sensor is disabled.
        others = {topic: bool(given[k]) for k in named if k != sensor for topic in named[k]}
        found = [topic for topic in named[sensor] if given[sensor] or not others.get(topic)]
        if not found and not given[sensor] and sensor == family(sensor):
            found = [
                topic
                for topic, (kind, count) in present.items()
                if count and topic not in others and topics.could_be(sensor, topic, kind)
            ]
            if len(found) == 1:
                text = f"{sensor}: there is no topic {name}, so {found[0]} was read instead"
                key = topics.parameter(sensor, "topic")
                remark = Remark(f"{text}. To confirm that, set {key}")
                remarks[remark.as_note("topic_guessed", f"{key} to {found[0]}", sensor)] = None
        duplicate = len(found) == 1 and family(sensor) in map(family, roles.get(found[0], ()))
        readable = len(found) == 1 and (
            present[found[0]].type in kinds or topics.reader(parameters, sensor)
        )
        if readable and not duplicate:
            # The IMU comes last, so that the estimate at its stamp includes the other sensors.
            roles.setdefault(found[0], []).insert(0, sensor)
            continue
        problem = _problem(present, found, name, kinds)
        unknown = () if readable or len(found) != 1 else islice(storage.messages(found), 1)
        if remedy := [topics.how_to_read(parameters, sensor, message) for _, message, _ in unknown]:
            problem += f". {remedy[0]}, or set {topics.parameter(sensor, 'topic')} to another topic"
        else:
            problem += f"; set {topics.parameter(sensor, 'topic')}"
            alike = [k for k, (_, count) in present.items() if count and sensor in k.lower()]
            if not found and (alike := sorted(set(alike) - others.keys())):
                problem += f", perhaps to {' or '.join(alike)}"
        if given[sensor] or is_expected(sensor):
            # A vehicle may have no DVL, and a dive may lack one of the additional sensors.
            fatal = found or sensor == "imu" or (given[sensor] and sensor == family(sensor))
            lacking = lacking or problem
            if fatal:
                topic, off = topics.parameter(sensor, "topic"), topics.parameter(sensor, "enabled")
                guess = {topic: found[0]} if len(found) > 1 else {off: False}
                absent = sensor == "imu" and not (found or given[sensor])
                raise _unusable(
                    path, problem, present, guess, NoRawSamples if absent else UnclearLog
                )
        if found or given[sensor] or is_expected(sensor):
            remark = Remark(f"{sensor} was left out: the bag has {problem}")
            remarks[remark.graded("warning", "left out" * (sensor == "dvl"))] = None
    if lacking and sum(map(len, roles.values())) == 1:
        raise _unusable(path, lacking, present, {"dvl.enabled": False})
    for sensor in (n for kind in KINDS for n in names_of(kind) if topics.row(n) and n not in given):
        for topic in set(_named(present, topics.usual(sensor))) - roles.keys():
            if present[topic].type in topics.types(sensor):
                key = "topic" if sensor == family(sensor) else "enabled"
                remarks[f"{topic} was not read: set {sensor}.{key} to fuse it"] = None
    return roles


def _unusable(
    path: Path,
    problem: str,
    present: Mapping[str, Stored],
    guess: dict[str, Any],
    error: type[UnclearLog] = UnclearLog,
) -> InputError:
    if any(re.match(r"mavlink/\d", topic) for topic in present):
        why = "is BlueOS's recording of MAVLink as JSON, which cannot be read"
        return InputError(f"{path} {why}. Use the .tlog or the .BIN of the same dive")
    listing = "".join(f"\n  {topic} ({kind})" for topic, (kind, _) in sorted(present.items()))
    return error(f"{path} has {problem}. It has:{listing or ' nothing'}", guess)


def _problem(present: Mapping[str, Stored], found: list[str], name: str, kinds: Any) -> str:
    if len(found) != 1:
        return f"no single topic {name}, but {', '.join(found)}" if found else f"no topic {name}"
    if (kind := present[found[0]].type) in kinds:
        return f"{found[0]}, but another sensor reads that topic"
    return f"{found[0]} of type {kind}, not {' or '.join(kinds)}"
