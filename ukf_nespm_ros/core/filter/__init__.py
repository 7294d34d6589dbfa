"""The estimator: sigma points, NESPM, measurement update, covariance edits and smoothing.

No code here refers to a specific aiding sensor.
"""

from .belief import (
    UNKNOWN_HEADING,
    Belief,
    Datum,
    Drift,
    Search,
    no_trend,
    quickly_replaced,
    replacing,
)
from .edits import (
    UNPLACED_BIASES,
    augmented,
    edit,
    inflated,
    marginalised,
    placed,
    reset,
    with_vague_start,
)
from .gate import chi_square
from .heading_spread import circle_moments, shortfall, shortfall_of, swing
from .layout import KNOWN, MEMS, NO_ROWS, Block, Key, Layout
from .measurement import Consider, Innovation, update, weak_gyro_axis
from .nespm import navigate
from .noise import TURN_SCALE, add_jitter
from .processnet import LAYERS, SENSORS, WINDOW, NoiseModel, NoiseSchedule, ProcessNet
from .smoother import Stretch
from .ukf import Ukf
