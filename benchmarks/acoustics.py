"""Single beams on Snapir, and ranges on Turbot. Usage: acoustics.py FOLDER, with the recordings."""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
from dives import beams_of, janus
from recordings import turbot_on_ranges
from support import AT_HAND, filtered

from ukf_nespm_ros.logs.sources.snapir import read_trajectory

LOST = {"four": [], "two, side by side": [0, 1], "two, opposite": [0, 2], "one": [0, 1, 2]}
LOST["none"] = [0, 1, 2, 3]
STARTS, LENGTH = (100, 200, 300), 60


def snapir(data: Path, number: int, lost: list[int], start: int) -> tuple[float, float]:
    """Return the horizontal error that is gained in the outage, and the velocity's at its end."""
    tables, parameters = read_trajectory(data / "snapir", number)[:2]
    first = tables["imu"][0, 0] + start
    tables = {name: rows[rows[:, 0] < first + LENGTH] for name, rows in tables.items()}
    beams = tables["beams"] = beams_of(tables.pop("dvl"), 0.0, janus(20.0))
    beams[(beams[:, 0] > first) & np.isin(np.arange(len(beams)) % 4, lost), 6] = 0.0
    result = filtered(tables, parameters, {"output.rate": 1.0})
    gained = result.error[-1, :2] - result.error[result.at_reference.t.searchsorted(first), :2]
    return float(np.hypot(*gained)), float(result.size("velocity")[-1])


def main(data: Path) -> None:
    print("| beams | position, m | velocity, m/s |\n|---|--:|--:|")
    for name, lost in LOST.items():
        errors = [snapir(data, number, lost, start) for number in AT_HAND for start in STARTS]
        print("| {} | {:.2f} | {:.3f} |".format(name, *np.sqrt(np.mean(np.square(errors), axis=0))))
    print("\n| Turbot | RMS, m | inside 3 sigma |\n|---|--:|--:|")
    for name, *case in ("without ranges", False), ("with", True), ("with, smoothed", True, True):
        miss, sigmas = turbot_on_ranges(data, *case)
        print(f"| {name} | {np.sqrt(np.mean(miss**2)):.2f} | {np.mean(sigmas < 3):.0%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
