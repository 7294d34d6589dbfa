"""The ways of telling the user: an error that stops the work, a finding, and an event."""

from dataclasses import dataclass, field
from typing import Literal


class InputError(ValueError):
    """A parameter, file or log cannot be used. The message names the cause."""


@dataclass(frozen=True)
class Finding:
    """What happened, when, how much it matters, and what to do.

    A warning has changed the result or needs action. A note needs no action.
    """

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


class Remark(str):
    """A reader's remark that has a level or a topic of its own. A plain text is a warning."""

    level: Literal["note", "warning"] = "warning"
    topic = ""

    def graded(self, level: Literal["note", "warning"], topic: str = "") -> "Remark":
        """Give it the level and the topic of its `Finding`."""
        self.level, self.topic = level, topic
        return self


def finding_of(remark: str) -> Finding:
    """Return a reader's remark as a finding."""
    own = remark if isinstance(remark, Remark) else Remark(remark)
    return Finding(own.level, str(remark), topic=own.topic)
