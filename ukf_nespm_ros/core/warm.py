"""Compiling before the first real sample."""

from .navigator import Navigator
from .parameters import Parameters
from .sensors.samples import DepthSample, DvlSample, ImuSample


def warm_up(parameters: Parameters) -> None:
    """Run every kernel that these parameters need once, so that none is compiled under way."""
    settings = {"filter.propagation": parameters.filter.propagation, "initial.rpy": (0, 0, 0)}
    navigator = Navigator(Parameters().updated(settings))
    navigator.add(DvlSample(0.05, (0.1, 0.0, 0.0)))
    navigator.add(DepthSample(0.05, 1.0))
    for t in (0.0, 0.1):
        navigator.add(ImuSample(t, (0.0, 0.0, 9.8), (0.0, 0.0, 0.0)))
    navigator.estimate()
