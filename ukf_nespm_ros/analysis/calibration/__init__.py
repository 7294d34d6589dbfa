"""Calibration on a log: a DVL's time offset, orientation, lever arm and scale, and noise levels."""

from .procedure import calibrate
