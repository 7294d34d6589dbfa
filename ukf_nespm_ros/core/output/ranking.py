"""Groups the findings into causes with their consequences, and gives one overall verdict."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from ..problems import Finding

Trust = Literal["good", "degraded", "do not trust"]

UNEXPLAINED = "unexplained", "contradiction", "resets"
"""The topics of the findings that show a misfit which the filter's states have not removed."""
_GRAVE = {"open mistake", "upside down", "unaided", "dispute", "misled", *UNEXPLAINED}
"""The topics of warnings after which the position may be useless, or its covariance too small."""
_MISFITS = {"disagreement", "contradiction", "unexplained", "noise", "reset", "resets"}
_SYMPTOMS = _MISFITS | {"fault", "bias", "constant"}
_UNUSED = {"unaided", "unused", "outage"}
_EXPLAINS_ANY = {
    "units": _SYMPTOMS | {"rates", "gaps"},
    "upside down": _SYMPTOMS,
    "open mistake": _SYMPTOMS | {"misled"},
    "dispute": _SYMPTOMS | {"partial", "misled"},
    "passing dispute": _SYMPTOMS | {"partial"},
    "mistake": _MISFITS | {"misled"},
    "left out": {"unaided"},
    "clipping": {"reset", "resets", "bias"},
}
_EXPLAINS_OWN = {
    "clock": _SYMPTOMS | _UNUSED,
    "rejected": _UNUSED | {"gaps", "detail", "above water"},
    "fault": _MISFITS | {"outage"},
    "left out": {"unused"},
    "beacon": _MISFITS,
    "contradiction": {"noise", "reset", "resets"},
    "disagreement": {"noise", "reset"},
}
"""For the topic of a cause, the topics of its consequences. _EXPLAINS_ANY applies to findings about
any sensor, and _EXPLAINS_OWN only to findings about the same sensor."""
_LEVELS = "error", "warning", "note"


class Cause(NamedTuple):
    """A finding that no other finding explains, and the findings that follow from it."""

    finding: Finding
    consequences: list[Finding]


def rank_findings(findings: Iterable[Finding]) -> list[Cause]:
    """Return the causes, with the most serious first."""
    all_of = list(findings)
    parents = [next((k for k, a in enumerate(all_of) if _is_cause_of(a, b)), None) for b in all_of]
    causes = {k: Cause(all_of[k], []) for k, parent in enumerate(parents) if parent is None}
    for each, root in zip(all_of, parents, strict=True):
        while root is not None and root not in causes:
            root = parents[root]
        if root is not None:
            causes[root].consequences.append(each)
    return sorted(causes.values(), key=lambda c: min(map(_rank, [c.finding, *c.consequences])))


def verdict_of(findings: Iterable[Finding], aligned: bool = True) -> Trust:
    """Say how far the estimates can be trusted."""
    level, mild = min(map(_rank, findings), default=(2, True))
    if not (aligned and mild):
        return "do not trust"
    return "good" if _LEVELS[level] == "note" else "degraded"


def _rank(finding: Finding) -> tuple[int, bool]:
    grave = finding.level == "error" or (finding.level == "warning" and finding.topic in _GRAVE)
    return _LEVELS.index(finding.level), not grave


def _is_cause_of(cause: Finding, other: Finding) -> bool:
    if cause.level == "note" or _rank(other)[0] < _rank(cause)[0]:
        return False
    if other.topic in _EXPLAINS_ANY.get(cause.topic, ()):
        return True
    return (
        bool(cause.sensor)
        and cause.sensor == other.sensor
        and other.topic in _EXPLAINS_OWN.get(cause.topic, ())
    )
