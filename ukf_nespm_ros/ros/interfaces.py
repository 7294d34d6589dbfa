"""Message classes that may not be installed, and the queues that the nodes use."""

from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..core import InputError

DEPTH = 5000
"""The number of messages in a queue: 5 s of a 1 kHz IMU, which is far longer than any rewind."""
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def message_class(kind: str) -> Any:
    """Return the class of "package/msg/Name" or of a service, or None if it is not installed."""
    module, _, name = kind.rpartition("/")
    try:
        return getattr(import_module(module.replace("/", ".")), name)
    except (ImportError, AttributeError):
        return None


def resolved(node: Node, parameter: str, topic: str) -> str:
    """Return the full name of the topic that a parameter gives, or raise an `InputError`."""
    try:
        return str(node.resolve_topic_name(topic))
    except Exception:  # rclpy has no public class for this
        raise InputError(
            f"parameter {parameter} must be a topic's name, not {topic!r:.80}. A name has letters,"
            " digits and _ between its slashes, and no part of it starts with a digit"
        ) from None


def queue(reliable: bool) -> QoSProfile:
    """Return the QoS of a deep queue. A best-effort subscriber also matches reliable publishers."""
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=DEPTH, reliability=reliability)
