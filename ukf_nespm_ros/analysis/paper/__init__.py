"""The paper's experiments: its protocol, its table, and the training of ProcessNet."""

from . import comparison, evaluation
from .training import train
