"""The set-up check: raw sensors against each other, for wrong axes, scales and clocks."""

from .check import CrossCheck, Verdict
from .misfit import ACCEL, GYRO, IMU
from .mistakes import Mistake
