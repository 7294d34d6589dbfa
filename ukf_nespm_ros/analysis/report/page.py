"""One self-contained HTML page about a run."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from html import escape
from importlib.resources import files

from ...core import Finding, InputError, Parameters
from ...core.output import rank_findings, verdict_of
from ...logs import Log
from ..dive import Dive, altitudes_of, run_of
from ..runs import Episode, Trace, episodes, gravest, headline, status_lines
from .chart import chart
from .lines import Drawn
from .panels import first_panels, inner_panels
from .raw import Raw
from .timeline import timeline
from .times import Times
from .verdict import about_return, changed, facts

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
    """Return the source of plotly.js. If plotly is missing, the error says how to install it."""
    try:
        from plotly.offline import get_plotlyjs

        return str(get_plotlyjs()).replace("</script", r"<\/script")
    except (ImportError, OSError) as error:
        raise InputError(f"{_INSTALL} ({error})") from None


def report(dive: Dive, findings: Sequence[Finding]) -> str:
    """Return the page for a dive that has a trace. The page needs no network."""
    run = run_of(dive)
    log, status, trace, smoothed = run.log, run.status, run.trace, run.smooth
    assert trace
    story, times = episodes(run.events), Times(trace)
    first = [*first_panels(trace, altitudes_of(dive)), timeline(trace, story)]
    plots = {
        "first": times.first,
        "utc": times.utc,
        "length": times.end - times.start,
        "map": chart(trace, status, smoothed, log.other_track),
        "panels": [*first, *inner_panels(trace, status.north_known)],
        "unfolded": len(first),
    }
    summary = escape("\n".join(status_lines(status) + trace.score.lines()))
    forward = " The track is smoothed; the timeline and sensor data are from before smoothing."
    tide = " The depth is below the surface here, without the tide." * (log.tide is not None)
    return _page(
        log.name,
        headline(findings, status),
        findings,
        _table(facts(dive, trace).items()),
        f"The map follows the cursor.{forward * smoothed}{tide}",
        plots,
        _folded("Events", _events(story, trace, times))
        + _folded("Sensors", f"<pre>{summary}</pre>")
        + _changed(log.parameters),
    )


def failure_report(name: str, findings: Sequence[Finding], log: Log | None) -> str:
    """Return the page for a run that failed, with the causes and the sensors' raw samples."""
    raw = Raw(log or ())
    return _page(
        name,
        headline(findings),
        findings,
        _table(raw.counts(), "sensor", "samples", "first stamp", "last stamp"),
        "The run failed, so there is no track. These are the samples as they were read, with no"
        " scale, rotation or lever arm applied. Each sensor's time counts from its own first"
        " sample. A time step that is negative, or longer than a minute, is drawn as 1 s.",
        {"first": 0.0, "utc": False, "length": raw.length, "panels": list(raw.panels())},
        _changed(log.parameters) if log else "",
    )


def _page(
    name: str,
    verdict: str,
    findings: Sequence[Finding],
    beside: str,
    hint: str,
    plots: Drawn,
    below: str,
) -> str:
    own, title = files(__package__), escape(f"Navigation report: {name}")
    data = json.dumps(plots, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    level = verdict_of(findings).replace(" ", "-")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{(own / 'page.css').read_text('utf-8')}</style>",
            f'</head><body><h1>{title}</h1><div class="columns">',
            f'<div id="side"><section id="verdict"><h2 class="{level}">{verdict}</h2><ul>',
            *(_item(*each) for each in rank_findings(findings)),
            f'</ul></section>{beside}</div><aside id="map"></aside><div id="panels">',
            f"<p>{hint} Drag in a plot to zoom all plots, and double-click to reset.</p>",
            "<noscript>The plots need JavaScript.</noscript>",
            f'<div id="cursor"></div></div></div>{below}',
            f'<script type="application/json" id="plots">{data}</script>',
            f"<script>{plotly_js()}</script>",
            f"<script>{(own / 'page.js').read_text('utf-8')}</script></body></html>\n",
        ]
    )


def _item(finding: Finding, consequences: Sequence[Finding] = ()) -> str:
    text, _, more = map(escape, finding.text.partition("\n"))
    text += f"<details><summary>Show the list</summary><pre>{more}</pre></details>" * bool(more)
    if consequences:
        text += f"<br><small>As a result:</small><ul>{''.join(map(_item, consequences))}</ul>"
    return f'<li class="{finding.level}"><b>{finding.level.title()}:</b> {text}</li>'


def _changed(parameters: Parameters) -> str:
    table = _table(changed(parameters), "parameter", "value", "default")
    return _folded("Changed parameters", table)


def _folded(title: str, content: str) -> str:
    return f"<details><summary><h2>{title}</h2></summary>{content}</details>"


def _events(story: list[Episode], trace: Trace, times: Times) -> str:
    shown, left_out = gravest(story, _MOST_ROWS)
    rows = [(each.t, each.kind, each.text) for each in shown]
    rows += [(each.t, "fixes return", about_return(each)) for each in trace.phases.returns]
    more = f"<p>{left_out} more events are shown only on the timeline.</p>" * bool(left_out)
    return _table([(times.text(t), *rest) for t, *rest in sorted(rows)]) + more


def _table(rows: Iterable[Sequence[str]], *heads: str) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in rows)
    head = f"<tr>{''.join(f'<th>{each}</th>' for each in heads)}</tr>" * bool(heads)
    return f"<table>{head}{body}</table>" if body else "<p>None.</p>"
