"""What comes out: estimates in ROS's frames, the status, and findings in plain words."""

from .coasting import Coaster
from .estimate import Estimate, Throttle, unbroken
from .status import SensorStatus, Status, status_of
