"""The filter over time: one `step` for every entry, and one `replay` of the journal."""

from . import branch, odom
from .attitude import for_attitude
from .branch import Anchor, Branch, FinalListener
from .commands import origin_command, pose_command
from .odom import hold_at_present, is_smooth, notice_of_jump
from .replay import Checkpoint, extrapolate, replay
from .restarts import changed_corrections, is_same_place, restart_after_setup_change
from .second_pass import Smoothed, StartCorrection, review_start, turn_between
from .setup import ACCEL, GYRO, IMU, Kind, Mistake, Setup, can_undo
from .step import Outcome
from .storage import StoredList
from .totals import AIDING, Outage, Totals
