"""A list of objects that lies in a stream of bytes, such as a scratch file."""

import pickle
from typing import IO, Any, Generic, TypeVar

_Item = TypeVar("_Item")


class Shelf(Generic[_Item]):
    """Holds only an offset in memory for each item. The stream must be its own, and start empty."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._offsets = stream, [0]

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> _Item:
        """Return a copy of an item, counted from the first."""
        start, end = self._offsets[index], self._offsets[index + 1]
        self._stream.seek(start)
        item: Any = pickle.loads(self._stream.read(end - start))
        return item

    def append(self, item: _Item) -> None:
        """Add an item as it is now."""
        self._stream.seek(self._offsets[-1])
        self._stream.write(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        self._offsets.append(self._stream.tell())

    def keep(self, count: int) -> None:
        """Drop all but the first items, and give their room back."""
        del self._offsets[count + 1 :]
        self._stream.truncate(self._offsets[-1])
