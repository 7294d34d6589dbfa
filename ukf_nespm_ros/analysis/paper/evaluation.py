"""The paper's comparison and its variations. Every filter gets the same seeded random errors."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from joblib import delayed

from ...core import InputError, Parameters
from ...core.filter import NoiseModel
from ...core.ins import Array
from ...logs import load_weights
from ...logs.folders import log_of
from ...logs.sources import snapir
from ..runs import Run, errors
from ..workers import workers
from . import protocol

SCENARIOS = ("paper", "varying", "outage", "published", "heading")
HEADING_ERRORS = (1, 10, 30, 60, 90, 120)
OUTAGE = 180.0, 200.0
PUBLISHED = {"ANUKF": (0.080, 0.0079), "ANUKF-NESPM": (0.073, 0.0065)}
"""The VRMSE in m/s and the MRMSE in rad that the paper reports."""
_TUNING_RUNS = 10
_FACTORS = (2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 11.0)
_LINEAR, _NEURAL = {"filter.propagation": "linear"}, {"filter.process_noise": "neural"}


@dataclass(frozen=True)
class Variant:
    """One filter configuration, which gives one row of the table."""

    name: str
    settings: dict[str, Any]
    against: str = ""
    """The name of the variant that the paired difference is computed against."""
    model: NoiseModel | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Outcome:
    """A variant's squared errors, by track, run, reference row and quantity."""

    variant: Variant
    heading_error: int
    squares: Array
    """The last axis holds the velocity error, attitude error and reported attitude variance."""


def difference_variance(rows: Array) -> Array:
    """Estimate the noise variance from first differences: a control that needs no training."""
    return 0.5 * np.var(np.diff(rows[:, 1:], axis=0), axis=0)


def window_variance(rows: Array) -> Array:
    """Return the window's sample variance: a second control that needs no training."""
    return np.var(rows[:, 1:], axis=0)


def count_of_runs(scenario: str, runs: int) -> int:
    """Return how many runs `evaluate` will report."""
    tuning = len(snapir.TRAINING) * min(runs, _TUNING_RUNS) if scenario == "varying" else 0
    return tuning + len(snapir.TEST) * runs * (len(HEADING_ERRORS) if scenario == "heading" else 1)


def evaluate(
    folder: Path,
    scenario: str,
    runs: int,
    weights: str,
    jobs: int,
    progress: Callable[[int], None],
) -> list[Outcome]:
    """Run a scenario on the test tracks. `progress` is called with the size of each batch."""
    if scenario not in SCENARIOS:
        raise InputError(f"the scenarios are {', '.join(SCENARIOS)}, not {scenario}")
    tracks = {n: snapir.read_trajectory(folder, n, scenario == "published") for n in snapir.TEST}
    variants = _variants(scenario, load_weights(weights))
    if scenario == "varying":
        variants += [_best_fixed(folder, min(runs, _TUNING_RUNS), jobs, progress)]
    return [
        outcome
        for degrees in (HEADING_ERRORS if scenario == "heading" else (0,))
        for outcome in _compare(tracks, scenario, degrees, variants, runs, jobs, progress)
    ]


def _variants(scenario: str, network: NoiseModel) -> list[Variant]:
    if scenario == "heading":
        wide, full = {"filter.alpha": 0.3}, {"filter.alpha": 0.3, "filter.states": "full"}
        return [
            Variant("UKF", _LINEAR),
            Variant("UKF-NESPM", {}, "UKF"),
            Variant("UKF, alpha 0.3", _LINEAR | wide),
            Variant("UKF-NESPM, alpha 0.3", wide, "UKF, alpha 0.3"),
            Variant("default filter", full, "UKF-NESPM, alpha 0.3"),
        ]
    variants = [
        Variant("UKF", _LINEAR),
        Variant("UKF-NESPM", {}, "UKF"),
        Variant("ANUKF", _LINEAR | _NEURAL, "UKF", network),
        Variant("ANUKF-NESPM", _NEURAL, "ANUKF", network),
        Variant("adaptive UKF-NESPM", {"filter.process_noise": "adaptive"}, "ANUKF-NESPM"),
    ]
    if scenario == "varying":
        variants += [
            Variant("window variance Q", _NEURAL, "ANUKF-NESPM", window_variance),
            Variant("window difference Q", _NEURAL, "ANUKF-NESPM", difference_variance),
        ]
    return variants


def _best_fixed(folder: Path, runs: int, jobs: int, progress: Callable[[int], None]) -> Variant:
    """Return the fixed accelerometer noise with the lowest VRMSE on the training tracks."""
    nominal = protocol.SETTINGS["imu.accel_noise"]
    variants = [
        Variant(f"best fixed Q (x{factor:g})", {"imu.accel_noise": factor * nominal}, "ANUKF-NESPM")
        for factor in _FACTORS
    ]
    tracks = {number: snapir.read_trajectory(folder, number) for number in snapir.TRAINING}
    outcomes = _compare(tracks, "varying", 0, variants, runs, jobs, progress)
    return min(outcomes, key=lambda outcome: outcome.squares[..., 0].mean()).variant


def _compare(
    tracks: dict[int, snapir.Trajectory],
    scenario: str,
    degrees: int,
    variants: Sequence[Variant],
    runs: int,
    jobs: int,
    progress: Callable[[int], None],
) -> list[Outcome]:
    tasks = list(itertools.product(tracks, range(runs)))
    results: list[Array] = []
    with workers(jobs, Parameters(), Parameters().updated(_LINEAR)) as parallel:
        while len(results) < len(tasks):  # in batches: older joblib cannot report progress
            batch = parallel(
                delayed(_one_run)(tracks[number], (number, run), scenario, degrees, variants)
                for number, run in tasks[len(results) : len(results) + 20]
            )
            results += batch
            progress(len(batch))
    squares = np.reshape(results, (len(tracks), runs, *results[0].shape))
    return [Outcome(variant, degrees, squares[:, :, k]) for k, variant in enumerate(variants)]


def _one_run(
    track: snapir.Trajectory, seed: Any, scenario: str, degrees: int, variants: Sequence[Variant]
) -> Array:
    tables, parameters = protocol.degraded(track, seed, scenario == "varying", np.radians(degrees))
    if scenario == "outage":
        since = tables["dvl"][:, 0] - tables["imu"][0, 0]
        tables["dvl"] = tables["dvl"][(since < OUTAGE[0]) | (since > OUTAGE[1])]
    squares = []
    for variant in variants:
        log = log_of(
            variant.name, tables, parameters.updated(protocol.PAPER_FORM | variant.settings)
        )
        estimates, reference = Run(log, keep=True, model=variant.model).scored().compared()
        error = errors(estimates.motion, reference)
        parts = error[:, 6:], error[:, 3:6], estimates.sd[:, 3:6]
        squares.append(np.column_stack([np.sum(part**2, axis=1) for part in parts]))
    return np.array(squares)


def table(scenario: str, outcomes: Sequence[Outcome]) -> Iterator[dict[str, Any]]:
    """Yield the results of each variant, in the form in which they are written to JSON."""
    for outcome in outcomes:
        name, squares = outcome.variant.name, outcome.squares
        row = {"filter": name, "scenario": scenario, "runs": squares.shape[1]} | _figures(squares)
        row["mrmse_predicted"] = float(np.sqrt(squares[..., 2].mean()))
        row["final_attitude_error"] = float(np.sqrt(squares[:, :, -1, 1].mean()))
        row["tracks"] = {str(number): _figures(squares[k]) for k, number in enumerate(snapir.TEST)}
        if scenario == "heading":
            row["heading_error_degrees"] = outcome.heading_error
        if scenario == "paper" and name in PUBLISHED:
            row["paper"] = dict(zip(("vrmse", "mrmse"), PUBLISHED[name], strict=True))
        for other in outcomes:
            if (other.variant.name, other.heading_error) == (
                outcome.variant.against,
                outcome.heading_error,
            ):
                row["difference"] = {"against": other.variant.name} | _paired(
                    squares, other.squares
                )
        yield row


def _means(squares: Array) -> dict[str, Array]:
    short = squares[..., : round(protocol.SHORT), :]
    return {
        f"{name}{suffix}": part[..., k].mean(axis=-1)
        for suffix, part in (("", squares), ("_105", short))
        for k, name in enumerate(("vrmse", "mrmse"))
    }


def _figures(squares: Array) -> dict[str, Any]:
    return {name: float(np.sqrt(means.mean())) for name, means in _means(squares).items()}


def _paired(ours: Array, theirs: Array) -> dict[str, Any]:
    """Return the change of each metric in percent, with a 95 % bootstrap interval over runs."""
    picks = np.random.default_rng(0).integers(ours.shape[1], size=(2000, ours.shape[1]))
    changes = {}
    for (name, a), b in zip(_means(ours).items(), _means(theirs).values(), strict=True):
        a, b = a.mean(axis=0), b.mean(axis=0)
        resampled = 100.0 * (np.sqrt(a[picks].mean(axis=1) / b[picks].mean(axis=1)) - 1.0)
        low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
        changes[name] = {
            "percent": 100.0 * (float(np.sqrt(a.mean() / b.mean())) - 1.0),
            "low": low,
            "high": high,
        }
    return changes
