"""The filter and plain dead reckoning, each scored against positions that it was not given."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ...core import Estimate, Finding, FixSample, InputError, Parameters, PoseSample, RangeSample
from ...core.ins import Array, earth
from ...logs import Log, Reference
from ...logs.log import Item
from ..dive import processed, run_of
from ..runs import Run
from ..tables import markdown_table
from .reckoning import Track, reckoned
from .recording import Truth, recording, without_positions

SHARE = 0.6
"""The fraction of a log's duration in which fixes are given. The rest of the log is scored."""
_RATE, _LEAST = 10.0, 10
"""The filter's output rate in Hz, and the smallest number of positions for a fit or a score."""


class Errors(NamedTuple):
    """RMS position errors in m."""

    reckoning: float
    filter: float


class Comparison(NamedTuple):
    """The results for one log."""

    name: str
    withheld: Errors
    """The errors with all fixes withheld, after the best-fit rotation and translation."""
    onward: Errors | None
    """The errors in the rest of the log, when both methods had the fixes of the first `SHARE`."""
    inside: float
    """The fraction of the filter's `onward` errors that lie inside its 3 sigma bound."""
    findings: Sequence[Finding]
    distance: float = math.nan
    """The length in m of the dead-reckoned track."""


def compared(log: Log) -> Comparison:
    """Score both methods against the log's fixes, or its reference track if it has no fixes."""
    recorded = recording(log)
    if (truth := recorded.truth) is None:
        raise InputError(f"{log.name} has neither fixes nor a reference track to score against")
    try:
        plain = reckoned(recorded)
    except InputError as error:
        raise InputError(f"{log.name}: {error}") from None
    blind, run = filtered(
        replace(log, parameters=without_positions(log.parameters, recorded.suite))
    )
    truth = within(truth, blind.t[0], blind.t[-1])
    if len(truth.t) < _LEAST:
        raise InputError(f"{log.name} has fewer than {_LEAST} good fixes to score against")
    withheld = Errors(*(rigid_miss(each, truth) for each in (plain, track_of(blind))))
    distance = float(np.abs(np.diff(plain.position)).sum())
    last = float(np.quantile(plain.t, SHARE))
    given, rest = within(truth, -math.inf, last), within(truth, last, math.inf)
    if truth.origin is None or min(len(given.t), len(rest.t)) < _LEAST:
        return Comparison(log.name, withheld, None, math.nan, run.status.findings, distance)
    turn, shift = rigid_fit(plain.at(given.t, truth.lever), given.position)
    plain_miss = rms(turn * plain.at(rest.t, truth.lever) + shift - rest.position)
    estimates = filtered(log, last)[0]
    miss = track_of(estimates, truth).at(rest.t, truth.lever) - rest.position
    onward, inside = Errors(plain_miss, rms(miss)), _inside(estimates, rest, miss)
    return Comparison(log.name, withheld, onward, inside, run.status.findings, distance)


def filtered(log: Log, last_fix: float = math.inf) -> tuple[Estimate, Run]:
    """Run the filter with the fixes, poses and ranges up to `last_fix`. Return track and run."""
    parameters: Parameters = log.parameters.updated({"output.rate": _RATE})

    def read(_: Log) -> Iterator[Item]:
        for item in log:
            late = (
                isinstance(item, FixSample | PoseSample | RangeSample)
                and item.t + getattr(parameters, item.sensor).time_offset > last_fix
            )
            if not late and not isinstance(item, Reference):
                yield item

    dive = processed(Log(log.name, parameters, read))
    if errors := [each.text for each in dive.status.findings if each.level == "error"]:
        raise InputError(f"{log.name}: {'; '.join(errors)}")
    return dive.track, run_of(dive)


def track_of(estimates: Estimate, truth: Truth | None = None) -> Track:
    """Return estimates as a track, in the frame of `truth` if that has an origin on the Earth."""
    position = estimates.position[:, :2] @ [1.0, 1j]
    if truth is not None and truth.origin is not None:
        north, east = earth.tangent_plane(truth.origin, *np.radians(estimates.geodetic[:, :2].T))
        position = east + 1j * north
    return Track(estimates.t, position, Rotation.from_quat(estimates.orientation))


def within(truth: Truth, first: float, last: float) -> Truth:
    """Return the positions after the time `first`, up to and including the time `last`."""
    kept = (truth.t > first) & (truth.t <= last)
    return truth._replace(t=truth.t[kept], position=truth.position[kept], sd=truth.sd[kept])


def rigid_fit(ours: Array, theirs: Array) -> tuple[complex, complex]:
    """Least-squares rigid alignment of the points `ours` to the points `theirs`.

    Return the rotation, as a unit complex number, and the translation.
    """
    turn = np.exp(1j * np.angle(np.vdot(ours - ours.mean(), theirs - theirs.mean())))
    return complex(turn), complex(theirs.mean() - turn * ours.mean())


def rigid_miss(track: Track, truth: Truth) -> float:
    """Return the RMS position error after the best-fit rotation and translation."""
    turn, shift = rigid_fit(ours := track.at(truth.t, truth.lever), truth.position)
    return rms(turn * ours + shift - truth.position)


def rms(values: Array) -> float:
    """Return the root mean square of the magnitudes."""
    return math.sqrt(np.mean(np.abs(values) ** 2))


def _inside(estimates: Estimate, truth: Truth, miss: Array) -> float:
    """Return the fraction of errors within 3 sigma of the estimate and the fix combined."""
    rows = np.minimum(estimates.t.searchsorted(truth.t), len(estimates) - 1)
    spread = estimates.pose_covariance[rows, :2, :2] + truth.sd[:, None, None] ** 2 * np.eye(2)
    error = np.column_stack([miss.real, miss.imag])[..., None]
    return float(np.mean(np.sum(error * np.linalg.solve(spread, error), axis=(1, 2)) <= 9.0))


def table(results: Sequence[Comparison]) -> str:
    """Return the results in Markdown. For several logs, add a row with the RMS over all logs."""
    rows = [[r.name, *_cells(r.withheld), *_cells(r.onward), _share(r.inside)] for r in results]
    if len(results) > 1:
        onward = [each for each in results if each.onward]
        totals = [r.withheld for r in results], [r.onward for r in results if r.onward]
        first, second = (Errors(*map(rms, np.transpose(each))) if each else None for each in totals)
        inside = float(np.mean([each.inside for each in onward])) if onward else math.nan
        rows.append(["together", *_cells(first), *_cells(second), _share(inside)])
    names = ["reckoning", "filter", "ratio"]
    header = ["log", *(f"A: {n}" for n in names), *(f"B: {n}" for n in names), "B: in 3 sigma"]
    shares = [
        f"\n{r.name} is {r.distance:.0f} m long. As a share of that, A is"
        f" {r.withheld.reckoning / r.distance:.2%} for reckoning and"
        f" {r.withheld.filter / r.distance:.2%} for the filter."
        for r in results
        if r.distance >= 1.0
    ]
    return (
        f"{markdown_table(header, rows)}\n\n"
        "RMS distance in m from the good fixes, or from the reference track if there are none.\n"
        "A: all fixes withheld, after the best-fit rotation and translation.\n"
        f"B: both have the fixes of the first {SHARE:.0%} of the log, and are scored on the rest."
    ) + "".join(shares)


def _cells(errors: Errors | None) -> list[str]:
    if errors is None:
        return ["", "", ""]
    return [f"{each:.2f}" for each in (*errors, errors.filter / max(errors.reckoning, 1e-9))]


def _share(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.0%}"
