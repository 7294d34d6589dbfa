"""The report and the summary of a run that fails."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..analysis.dive import processed, summary_of
from ..core import Finding, InputError
from ..core.problems import finding_of
from ..logs import Log, open_log
from ..logs.files import whole
from ..logs.folders import is_our_output
from ..logs.log import UnclearLog
from ..logs.opening import parameters_for
from .request import Request


def findings_of_error(error: InputError, log: Log) -> list[Finding]:
    """Return the findings of a run that stopped with an error."""
    return [Finding("error", str(error)), *map(finding_of, log.remarks)]


def write_summary(path: Path, summary: object) -> None:
    """Write one summary, or a list of them, as JSON."""
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "ascii")


def report_failure(
    request: Request,
    name: str,
    findings: Sequence[Finding],
    log: Log | None,
    inputs: Iterable[Path],
    quiet: bool,
) -> None:
    """Write the summary, and a page with the causes and the raw sensor data, as requested."""
    inputs = [*inputs, *filter(None, [request.at])]
    if request.summary:
        with whole(request.summary, inputs) as draft:
            write_summary(draft, summary_of(name, findings))
    if request.report:
        from ..analysis.report import failure_report  # slow to import

        with whole(request.report, inputs) as draft:
            draft.write_text(failure_report(name, findings, log), "utf-8", "replace")
    for path in filter(None, () if quiet else (request.summary, request.report)):
        print(f"Wrote {path}", flush=True)


def opened_or_reported(paths: list[Path], request: Request, quiet: bool = False) -> Log:
    """Open a log. If the log itself causes an error, report on the part that can be read."""
    path, params, overrides = paths[0], request.params, request.overrides
    try:
        return open_log(paths, params, overrides)
    except InputError as error:
        if request.report or request.summary:
            sources = parameters_for(path, params, overrides)[1]  # a typo gets no report
            findings, log = [Finding("error", str(error))], None
            if request.report:
                findings, log = _salvaged(paths, params, overrides)
            inside = [k for k in path.iterdir() if not _is_ours(k)] if path.is_dir() else []
            inputs = *paths, path.resolve().with_name("metadata.yaml"), *inside, *sources
            inputs += log.files if log else ()
            report_failure(request, path.name, findings, log, inputs, quiet)
        raise


def _is_ours(path: Path) -> bool:
    return path.suffix == ".html" or (path.suffix == ".json" and is_our_output(path))


def _salvaged(
    paths: list[Path], params: Path | None, overrides: dict[str, Any]
) -> tuple[list[Finding], Log | None]:
    """Open the log with guesses for unclear parameters, so that one report shows all causes."""
    findings, guesses, log = list[Finding](), dict[str, Any](), None
    while not log:
        try:
            log = open_log(paths, params, overrides | guesses)
        except InputError as error:
            findings.append(Finding("error", str(error)))
            guess = error.guess if isinstance(error, UnclearLog) else {}
            if guess.keys() <= guesses.keys() or "imu.enabled" in guess:
                return findings, None
            guesses |= guess
    taken = ", ".join(f"{name}={value}" for name, value in guesses.items())
    findings.append(Finding("note", f"for this report only, the log was read with {taken}"))
    try:
        return [*findings, *processed(log, keep="none").status.findings], log
    except InputError as error:
        return findings + findings_of_error(error, log), log
