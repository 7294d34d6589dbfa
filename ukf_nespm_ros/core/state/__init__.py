"""The `State` with the records that it is made of, and the general ways to change its estimate."""

from .alignment import Alignment, Bank, Fit, Ranging, Search
from .edits import (
    UNPLACED_BIASES,
    admit_start_variance,
    augment,
    edit,
    inflate,
    marginalise,
    place_on_earth,
    reset,
    update,
)
from .evidence import LONGEST_LIFE, Evidence, Fault, Outlier, Pool, Pools
from .frames import Declination, Drift, Frames, Odom, Surface
from .imu import (
    Coasting,
    Figures,
    Grade,
    GradeBank,
    ImuTrack,
    LevelBiases,
    SecondGyro,
    Stationarity,
    Stop,
    VehicleModel,
    Vibration,
)
from .measures import PLACING, SHOWING_NORTH, SPEEDS, SURELY, Measures
from .state import ABOVE_SURFACE, Allowance, Conflict, State, is_locked, is_out_of_water, is_placed
from .tracks import Beacon, BeamCheck, History, Noise, Track
