"""Sets up fault detection for the IMU and each sensor, and forms innovations and outlier runs."""

import itertools
import math

import numpy as np

from ..filter import TURN_SCALE, Innovation, Ukf
from ..ins import Array
from ..ins.solution import HEADING, PAPER
from ..sensors import ImuParameters, Reading, Sensor, Solutions, scale_sds, turn_blocks
from ..settings import Settings
from ..state import PLACING, SPEEDS, SURELY, History, Outlier, Pool, State, Track, augment
from .conflicts import OFFSET
from .detection import evidence_of
from .hypotheses import BIASES, add_pools, prior_pools
from .measurement_noise import first_noise

_LONGEST_RUN = 8
"""The largest number of consecutive outliers that are evaluated together."""
_LEAST_RUN_TIME = 0.9
"""Outliers are evaluated once they have lasted for this time in s. In a sharp manoeuvre, a delayed
sensor leaves the gate for a shorter time."""
_OFF_LINE_SHARE = 0.3
"""Three outliers are consistent if they lie on a line, within their noise or within this fraction
of their size."""
GIVEN_HEADING = "heading at the start"
"""The suspect that stands for an initial heading that was given wrongly."""
UNSEEN_BIAS = "vertical gyro"
"""The suspect that stands for a vertical gyro bias that is too weakly observed to be corrected."""
_TOLERANCE = 0.03
"""The fraction of the usual fault size that a healthy vehicle may show, for the IMU or a
constant."""
_MEMS_BIAS_SDS = (ImuParameters.accel_bias_sd, ImuParameters.gyro_bias_sd)
"""The bias priors of a MEMS IMU, in m/s^2 and rad/s."""
_BROKEN_EXPONENT = 0.5
"""A high-grade IMU that fails no longer meets its specification. So its usual fault size is moved
towards that of a MEMS IMU by this fraction, on a logarithmic scale."""
_LEAST_BIAS_SHARE = 0.01
"""An IMU that is configured with no bias is treated as having this fraction of a MEMS IMU's
bias."""
_LIVES = {"step": 5.0, "ramp": 20.0}
"""The times in s within which a step and a ramp in a velocity can be detected. Later, only turns
would reveal them, and too weakly."""
_HEADING_ERROR = 0.3
"""The usual error in rad of an initial heading that was given wrongly."""


def start_monitoring(state: State, settings: Settings) -> State:
    """Add the IMU's own states and its fault hypotheses to the initial filter state."""
    imu = settings.imu
    if len(state.covariance) == PAPER:
        return state
    if scale_sd := scale_sds(imu)[1]:
        state = augment(state, TURN_SCALE[0], turn_blocks(scale_sd))
    pools = [Pool(GIVEN_HEADING, (_HEADING_ERROR,), _TOLERANCE, row=HEADING, slots=1, weak=True)]
    for (name, rows), sd, mems in zip(
        BIASES.items(), state.layout.bias_sd, _MEMS_BIAS_SDS, strict=True
    ):
        prior = Pool(name, (SURELY * sd,) * 3, _TOLERANCE, row=rows.start, prior=("imu", name))
        prior = prior._replace(weak=name == "gyro" and state.layout.mems)
        own = sd or _LEAST_BIAS_SHARE * mems
        more = max(1.0, mems / own) ** _BROKEN_EXPONENT
        change = prior._replace(units=(SURELY * own * more,) * 3, tolerance=_TOLERANCE / more)
        if settings.filter.gate < 1.0:
            pools.append(change._replace(weak=name == "gyro"))
        if sd and settings.filter.widen_priors:
            pools.append(prior._replace(slots=1))
    if state.layout.mems and settings.filter.widen_priors:
        # Velocity reveals a very large vertical bias, but not accurately enough to correct it.
        pools.append(
            pools[-1]._replace(suspect=UNSEEN_BIAS, tolerance=0.4, weak=False, corrects=False)
        )
    return _add_prior_tests(add_pools(state, pools), settings, True)


def _add_prior_tests(state: State, settings: Settings, blind: bool) -> State:
    """Add a prior consistency test for each block that needs one and has none yet."""
    tested = state.evidence.pools.owners
    pools = prior_pools(state.layout, _TOLERANCE, blind)
    return add_pools(
        state, [k for k in pools if settings.filter.widen_priors and k.suspect not in tested]
    )


def register_sensor(state: State, sensor: Sensor) -> State:
    """Add the record, the states and the hypotheses of a sensor, at its first sample."""
    name = sensor.name
    own = Track(sensor.measures, sensor.timeout, History(), first_noise(sensor))
    state = state.with_track(name, state.tracks.get(name, own))
    if len(state.covariance) > PAPER:
        state = augment(state, name, sensor.states())
    if not state.evidence.pools.pools or name in state.evidence.pools.owners:
        return state
    sizes = tuple(sensor.fault_sizes.tolist())
    # Against unchecked dead reckoning, a position that drifts away is far more often right.
    unchecked = sensor.settings.imu.kind == "attitude" and sensor.measures in PLACING
    kinds = itertools.product(range(0, len(sizes), 3), (False,) if unchecked else (False, True))
    pools = [
        Pool(name, sizes[k : k + 3], sensor.tolerance, k, ramp, weak=not sensor.blind)
        for k, ramp in kinds
        if sensor.settings.filter.gate < 1.0 and any(sizes)
    ]
    if sensor.measures in SPEEDS and not sensor.unwitnessed:
        pools = [
            pool._replace(life=_LIVES["ramp" if pool.ramp else "step"], fleeting=True)
            for pool in pools
        ]
    return _add_prior_tests(add_pools(state, pools), sensor.settings, sensor.blind)


def compare(
    ukf: Ukf, state: State, sensor: Sensor, reading: Reading, variance: float = 0.0
) -> Innovation:
    """Return a reading's innovation, with any suspected offset and more `variance` per axis."""
    rows = state.gaussian.layout.rows.get((sensor.name, OFFSET))
    noise = sensor.noise(state, reading)

    def model(columns: Array) -> Array:
        expected = sensor.expected(Solutions(columns, state, sensor), reading)
        return expected + sensor.fault_sizes[:, None] * columns[rows] if rows else expected

    value = sensor.measured(state, reading)
    if variance:
        noise = noise + (variance * np.eye(len(noise)) if len(noise) > 1 else variance)
    return ukf.innovate(state.gaussian, model, value, noise, sensor.considered(state))


def record_outlier(
    state: State, sensor: Sensor, seen: Innovation
) -> tuple[State, tuple[Outlier, ...]]:
    """Record a sample outside the gate. Also return the recent outliers, if they are consistent."""
    name = sensor.name
    run = state.evidence.outliers.get(name, ())[1 - _LONGEST_RUN :]
    since = run[0].since if run else state.t
    run += (Outlier(state.t, since, seen.residual, evidence_of(state, name, seen)),)
    state = state.with_evidence(outliers={**state.evidence.outliers, name: run})
    if sensor.unwitnessed and len(run) > 1:
        # No accelerometer holds the gate shut for long. A vehicle that hits something stops at
        # once, but it cannot gain speed at once.
        step, before = math.hypot(*seen.residual), state.tracks[name].history.value
        change = math.hypot(*seen.residual - run[-2].residual)
        stopped = math.hypot(*before) < _OFF_LINE_SHARE * step and name not in state.evidence.faults
        return state, run if change < _OFF_LINE_SHARE * step and not stopped else ()
    if len(run) < 3 or state.t - run[0].since < _LEAST_RUN_TIME:
        return state, ()
    first, second, last = (each.residual for each in run[-3:])
    bend = last - 2.0 * second + first
    smooth = math.hypot(*bend) < _OFF_LINE_SHARE * math.hypot(*last)
    noise = bend @ np.linalg.solve(seen.covariance, bend) < 2.0 * SURELY**2 * len(bend)
    consistent = (smooth or noise) and first @ last > 0.0
    return state, run if consistent else ()
