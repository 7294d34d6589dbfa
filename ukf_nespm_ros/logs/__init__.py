"""Bags, CSV folders, Snapir data and simulations, each read as a Log. These names are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .files import load_parameters, load_weights
from .log import Log, Reference
from .opening import open_log

if TYPE_CHECKING:
    from .sources import simulate, snapir_log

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
    """Import the simulator and the Snapir reader on first use, because they load scipy."""
    if name not in ("simulate", "snapir_log"):
        raise AttributeError(name)
    return getattr(import_module(".sources", __name__), name)
