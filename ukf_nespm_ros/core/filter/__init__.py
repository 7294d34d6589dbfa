"""The estimation: sigma points, NESPM, process noise, north, smoothing. It names no sensor."""

from . import north
from .adaptive import SLOW_IMU, adapted, boosted
from .gate import chi_square
from .nespm import navigate
from .noise import TURN_SCALE, Walks, with_jitter
from .north import shortfall_of
from .priors import guarded, overruled, refuted, released, unlearned, with_prior
from .processnet import LAYERS, SENSORS, WINDOW, NoiseModel, NoiseSchedule, ProcessNet
from .smoother import Past
from .track_fit import best_guess, fitted
from .ukf import Innovation, Ukf, update
