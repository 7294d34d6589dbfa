"""Inertial navigation: the Earth, rotations, the solution and the strapdown cycle."""

from . import algebra, earth, solution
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
from .strapdown import navigation_cycle
