"""The ways of telling the user: an error that stops the work, a finding, and an event."""

from dataclasses import dataclass, field
from typing import Literal


class InputError(ValueError):
    """A parameter, file or log cannot be used. The message names the cause."""


@dataclass(frozen=True)
class Finding:
    """Something that the user should know, in plain words and with the parameter that mends it."""

    level: Literal["note", "warning", "error"]
    """An error means that the estimates cannot be right."""
    text: str
    age: float = 0.0
    """s since it last applied"""
    topic: str = field(default="", compare=False, repr=False)
    """what it is about, for `output.ranking`; not part of the public interface"""


@dataclass(frozen=True)
class Event:
    """Something that broke the track's continuity, or a setting that was changed under way."""

    t: float
    """s, on the IMU's clock as it was just afterwards"""
    kind: Literal["reset", "jump", "clock", "resume", "switch"]
    text: str
    size: tuple[float, float] | None = None
    """m and rad by which a correction moved and turned the estimate"""
