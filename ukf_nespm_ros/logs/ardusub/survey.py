"""A first pass over the files: what they hold, their clocks, and what is damaged."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from itertools import islice
from pathlib import Path
from types import ModuleType

import numpy as np

from ...core.problems import Remark
from ..log import OtherTrack
from .boots import Boot, offsets_of, with_boot_times
from .records import Damage, Record

_LEAST_FAILED = 10
"""A writer is blamed if at least this many of a message, and most of them, have bad checksums."""
_NOTABLE_SHARE = 0.01
"""The share of a needed message that may be lost without a warning."""
_NOTABLE_BYTES = 4096
"""The number of bytes that may be lost without a warning."""
_SAME_BOOT = 5.0
"""Two boots are one if their Unix times differ by less than this many s."""
_PAUSE = 5.0
"""The time in s without an attitude that is reported."""
_FIRST_RECORDS = 3000
"""The number of records in which the vehicle's autopilot is looked for."""
_MOST_PLACES = 4000
"""The largest number of the autopilot's own positions that are kept."""


class Survey:
    """Reads the files with the `records` of a format's module."""

    def __init__(self, files: Sequence[Path], form: ModuleType) -> None:
        self._form, self.trusted = form, set[str]()
        self.files = sorted(files, key=self._start_of)
        self._read()
        failed, checked = self._damage.failed, self._damage.checked
        self.trusted = {k for k, n in failed.items() if n >= max(_LEAST_FAILED, 0.5 * checked[k])}
        if self.trusted:
            self._read()

    def records(self, damage: Damage, boots: list[Boot]) -> Iterator[tuple[int, Record]]:
        """Yield the records of all files, each with the index of its boot."""
        own = (k for path in self.files for k in self._form.records(path, damage, self.trusted))
        return with_boot_times(filter(self._is_own, own), boots)

    def _is_own(self, record: Record) -> bool:
        """Leave out other vehicles, and the attitudes of this vehicle's gimbal or camera."""
        if not (record.sender and self._sender):
            return True
        if record.sender[0] != self._sender[0]:
            self._others.add(record.sender[0])
        inertial = record.role in ("attitude", "imu")
        return record.sender == self._sender if inertial else record.sender[0] == self._sender[0]

    def has(self, name: str) -> bool:
        """Return whether the files have a message, which may be one that is not read."""
        return self._damage.checked[name] > 0

    def _start_of(self, path: Path) -> tuple[float, int, str]:
        """Order by the first stamp. Files without one are numbered by the autopilot."""
        first = next(self._form.records(path, Damage()), None)
        stamp = first.stamp if first and not math.isnan(first.stamp) else math.inf
        return stamp, len(path.name), path.name

    def _read(self) -> None:
        own = (k for path in self.files for k in self._form.records(path, Damage(), self.trusted))
        self._sender, self._others = _autopilot(list(islice(own, _FIRST_RECORDS))), set[int]()
        self._pauses, last = list[float](), (-1, 0.0)
        self._damage, self._boots, self.declination = Damage(), list[Boot](), 0.0
        self.counts = Counter[tuple[str, str]]()
        """The number of records by role and name, without the fixes that are not valid."""
        tracks: dict[str, list[tuple[float, ...]]] = {"place": [], "local": []}
        stride = 1
        for index, record in self.records(self._damage, self._boots):
            role, name, values = record[:3]
            self.counts[role, name] += role != "fix" or bool(values[3])
            if role == "attitude":
                pause, last = (record.boot - last[1]) * (index == last[0]), (index, record.boot)
                self._pauses += [pause] * (pause > _PAUSE)
            if role == "dec":
                self.declination = values[0]
            elif role in tracks and any(values) and not self.counts[role, name] % stride:
                tracks[role].append((index, record.boot, *values))
                if len(tracks[role]) > _MOST_PLACES:
                    tracks, stride = {k: rows[::2] for k, rows in tracks.items()}, 2 * stride
        self.offsets = offsets_of(self._boots)
        rows = np.reshape(tracks["place"] or tracks["local"], (-1, 4))
        rows = rows[np.isfinite(rows).all(axis=1)]
        rows[:, 1] += np.take(self.offsets, rows[:, 0].astype(int))
        self.track = OtherTrack("autopilot", rows[:, 1:], bool(tracks["place"]))

    def remarks(self, needed: Sequence[str]) -> Iterator[str]:
        """Say what was lost, of the `needed` messages and of the others, and where time is odd."""
        yield from self._about_checksums(needed)
        skipped, cut = self._damage.skipped, self._damage.cut
        if skipped:
            text = f"{skipped} bytes inside the log are damaged, and their messages were lost"
            yield Remark(text).graded("warning" if skipped > _NOTABLE_BYTES else "note")
        if cut:
            text = f"the log is cut short: its last {cut} bytes are no whole message, and were lost"
            yield Remark(text).graded("warning" if cut > _NOTABLE_BYTES else "note")
        if self._others and self._sender:
            others = ", ".join(map(str, sorted(self._others)))
            text = f"MAVLink system {self._sender[0]} was read, and not the messages of {others}"
            yield Remark(text).graded("note")
        if pauses := self._pauses:
            yield (
                f"the log has no attitude for {sum(pauses):.0f} s in all. The"
                " link may have been lost, or a file may be missing"
            )
        boots, offsets = self._boots, self.offsets
        if boots and all(each.offset == math.inf for each in boots):
            text = "the log has no GPS time, so its times are in s since the autopilot's boot"
            yield Remark(text).graded("note")
        for k in range(1, len(boots)):
            end, start = boots[k - 1].last + offsets[k - 1], boots[k].first + offsets[k]
            if math.inf in (boots[k - 1].offset, boots[k].offset):
                yield (
                    f"the autopilot rebooted at the time {end:.0f} s. The log does not say how long"
                    f" that took, so {start - end:.0f} s were assumed"
                )
            elif abs(offsets[k] - offsets[k - 1]) > _SAME_BOOT:
                when = datetime.fromtimestamp(end, timezone.utc).strftime("%H:%M:%S UTC")
                yield f"the autopilot rebooted at {when}, and {start - end:.0f} s of data were lost"

    def _about_checksums(self, needed: Sequence[str]) -> Iterator[str]:
        failed, checked = self._damage.failed, self._damage.checked
        for name in sorted(self.trusted.intersection(needed)):
            text = f"most {name} messages have bad checksums, as BlueOS has written them"
            yield Remark(f"{text}. They were read all the same").graded("note")
        lost = {k: n for k, n in failed.items() if k not in self.trusted}
        if lost:
            own = ", ".join(f"{n} {k}" for k, n in lost.items() if k in needed)
            which = f", among them {own}" if own else ". The filter needs none of them"
            many = any(n > _NOTABLE_SHARE * checked[k] for k, n in lost.items() if k in needed)
            why = "had bad checksums" if checked else "had unknown columns"
            text = f"{sum(lost.values())} messages {why}, and were lost{which}"
            yield Remark(text).graded("warning" if many else "note")


def _autopilot(records: list[Record]) -> tuple[int, int] | None:
    """Return the sender of attitudes that has the most other sensors, and a Bar30 above all."""
    names: defaultdict[tuple[int, int], set[str]] = defaultdict(set)
    for each in records:
        if each.sender:
            names[each.sender].add(each.name)
    senders = dict.fromkeys(k.sender for k in records if k.sender and k.role in ("attitude", "imu"))
    return max(senders, key=lambda k: ("SCALED_PRESSURE2" in names[k], len(names[k])), default=None)
