"""The results of `evaluate` as a Markdown table and as a picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...logs.files import whole
from ..report import COLOURS, figure, finish
from ..tables import markdown_table
from .evaluation import Outcome

_DIGITS = {"vrmse": 4, "mrmse": 5}


def markdown(rows: Sequence[dict[str, Any]]) -> str:
    """Return tables of the combined results, the results by track, and the paired differences."""
    names = [
        row["filter"]
        + (f", {row['heading_error_degrees']}° off" if "heading_error_degrees" in row else "")
        for row in rows
    ]
    keys = [key + suffix for suffix in ("", "_105") for key in _DIGITS]
    titles = [f"{name} {seconds} s" for seconds in (240, 105) for name in ("VRMSE", "MRMSE")]
    combined, by_track, paired = [], [], []
    for name, row in zip(names, rows, strict=True):
        paper = "{vrmse:.3f}, {mrmse:.4f}".format(**row["paper"]) if "paper" in row else ""
        combined.append([name, *_cells(row, keys), f"{row['mrmse_predicted']:.5f}", paper])
        by_track += [[name, track, *_cells(each, keys)] for track, each in row["tracks"].items()]
        if difference := row.get("difference"):
            changes = [
                "{percent:+.2f} ({low:+.2f}, {high:+.2f})".format(**difference[key]) for key in keys
            ]
            paired.append([name, difference["against"], *changes])
    return "\n\n".join(
        [
            f"Both test tracks, {rows[0]['runs']} runs each; VRMSE in m/s, MRMSE in rad.",
            markdown_table(["filter", *titles, "MRMSE by own covariance", "paper"], combined),
            markdown_table(["filter", "trajectory", *titles], by_track),
            "Paired differences in percent, with 95 % intervals; negative is better.",
            markdown_table(["filter", "against", *titles], paired),
        ]
    )


def _cells(figures: dict[str, Any], keys: list[str]) -> list[str]:
    return [f"{figures[key]:.{_DIGITS[key[:5]]}f}" for key in keys]


def save_plot(outcomes: Sequence[Outcome], scenario: str, path: Path) -> None:
    """Plot the RMS errors against time, or against the initial error in the heading scenario."""
    picture = figure(10.0, 3.8)
    panels = picture.subplots(1, 2)
    names = list(dict.fromkeys(outcome.variant.name for outcome in outcomes))
    for k, name in enumerate(names):
        own = [outcome for outcome in outcomes if outcome.variant.name == name]
        style = {
            "color": COLOURS[k % len(COLOURS)],
            "linestyle": "--" if "NESPM" in name else "-",
            "linewidth": 1.3,
        }
        for quantity, axes in enumerate(panels):
            if scenario == "heading":
                values = [
                    np.sqrt(each.squares[:, :, -quantity or slice(None), quantity].mean())
                    for each in own
                ]
                axes.plot(
                    [each.heading_error for each in own], values, marker="o", label=name, **style
                )
            else:
                values = np.sqrt(own[0].squares[..., quantity].mean(axis=(0, 1)))
                axes.plot(np.arange(1, len(values) + 1), values, label=name, **style)
    labels = "velocity error (m/s)", "attitude error (rad)"
    if scenario == "heading":
        labels = "VRMSE (m/s)", "attitude error at 240 s (rad)"
    for axes, label in zip(panels, labels, strict=True):
        finish(
            axes, label, "initial heading error (degrees)" if scenario == "heading" else "time (s)"
        )
        axes.get_legend().remove()
        axes.set_yscale("log")
    panels[1].legend(fontsize=8, loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False)
    picture.suptitle(
        f"RMS over both test tracks and {outcomes[0].squares.shape[1]} runs: scenario {scenario}"
    )
    with whole(path) as draft:
        picture.savefig(draft, format="png", dpi=100)
