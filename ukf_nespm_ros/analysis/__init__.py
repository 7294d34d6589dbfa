"""What is done with a whole log. `process` and `Dive` are public; the rest serves the commands."""

from .dive import Dive, process

__all__ = ["Dive", "process"]
