"""``ukf-nespm run``."""

import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..analysis.runs import Run, Trace, event_lines, finding_lines, headline, status_lines
from ..core import Estimate, Finding, InputError
from ..core.parameters import spec_of
from ..logs import Log, open_log
from ..logs.charts import chart_writer, is_chart
from ..logs.files import parse_yaml, state_file, whole
from ..logs.tracks import track_writer
from .failure import findings_of_error, findings_of_run, report_failure
from .progress import bar


def opened(path: Path, params: Path | None, settings: list[str]) -> Log:
    """Open a log, with parameter overrides given as KEY=VALUE strings."""
    return open_log(path, params, overrides_in(settings))


def overrides_in(settings: list[str]) -> dict[str, Any]:
    """Parse KEY=VALUE strings into parameter overrides."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        if line := re.fullmatch(r'([\w.]+): +"(.*)"', setting):  # as the messages suggest it
            setting = "=".join(line.groups())
        name, equals, text = (part.strip() for part in setting.replace(":=", "=", 1).partition("="))
        if not equals:
            raise InputError(f"--set needs KEY=VALUE, not {setting}")
        kind = spec.kind if (spec := spec_of(name)) else "text"
        listed = f"[{text}]" if kind == "vector" and "," in text and "[" not in text else text
        overrides[name] = text if kind == "text" else parse_yaml(listed, f"--set {name}")
    return overrides


def filter_log(
    log: Log, out: Path | None, smooth: bool, page: Path | None, thin: bool = True
) -> None:
    """Filter the log, write the requested outputs, and print the summary."""
    if out and page and out.resolve() == page.resolve():
        raise InputError("--out and --report name the same file")
    kept = state_file(log.parameters, log.files)
    if kept and kept.path.resolve() in [each.resolve() for each in (out, page) if each]:
        raise InputError("resume.file names the same file as an output")
    trace, rows = Trace(log.parameters) if page else None, 0
    if page:
        from ..analysis.report import plotly_js, report, with_the_track  # slow to import

        plotly_js()  # if plotly is missing, fail before the run
    with ExitStack() as stack:
        chart = None
        write: Callable[[Estimate], None] | None = None
        if out and is_chart(out):
            chart = stack.enter_context(chart_writer(out, log, thin))
            write = chart.add
        elif out:
            write = stack.enter_context(track_writer(out, log.parameters, log.files))
        draft = stack.enter_context(whole(page, log.files)) if page else None
        try:
            with bar(log.name, log.imu_count) as advance:
                run = Run(log, smooth, progress=advance, trace=trace)
                if kept:
                    kept.hand_to(run.pipeline)
                for estimates in run:
                    rows += len(estimates)
                    if write:
                        write(estimates)
                    if trace:
                        trace.add_estimates(estimates)
        except InputError as error:
            report_failure(page, log.name, findings_of_error(error, log), log, log.files)
            raise

        if chart:
            log.remarks |= dict.fromkeys(chart.warnings())
        findings = findings_of_run(run, rows)
        errors = [each.text for each in findings if each.level == "error"]
        if trace and not errors:
            findings = with_the_track(findings, run.status, run.events, trace, smooth)
        if errors:
            _summarise(run, rows, findings)
            report_failure(page, log.name, findings, log, log.files)
            raise InputError("; ".join(errors))
        if chart:
            chart.draw(run.status)
        if draft and trace:
            text = report(log, findings, run.status, run.events, trace, smooth)
            draft.write_text(text, "utf-8", "replace")
    if kept:
        kept.save(run.pipeline.to_save())
    _summarise(run, rows, findings)  # only now, so that a verdict means that the files exist
    for path in filter(None, (out, page, kept and kept.path)):
        print(f"Wrote {path}")


def _summarise(run: Run, rows: int, findings: list[Finding]) -> None:
    """Print the verdict, findings and counts. The errors are repeated on exit."""
    print(f"Verdict: {headline(findings, run.status)}", flush=True)
    for line in finding_lines(findings):
        print(line, file=sys.stderr, flush=True)
    counts = [*status_lines(run.status), *event_lines(run.status), *run.score.lines()]
    if run.score.count and not run.status.north_known:
        counts.append("  North is not known, so these errors include a rotation of the track.")
    print(f"{run.log.name}: {rows} estimates.", *counts, sep="\n", flush=True)
