"""Fitting a DVL's clock, mount and scale, and the noise levels, to a log."""

from .procedure import calibrate
