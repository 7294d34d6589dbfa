"""Detects misspelt launch arguments, which launch itself accepts silently."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


def near_misses(given: Iterable[str], known: Collection[str]) -> list[str]:
    """Return a warning for each argument that looks misspelt.

    These are not errors, because an argument may belong to an outer launch file.
    """
    return [
        f"{name} is not an argument of this launch file, and is ignored; did you mean {close[0]}?"
        for name in sorted(given)
        if name not in known
        and name != "ros_namespace"
        and (close := get_close_matches(name.lower().removesuffix("_file"), known, 1, 0.8))
    ]
