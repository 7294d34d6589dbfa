"""Reads messages of unknown types, by the field paths in ``SENSOR.fields``."""

import dataclasses
import math
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..core import DvlSample, InputError
from .fields import deviation, seconds, stamp_of

_SIZES = {"velocity": 3, "accel": 3, "gyro": 3, "rate": 3, "orientation": 4}
_FLAGS = "valid", "water_track"
_APART = "t", "altitude"
"""The parts that are read by methods of their own."""
_PATH = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*|\[\d+\])*")
_TEST = re.compile(r"(.+?)\s*(==|!=|>=|<=|>|<)\s*(-?\d+(?:\.\d*)?)")
_TESTS = {"==": "eq", "!=": "ne", ">=": "ge", "<=": "le", ">": "gt", "<": "lt"}
_LIKELY = {
    "velocity": r"vel|linear|(^|[._])v_?x",
    "accel": "acc",
    "gyro": "gyr|angular|rate",
    "rate": "gyr|angular|rate",
    "orientation": "orient|quat|att",
    "depth": r"depth|^data$|^z$",
    "range": "range|dist",
    "beacon": "beacon|src|source|sender|addr|(^|_)id$",
    "latitude": "lat",
    "longitude": "lon",
    "x": r"(^|[._])x$",
    "y": r"(^|[._])y$",
    "valid": "valid|ok$|lock|good",
    "covariance": "cov|variance",
}
"""Patterns for the usual field names of each part of a sample, if they differ from its name."""


class Reader:
    """Converts a message of any type to the first of the given sample types that the paths fit."""

    def __init__(self, parameter: str, paths: Mapping[str, str], samples: Sequence[type]) -> None:
        self._parameter, self._paths, self._samples = parameter, paths, samples
        fitting = [k for k in samples if _needed(k) <= paths.keys() <= _allowed(k)]
        if not fitting:
            forms = ", or ".join(
                f"{' and '.join(sorted(_needed(k)))}, and may give"
                f" {', '.join(sorted(_allowed(k) - _needed(k)))}"
                for k in samples
            )
            raise InputError(f"{parameter} gives {', '.join(paths)}, but it must give {forms}")
        self._sample = fitting[0]

    def stamp(self, message: Any) -> float:
        """Return a message's own time, or NaN if it has none."""
        return float(self._read(message, "t")) if "t" in self._paths else stamp_of(message)

    def altitude(self, message: Any) -> float:
        """Return a DVL's altitude above the bed, or NaN. A field of that name needs no path."""
        named = "altitude" in self._paths
        own = self._read(message, "altitude") if named else getattr(message, "altitude", None)
        return float(own) if isinstance(own, Real) else math.nan

    def __call__(self, message: Any) -> Any:
        values = {key: self._read(message, key) for key in self._paths if key not in _APART}
        if "covariance" in values:
            values["sd"] = values.pop("covariance")
        if isinstance(sds := values.get("sd"), list):  # for x, y and z, and maybe three angles
            level = sds[:3] if "velocity" in values else max(sds[:2])
            values["sd"] = (
                sds[-1]
                if "orientation" in values
                else sds[2]
                if "depth" in values and "range" not in values
                else level
            )
        return self._sample(self.stamp(message), **values)

    def _read(self, message: Any, key: str) -> Any:
        try:
            return _value(message, key, self._paths[key])
        except (AttributeError, LookupError, TypeError, ValueError):
            size = f"{_SIZES[key]} numbers" if key in _SIZES else "a number"
            raise InputError(
                f"{self._parameter}: {key}={self._paths[key]} does not lead to {size}."
                f" {advice(message, self._parameter, self._samples)}"
            ) from None


def paths_in(parameter: str, text: str) -> dict[str, str]:
    """Return the path of each part that a ``fields`` parameter names."""
    paths: dict[str, str] = {}
    for item in filter(str.strip, text.split(",")):
        key, _, path = (part.strip() for part in item.partition("="))
        test = _TEST.fullmatch(path) if key in _FLAGS else None
        if key in paths or not all(
            map(_PATH.fullmatch, (test[1] if test else path).split() or [""])
        ):
            why = "is given twice" if key in paths else "is not like velocity=twist.linear"
            raise InputError(f"{parameter}: {item.strip()!r:.80} {why}")
        paths[key] = path
    return paths


def advice(message: Any, parameter: str, samples: Sequence[type]) -> str:
    """List a message's fields, and suggest the parameter that would read it."""
    sizes = dict(_leaves(message, ""))
    listing = ", ".join(
        path + (f" ({size} numbers)" if size > 1 else "") for path, size in sizes.items()
    )
    for path in list(sizes):
        if path.endswith("x") and {path[:-1] + axis for axis in "yz"} <= sizes.keys():
            sizes[" ".join(path[:-1] + axis for axis in "xyz")] = 3

    def likely(key: str) -> str:
        wanted = (
            (1, 9, 36) if key == "covariance" else (0,) if key in _FLAGS else (_SIZES.get(key, 1),)
        )
        fitting = [path for path, size in sizes.items() if size in wanted]
        if key in ("x", "y"):
            fitting += [
                f"{path}.{key}" for path, size in sizes.items() if size == 3 and " " not in path
            ]
        named = [path for path in fitting if re.search(_LIKELY.get(key, key), path.lower())]
        return min(named, key=len, default="")

    sample = max(samples, key=lambda each: all(map(likely, _needed(each))))
    line = [f"{key}={likely(key) or 'FIELD'}" for key in sorted(_needed(sample))]
    further = [
        key for key in ("covariance", "valid", "beacon") if key in _allowed(sample) and likely(key)
    ]
    line += [f"{key}={likely(key)}" for key in further]
    return f'Its fields are: {listing:.600}. Try {parameter}: "{", ".join(line)}"'


def _needed(sample: type) -> set[str]:
    return {k.name for k in dataclasses.fields(sample) if k.default is dataclasses.MISSING} - {"t"}


def _allowed(sample: type) -> set[str]:
    names = {each.name for each in dataclasses.fields(sample)} - {"sensor", "beams"}
    names |= {"altitude"} if sample is DvlSample else set()
    return names | {"covariance"} if "sd" in names else names


def _value(message: Any, key: str, path: str) -> Any:
    if key in _FLAGS and (test := _TEST.fullmatch(path)):
        return bool(getattr(operator, _TESTS[test[2]])(_at(message, test[1]), float(test[3])))
    found = [_at(message, each) for each in path.split()]
    if key == "t" and hasattr(found[0], "nanosec"):
        return seconds(found[0])
    if key == "beacon":  # a name, or a modem's address
        return str(found[0][0] if isinstance(found[0], bytes) else found[0])
    numbers = [number for each in found for number in _numbers(each)]
    if key in _FLAGS:
        return all(numbers)
    if key == "covariance":  # a variance or a matrix; an empty matrix means unknown
        size = math.isqrt(len(numbers))
        diagonal = numbers[:: size + 1] if size > 1 else numbers
        numbers = [deviation(each) for each in diagonal] or [0.0]
    if key in ("sd", "covariance") and len(numbers) in (3, 6):
        return numbers
    if len(numbers) != _SIZES.get(key, 1):
        raise ValueError
    return tuple(numbers) if key in _SIZES else numbers[0]


def _at(message: Any, path: str) -> Any:
    for name, index in re.findall(r"(\w+)|\[(\d+)\]", path):
        message = getattr(message, name) if name else message[int(index)]
    return message


def _numbers(value: Any) -> list[float]:
    if isinstance(value, Real | np.bool_):
        return [float(value)]
    if hasattr(value, "z"):
        return [float(getattr(value, axis)) for axis in "xyzw" if hasattr(value, axis)]
    if isinstance(value, str):
        raise TypeError
    return [float(each) for each in value]


def _leaves(value: Any, path: str) -> Iterator[tuple[str, int]]:
    """Yield the path of each field with its count of numbers, which is 0 for a flag."""
    if hasattr(value, "get_fields_and_field_types"):
        names = list(value.get_fields_and_field_types())
    else:
        names = [*getattr(value, "_fields", ()), *getattr(value, "__dict__", ())]
    names = [name for name in names if name[0].islower() and name != "header"]
    if names and "".join(sorted(names)) not in ("xyz", "wxyz"):
        for name in names:
            yield from _leaves(getattr(value, name), f"{path}.{name}" if path else name)
    elif isinstance(value, bool | np.bool_):
        yield path, 0
    else:
        try:
            yield path, len(_numbers(value)) or -1
        except (TypeError, ValueError):
            yield path, -1
