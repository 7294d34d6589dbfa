"""Alignment: levelling, and finding north from the gyros, from a track or from a sensor."""

from . import north
from .levelling import ANY_SPEED, LEVEL_SD, USUAL_INTERVAL, first_belief, level_rpy
from .ranging import moved_to, ranged
from .track_fit import best_guess, fitted
