"""Samples, parameters and measurement models: one file for each sensor."""

from .beams import beams_of
from .depth import (
    DepthParameters,
    DepthSample,
    PressureSample,
    air_sd,
    as_pressure,
    surface_gravity,
    usual_air,
)
from .dvl import BAD_BEAM, BED, NO_LOCK, Dvl, DvlParameters, DvlSample, as_water, put_dvl_velocity
from .fix import Fix, FixParameters, FixSample
from .grades import DVL_GRADES, IMU_GRADES, is_given, name_of_grade, with_figures
from .gyro import DISAGREES, Gyro, GyroSample
from .heading import DEVIATIONS, HEADING_PERIOD, Heading, HeadingParameters, HeadingSample
from .imu import (
    SLOW_IMU,
    STEADY,
    USUAL_INTERVAL,
    ImuBlock,
    ImuParameters,
    ImuSample,
    bias_walks,
    figures_of,
    nominal_noise,
    scale_sds,
    turn_blocks,
)
from .kinds import (
    KINDS,
    Sample,
    family,
    is_expected,
    kind_named,
    names_of,
    relabel,
    sender,
    sensor_names,
)
from .motion import Motion
from .mounts import Mount, apply_mount, placement, unset_mount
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
    PASSED_OVER,
    REMEDIES,
    REPEATED,
    RESET,
    STUCK,
    UNWANTED,
    ZEROS,
)
from .pings import Beam, solve_beams
from .pose import FARTHEST, Pose, PoseSample
from .ranges import CLOCK, NO_BEACON, SOUND, Range, RangeSample
from .records import Record, Residual
from .rest import AT_REST, Rest, rate_of_turn
from .sensor import (
    FASTEST,
    Measurement,
    Ping,
    Reading,
    Sensor,
    Solutions,
    StreamParameters,
    usable_sd,
)
from .suite import Suite
from .water import WaterSample, current
