"""The report of a run that fails."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..analysis.runs import Run, all_findings
from ..core import Finding, InputError
from ..core.problems import finding_of
from ..logs import Log, open_log
from ..logs.files import whole
from ..logs.log import UnclearLog
from ..logs.opening import parameters_for

_NOT_ALIGNED = "the filter never aligned: it needs initial.rpy, or 4 s of valid IMU data"


def findings_of_run(run: Run, rows: int) -> list[Finding]:
    """Return the findings of a finished run. If it has no estimates, they include an error."""
    findings = all_findings(run.status, run.log)
    explained = rows or any(each.level == "error" for each in findings)
    return findings if explained else [Finding("error", _NOT_ALIGNED), *findings]


def findings_of_error(error: InputError, log: Log) -> list[Finding]:
    """Return the findings of a run that stopped with an error."""
    return [Finding("error", str(error)), *map(finding_of, log.remarks)]


def report_failure(
    page: Path | None,
    name: str,
    findings: Sequence[Finding],
    log: Log | None,
    inputs: Iterable[Path],
) -> None:
    """Write a page with the causes and the raw sensor data, if a report was requested."""
    if page:
        from ..analysis.report import failure_report  # slow to import

        with whole(page, inputs) as draft:
            draft.write_text(failure_report(name, findings, log), "utf-8", "replace")
        print(f"Wrote {page}", flush=True)


def opened_or_reported(
    paths: list[Path], params: Path | None, overrides: dict[str, Any], page: Path | None
) -> Log:
    """Open a log. If the log itself causes an error, report on the part that can be read."""
    try:
        return open_log(paths, params, overrides)
    except InputError:
        if page:
            path = paths[0]
            sources = parameters_for(path, params, overrides)[1]  # a typo gets no report
            findings, log = _salvaged(paths, params, overrides)
            inside = [k for k in path.iterdir() if k.suffix != ".html"] if path.is_dir() else []
            inputs = *paths, path.resolve().with_name("metadata.yaml"), *inside, *sources
            report_failure(page, path.name, findings, log, (*inputs, *(log.files if log else ())))
        raise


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
        run = Run(log)
        return findings + findings_of_run(run, sum(map(len, run))), log
    except InputError as error:
        return findings + findings_of_error(error, log), log
