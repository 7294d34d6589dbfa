"""A Status in words, as /diagnostics would give it."""

import math

from ...core import Finding, Status
from ...core.sensors import kind_named
from ...logs import Log


def all_findings(status: Status, log: Log) -> list[Finding]:
    """Return the filter's findings and the reader's remarks, the gravest first."""
    findings = [*status.findings, *(Finding("warning", text) for text in log.remarks)]
    return sorted(findings, key=lambda each: ("error", "warning", "note").index(each.level))


def status_lines(status: Status) -> list[str]:
    """Return the state, each sensor's counts and the biases."""
    heading = "heading from north" if status.north_known else "heading relative"
    origin = "origin {:.7f}, {:.7f}".format(*status.origin) if status.origin else "no origin"
    lines = [f"At the end: {status.state}, {heading}, {origin}."]
    if status.velocity_from != "bottom track":
        lines.append(f"  velocity held by: {status.velocity_from}")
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
    learned = ", ".join(f"{name} {value:.3g}" for name, value in status.learned.items())
    return [
        *lines,
        *([f"  learned: {learned}"] if learned else []),
        "  accelerometer bias {:.2g}, {:.2g}, {:.2g} m/s^2".format(*status.accel_bias),
        "  gyro bias {:.2g}, {:.2g}, {:.2g} rad/s".format(*status.gyro_bias),
    ]


def event_lines(status: Status) -> list[str]:
    """Return every reset and jump, with its stamp."""
    lines = [
        f"  {each.t:.2f}  {each.kind:<7}{each.text.split('; if that')[0]}" for each in status.events
    ]
    return ["Events, by the IMU's stamps:", *lines] if lines else []
