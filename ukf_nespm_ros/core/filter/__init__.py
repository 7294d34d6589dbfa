"""The estimator: sigma points, NESPM, the measurement update and the smoother's backward step.

No code here refers to a specific aiding sensor.
"""

from . import dead_reckoning, linear, nespm, unscented
from .dead_reckoning import TILT_TIME, Deviation, follow_attitude
from .gate import chi_square
from .gaussian import UNKNOWN_HEADING, Gaussian, Transition, transform
from .heading_spread import circle_moments, shortfall, shortfall_of, swing_about
from .layout import KNOWN, MEMS, NO_ROWS, Block, Key, Layout
from .measurement import Consider, Innovation, apply_gain, apply_innovation, weak_gyro_axis
from .nespm import navigate
from .noise import TURN_SCALE, TURN_TILT, ProcessNoise, add_jitter
from .processnet import LAYERS, SENSORS, WINDOW, NoiseModel, NoiseSchedule, ProcessNet
from .smoother import step_back
from .ukf import Ukf, no_trend
from .unscented import repair
