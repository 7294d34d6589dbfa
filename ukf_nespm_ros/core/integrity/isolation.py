"""Fault isolation: after an alarm, weigh all explanations and act on them together.

Each hypothesis gets its posterior probability. In one step, the filter state is replaced by the
mean and covariance of the resulting mixture. This removes the error that a fault has caused in the
estimate. While two explanations remain possible, the covariance covers both. A suspected sensor
gets states for its offset, which `exclusion` monitors from then on.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..ins.solution import GYRO_BIAS, apply_correction
from ..sensors import Sensor
from ..state import SPEEDS, SURELY, Measures, Outlier, Pool, State, edit, is_locked
from .conflicts import OFFSET
from .exclusion import DRIFT, add_offset, suspect
from .hypotheses import BIASES, RAMP_TIME, restart_detection
from .posterior import FAULT_DURATION, Cause, causes_of

_ACTING_PROBABILITY = 0.9
"""If the probability of a fault is below this value, no action is taken."""
_ALARM_PAUSE = 0.5
"""The time in s by which the next alarm is delayed if no action is taken."""
_LONGEST_WAIT = 2.0
"""The time in s to wait for one clear suspect, before acting on all suspects."""
_SURE_PROBABILITY = 0.97
"""The probability above which a suspect is considered faulty."""


def isolate(state: State, sensor: Sensor, outliers: Sequence[Outlier] = ()) -> State:
    """Return the filter state that allows for every likely cause of an alarm, or of outliers.

    If no action is taken yet, the returned solution and covariance are the same objects as before.
    """
    t = state.t
    shares = defaultdict[str, float](float)
    causes = []
    for each in causes_of(state, sensor.name, outliers):
        # A fault so small that a healthy vehicle may show it counts as no fault.
        pool = each.pool
        least = SURELY * state.tolerance(pool.suspect, pool.tolerance, pool.units[0])
        if each.size > least and not _rests_on_the_model(state, pool):
            causes.append(each)
            shares[pool.suspect] += each.probability
    if sum(shares.values()) < _ACTING_PROBABILITY:
        return state.with_evidence(quiet_until=t + _ALARM_PAUSE)
    assumed = state.imu.stationarity.resting and not is_locked(state)
    if assumed and sensor.measures is not Measures.HEADING:
        # The assumption of zero velocity is dropped before any sensor is suspected.
        return restart_detection(
            state.with_imu(stationarity=state.imu.stationarity._replace(stop=None))
        )
    first = state.evidence.alarmed_at if t < state.evidence.alarmed_at + 2.0 * _LONGEST_WAIT else t
    clear = max(shares.values()) > _SURE_PROBABILITY
    if not (clear or outliers or t >= first + _LONGEST_WAIT):
        return state.with_evidence(quiet_until=t + _ALARM_PAUSE, alarmed_at=first)

    state = _match_moments(state, causes)
    if sum(k.probability for k in causes if k.pool.row == GYRO_BIAS and k.pool.slots == 1) > 0.5:
        # Biases that were wrong from the start explain all the misfit that was taken for noise.
        state = state.with_imu(noise_factor=1.0)
    for name, share in shares.items():
        best = max((k for k in causes if k.pool.suspect == name), key=lambda k: k.probability)
        pool = best.pool
        abrupt = bool(outliers) and name == sensor.name and not best.ended
        # A constant that the prior test has corrected is reported through its estimate instead.
        if pool.slots > 1 or not (pool.prior and pool.corrects):
            # With the RMS size, an unlikely suspect is monitored until the data clear it.
            size = best.size * (math.sqrt(share) if pool.row < 0 else pool.units[0])
            sure = share > (_SURE_PROBABILITY if pool.slots > 1 else 0.5)
            state = suspect(state, sensor.settings, name, best.onset, size, sure, abrupt)
    if sum(shares.get(name, 0.0) for name in BIASES) > 0.5:
        # A drifting velocity sensor looks the same as a change of the IMU's biases. So if that
        # sensor jumps later, it may well be returning to the true value.
        sensors = {
            name: own._replace(agreed=-FAULT_DURATION) if own.measures in SPEEDS else own
            for name, own in state.tracks.items()
        }
        state = state._replace(tracks=sensors)
    if len(shares) > 1 and not clear:
        names = tuple(sorted(shares, key=shares.__getitem__, reverse=True))
        state = state.with_evidence(undecided=(min(each.onset for each in causes), names))
    return restart_detection(state)


def _rests_on_the_model(state: State, pool: Pool) -> bool:
    """Return whether a DVL's scale or mount could be judged only against the vehicle model."""
    own = state.tracks.get(pool.prior[0]) if pool.prior else None
    return state.imu.vehicle_model.active and own is not None and own.measures is Measures.VELOCITY


def _match_moments(state: State, causes: Sequence[Cause]) -> State:
    """Return the filter state with the mean and the covariance of the mixture (moment matching).

    Each cause has a probability p, a signature S, and a size with the mean m and the second moment
    M. The correction is dx = sum(p S m), and the covariance gains sum(p S M S') - dx dx'.
    """
    for cause in causes:
        if cause.pool.row < 0 and not cause.ended:
            state = add_offset(state, cause.pool.suspect)
    count, layout = len(state.covariance), state.layout
    shift, moment = np.zeros(count), np.zeros((count, count))
    for cause in causes:
        pool = cause.pool
        axes = np.arange(len(pool.units))
        effect = np.zeros((count, 3))
        effect[: len(cause.signature)] = cause.signature
        if pool.prior:
            variance = cause.probability * pool.units[0] ** 2 * cause.square.diagonal()[axes].max()
            layout = layout.inflate_prior(pool.prior, variance)
        elif pool.row < 0 and not cause.ended:
            for block, size in ((OFFSET, cause.grown), (DRIFT, pool.ramp / RAMP_TIME)):
                effect[layout.rows[pool.suspect, block].start + pool.axis + axes, axes] += size
        if pool.corrects:
            shift += cause.probability * effect @ cause.mean
        moment += cause.probability * effect @ cause.square @ effect.T
    solution = apply_correction(state.solution, shift[:, None].copy())
    return edit(state, None, moment - np.outer(shift, shift), solution=solution, layout=layout)
