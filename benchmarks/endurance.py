"""Day-long missions, and how the time and memory of `run` grow with a log's length."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ukf_nespm_ros.analysis.runs.run import Run
from ukf_nespm_ros.analysis.runs.score import errors
from ukf_nespm_ros.core.model.compiled import Array
from ukf_nespm_ros.logs.folders.folder import write_folder
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.logs.sources.simulator import grade_parameters, simulated_tables

DAYS = {
    "FOG, across the date line": ("fog", -20.0, 179.8, ()),
    "FOG, 80 N": ("fog", 80.0, 10.0, ()),
    "MEMS, 80 N, fixes for a minute in ten": ("mems", 80.0, 179.0, ("fix",)),
}


def cost(*arguments: object) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one command."""
    line, start = (
        [Path(sys.executable).with_name("ukf-nespm"), *map(str, arguments)],
        time.perf_counter(),
    )
    peak = 0.0
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:  # getrusage would count this process's own peak too
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max(
                [
                    peak,
                    *(int(row.split()[1]) / 1e3 for row in status.splitlines() if "VmHWM" in row),
                ]
            )
            time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


def growth() -> None:
    print("| `run --rate 1` | 0.1 h | 1 h | 10 h |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder, lengths = Path(name), (360, 3600, 36000)
        for length in lengths:
            tables, parameters = simulated_tables(grade_parameters("fog"), length, 0)
            write_folder(
                folder / str(length), {k: tables[k] for k in ("imu", "dvl", "depth")}, parameters
            )
        cost("run", folder / "360")  # fills the cache of compiled code
        for label, extra in {
            "plain": [],
            "`--report`": ["--report", folder / "r.html"],
            "`--smooth`": ["--smooth"],
        }.items():
            costs = [
                cost("run", folder / str(n), "--rate", 1, "--out", folder / "o.csv", *extra)
                for n in lengths
            ]
            print(
                f"| {label} |",
                " | ".join(f"{s:.1f} s, {mb:.0f} MB" for s, mb in costs),
                "|",
                flush=True,
            )


def nees(error: Array, covariance: Array) -> float:
    return float(
        np.mean(np.sum(error * np.linalg.solve(covariance, error[..., None])[..., 0], axis=1))
    )


def days() -> None:
    print(
        "\n| 24 h | distance (km) | final error (m) | final sigma (m) | mean NEES: position |"
        " attitude | velocity | findings |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for seed, (label, (grade, latitude, longitude, aids)) in enumerate(DAYS.items()):
        place = {"origin.latitude": latitude, "origin.longitude": longitude}
        tables, parameters = simulated_tables(grade_parameters(grade).updated(place), 86_400, seed)
        tables["fix"], tables["reference"] = (
            tables["fix"][tables["fix"][:, 0] % 600 < 60],
            tables["reference"][::10],
        )
        run = Run(
            log_of(
                label,
                {k: tables[k] for k in ("imu", "dvl", "depth", "reference", *aids)},
                parameters,
            ),
            keep=True,
        )
        estimates, reference = run.scored().compared()
        error, pose = errors(estimates.motion, reference), estimates.pose_covariance
        means = (
            nees(error[:, :3], pose[:, :3, :3]),
            nees(error[:, 3:6], pose[:, 3:, 3:]),
            nees(estimates.velocity - reference[:, 8:], estimates.twist_covariance[:, :3, :3]),
        )
        ends = (
            np.hypot(*reference[-1, 1:3]) / 1e3,
            np.hypot(*error[-1, :2]),
            np.hypot(*estimates.sd[-1, :2]),
        )
        print(
            f"| {label} |",
            " | ".join(f"{v:.1f}" for v in (*ends, *means)),
            f"| {len(run.status.findings)} |",
            flush=True,
        )


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    growth()
    days()
