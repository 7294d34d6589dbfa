"""The set-up check: compares the raw sensors to find wrong axes, scales and clocks."""

from .check import CrossCheck, Verdict
from .misfit import ACCEL, GYRO, IMU
from .mistakes import Mistake
