"""ArduSub's logs as a Log, with the set-up of a BlueROV2 as the default."""

import heapq
import importlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from ...core import (
    DvlSample,
    FixSample,
    HeadingSample,
    ImuSample,
    InputError,
    Parameters,
    PressureSample,
)
from ...core.ins import FRD_RPY, swap_attitude_frame
from ...core.ins.algebra import from_rpy
from ...core.intake import Thinning
from ...core.problems import Remark
from ..imu_kind import with_kind
from ..log import Item, Log, NoRawSamples, in_blocks
from .records import Damage, Record
from .survey import Survey

_FORMS = {".tlog": "tlog", ".bin": "dataflash"}
"""The module that reads each suffix."""
_INSTALL = (
    "needs the Python package pymavlink: run `pip install pymavlink`, or install this package with"
    " its extra, as ukf_nespm_ros[ardusub]"
)
_OTHER_DVL_MESSAGES = "VISION_SPEED_ESTIMATE", "VISION_POSITION_ESTIMATE"
_SEND_DELTAS = "In BlueOS's DVL extension, choose the message type POSITION_DELTA"
_IN_THE_HULL = "SCALED_PRESSURE", "BARO[0]"
_MAGNETIC = (
    "heading: without a fix, the autopilot's north may be magnetic, and so may the map's."
    " For true north, set origin.latitude and origin.longitude, and heading.north to magnetic"
)
_SORTED_TIME = 1.0
"""The time in s within which messages are put in the order of their times."""
_MOST_SORTED = 2000
"""The largest number of messages that wait for that."""
_SLOW_SHARE = 1.5
"""A raw IMU is slow if it has fewer than this many samples for each attitude."""
_POLLED_TIME = 1.5
"""The time in s within which a repeated position is the same fix, which was polled again."""


def ardusub_files(paths: Iterable[Path]) -> list[Path]:
    """Return those of the paths that are ArduSub's logs, by their names."""
    named = (k for k in paths if k.suffix.lower() in _FORMS and not k.name.startswith("."))
    return [each for each in named if each.is_file()]


def open_ardusub(
    name: str, files: Sequence[Path], parameters_with: Callable[[Mapping[str, Any]], Parameters]
) -> Log:
    """Open the files of one dive. `parameters_with` puts the user's values over some defaults."""
    form = _form_of(name, files)
    survey = Survey(files, form)
    if not any(role in ("attitude", "imu") for role, _ in survey.counts):
        wanted = " or ".join(form.DEFAULT_NAMES[role][0] for role in ("attitude", "imu"))
        raise InputError(f"{name} is no log of an autopilot, or is empty: it has no {wanted}")
    defaults = {"imu.rpy": FRD_RPY, "dvl.rpy": FRD_RPY, "heading.enabled": True}
    # The autopilot looks the declination up at its first fix, and keeps it.
    if survey.declination or any(n for (role, _), n in survey.counts.items() if role == "fix"):
        defaults["heading.north"] = "geographic"
    parameters = parameters_with(defaults)
    chosen = {role: _chosen(name, role, survey, form, parameters) for role in form.DEFAULT_NAMES}

    def opened(given: Parameters) -> Log:
        role = "attitude" if given.imu.kind == "attitude" else "imu"
        if not (count := survey.counts[role, chosen[role]]):
            raise NoRawSamples(f"{name} has no {chosen[role]} messages")
        remarks = dict.fromkeys(survey.remarks(list(chosen.values())))
        for role in ("dvl", "depth"):
            if getattr(given, role).enabled and not survey.counts[role, chosen[role]]:
                text = f"{role} was left out: the log has no {chosen[role]} messages"
                unread = role == "dvl" and any(map(survey.has, _OTHER_DVL_MESSAGES))
                others = [k for (own, k), n in survey.counts.items() if own == role and n]
                if others := [k for k in others if k not in _IN_THE_HULL]:
                    text += f". To read {' or '.join(others)}, set {role}.topic"
                remark = Remark(f"{text}. {_SEND_DELTAS}" if unread else text)
                remarks[remark.graded("warning", "left out" * (role == "dvl"), role)] = None
        if given.heading.enabled and given.heading.north == "unknown":
            remarks[Remark(_MAGNETIC).graded("note", sensor="heading")] = None

        slow = count < _SLOW_SHARE * survey.counts["attitude", chosen["attitude"]]

        def read(log: Log) -> Iterator[Item]:
            return in_blocks(_samples(_in_order(survey, chosen), log, slow))

        return Log(name, given, read, count, tuple(files), remarks, other_track=survey.track)

    return with_kind(opened, parameters)


def _form_of(name: str, files: Sequence[Path]) -> ModuleType:
    if len(suffixes := {each.suffix.lower() for each in files}) > 1:
        raise InputError(f"{name} has both .tlog and .BIN files: name the files of one kind")
    try:
        return importlib.import_module(f".{_FORMS[suffixes.pop()]}", __package__)
    except ImportError:
        raise InputError(f"reading {name} {_INSTALL}") from None


def _chosen(name: str, role: str, survey: Survey, form: ModuleType, given: Parameters) -> str:
    """Return the message that is read for a role. A `topic` in capital letters names one."""
    group = None if role == "altitude" else getattr(given, role.replace("attitude", "heading"))
    topic: str = group.topic if group else ""
    present = [k for (own, k), count in survey.counts.items() if own == role and count]
    if not topic.isupper():
        usual: Sequence[str] = form.DEFAULT_NAMES[role]
        return next((each for each in usual if each in present), usual[0])
    if topic not in present:
        others = f"it has {', '.join(present)}" if present else "it has none of that kind"
        raise InputError(f"{name} has no valid {topic} messages for {role}: {others}")
    return topic


def _in_order(survey: Survey, chosen: Mapping[str, str]) -> Iterator[tuple[float, Record]]:
    """Yield the chosen records with their times. What two files both hold comes only once."""
    waiting, done = list[tuple[float, int, Record]](), -math.inf
    last = dict.fromkeys(chosen, (0, -math.inf))
    for number, (index, record) in enumerate(survey.records(Damage(), [])):
        t = record.boot + survey.offsets[index] - (record.values[4] if record.role == "dvl" else 0)
        if chosen.get(record.role) != record.name or math.isnan(t):
            continue
        if index > last[record.role][0] and t <= last[record.role][1]:
            continue
        last[record.role], done = (index, t), max(done, t - _SORTED_TIME)
        heapq.heappush(waiting, (t, number, record))
        while waiting and (waiting[0][0] < done or len(waiting) > _MOST_SORTED):
            yield heapq.heappop(waiting)[::2]
    yield from (each[::2] for each in sorted(waiting))


def _samples(records: Iterable[tuple[float, Record]], log: Log, slow: bool) -> Iterator[Any]:
    """Every attitude is needed if it drives the filter, or gives a `slow` IMU its tilt."""
    thinning, fix = Thinning(), FixSample(-math.inf, math.nan, math.nan)
    for t, (role, _, values, *_) in records:
        if role == "attitude" and (slow or thinning.select_heading(t)):
            q = from_rpy(values) if math.isfinite(sum(values)) else (math.nan,) * 4
            w, x, y, z = q if log.parameters.heading.frame == "ned" else swap_attitude_frame(q)
            yield HeadingSample(t, (float(x), float(y), float(z), float(w)))
        elif role == "imu" and not log.by_attitude:
            yield ImuSample(t, values[:3], values[3:])
        elif role == "dvl":
            yield DvlSample(t, values[:3], values[3], math.isfinite(values[0]))
        elif role == "altitude" and log.on_altitude:
            log.on_altitude("dvl", t, values[0])
        elif role == "depth":
            yield PressureSample(t, values[0] / log.parameters.depth.pressure_scale)
        elif role == "fix":
            new = FixSample(t, values[0], values[1], values[2], bool(values[3]))
            same = (new.latitude, new.longitude, new.valid) == (fix.latitude, fix.longitude, True)
            if not (same and fix.valid and t < fix.t + _POLLED_TIME):
                yield (fix := new)
