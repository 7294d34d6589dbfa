"""A Status as text, with the same information as /diagnostics."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core import Event, Finding, Status
from ...core.output import accuracy_of, learned_text, rank_findings, verdict_of
from ...core.problems import finding_of
from ...core.sensors import kind_named
from ...logs import Log

_SAME_RUN = 10.0
"""The longest time in s between two jumps that are reported as one episode."""
_MOST_LINES = 15
_JOINED = {
    "topic_guessed": "the usual topics are missing, so others were read. To confirm them, set {}",
    "mount_assumed": "some mounts are not known, so they are assumed to be zero. If they are"
    " not, set {}",
    "stray_file": "these files are not tables of a log, and were not read: {}",
}
"""The sentence that replaces several notes with the same code."""


class Episode(NamedTuple):
    """An event, or a series of jumps in quick succession."""

    t: float
    end: float
    kind: str
    text: str
    events: int
    size: tuple[float, float]
    """The size of its largest jump, in m and rad. For any other event the distance is infinite."""


def all_findings(status: Status, log: Log) -> list[Finding]:
    """Return the filter's findings and the reader's remarks, with like notes joined."""
    findings = [*status.findings, *map(finding_of, log.remarks)]
    for code, sentence in _JOINED.items():
        if len(alike := [each for each in findings if each.code == code]) > 1:
            items = ", ".join(str(each.values["item"]) for each in alike)
            findings = [each for each in findings if each.code != code]
            findings.append(Finding("note", sentence.format(items), code=code))
    return findings


def headline(findings: Sequence[Finding], status: Status | None = None) -> str:
    """Return the verdict, the number of its causes and the accuracy, as text."""
    count = sum(each.finding.level != "note" for each in rank_findings(findings))
    verdict = verdict_of(findings)
    accuracy = f" {accuracy_of(status)}." if status else ""
    if verdict == "good":
        return f"Good. No fault was found.{accuracy}"
    causes = f"{count} things need" if count > 1 else "One thing needs"
    return f"{verdict.capitalize()}. {causes} your attention.{accuracy}"


def finding_lines(findings: Sequence[Finding]) -> list[str]:
    """Return the findings, the most severe first. Consequences are indented under their cause."""
    return [
        f"{'  ' * (each is not cause)}{each.level}: {each.text}"
        for cause, consequences in rank_findings(findings)
        for each in (cause, *consequences)
    ]


def status_lines(status: Status) -> list[str]:
    """Return the state, each sensor's counts and the biases."""
    heading = "heading from north" if status.north_known else "heading relative"
    origin = "origin {:.7f}, {:.7f}".format(*status.origin) if status.origin else "no origin"
    lines = [f"At the end: {status.state}, {heading}, {origin}."]
    if status.imu_grade:
        lines.append(f"  IMU grade: {status.imu_grade}")
    if status.velocity_from != "bottom track":
        lines.append(f"  velocity source: {status.velocity_from}")
    if status.current:
        flow = "{:.2f} m/s east, {:.2f} m/s north".format(*status.current)
        lines.append(f"  current {flow}, +- {status.current_sd:.2f}")
    for name, sensor in status.sensors.items():
        line = f"  {name:<8}{sensor.used} of {sensor.received} used, {sensor.rate:.3g} Hz"
        if (kind := kind_named(name)) and sensor.used:
            line += f", last {sensor.age:.1f} s ago" if math.isfinite(sensor.age) else ""
            line += f", innovation RMS {sensor.innovation_rms:.4f} {kind.unit}"
            line += f", test ratio {sensor.test_ratio:.2f}"
        lines.append(line)
        lines += [
            f"            rejected {count}: {reason}" for reason, count in sensor.rejected.items()
        ]
    learned = ", ".join(
        f"{name} {learned_text(name, value)}" for name, value in status.learned.items()
    )
    lines += [f"  learned: {learned}"] if learned else []
    if status.imu_kind == "attitude":
        return [*lines, "  driven by the vehicle's own attitude, whose samples count as imu"]
    return [
        *lines,
        "  accelerometer bias {:.2g}, {:.2g}, {:.2g} m/s^2".format(*status.accel_bias),
        "  gyro bias {:.2g}, {:.2g}, {:.2g} rad/s".format(*status.gyro_bias),
    ]


def episodes(events: Sequence[Event]) -> list[Episode]:
    """Return the events, with each series of jumps merged into one episode."""
    runs: list[list[Event]] = []
    for event in events:
        last = runs[-1][-1] if runs else None
        if last and last.kind == event.kind == "jump" and 0.0 <= event.t - last.t <= _SAME_RUN:
            runs[-1].append(event)
        else:
            runs.append([event])
    return [_episode(run) for run in runs]


def _episode(run: list[Event]) -> Episode:
    first, largest = run[0], max(run, key=_size)
    text = largest.headline or largest.text
    if len(run) > 1:
        text = f"{len(run)} jumps in {run[-1].t - first.t:.1f} s; at the largest, {text}"
    return Episode(first.t, run[-1].t, first.kind, text, len(run), _size(largest))


def _size(event: Event) -> tuple[float, float]:
    return event.size or (math.inf, 0.0)


def gravest(all_of: list[Episode], most: int) -> tuple[list[Episode], int]:
    """Return at most `most` episodes in their original order, and the number of omitted events.

    The smallest jumps are omitted first.
    """
    order = sorted(range(len(all_of)), key=lambda k: all_of[k].size, reverse=True)
    return [all_of[k] for k in sorted(order[:most])], sum(all_of[k].events for k in order[most:])


def event_lines(status: Status) -> list[str]:
    """Return the most severe events, such as resets and jumps, as lines with their stamps."""
    shown, left_out = gravest(episodes(status.events), _MOST_LINES)
    lines = [f"  {each.t:.2f}  {each.kind:<7}{each.text}" for each in shown]
    lines += [f"  {left_out} more left out; --report shows them"] * bool(left_out)
    return ["Events, by the IMU's stamps:", *lines] if lines else []
