"""Drift without bottom lock: this filter, pure inertial, and holding the last velocity.

Usage: outages.py [FOLDER]. With the folder of recordings that the tests use, those are scored too.
"""

import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
from outage import BLUEYE_SECONDS, Drift, drifts, rms
from support import AT_HAND, BLUEYE, mission

from ukf_nespm_ros.core import Navigator
from ukf_nespm_ros.logs import open_log
from ukf_nespm_ros.logs.folders.merging import log_of
from ukf_nespm_ros.logs.sources.snapir import read_trajectory

LENGTHS = 30, 60, 200, 600


def show(name: str, lengths: tuple[int, ...], parts: list[Drift]) -> None:
    for length, *errors, sigmas in zip(lengths, *rms(parts), strict=True):
        cells = " | ".join(f"{each:.1f}" if each < 100 else f"{each:.0f}" for each in errors)
        print(f"| {name} | {length} | {cells} | {sigmas:.1f} |", flush=True)


def simulated(grade: str, seed: int) -> Drift:
    tables, parameters = mission(grade, 830, seed, aids=("depth",), aid_rate=1.0)
    return drifts(log_of("", tables, parameters), [100 + 12 * seed], LENGTHS, tables["reference"])


def recorded(data: Path) -> None:
    parts = []
    for name, seconds in BLUEYE_SECONDS.items():
        log = open_log(data / "blueye" / name, overrides=BLUEYE | {"fix.enabled": False})
        parts.append(drifts(log, range(20, seconds - 66, 15), LENGTHS[:2]))
    show("Blueye, MEMS", LENGTHS[:2], parts)
    parts = []
    for number in AT_HAND:
        tables, parameters = read_trajectory(data / "snapir", number)[:2]
        log = log_of("", tables, parameters)
        parts.append(drifts(log, [40, 110, 180], LENGTHS[:3], tables["reference"]))
    show("Snapir, FOG", LENGTHS[:3], parts)


def late_fixes() -> None:
    """Time the library with a fix every 4 s: on time, and 10 s late."""
    tables, parameters = mission(seconds=200, aids=("depth", "fix"))
    tables = {name: tables[name] for name in ("imu", "dvl", "depth")} | {"fix": tables["fix"][::20]}

    def seconds(delay: float) -> float:
        late = tables | {"fix": tables["fix"] + np.array([delay, 0, 0, 0])}
        navigator = Navigator(parameters.updated({"fix.time_offset": -delay}))
        samples, start = list(log_of("", late, parameters)), time.perf_counter()
        for sample in samples:
            navigator.add(sample)
            navigator.estimates(navigator.fresh_times)
        return time.perf_counter() - start

    on_time, late = np.min([[seconds(0.0), seconds(10.0)] for _ in range(5)], axis=0)
    each = (late - on_time) / len(tables["fix"]) * 1e3
    print(f"\nFixes 10 s late: {late / on_time:.1f} times the time, or {each:.0f} ms for each.")


if __name__ == "__main__":
    print("| vehicle | s | this filter | pure inertial | held velocity | worst sigmas |")
    print("|---|--:|--:|--:|--:|--:|")
    for grade in ("mems", "fog"):
        show(f"simulated, {grade.upper()}", LENGTHS, [simulated(grade, seed) for seed in range(10)])
    for folder in sys.argv[1:]:
        recorded(Path(folder))
    late_fixes()
