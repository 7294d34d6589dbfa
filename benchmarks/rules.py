"""The filter's rules that `yardstick.py --without RULE` can switch off, to show what each earns."""

from collections.abc import Callable
from functools import partial
from typing import Any

OVERRIDES: dict[str, Any] = {}
"""Parameters that every run in this process takes over its own."""

RULES: dict[str, Callable[[], object]] = {
    "rest": partial(OVERRIDES.update, {"rest.enabled": False}),
    "motion": partial(OVERRIDES.update, {"motion.enabled": False}),
    "widen_priors": partial(OVERRIDES.update, {"filter.widen_priors": False}),
    "adaptive_noise": partial(OVERRIDES.update, {"filter.process_noise": "fixed"}),
    "tilt": partial(OVERRIDES.update, {"tilt.enabled": False}),
}
"""Each worker calls the function once before its first run. It may also patch the package."""


def switch_off(names: list[str]) -> None:
    """Switch these rules off for the rest of this process."""
    for name in names:
        RULES[name]()
