"""The three ways to inform the user: an error that stops the work, a finding, and an event."""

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
    """The time in s since the finding last applied."""
    topic: str = field(default="", compare=False, repr=False)
    """The subject of the finding, for `output.ranking`. It is not part of the public interface."""


@dataclass(frozen=True)
class Event:
    """A break in the track's continuity, or a setting that was changed while running."""

    t: float
    """The time in s, on the IMU's clock as it ran just after the event."""
    kind: Literal["reset", "jump", "clock", "resume", "switch"]
    text: str
    size: tuple[float, float] | None = None
    """The distance in m and the angle in rad by which a correction changed the estimate."""


class Remark(str):
    """A log reader's remark with its own level or topic. A plain string counts as a warning."""

    level: Literal["note", "warning"] = "warning"
    topic = ""

    def graded(self, level: Literal["note", "warning"], topic: str = "") -> "Remark":
        """Set the level and the topic of the remark's `Finding`, and return the remark."""
        self.level, self.topic = level, topic
        return self


def finding_of(remark: str) -> Finding:
    """Return a log reader's remark as a finding."""
    own = remark if isinstance(remark, Remark) else Remark(remark)
    return Finding(own.level, str(remark), topic=own.topic)
