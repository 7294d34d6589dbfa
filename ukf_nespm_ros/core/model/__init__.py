"""The world and the vehicle in it: the Earth, rotations, the solution and the navigation cycle."""

from . import algebra, earth, solution
from .belief import (
    CHEAP,
    PLACING,
    SPEEDS,
    UNKNOWN_HEADING,
    UNPLACED_BIASES,
    Belief,
    Conditions,
    Datum,
    Fit,
    Habit,
    Learned,
    Lockout,
    Measures,
    Memory,
    Scatter,
    Search,
    Stay,
    Wander,
)
from .compiled import Array, inline, kernel, lanes
from .frames import (
    FRD_RPY,
    SWAP,
    Placement,
    east_north,
    heading_change,
    place_at,
    swapped,
    swapped_attitude,
)
from .imu_history import ROW, ImuHistory, Row, mean_force
from .layout import KNOWN, Block, Layout
from .problems import Event, Finding, InputError
from .schema import Spec, Triple, changed, flag, number, specs_of, text, triple
from .settings import (
    FilterParameters,
    InitialParameters,
    OriginParameters,
    OutputParameters,
    QosParameters,
    ResumeParameters,
    Settings,
)
from .shelf import Shelf
from .strapdown import navigation_cycle
