"""Dives that need no user file: the simulator and the Snapir data. Importing this loads scipy."""

from . import snapir
from .drawn import GRADES, drawn_dive, drawn_plan
from .faults import PARTS, SHAPES, Fault, drawn_faults, with_faults, without_faulty_aids
from .simulator import simulate
from .snapir import (
    INTERVAL,
    TRAINING,
    TRAJECTORIES,
    Trajectory,
    present_files,
    read_trajectory,
    snapir_log,
)
from .snapir_download import default_folder, download
from .whole_dive import PHASES, course, whole_dive
