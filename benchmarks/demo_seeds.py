"""The demo's error on surfacing over 21 seeds."""

import numpy as np

from ukf_nespm_ros.analysis.runs import Run
from ukf_nespm_ros.cli.demo_picture import Way, dead_reckoning
from ukf_nespm_ros.core import Estimate, Parameters
from ukf_nespm_ros.logs.folders import Tables, log_of
from ukf_nespm_ros.logs.sources import whole_dive

RATE = {"output.rate": 2.0}


def misses(tables: Tables, parameters: Parameters) -> list[float]:
    """Return the filter's error and that of dead reckoning."""
    track = Estimate.joined(list(Run(log_of("dive", tables, parameters.updated(RATE)))))
    ways = Way(track.t, track.position[:, :2] @ [1.0, 1j]), dead_reckoning(tables, parameters)
    return [way.miss_on_surfacing(tables) for way in ways]


if __name__ == "__main__":
    rows = np.array([misses(*whole_dive(seed)) for seed in range(21)])
    for name, errors in zip(("filter", "dead reckoning"), rows.T, strict=True):
        print(f"{name}: median {np.median(errors):.1f} m, {errors.min():.1f} to {errors.max():.1f}")
    typical = np.abs(np.log(rows / np.median(rows, axis=0))).sum(axis=1).argmin()
    print(f"The filter wins {np.sum(rows[:, 0] < rows[:, 1])} of 21.")
    print(f"Seed {typical} is nearest to both medians.")
