"""One bar for each phase and sensor, and a mark for each event."""

from html import escape

import numpy as np

from ...core.ins import Array
from ..runs import PHASES, Episode, Trace
from .lines import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Drawn, dots, line, pairs
from .times import lasting
from .verdict import about_return

_MOST_MARKS = 300
_STARTING = 3.0
"""The initial time in s in which a phase only means that no sensor data has arrived yet."""
_ROW = 22
"""The height of a row in pixels."""


def timeline(trace: Trace, story: list[Episode]) -> Drawn:
    """Return the panel."""
    rows: dict[str, int] = {}
    data: list[Drawn] = []

    def bars(row: str, spans: Array, colour: str, texts: list[str], width: int = 12) -> None:
        if len(spans):
            x = pairs(*(np.clip(spans[:, :2], trace.start, trace.end) - trace.start).T)
            y = np.full(len(x), rows.setdefault(row, len(rows)))
            # The ticks at both ends keep even the shortest span visible.
            tick = {"symbol": "line-ns", "size": width - 4, "line": {"color": colour, "width": 1.5}}
            text = [escape(each) for each in texts for _ in range(3)]
            data.append(
                line(row, x, y, colour, width, mode="lines+markers", marker=tick, text=text)
            )

    def marks(row: str, times: list[float], texts: list[str], colour: str) -> None:
        if times:
            y, text = np.full(len(times), rows.setdefault(row, len(rows))), list(map(escape, texts))
            data.append(
                dots(row, np.array(times) - trace.start, y, colour, "diamond", 9, text=text)
            )

    for name, colour in zip(PHASES, (GREY, SKY, BLUE, GREEN, ORANGE, PINK), strict=True):
        spans = trace.phases.spans[name].rows
        spans = spans[spans[:, 1] > trace.start + _STARTING]
        bars(name, spans, colour, [f"{name} for {lasting(each)}" for each in spans[:, 2]])
    for kind in ("jump", "reset", "clock", "resume", "switch"):
        own = [each for each in story if each.kind == kind]
        for k in range(0, len(own), step := -(-len(own) // _MOST_MARKS) or 1):
            if len(near := own[k : k + step]) > 1:
                worst, count = max(near, key=lambda e: e.size), sum(e.events for e in near)
                text = f"{count} events, among them: {worst.text}"
                own[k] = near[0]._replace(end=near[-1].end, text=text)
        own = own[::step]
        texts = [each.text for each in own]
        bars(kind, np.array([each[:2] for each in own]), BLACK, texts, 5)
        marks(kind, [each.t for each in own], texts, BLACK)
    returns = trace.phases.returns
    marks("fixes return", [each.t for each in returns], list(map(about_return, returns)), RED)

    bars("imu", np.array([[trace.start, trace.end]]), "#b5dccf", ["imu in use"])
    bars("imu", trace.gaps.rows, RED, [f"imu gaps: {n:.0f}" for n in trace.gaps.rows[:, 2]], 8)
    for name in sorted({*trace.used, *(name for name, _ in trace.rejected)}):
        spans = trace.used[name].rows if name in trace.used else np.empty((0, 3))
        bars(name, spans, "#b5dccf", [f"{name}: {n:.0f} used" for n in spans[:, 2]])
        for (sensor, reason), each in trace.rejected.items():
            if sensor == name:
                texts = [f"{name}: {n:.0f} rejected ({reason})" for n in each.rows[:, 2]]
                bars(name, each.rows, RED, texts, 8)
    axis = {
        "tickvals": list(rows.values()),
        "ticktext": list(rows),
        "fixedrange": True,
        "ticks": "outside",
    }
    return {
        "title": "Timeline",
        "note": "A sensor's bar is green where it was used, and red where it was rejected.",
        "data": [each | {"hovertemplate": "%{text}<br>%{x}<extra></extra>"} for each in data],
        "layout": {
            "height": 50 + _ROW * len(rows),
            "showlegend": False,
            "hovermode": "closest",
            "yaxis": axis | {"range": [len(rows) - 0.5, -0.5], "zeroline": False},
        },
    }
