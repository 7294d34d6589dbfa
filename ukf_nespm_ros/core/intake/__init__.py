"""The input stage: it validates samples, puts them on one clock, and writes the journal."""

from .aiding_intake import MOST_AHEAD, AidingIntake, is_too_late
from .attitude import LONGEST_ARC, LastAttitude, attitude_row
from .entries import (
    Command,
    Entry,
    ImuRows,
    MoveOdom,
    Reset,
    SetOrigin,
    SetPose,
    Stall,
    Switch,
    Tick,
)
from .imu_intake import ImuIntake
from .imu_kind import OPEN_TIME, KindChoice, RawWatch, is_filled_in
from .imu_shocks import ShockCounts
from .imu_validation import CLOCK_JUMP, MAX_GAP, ImuValidator
from .journal import MOST_LAG, MOST_SHIFT, Gap, Journal, Page, between
from .logbook import MOST_NOTICES, Leads, Logbook
from .stuck import is_noisy, is_stuck
from .tally import Rejections, Tally, add_tallies
from .thinning import Thinning
from .whole_log import journal_of
