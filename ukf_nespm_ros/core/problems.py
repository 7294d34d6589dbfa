"""The three ways to inform the user: an error that stops the work, a finding, and an event."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Level: TypeAlias = Literal["note", "warning", "error"]
Value: TypeAlias = float | str


class InputError(ValueError):
    """A parameter, file or log cannot be used. The message names the cause."""


@dataclass(frozen=True)
class Finding:
    """What happened, when, how much it matters, and what to do.

    A warning has changed the result or needs action. A note needs no action.
    """

    level: Level
    """An error means that the estimates cannot be right."""
    text: str
    age: float = 0.0
    """The time in s since the finding last applied."""
    topic: str = field(default="", compare=False, repr=False)
    """The group of the finding, which decides what explains it and how grave it is."""
    code: str = field(default="", compare=False, repr=False)
    sensor: str = field(default="", compare=False, repr=False)
    values: Mapping[str, Value] = field(default_factory=dict, compare=False, repr=False)
    """What was found, about which sensor, and the values in its text. No logic reads the text."""


@dataclass(frozen=True)
class Event:
    """A break in the track's continuity, or a setting that was changed while running."""

    t: float
    """The time in s, on the IMU's clock as it ran just after the event."""
    kind: Literal["reset", "jump", "clock", "resume", "switch"]
    text: str
    size: tuple[float, float] | None = None
    """The distance in m and the angle in rad by which a correction changed the estimate."""
    headline: str = field(default="", compare=False, repr=False)
    """The text without its advice."""


class Notice(NamedTuple):
    """Something that happened at one time. `output.texts` has the sentence for each code."""

    t: float
    code: str
    sensor: str = ""
    values: Mapping[str, Value] = {}


class Remark(str):
    """A log reader's remark with the fields of a `Finding`. A plain string is a warning."""

    level: Level = "warning"
    topic = sensor = code = item = ""

    def graded(self, level: Level, topic: str = "", sensor: str = "", code: str = "") -> "Remark":
        """Set these fields of the remark's `Finding`, and return the remark."""
        self.level, self.topic, self.sensor, self.code = level, topic, sensor, code
        return self

    def as_note(self, code: str, item: str, sensor: str = "") -> "Remark":
        """Make the remark a note. `item` stands for it in a list of the notes with its code."""
        self.item = item
        return self.graded("note", "", sensor, code)


def finding_of(remark: str) -> Finding:
    """Return a log reader's remark as a finding."""
    own = remark if isinstance(remark, Remark) else Remark(remark)
    return Finding(
        own.level,
        str(remark),
        topic=own.topic,
        code=own.code,
        sensor=own.sensor,
        values={"item": own.item},
    )
