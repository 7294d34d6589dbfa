"""The filter's output: estimates in the frames of ROS, the status, and findings in plain words."""

from . import advice
from .acceleration import acceleration_of
from .advice import NOISIER, learned_text
from .estimate import LIFT, SHIFT, WIDTH, Estimate, freeze, remove_clock_steps, values_of
from .events import events_of, notices_of
from .moments import DATES
from .predictor import OutputPredictor
from .ranking import Cause, rank_findings, verdict_of
from .status import SensorStatus, Status, accuracy_of, status_of
from .texts import finding
from .throttle import Throttle
