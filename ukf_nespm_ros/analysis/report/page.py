"""One self-contained HTML page about a run."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from html import escape
from importlib.resources import files

from ...core import Event, InputError, Status
from ...logs import Log
from ..runs import Episode, Trace, episodes, gravest, status_lines
from .chart import chart
from .panels import panels
from .timeline import timeline
from .times import Times
from .verdict import about_return, changed, facts, verdict

_INSTALL = (
    "--report needs the Python package plotly: run `pip install --user plotly`, on Ubuntu 24.04"
    " with --break-system-packages"
)
_OFFLINE = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_MOST_ROWS = 200


@cache
def plotly_js() -> str:
    """Return the plotting library from its installed package, or say how to get that."""
    try:
        from plotly.offline import get_plotlyjs

        return str(get_plotlyjs()).replace("</script", r"<\/script")
    except (ImportError, OSError) as error:
        raise InputError(f"{_INSTALL} ({error})") from None


def report(log: Log, status: Status, events: Sequence[Event], trace: Trace, smoothed: bool) -> str:
    """Return the page, which fetches nothing. The `events` are on the trace's clock."""
    trace.settle()
    story, times, own = episodes(events), Times(trace), files(__package__)
    headline, findings = verdict(log, status, story, trace, smoothed)
    plots = {
        "first": times.first,
        "utc": times.utc,
        "length": times.end - times.start,
        "map": chart(trace, status, smoothed),
        "panels": [timeline(trace, story), *panels(trace, status.north_known)],
    }
    data = json.dumps(plots, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    title = escape(f"Navigation report: {log.name}")
    level = "warning" if any(each.level != "note" for each in findings) else "good"
    summary = escape("\n".join(status_lines(status) + trace.score.lines()))
    forward = " The track is smoothed; the timeline and all about sensors are from before that."
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{(own / 'page.css').read_text('utf-8')}</style>",
            f'</head><body><h1>{title}</h1><div class="columns">',
            f'<section id="verdict"><h2 class="{level}">{headline}</h2><ul>',
            *(
                f'<li class="{each.level}"><b>{each.level.title()}:</b> {escape(each.text)}</li>'
                for each in findings
            ),
            f"</ul></section>{_table(facts(status, trace, smoothed).items())}</div>",
            "<p>Drag in a plot to zoom all of them, and double-click to go back. The map follows"
            f" the cursor.{forward * smoothed}</p><noscript>The plots need JavaScript.</noscript>",
            '<div class="columns"><div id="panels"><div id="cursor"></div></div>',
            '<aside id="map"></aside></div>',
            f"<h2>Events</h2>{_events(story, trace, times)}",
            f"<h2>Sensors</h2><pre>{summary}</pre><h2>Changed parameters</h2>",
            _table(changed(log.parameters), "parameter", "value", "default"),
            f'<script type="application/json" id="plots">{data}</script>',
            f"<script>{plotly_js()}</script>",
            f"<script>{(own / 'page.js').read_text('utf-8')}</script></body></html>\n",
        ]
    )


def _events(story: list[Episode], trace: Trace, times: Times) -> str:
    shown, left_out = gravest(story, _MOST_ROWS)
    rows = [(each.t, each.kind, each.text) for each in shown]
    rows += [(each.t, "fixes return", about_return(each)) for each in trace.phases.returns]
    more = f"<p>{left_out} more are only on the timeline.</p>" * bool(left_out)
    return _table([(times.text(t), *rest) for t, *rest in sorted(rows)]) + more


def _table(rows: Iterable[Sequence[str]], *heads: str) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in rows)
    head = f"<tr>{''.join(f'<th>{each}</th>' for each in heads)}</tr>" * bool(heads)
    return f"<table>{head}{body}</table>" if body else "<p>None.</p>"
