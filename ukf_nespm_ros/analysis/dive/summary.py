"""A dive's verdict and figures, for other programs to read."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import __version__
from ...core import Finding
from ...core.output import rank_findings, verdict_of
from .dive import Dive, run_of, stored_of

_OTHER = "other"
"""The code of a finding that has none of its own, as most about files have not."""


def summary_of(name: str, findings: Sequence[Finding], dive: Dive | None = None) -> dict[str, Any]:
    """Return the content of ``--summary``. A log that could not be run has no `dive`."""
    ranked = [k for cause, results in rank_findings(findings) for k in (cause, *results)]
    summary: dict[str, Any] = {
        "written_by": f"ukf_nespm_ros {__version__}",
        "format": 1,
        "log": name,
        "verdict": verdict_of(findings),
        "findings": [
            {"level": k.level, "code": k.code or _OTHER, "sensor": k.sensor, "text": k.text}
            for k in ranked
        ],
    }
    return summary | (_plain(_figures(dive)) if dive else {})


def _figures(dive: Dive) -> dict[str, Any]:
    run, stored = run_of(dive), stored_of(dive)
    status = run.status
    return {
        "smoothed": run.smooth,
        "start": stored.span[0],
        "end": stored.last,
        "origin": status.origin,
        "accuracy": {
            "position_sd": status.position_sd,
            "rms_position_sd": stored.rms_sd,
            "worst_position_sd": stored.worst_sd,
            "north_known": status.north_known,
        },
        "distance": stored.distance,
        "estimates": stored.count,
        "counts": {
            name: {"received": each.received, "used": each.used, "rejected": dict(each.rejected)}
            for name, each in status.sensors.items()
        },
        "imu_kind": status.imu_kind,
        "imu_grade": status.imu_grade,
        "learned": dict(status.learned),
    }


def _plain(value: Any) -> Any:
    """Return a value with None for each number that JSON cannot hold."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
