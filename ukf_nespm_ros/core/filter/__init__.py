"""The estimation: sigma points, NESPM, process noise, north, smoothing. It names no sensor."""

from . import north
from .gate import chi_square
from .nespm import navigate
from .noise import Walks, with_jitter
from .processnet import LAYERS, SENSORS, WINDOW, NoiseModel, NoiseSchedule, ProcessNet
from .smoother import Past
from .track_fit import fitted
from .ukf import Innovation, Ukf, update
