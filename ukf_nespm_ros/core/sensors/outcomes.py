"""What can become of a sample. Any outcome but the first two is a reason for rejecting it."""

from typing import NamedTuple

from ..ins import Array

FUSED, RESET = "fused", "fused after a reset"
GATED, JUMPED, STUCK = "outside the gate", "jumped on its own", "stuck value"
EXCLUDED, ZEROS = "drifted on its own", "zeros"
NOT_FINITE, OUT_OF_RANGE, REPEATED = "not finite", "out of range", "repeated stamp"
LATE, EARLY = "too late", "stamped in the future"
BEFORE_START, IN_GAP = "before the start", "in an IMU gap"
NO_NORTH, NOT_IN_PAPER = "north is not known", "not in the paper's states"
ECHO, FIXES_FIRST = "too long, as an echo is", "north is being found from fixes"
UNWANTED = "marked as not to be used"
MISNAMED, MISMATCHED = "no such sensor", "wrongly set up"

REMEDIES = {
    STUCK: "the driver repeated its last value",
    NOT_FINITE: "they hold NaN or infinity",
    OUT_OF_RANGE: "they are markers for an invalid value, or in other units",
    UNWANTED: "their covariance is huge",
    REPEATED: "they carry the stamp of the sample before",
    NO_NORTH: "the filter had only a frame of its own; initial.rpy would give it the map's",
    MISNAMED: "their `sensor` must be {name}, or that with a number from 2 to 9",
}
"""What to tell the user of the reasons that deserve a warning."""


class Residual(NamedTuple):
    """What is kept of an `Innovation`."""

    residual: Array
    covariance: Array
    nis: float


class Record(NamedTuple):
    """What became of one sample."""

    sensor: str
    t: float
    outcome: str
    innovation: Residual | None = None
