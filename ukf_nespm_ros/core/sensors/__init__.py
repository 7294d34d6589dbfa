"""Samples, parameters and measurement models: one file for each sensor."""

from .depth import DepthParameters, DepthSample, PressureSample, as_pressure
from .dvl import BED, Dvl, DvlParameters, DvlSample, as_water, put_dvl_velocity
from .fix import Fix, FixParameters, FixSample
from .gyro import DISAGREES, GyroSample
from .heading import DEVIATIONS, Heading, HeadingParameters, HeadingSample, Thinning
from .imu import (
    SLOW_IMU,
    STEADY,
    ImuBlock,
    ImuParameters,
    ImuSample,
    bias_walks,
    nominal_noise,
    scale_sds,
    turn_scale,
)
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
from .motion import Motion, MotionReading
from .mounts import Mount, placement, unset_mount
from .outcomes import (
    BEFORE_START,
    EARLY,
    ECHO,
    EXCLUDED,
    FIXES_FIRST,
    FUSED,
    GATED,
    IN_GAP,
    JUMPED,
    LATE,
    MISMATCHED,
    MISNAMED,
    NOT_FINITE,
    NOT_IN_PAPER,
    OUT_OF_RANGE,
    REMEDIES,
    REPEATED,
    RESET,
    STUCK,
    UNWANTED,
    ZEROS,
    Record,
    Residual,
)
from .pings import Beam
from .pose import FARTHEST, PoseSample
from .ranges import SOUND, RangeSample
from .rest import AT_REST, Rest, rate_of_turn
from .sensor import (
    FASTEST,
    PLACING,
    SHOWING_NORTH,
    SPEEDS,
    SURELY,
    Measurement,
    Measures,
    Reading,
    Sensor,
    Solutions,
    StreamParameters,
    usable_sd,
)
from .suite import Suite
from .water import WaterSample, current
