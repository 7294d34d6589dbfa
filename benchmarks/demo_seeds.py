"""The demo's error on surfacing over 21 seeds, with its sensors and with the simulator's own."""

import numpy as np

from ukf_nespm_ros.analysis.runs import Run
from ukf_nespm_ros.cli.demo_picture import Way, dead_reckoning
from ukf_nespm_ros.core import Estimate, Parameters
from ukf_nespm_ros.logs.folders import Tables, log_of
from ukf_nespm_ros.logs.sources import whole_dive


def misses(tables: Tables, parameters: Parameters) -> list[float]:
    """Return the filter's error and that of dead reckoning."""
    track = Estimate.joined(list(Run(log_of("dive", tables, parameters))))
    ways = Way(track.t, track.position[:, :2] @ [1.0, 1j]), dead_reckoning(tables, parameters)
    return [way.miss_on_surfacing(tables) for way in ways]


if __name__ == "__main__":
    print("| sensors | filter | dead reckoning | the filter wins |\n|---|---|---|---|")
    for name, sensors in (("the demo's", ()), ("the simulator's", ({},))):
        rows = np.array([misses(*whole_dive(seed, *sensors)) for seed in range(21)])
        cells = [f"{np.median(m):.1f} m ({m.min():.1f} to {m.max():.1f})" for m in rows.T]
        print(f"| {name} | {' | '.join(cells)} | {np.sum(rows[:, 0] < rows[:, 1])} of 21 |")
