"""Compilation of the kernels before the first real sample arrives."""

import numpy as np

from .integrity import REVIEW
from .navigator import Navigator
from .output import WIDTH, Estimate
from .parameters import Parameters
from .sensors import KINDS, DvlSample, HeadingSample, ImuSample

_OUTLIER = DvlSample(0.09, (9.0, 0.0, 0.0))


def warm_up(parameters: Parameters) -> None:
    """Run each kernel that these parameters need once, so that none is compiled during a dive."""
    settings = {"filter.propagation": parameters.filter.propagation, "initial.rpy": (0, 0, 0)}
    base = Parameters().updated(settings | {"filter.draw_interval": 0.0})
    for states in "full", "paper":
        navigator = Navigator(base.updated({"filter.states": states}))
        for example in (*filter(None, [kind.example for kind in KINDS]), _OUTLIER):
            navigator.add(example)
        for t in np.arange(0.0, REVIEW + 1.0, 0.1).tolist():
            navigator.add(ImuSample(t, (0.0, 0.0, 9.8), (0.0, 0.0, 0.0)))
        navigator.estimate()
        navigator.set_pose(0.0, 0.0, 0.0)
    if parameters.imu.kind != "raw":
        navigator = Navigator(base.updated({"imu.kind": "attitude"}))
        for t in 0.0, 0.1, 0.2:
            navigator.add(HeadingSample(t, (0.0, 0.0, 0.0, 1.0)))
        navigator.estimate()
    Estimate(np.ones(WIDTH)).in_odom()
