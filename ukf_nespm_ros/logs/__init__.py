"""Bags, CSV folders, Snapir and the simulator, all as one Log. The names here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .log import Log, Reference
from .opening import open_log
from .parameter_file import load_parameters
from .weights import load_weights

if TYPE_CHECKING:
    from .simulator import simulate
    from .snapir import snapir_log

__all__ = [
    "Log",
    "Reference",
    "load_parameters",
    "load_weights",
    "open_log",
    "simulate",
    "snapir_log",
]


def __getattr__(name: str) -> Any:
    """Load scipy only for those who need it."""
    modules = {"simulate": ".simulator", "snapir_log": ".snapir"}
    if name not in modules:
        raise AttributeError(name)
    return getattr(import_module(modules[name], __name__), name)
