"""The track with its uncertainty, and its errors against a reference."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from ...core import Estimate
from ...core.ins import Array
from ...logs import Log
from ...logs.files import whole
from ..runs import Score, errors

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
ERROR_PANELS = (("position", "m", 0), ("attitude", "rad", 3), ("velocity", "m/s", 6))


def figure(width: float, height: float) -> Any:
    """Return an empty figure that needs no display."""
    return Figure(figsize=(width, height), constrained_layout=True)


def finish(axes: Any, label: str, x_label: str = "time (s)") -> None:
    """Label a panel and give it a legend."""
    axes.set(ylabel=label, xlabel=x_label)
    axes.grid(alpha=0.25)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            fontsize=8,
            ncol=5,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            frameon=False,
            borderaxespad=0,
        )


def draw_track(axes: Any, track: Estimate, reference: Array) -> None:
    """Draw the track from above, with 3-sigma ellipses along it."""
    if len(reference):
        axes.plot(reference[:, 1], reference[:, 2], color="0.7", linewidth=3.5, label="reference")
    axes.plot(*track.position[:, :2].T, color=COLOURS[0], linewidth=1.2, label="estimate")
    axes.plot(*track.position[0, :2], "o", color=COLOURS[2], label="start")
    extent = max(float(np.ptp(track.position[:, :2], axis=0).max()), 1.0)
    label = "3 sigma"
    for k in np.linspace(0, len(track) - 1, 16).astype(int):
        variances, directions = np.linalg.eigh(track.pose_covariance[k, :2, :2])
        width, height = 6.0 * np.sqrt(np.abs(variances))
        if height < 20.0 * extent:  # larger ellipses would shrink the track to a dot
            angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
            style: dict[str, Any] = {
                "fill": False,
                "color": COLOURS[1],
                "linewidth": 0.7,
                "label": label,
            }
            axes.add_patch(
                Ellipse(tuple(track.position[k, :2]), width, height, angle=angle, **style)
            )
            label = ""
    axes.set_aspect("equal", adjustable="datalim")
    finish(axes, "north (m)", "east (m)")


def draw_errors(panels: Sequence[Any], score: Score, start: float) -> None:
    """Draw the norms of the position, attitude and velocity errors, with the reported 3 sigma."""
    estimates, reference = score.compared()
    error, t = errors(estimates.motion, reference), estimates.t - start
    for axes, (name, unit, k) in zip(panels, ERROR_PANELS, strict=True):
        size, bound = (
            np.linalg.norm(error[:, k : k + 3], axis=1),
            3.0 * np.linalg.norm(estimates.sd[:, k : k + 3], axis=1),
        )
        axes.fill_between(t, bound, color=COLOURS[1], alpha=0.15, linewidth=0, label="3 sigma")
        axes.plot(t, size, color=COLOURS[0], linewidth=1.0, label="error")
        axes.set_ylim(
            0.0, 1.1 * max(size.max(), min(np.percentile(bound, 95), 50.0 * size.max()), 1e-9)
        )
        finish(axes, f"{name} ({unit})")


def save_track_plot(score: Score, log: Log, path: Path) -> None:
    """Write the track beside its errors as a PNG file."""
    picture, (estimates, reference) = figure(10.0, 4.6), score.compared()
    grid = picture.add_gridspec(3, 2)
    draw_track(picture.add_subplot(grid[:, 0]), estimates, reference)
    panels = [picture.add_subplot(grid[k, 1]) for k in range(3)]
    draw_errors(panels, score, float(estimates.t[0]))
    for axes in panels[:2]:
        axes.set_xlabel("")
    picture.suptitle(log.name.replace("$", r"\$"))
    with whole(path, log.files) as draft:
        picture.savefig(draft, format="png", dpi=100)
