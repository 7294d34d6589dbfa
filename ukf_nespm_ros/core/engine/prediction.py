"""The time update through the IMU's rows, and the updates that need no measurement."""

import math
from collections.abc import Sequence

from ..alignment import north
from ..filter import MEMS, ProcessNoise, add_jitter, no_trend
from ..ins import Array, kernel, mean_force, rows_after
from ..ins.algebra import dot, rotate, vector_at
from ..ins.solution import ATTITUDE, PAPER, VELOCITY
from ..intake import ImuRows
from ..integrity import (
    REVIEW,
    adapt,
    allow_for_rectification,
    apply_rest,
    apply_second_gyro,
    apply_vehicle_model,
    measure_vibration,
    review_grade,
    review_vertical_gyro,
    substitute_noise,
)
from ..sensors import Gyro, Motion, Record, Rest
from ..state import State
from .attitude import add_tilt_noise, mean_rate, propagation_of
from .odom import keep_odom_continuous
from .restarts import level_again
from .setup import Setup

_RELEVELLING = 0.5
"""The s of IMU samples that are used to level the filter again."""
_AFTER_SHOCK = 0.1
"""The same after a shock, when the gyros cannot be trusted."""
_ONE_UPSET = 2.0
"""Levelling again within this many s of the last time is not reported."""
_MOST_SPEED = 21.0
"""The speed in m/s above which the filter has diverged."""
_MOST_TILT_SD = 0.5
"""The tilt's standard deviation in rad above which the filter has diverged."""
_CHECK = 0.499
"""The time in s between two rounds of the checks and updates that need no measurement."""
_UPRIGHT = 0.7
"""The cosine of the largest tilt of base_link that shows that the IMU's mount is right way up."""
_LEADING = 3
"""The number of earlier rows that the estimate of the IMU's noise needs."""


def predict(state: State, entry: ImuRows, setup: Setup) -> tuple[State, Sequence[Record]]:
    """Advance the state through the IMU's rows. Also return the records of the second gyro."""
    recent = setup.correct_rows(entry.rows)
    records: Sequence[Record] = ()
    if entry.rates or state.imu.substituted is not None:
        gyro = setup.suite[Gyro.kind]
        changed, records = apply_second_gyro(state, setup.ukf, gyro, entry.rates, recent)
        state = keep_odom_continuous(state, changed, setup, "second_gyro")
    state = predicted = _propagate(state, entry, recent, setup)
    gaussian = predicted.gaussian
    if _has_diverged(gaussian.solution, gaussian.covariance):
        state = _level_again(state, recent)
    if entry.t >= state.imu.checked_at + _CHECK and len(gaussian.covariance) > PAPER:
        state = _apply_pseudo_measurements(state, recent, setup)
    if state.gaussian is not gaussian:
        state = keep_odom_continuous(predicted, state, setup, "model")
    if state.alignment.search and (found := north.gyrocompass(state)) is not state:
        state = keep_odom_continuous(state, found, setup, "gyrocompassing")
    return state, records


def _propagate(state: State, entry: ImuRows, recent: Array, setup: Setup) -> State:
    """Find the process noise, and send the sigma points through the strapdown cycle."""
    t, end, imu, prior = state.t, entry.t, state.imu, state.gaussian
    rows = recent[-entry.fresh - _LEADING :]
    # A MEMS IMU's grade was seen with a measured velocity. Without one, nothing shows its misfit.
    unseen = prior.layout.mems and imu.vehicle_model.active
    figures = setup.figures if unseen else imu.figures or setup.figures
    noise = (figures.noise if setup.adaptive else entry.noise).copy()
    shown, walks = imu.shown, figures.walks
    if setup.adaptive:
        shown, walks, factor = shown.copy(), walks.copy(), imu.noise_factor
        limits = figures.noise, setup.figures.noise, figures.scale_sds
        adapt(
            shown,
            noise,
            walks,
            factor,
            rows,
            t,
            end,
            *limits,
            prior.solution,
            prior.layout.mems,
            imu.vibration.white,
        )
        if prior.layout.mems and allow_for_rectification(noise, walks, recent):
            imu = imu._replace(noise_factor=1.0)  # it was relative to the earlier noise
    if setup.attitude:
        add_tilt_noise(noise, state, setup)
    if imu.substituted is not None:
        noise, walks = substitute_noise(imu.substituted, noise, walks, setup.parameters)
    # Whatever the stamps of two attitudes are, the turn between them is exact.
    interval, leading = add_jitter(noise.copy() if setup.attitude else noise, rows, t)
    for shock in entry.shocks:
        noise = noise + shock.noise * (min(shock.end, end) - max(shock.start, t)) / (end - t)
        imu = imu._replace(shaken_at=end) if shock.real else imu
    process = ProcessNoise(
        noise, walks, _turn_noise(state, setup) ** 2, interval, imu.vibration.densities
    )
    cycle = propagation_of(state, setup) if setup.attitude else None
    gaussian, trend = setup.ukf.predict(prior, imu.trend, rows[leading:], t, end, process, cycle)
    gyro = rows.item(-1, 4), rows.item(-1, 5), rows.item(-1, 6)
    if setup.attitude:
        gyro = mean_rate(recent)
        trend = no_trend(gyro)
    imu = imu.with_motion(gyro, trend, noise, interval, shown)
    return state.with_estimate(end, gaussian, imu, state.evidence)


def _turn_noise(state: State, setup: Setup) -> float:
    """Return the position noise in turns of the velocity sensor that was fused last."""
    sensors = setup.suite.velocity_sensors
    if len(sensors) == 1:
        return sensors[0].turn_noise
    return max(sensors, key=lambda each: state.fused_at(each.name)).turn_noise


def _apply_pseudo_measurements(state: State, recent: Array, setup: Setup) -> State:
    rest, model = setup.suite[Rest.kind], setup.suite[Motion.kind]
    if state.switches.get(rest.name, rest.enabled):
        state = apply_rest(state, setup.ukf, rest, recent)
    if state.switches.get(model.name, model.enabled) and isinstance(model, Motion):
        state = apply_vehicle_model(state, setup.ukf, model, recent)
    if state.t // REVIEW > state.imu.checked_at // REVIEW and not setup.attitude:
        state = state.with_imu(vibration=measure_vibration(recent))
        if setup.grading:
            before, state = state, review_grade(setup.ukf, state, setup.parameters.imu, recent)
            if before.layout.bias_sd[1] < min(MEMS, state.layout.bias_sd[1]):
                state = north.search_if_lost(state)  # north came from gyros that seemed better
        state = review_vertical_gyro(state, setup.parameters.imu)
    if not state.alignment.was_upright:
        force = rotate(setup.suite.base.from_imu, mean_force(rows_after(recent, state.t - _CHECK)))
        state = state.with_alignment(was_upright=force[2] > _UPRIGHT * math.hypot(*force))
    return state.with_imu(checked_at=state.t)


def _level_again(state: State, recent: Array) -> State:
    shaken = state.t - state.imu.shaken_at < _RELEVELLING
    rows = rows_after(recent, state.t - (_AFTER_SHOCK if shaken else _RELEVELLING))
    again = state.t - state.alignment.levelled_at < _ONE_UPSET
    state = level_again(state, mean_force(rows[::-1]), shaken).with_alignment(levelled_at=state.t)
    return state if again else state.with_notice("diverged")


@kernel
def _has_diverged(solution: Array, covariance: Array) -> bool:
    """Say whether the speed or the tilt has diverged."""
    velocity = vector_at(solution, VELOCITY, 0)
    tilt = max(covariance[ATTITUDE, ATTITUDE], covariance[ATTITUDE + 1, ATTITUDE + 1])
    return not (dot(velocity, velocity) < _MOST_SPEED**2 and tilt < _MOST_TILT_SD**2)
