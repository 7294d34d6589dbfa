"""The slow work, a little at a time: the checks of the set-up, and the replay after a change."""

from .constants import Constant, constants_of
from .disputes import Dispute, unexplained
from .imu_units import UnitCheck
from .mount_search import search_mount
from .setup_check import Progress
from .signals import select_healthy_pings
from .supervisor import Supervisor
from .verdicts import Verdict, Verdicts, mount_after
