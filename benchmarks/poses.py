"""What 100,000 given times add to the CPU time and the memory of `run`, on a dive of an hour.

Usage: poses.py
"""

import tempfile
from pathlib import Path

import numpy as np
from endurance import cost

from ukf_nespm_ros.analysis.tables import markdown_table
from ukf_nespm_ros.logs.folders import write_folder
from ukf_nespm_ros.simulation.simulator import START, grade_parameters, simulated_tables

SECONDS, TIMES, ROUNDS = 3600, 100_000, 2


def write(folder: Path) -> None:
    """Write a dive with a 100 Hz IMU, a DVL and depth at 5 Hz, and a table of ISO times."""
    tables, parameters = simulated_tables(grade_parameters("mems"), SECONDS, 0, aid_rate=5.0)
    write_folder(folder / "log", {k: tables[k] for k in ("imu", "dvl", "depth")}, parameters)
    t = START + np.random.default_rng(0).uniform(0, SECONDS, TIMES)
    dates = np.datetime_as_string((1e6 * t).astype("datetime64[us]"), timezone="UTC")
    rows = (f"{k}.jpg,{date}\n" for k, date in enumerate(dates))
    (folder / "at.csv").write_text("".join(["image,time\n", *rows]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write(folder := Path(name))
        plain = "run", folder / "log", "--out", folder / "out.csv"
        given, rows = ("--at", folder / "at.csv", "--point", "1,0,-0.3,0,1.57,0"), []
        for options in (), ("--smooth",):
            runs = [[cost(*plain, *options, *k) for k in ((), given)] for _ in range(ROUNDS)]
            without, with_times = np.min(runs, axis=0)
            cells = (f"{k[0]:.1f} s, {k[1]:.0f} MB" for k in (without, with_times))
            rows.append([" ".join(["run", *options]), *cells, f"{with_times[0] / without[0]:.2f}"])
    print(markdown_table(["command", "`--out`", "with `--at` and `--point`", "ratio"], rows))
