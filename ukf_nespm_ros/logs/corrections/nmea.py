"""Adds the fixes of a file of NMEA GGA sentences to any log."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timezone
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core import FixSample, ImuBlock, InputError
from ...core.output import DATES
from ...core.parameters import with_sensors
from ...core.problems import Remark
from ..files import open_text
from ..log import Item, Log, driving_stamps
from ..moments import span_text

_FILE = re.compile(r"(fix[2-9]?)\.(nmea|gga|txt|log)")
_SENTENCE = re.compile(r"\$\w\w(GGA|RMC|ZDA),[^$*\s]*(\*\w\w)?")
_MEASURED = 1, 2, 3, 4, 5, 7, 8, 9
"""The qualities of a GGA that are fixes. 0 is none, and 6 is the receiver's own dead reckoning."""
_HEAD = 1 << 16
"""The number of characters in which a .txt or .log file must have a GGA sentence."""
_DAY = 86400.0
_EARLY = 2.0
"""The time in s by which a fix may precede the log."""
_DATED_WITHIN = 200
"""The number of sentences among which the file's first date is looked for."""
_NOTABLE_SHARE = 0.05
"""The share of the sentences that may be damaged without a warning."""


def nmea_files(folder: Path) -> dict[str, Path]:
    """Return a folder's NMEA files, by the sensor that their names give."""
    matches = ((_FILE.fullmatch(path.name.lower()), path) for path in sorted(folder.iterdir()))
    named = ((match, path) for match, path in matches if match)
    return {k[1]: path for k, path in named if k[2] in ("nmea", "gga") or _has_gga(path)}


def _has_gga(path: Path) -> bool:
    with open_text(path) as file:
        return "GGA," in file.read(_HEAD)


def with_nmea(log: Log, sensor: str, path: Path) -> Log:
    """Return the log with the file's fixes, in the place of any that it has for this sensor."""
    parameters = with_sensors(log.parameters, [sensor])
    given = getattr(parameters, sensor)

    def read(own: Log) -> Iterator[Item]:
        file: _File | None = None
        for item in log.read(own):
            if isinstance(item, FixSample) and item.sensor == sensor:
                text = f"{sensor}: {path.name} was used in the place of the log's own fixes"
                own.remarks[Remark(text).graded("note", sensor=sensor)] = None
                continue
            done = 0
            if len(stamps := driving_stamps(own, item) - given.time_offset):
                file = file or _File(path, sensor, stamps.item(0))
                for fix in file.until(stamps.item(-1)):
                    if (
                        isinstance(item, ImuBlock)
                        and (cut := int(stamps.searchsorted(fix.t))) > done
                    ):
                        yield ImuBlock(item.rows[done:cut])
                        done = cut
                    yield fix
            yield ImuBlock(item.rows[done:]) if done and isinstance(item, ImuBlock) else item
        own.remarks |= dict.fromkeys(file.remarks() if file else ())

    files, sensors = (*log.files, path), (*log.sensors, sensor)
    changed = replace(log, parameters=parameters, read=read, files=files, sensors=sensors)
    return changed if given.enabled else replace(log, files=files)


class _File:
    """Reads and sorts the whole file, at 24 bytes a fix. `start` is the log's first stamp."""

    def __init__(self, path: Path, sensor: str, start: float) -> None:
        self._path, self._sensor, self._start, self._end = path, sensor, start, start
        self._seen = self._damaged = self._used = 0
        dates = map(_date_in, islice(self._sentences(), _DATED_WITHIN))
        self._near = next(filter(None, dates), start)
        """A time within half a day of the next GGA, which has only the time of day."""
        if not DATES[0] < self._near < DATES[1]:
            raise InputError(f"{path} has times in UTC, but the log's stamps are not dates")
        self._seen = self._damaged = 0
        rows = np.fromiter(chain.from_iterable(self._read()), float).reshape(-1, 3)
        self._rows = rows[rows[:, 0].argsort(kind="stable")]
        self._next = int(self._rows[:, 0].searchsorted(start - _EARLY))

    def until(self, t: float) -> Iterator[FixSample]:
        """Yield the fixes up to a time."""
        self._end = t
        while self._next < len(self._rows) and self._rows.item(self._next, 0) <= t:
            stamp, latitude, longitude = self._rows[self._next].tolist()
            self._next, self._used = self._next + 1, self._used + 1
            yield FixSample(stamp, latitude, longitude, sensor=self._sensor)

    def remarks(self) -> Iterator[str]:
        """Say what could not be used."""
        name = f"{self._sensor}: {self._path.name}"
        if not self._used and len(self._rows):
            own, log = span_text(*self._rows[[0, -1], 0]), span_text(self._start, self._end)
            yield f"{name} has no fix inside the log. Its fixes are {own}, and the log is {log}"
        elif not self._used:
            yield f"{name} has no GGA sentence with a position"
        if self._damaged:
            remark = Remark(f"{name}: {self._damaged} damaged sentences were left out")
            yield remark.graded(
                "warning" if self._damaged > _NOTABLE_SHARE * self._seen else "note"
            )

    def _sentences(self) -> Iterator[Any]:
        try:
            import pynmea2
        except ImportError:
            raise InputError(f"reading {self._path} needs `pip install pynmea2`") from None
        with open_text(self._path) as file:
            for match in (match for line in file for match in _SENTENCE.finditer(line)):
                self._seen += 1
                try:
                    yield pynmea2.parse(match[0])
                except pynmea2.ParseError:
                    self._damaged += 1

    def _read(self) -> Iterator[tuple[float, ...]]:
        for sentence in self._sentences():
            self._near = _date_in(sentence) or self._near
            if sentence.sentence_type != "GGA" or sentence.gps_qual in (0, 6):
                continue
            try:
                clock, place = sentence.timestamp, (sentence.latitude, sentence.longitude)
                t = 3600 * clock.hour + 60 * clock.minute + clock.second + 1e-6 * clock.microsecond
                whole = sentence.gps_qual in _MEASURED and any(place)
            except (AttributeError, TypeError, ValueError):
                whole = False
            self._damaged += not whole
            if whole:
                self._near = t = t + _DAY * round((self._near - t) / _DAY)
                yield t, *place


def _date_in(sentence: Any) -> float:
    """Return the Unix time of an RMC or a ZDA, or else zero."""
    try:
        valid = getattr(sentence, "status", "A") == "A"
        date = datetime.combine(sentence.datestamp, sentence.timestamp, timezone.utc)
    except (AttributeError, TypeError, ValueError):
        return 0.0
    return date.timestamp() * valid
