"""``ukf-nespm run``."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.dive import Dive, processed, run_of, stored_of, summary_of, writer_of
from ..analysis.runs import Trace, event_lines, finding_lines, headline, status_lines
from ..core import Finding, InputError
from ..core.parameters import spec_of
from ..core.problems import finding_of
from ..logs import Log, open_log
from ..logs.files import StateFile, parse_yaml, state_file, whole
from ..progress import bar
from .failure import findings_of_error, report_failure, write_summary
from .request import Request, check_distinct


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


class RunFailed(InputError):
    """A run whose estimates cannot be right. Its `summary` has all findings."""

    def __init__(self, summary: dict[str, Any]) -> None:
        errors = (each["text"] for each in summary["findings"] if each["level"] == "error")
        super().__init__("; ".join(errors))
        self.summary = summary


def filter_log(log: Log, request: Request, quiet: bool = False) -> dict[str, Any]:
    """Filter the log, write the requested outputs, print the summary, and return it."""
    log = _with_table(log, request.at)
    kept = state_file(log.parameters, log.files)
    check_distinct([*request.outputs, *([("resume.file", kept.path)] if kept else [])])
    if request.report:
        from ..analysis.report import plotly_js, report, with_the_track  # slow to import

        plotly_js()  # if plotly is missing, fail before the run
    with ExitStack() as stack:
        drafts = {path: stack.enter_context(whole(path, log.files)) for _, path in request.outputs}
        with _summarising_errors(log, request):
            view = request.view_of(log)
        dive = _processed(log, request, kept, quiet)
        writer = writer_of(dive, view)
        with _summarising_errors(log, request):
            for path in request.out:
                writer.write(drafts[path])
            if request.odm:
                writer.write_odm(drafts[request.odm])
        findings = [*dive.status.findings, *map(finding_of, writer.remarks)]
        if request.report:
            findings = with_the_track(findings, dive)
            drafts[request.report].write_text(report(dive, findings), "utf-8", "replace")
        summary = summary_of(log.name, findings, dive)
        if request.summary:
            write_summary(drafts[request.summary], summary)
    if kept:
        kept.save(run_of(dive).pipeline.to_save())
    if not quiet:
        _summarise(dive, findings)  # only now, so that a verdict means that the files exist
        for path in (*drafts, *([kept.path] if kept else [])):
            print(f"Wrote {path}")
    return summary


@contextmanager
def _summarising_errors(log: Log, request: Request) -> Iterator[None]:
    """Put an error into the summary, so that no script reads that of an earlier run."""
    try:
        yield
    except InputError as error:
        findings = findings_of_error(error, log)
        report_failure(replace(request, report=None), log.name, findings, log, log.files, True)
        raise


def _with_table(log: Log, table: Path | None) -> Log:
    """Return the log with a table of times among its inputs. It may lie in the log's folder."""
    if not table:
        return log
    remarks = {k: None for k in log.remarks if not k.startswith(f"{table.name} was not read")}
    return replace(log, files=(*log.files, table), remarks=remarks)


def _processed(log: Log, request: Request, kept: StateFile | None, quiet: bool) -> Dive:
    """Return the dive. If it has an error, write only the report and the summary."""
    keep: Any = "all" if request.at else "due" if request.out else "none"
    trace, dive = Trace(log.parameters) if request.report else None, None
    try:
        with bar(log.name, log.imu_count, shown=not quiet) as advance:
            hand_over = (lambda run: kept.hand_to(run.pipeline)) if kept else (lambda run: None)
            dive = processed(log, request.smooth, advance, keep, trace, hand_over, request.exclude)
        findings = list(dive.status.findings)
    except InputError as error:
        findings = findings_of_error(error, log)
    if dive and not any(each.level == "error" for each in findings):
        return dive
    if dive and not quiet:
        _summarise(dive, findings)
    report_failure(request, log.name, findings, log, log.files, quiet)
    raise RunFailed(summary_of(log.name, findings, dive))


def _summarise(dive: Dive, findings: list[Finding]) -> None:
    """Print the verdict, findings and counts. The errors are repeated on exit."""
    run, rows = run_of(dive), stored_of(dive).count
    print(f"Verdict: {headline(findings, run.status)}", flush=True)
    for line in finding_lines(findings):
        print(line, file=sys.stderr, flush=True)
    counts = [*status_lines(run.status), *event_lines(run.status), *run.score.lines()]
    if run.score.count and not run.status.north_known:
        counts.append("  North is not known, so these errors include a rotation of the track.")
    print(f"{run.log.name}: {rows} estimates.", *counts, sep="\n", flush=True)
