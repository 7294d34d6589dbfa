"""Snapshots of a Mission, from which the smoother filters a part of the log again."""

import pickle
from io import BytesIO
from typing import IO, Any

from .mission import Mission
from .shelf import Shelf


class Checkpoints:
    """A stack of Missions in a stream. The `shared` objects never change, and are not copied."""

    def __init__(self, stream: IO[bytes], *shared: object) -> None:
        self._shelf = Shelf[bytes](stream)
        self._shared = {id(each): each for each in shared if each is not None}

    def push(self, mission: Mission) -> None:
        """Add the mission as it is now, without its listener."""
        pickler = _Pickler(buffer := BytesIO(), pickle.HIGHEST_PROTOCOL)
        pickler.shared = self._shared
        listener, mission.listener = mission.listener, None
        try:
            pickler.dump(mission)
        finally:
            mission.listener = listener
        self._shelf.append(buffer.getvalue())

    def clear(self) -> None:
        """Drop all checkpoints."""
        self._shelf.keep(0)

    def pop(self) -> Mission:
        """Remove the last checkpoint, and return its mission."""
        last = len(self._shelf) - 1
        unpickler = _Unpickler(BytesIO(self._shelf[last]))
        unpickler.shared = self._shared
        self._shelf.keep(last)
        mission: Mission = unpickler.load()
        return mission


class _Pickler(pickle.Pickler):
    shared: dict[int, object]

    def persistent_id(self, obj: Any) -> int | None:
        if callable(obj) and hasattr(obj, "py_func"):  # a compiled kernel
            self.shared[id(obj)] = obj
        return id(obj) if id(obj) in self.shared else None


class _Unpickler(pickle.Unpickler):
    shared: dict[int, object]

    def persistent_load(self, pid: int) -> object:
        return self.shared[pid]
