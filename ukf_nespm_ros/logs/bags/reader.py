"""A ROS 1 or ROS 2 bag as a Log."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core import ImuBlock, ImuSample, InputError, Parameters
from ...core.sensors import KINDS, family, is_expected, names_of
from ...messages import topics
from ...messages.decoder import Decoder
from ...messages.encoder import motion_row
from ..log import CHUNK, Item, Log, Reference
from .storage import Storage, Stored


def open_bag(path: Path, parameters: Parameters) -> Log:
    """Return the bag, a folder or one file, as a Log."""
    remarks: dict[str, None] = {}
    storage = Storage(path, remarks)
    present = storage.topics
    roles = _roles(path, present, parameters, remarks)
    count = next(present[topic].messages for topic, role in roles.items() if role == "imu")
    for role, name, kind in (
        ("reference", topics.REFERENCE, topics.ODOMETRY),
        ("tf", "tf_static", topics.TF),
    ):
        roles |= {t: role for t in _named(present, name) if present[t].type == kind}

    def read(log: Log) -> Iterator[Item]:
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


def _roles(
    path: Path, present: Mapping[str, Stored], parameters: Parameters, remarks: dict[str, None]
) -> dict[str, str]:
    """Return the sensor of each topic that is to be read."""
    given = {sensor: getattr(parameters, sensor).topic for sensor in topics.senders(parameters)}
    named = {
        sensor: _named(present, name or topics.usual(sensor)) for sensor, name in given.items()
    }
    roles: dict[str, str] = {}
    lacking = ""
    for sensor, name in topics.wanted(parameters).items():
        kinds = topics.types(sensor)
        # Another sensor's topic is never this one's, even if that sensor is switched off.
        others = {topic: bool(given[k]) for k in named if k != sensor for topic in named[k]}
        found = [topic for topic in named[sensor] if given[sensor] or not others.get(topic)]
        row = topics.row(sensor)
        if (
            not found
            and not given[sensor]
            and sensor == family(sensor)
            and (not row or row.guessed)
        ):
            # Odometry, or a filter's own fix, is too likely to be an estimate and not a sensor.
            found = [
                topic
                for topic, (kind, count) in present.items()
                if count and kind in kinds and kind != topics.ODOMETRY
                if "filtered" not in topic and topic not in others
            ]
            if len(found) == 1:
                remarks[f"{sensor}: there is no topic {name}, so {found[0]} was read instead"] = (
                    None
                )
        if len(found) == 1 and present[found[0]].type in kinds and found[0] not in roles:
            roles[found[0]] = sensor
            continue
        problem = f"{_problem(present, found, name, kinds)}; set {sensor}.topic"
        if given[sensor] or is_expected(sensor):
            # A vehicle may do without a DVL, and a dive without a further sensor.
            firm = found or sensor == "imu" or (given[sensor] and sensor == family(sensor))
            lacking = lacking or problem
            if firm:
                raise _unusable(path, problem, present)
        if found or given[sensor] or is_expected(sensor):
            remarks[f"{sensor} was left out: the bag has {problem}"] = None
    if lacking and len(roles) == 1:
        raise _unusable(path, lacking, present)
    for sensor in (n for kind in KINDS for n in names_of(kind) if topics.row(n) and n not in given):
        for topic in set(_named(present, topics.usual(sensor))) - roles.keys():
            remarks[f"{topic} was not read: set {sensor}.enabled to fuse it"] = None
    return roles


def _unusable(path: Path, problem: str, present: Mapping[str, Stored]) -> InputError:
    listing = "".join(f"\n  {topic} ({kind})" for topic, (kind, _) in sorted(present.items()))
    return InputError(f"{path} has {problem}. It has:{listing or ' nothing'}")


def _problem(present: Mapping[str, Stored], found: list[str], name: str, kinds: Any) -> str:
    if len(found) != 1:
        return f"no single topic {name}, but {', '.join(found)}" if found else f"no topic {name}"
    if (kind := present[found[0]].type) in kinds:
        return f"{found[0]}, but another sensor reads that"
    return f"{found[0]} of type {kind}, not {' or '.join(kinds)}"
