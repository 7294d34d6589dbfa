"""Integrity monitoring: input validation, adaptive noise, and fault detection and exclusion."""

from .detection import monitored_update
from .exclusion import (
    AGREEMENT_TIME,
    DRIFT,
    OFFSET,
    after_an_outage,
    contradicted,
    credit_of,
    depth_conflict,
    overruled,
    reviewed,
    without_offset,
)
from .gyro_grade import REVIEW, as_reported, graded
from .gyro_substitution import GyroSubstitution
from .health import (
    Health,
    History,
    Noise,
    SensorHealth,
    Stationarity,
    VehicleModel,
    health_of,
    is_locked,
    noting,
    out_of_water,
)
from .hypotheses import BIASES, restarted, with_new_heading
from .imu_shocks import Shock, ShockDetector, unseen
from .imu_units import UnitCheck, shows_gravity
from .imu_validation import CLOCK_JUMP, MAX_GAP, ImuValidator
from .isolation import isolated
from .measurement_noise import (
    as_learned,
    depth_variance,
    first_noise,
    learned_from,
    noise_levels,
    recent_square,
    spans_of,
    with_learned_bias,
)
from .monitor import GIVEN_HEADING, UNSEEN_BIAS, compared, joined, monitored, with_outlier
from .process_noise import adapt, imu_learned, noise_factor
from .stationarity import StationarityDetector
from .validation import history_after, invalid
from .vehicle_model import with_vehicle_model
