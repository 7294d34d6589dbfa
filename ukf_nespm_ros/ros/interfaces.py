"""Message classes that may not be installed, and the queues that the nodes use."""

from importlib import import_module
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

DEPTH = 5000
"""Messages that a queue holds: 5 s of a 1 kHz IMU, far longer than any rewind."""
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def message_class(kind: str) -> Any:
    """Return the class of "package/msg/Name", or None where its package is not installed."""
    package, _, name = kind.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        return None


def without_events() -> Any:
    """Return no QoS event handlers: the executor crashes on one whose subscription has gone."""
    try:
        events = import_module("rclpy.event_handler")
    except ImportError:  # Humble
        events = import_module("rclpy.qos_event")
    return events.SubscriptionEventCallbacks(use_default_callbacks=False)


def queue(reliable: bool) -> QoSProfile:
    """Return a deep queue. A best-effort subscriber hears reliable publishers too."""
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=DEPTH, reliability=reliability)
