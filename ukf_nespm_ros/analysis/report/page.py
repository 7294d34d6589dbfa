"""One self-contained HTML page about a run."""

import base64
import io
from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np

from ...core import Estimate, Status
from ...core.model import Array
from ...core.model.algebra import to_rpy
from ...core.sensors import KINDS, Sensor, names_of
from ...logs import Log
from ..runs import Score, Trace, all_findings, event_lines, status_lines
from .plots import COLOURS, draw_errors, draw_track, figure, finish

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1000px; margin: 2em auto; padding: 0 1em;
       color: #222; background: #fff; overflow-wrap: anywhere }
img { width: 100% } pre { background: #f4f4f4; padding: 1em; overflow-x: auto; font-size: 14px }
ul { padding: 0 }
li { list-style: none; border-left: 5px solid #0072B2; padding: .3em .8em; margin: .4em 0 }
li.warning { border-color: #E69F00 } li.error { border-color: #D55E00 }
"""


def report(log: Log, status: Status, score: Score, trace: Trace, smoothed: bool) -> str:
    """Return the page. It has no script and fetches nothing."""
    track, title = trace.track, escape(f"Navigation report: {log.name}")
    findings = [(each.level, each.text) for each in all_findings(status, log)]
    if not any(level != "note" for level, _ in findings):
        findings.insert(0, ("note", "nothing looks wrong with the sensors or their settings"))
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        f"<h2>Findings</h2><p>{_overview(track, smoothed)}</p><ul>",
        *(
            f'<li class="{level}"><b>{level.title()}:</b> {escape(text)}</li>'
            for level, text in findings
        ),
        "</ul><pre>"
        + escape("\n".join(status_lines(status) + event_lines(status) + score.lines()))
        + "</pre>",
    ]
    for heading, picture in _pictures(track, score, trace):
        png = io.BytesIO()
        picture.savefig(png, format="png", dpi=130)
        source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
        parts.append(f'<h2>{heading}</h2><img alt="{heading}" src="{source}">')
    return "\n".join([*parts, "</body></html>\n"])


def _overview(track: Estimate, smoothed: bool) -> str:
    steps = np.clip(np.diff(track.t), 0.0, None)
    way = np.linalg.norm(track.velocity[1:], axis=1) @ steps
    return (
        f"The {'smoothed' if smoothed else 'filtered'} track covers {way:.0f} m in"
        f" {steps.sum():.0f} s, {track.dead_reckoning[1:] @ steps:.0f} s of them without the DVL."
        f" At its end the position is known to {3.0 * np.hypot(*track.sd[-1, :2]):.1f} m and the"
        f" heading to {min(180.0, np.degrees(3.0 * track.sd[-1, 5])):.2f} degrees (3 sigma)."
    )


def _pictures(track: Estimate, score: Score, trace: Trace) -> Iterator[tuple[str, Any]]:
    start, sd = float(track.t[0]), track.sd
    t = track.t - start
    picture = figure(9.0, 6.0)
    draw_track(picture.add_subplot(), track, score.compared()[1])
    yield "Track and its uncertainty", picture

    picture, (depth, velocity) = _panels(2)
    _series(depth, t, -track.position[:, 2:], ["depth"], "depth (m)", sd[:, 2:3])
    depth.invert_yaxis()
    _series(velocity, t, track.velocity, ["forward", "left", "up"], "velocity (m/s)", sd[:, 6:])
    yield "Depth and velocity, with 3 sigma", picture

    picture, (tilt, yaw, spread) = _panels(3)
    rpy = np.degrees(to_rpy(tuple(track.orientation[:, [3, 0, 1, 2]].T))).T
    _series(tilt, t, rpy[:, :2], ["roll", "pitch"], "tilt (degrees)")
    _series(yaw, t, rpy[:, 2:], ["anticlockwise from east"], "yaw (degrees)")
    _series(
        spread,
        t,
        np.degrees(sd[:, 3:6]),
        ["about east", "about north", "about up"],
        "sigma (degrees)",
    )
    spread.set_yscale("log")
    yield "Attitude", picture

    picture, (accel, gyro) = _panels(2)
    biases = np.array(trace.biases)
    _series(accel, biases[:, 0] - start, biases[:, 1:4], "xyz", "accelerometers (m/s²)")
    _series(gyro, biases[:, 0] - start, biases[:, 4:], "xyz", "gyros (rad/s)")
    yield "Biases, as the filter knew them", picture

    heard = trace.fused.keys() | trace.rejected.keys()
    kinds = {name: kind for kind in KINDS for name in names_of(kind) if name in heard}
    if kinds:
        picture, panels = _panels(len(kinds))
        for name, axes in zip(kinds, panels, strict=True):
            _innovations(axes, name, kinds[name], trace, start, float(t.max()))
        yield "Innovations, with the rejected samples marked", picture
    picture, (axes,) = _panels(1)
    _gaps(axes, list(kinds), trace, start, start + float(t.max()))
    yield "Sensor gaps", picture
    if score.count:
        picture, panels = _panels(3)
        draw_errors(panels, score, start)
        yield "Errors against the reference", picture


def _panels(count: int) -> tuple[Any, Any]:
    picture = figure(9.0, 0.4 + 2.0 * count)
    return picture, picture.subplots(count, 1, sharex=True, squeeze=False)[:, 0]


def _series(
    axes: Any, t: Array, values: Array, names: Any, label: str, sd: "Array | None" = None
) -> None:
    for column, name, colour in zip(values.T, names, COLOURS, strict=False):
        axes.plot(t, column, color=colour, linewidth=0.9, label=name)
    if sd is not None:
        margin = 3.0 * min(np.median(sd), 10.0) + 0.05 * np.ptp(values) + 1e-6
        axes.set_ylim(values.min() - margin, values.max() + margin)
        for column, each, colour in zip(values.T, sd.T, COLOURS, strict=False):
            axes.fill_between(
                t, column - 3.0 * each, column + 3.0 * each, color=colour, alpha=0.2, linewidth=0
            )
    finish(axes, label)


def _innovations(
    axes: Any, name: str, kind: type[Sensor], trace: Trace, start: float, length: float
) -> None:
    if rows := trace.fused.get(name):
        fused = np.array(rows)
        for column, label, colour in zip(fused[:, 1:].T, kind.axes, COLOURS, strict=False):
            axes.plot(fused[:, 0] - start, column, ".", markersize=2.5, color=colour, label=label)
        reach = 2.0 * np.percentile(np.abs(fused[:, 1:]), 99) + 1e-9
        axes.set_ylim(-reach, reach)
    rejected = trace.rejected.get(name, [])
    for k, reason in enumerate(sorted({reason for _, reason in rejected})):
        times = np.clip([t - start for t, each in rejected if each == reason], 0.0, length)
        style = {
            "color": COLOURS[-1 - k % 4],
            "label": reason,
            "transform": axes.get_xaxis_transform(),
        }
        axes.plot(times, np.full(len(times), 0.95 - 0.07 * k), "x", markersize=5, **style)
    finish(axes, f"{name} ({kind.unit})")


def _gaps(axes: Any, sensors: list[str], trace: Trace, start: float, end: float) -> None:
    gaps = {"imu": trace.gaps}
    for name in sensors:
        times = np.clip([start, *(row[0] for row in trace.fused.get(name, ())), end], start, end)
        longest = max(1.0, 3.0 * np.median(np.diff(times))) if len(times) > 4 else 0.0
        gaps[name] = [(times[k], times[k + 1]) for k in np.flatnonzero(np.diff(times) > longest)]
    for row, spans in enumerate(gaps.values()):
        axes.broken_barh(
            [(0.0, end - start)],
            (row - 0.3, 0.6),
            color=COLOURS[2],
            alpha=0.35,
            label="" if row else "in use",
        )
        bars = [(first - start, last - first) for first, last in spans]
        axes.broken_barh(
            bars, (row - 0.3, 0.6), color=COLOURS[1], label="" if row else "missing or rejected"
        )
    axes.set_yticks(range(len(gaps)), list(gaps))
    axes.invert_yaxis()
    finish(axes, "")
