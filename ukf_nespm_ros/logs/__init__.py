"""Bags, CSV folders, Snapir and the simulator, all as one Log. The names here are public."""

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
    """Load scipy only for those who need it."""
    if name not in ("simulate", "snapir_log"):
        raise AttributeError(name)
    return getattr(import_module(".sources", __name__), name)
