"""The life cycle that all sensors share, and one file for each of them."""

from .depth import DepthParameters, DepthSample, PressureSample, as_pressure
from .doubts import Doubts
from .dvl import Dvl, DvlParameters, DvlSample, as_water
from .fix import Fix, FixParameters, FixSample
from .gyro import GyroSample
from .heading import Heading, HeadingParameters, HeadingSample, Thinning
from .imu import (
    CLOCK_JUMP,
    LEAP,
    ImuBlock,
    ImuParameters,
    ImuSample,
    Intake,
    bias_walks,
    nominal_noise,
)
from .imu_errors import at_first, imu_advice, imu_learned, scale_sds, turn_scale, with_own_states
from .imu_units import UnitCheck, shows_gravity
from .imu_upsets import Upset, UpsetWatch, unseen
from .kinds import (
    KINDS,
    Sample,
    family,
    is_expected,
    kind_named,
    names_of,
    sender,
    sensor_names,
    sent_by,
)
from .life_cycle import fuse
from .mounts import Mount, placement, unset_mount
from .outcomes import (
    BEFORE_START,
    EARLY,
    FUSED,
    GATED,
    IN_GAP,
    JUMPED,
    LATE,
    MISNAMED,
    NOT_FINITE,
    NOT_IN_PAPER,
    OUT_OF_RANGE,
    REMEDIES,
    REPEATED,
    RESET,
    STUCK,
    UNWANTED,
    Record,
)
from .pose import FARTHEST, PoseSample
from .sensor import NOISIER, Measurement, Reading, Sensor, usable_sd
from .splice import Splice
from .suite import Suite
from .water import WaterSample, current
