"""The library's CPU time beside an earlier commit's, on the same samples.

Usage: library.py [COMMIT], in a git checkout. Without one it takes the first release.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

ROOT, FIRST_RELEASE = Path(__file__).resolve().parents[1], "1134eba"
SAMPLES, ROUNDS, COLD_ROUNDS = 12_000, 7, 2
SENSORS = {"DVL 1 Hz": (100, 0), "DVL 5 Hz": (20, 0), "DVL 5 Hz, depth 10 Hz": (20, 10)}
"""IMU samples of 100 Hz for each of the DVL, and of depth"""
START = {"initial.rpy": [0, 0, 0], "origin.latitude": 45.0, "origin.longitude": 10.0}


def jobs() -> dict[str, Callable[[], None]]:
    """Return the work, in terms of the first release's interface."""
    from ukf_nespm_ros import core

    def run(samples: list[Any]) -> None:
        navigator = core.Navigator(core.Parameters().updated(START))
        for sample in samples:
            navigator.add(sample)
            if type(sample) is core.ImuSample:
                navigator.estimate()

    rng, one_by_one, in_blocks = np.random.default_rng(0), {}, {}
    rows = rng.normal([0, 0, 0, 9.8, 0, 0, 0], np.repeat([0, 0.1, 0.01], [1, 3, 3]), (SAMPLES, 7))
    rows[:, 0] = 1.7e9 + 0.01 * np.arange(SAMPLES)
    for name, (dvl, depth) in SENSORS.items():
        singles, blocks, first = list[Any](), list[Any](), 0
        for k, (t, *values) in enumerate(rows.tolist()):
            aids: list[Any] = []
            if k % dvl == 3:
                aids.append(core.DvlSample(t - 0.004, rng.normal([1, 0, 0], 0.02).tolist()))
            if depth and k % depth == 7:
                aids.append(core.DepthSample(t - 0.003, rng.normal(5.0, 0.02)))
            singles += [*aids, core.ImuSample(t, values[:3], values[3:])]
            if aids:
                blocks, first = [*blocks, core.ImuBlock(rows[first:k]), *aids], k
        one_by_one[f"`add` and `estimate`, {name}"] = partial(run, singles)
        in_blocks[f"blocks without estimates, {name}"] = partial(run, blocks)
    return one_by_one | in_blocks


def work() -> None:
    """Time each job that standard input names, or compile all that a node does at its start."""
    from ukf_nespm_ros.core import Parameters

    try:
        from ukf_nespm_ros.core.warm import warm_up
    except ImportError:
        from ukf_nespm_ros.core.navigator import warm_up
    warm_up(Parameters())
    print(time.process_time(), flush=True)
    known = jobs()
    for line in sys.stdin:
        start = time.process_time()
        known[line.strip()]()
        print((time.process_time() - start) / SAMPLES * 1e6, flush=True)


def started(source: Path, cache: str) -> tuple[subprocess.Popen[str], float]:
    """Return a worker on this source, and the CPU seconds that its start took."""
    process = subprocess.Popen(
        [sys.executable, __file__, "--work"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": cache},
    )
    return process, float(process.stdout.readline())


def timed(worker: subprocess.Popen[str], job: str) -> float:
    print(job, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tar = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "ukf_nespm_ros"])
        subprocess.run(["tar", "-x", "-C", folder], input=tar, check=True)
        starts = [
            [started(each, tempfile.mkdtemp(dir=folder)) for each in (Path(folder), ROOT)]
            for _ in range(COLD_ROUNDS)
        ]
        # Taking turns, and the least of each, keeps a noisy machine out of the ratios.
        rows = {
            f"{job} (µs a sample)": [[timed(w, job) for w, _ in starts[0]] for _ in range(ROUNDS)]
            for job in jobs()
        }
        rows["a first start (s)"] = [[seconds for _, seconds in pair] for pair in starts]
        for pair in starts:
            for worker, _ in pair:
                worker.communicate()
    print(f"| | {commit} | this one | ratio |\n|---|--:|--:|--:|")
    for name, rounds in rows.items():
        then, now = np.min(rounds, axis=0)
        print(f"| {name} | {then:.1f} | {now:.1f} | {now / then:.2f} |")


if __name__ == "__main__":
    work() if sys.argv[1:] == ["--work"] else main([*sys.argv, FIRST_RELEASE][1])
