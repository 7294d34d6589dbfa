"""A Gaussian sum filter for position and heading, used while the ranges allow several solutions.

Each member of the sum is a small extended Kalman filter that is driven by dead reckoning. Its
states are east, north, the rotation from the main filter's frame to the map frame, the rate of that
rotation, the error of the speed of sound, and the ranges' offset. A range may be an echo, so each
member also weighs that possibility (probabilistic data association).
"""

import math
from typing import NamedTuple

import numpy as np

from ..ins import Array
from ..state import Bank

TURN, RATE, SOUND, OFFSET, SIZE = range(2, 7)
"""The indices of a member's states after east and north, and the number of its states."""
_AROUND = 24
"""The number of members around a circle of positions or of headings."""
_ECHO = 0.1
"""The fraction of ranges that are wrong."""
_ECHO_LENGTH = 50.0
"""The usual excess length of a wrong range, in m."""
_SHORT = 0.02
"""The fraction of the wrong ranges that are too short."""
_CAUTION = 1.5
"""Likelihoods are raised to the power 1 / `_CAUTION`, because the errors of ranges are not fully
independent."""
_NEGLIGIBLE = 1e-11
"""The smallest weight of a member that is kept."""
_MOST = 1500
"""The largest number of members."""


class Sighting(NamedTuple):
    """One range measurement, in the form that the members use."""

    distance: float
    variance: float
    beacon: complex
    height: float
    """The height of the vehicle above the beacon, in m."""


def moments_of(bank: Bank) -> tuple[Array, Array]:
    """Return the mean and the covariance of the mixture."""
    weights, mean = bank.weights, bank.weights @ bank.means
    mean[TURN] = np.angle(weights @ np.exp(1j * bank.means[:, TURN]))
    apart = bank.means - mean
    apart[:, TURN] = np.angle(np.exp(1j * apart[:, TURN]))
    return mean, np.tensordot(weights, bank.covariances, 1) + apart.T * weights @ apart


def variance_within(bank: Bank) -> float:
    """Return the mean variance of the position within one member."""
    return float(bank.weights @ (bank.covariances[:, 0, 0] + bank.covariances[:, 1, 1]))


def spread_over_headings(
    pivot: complex, here: complex, position: Array, turn_sd: float, sds: Array
) -> Bank:
    """Return a bank with a member for each heading, rotated about `pivot`.

    `sds` holds the standard deviations of the last three states, from `RATE` on.
    """
    step = math.tau / _AROUND
    turns = step * np.arange(-_AROUND // 2, _AROUND // 2) if turn_sd > step else np.zeros(1)
    weights = np.exp(-0.5 * (turns / turn_sd) ** 2 * (turn_sd < 0.5 * math.pi))
    arms, sd = (here - pivot) * np.exp(1j * turns), min(turn_sd, 0.6 * step)
    means, by_turn = np.zeros((2, len(turns), SIZE))
    means[:, 0], means[:, 1], means[:, TURN] = (pivot + arms).real, (pivot + arms).imag, turns
    by_turn[:, 0], by_turn[:, 1], by_turn[:, TURN] = -arms.imag, arms.real, 1.0
    covariances = sd * sd * by_turn[:, :, None] * by_turn[:, None] + np.diag(np.r_[0, 0, 0, sds**2])
    covariances[:, :2, :2] += position
    return Bank(weights / weights.sum(), means, covariances)


def spread_on_circle(bank: Bank, sd: float, seen: Sighting) -> Bank:
    """Spread each member along the circle of a range, then fuse that range.

    `sd` is the standard deviation of a member's position, which sets how far it is spread.
    """
    radius = math.sqrt(max(seen.distance**2 - seen.height**2, seen.variance))
    away = bank.means[:, :2] @ [1.0, 1j] - seen.beacon
    step = 2.0 * min(math.pi, 3.5 * sd / radius) / _AROUND
    outward = np.exp(1j * (np.angle(away)[:, None] + step * (np.arange(_AROUND) - _AROUND // 2)))
    off = np.abs(radius * outward - away[:, None]) ** 2
    weights = (bank.weights[:, None] * np.exp(-0.5 * (off - off.min()) / sd**2)).ravel()
    means, covariances = (np.repeat(each, _AROUND, axis=0) for each in bank[1:])
    radial = np.column_stack([outward.real.ravel(), outward.imag.ravel()])
    means[:, :2] = radius * radial + (seen.beacon.real, seen.beacon.imag)
    along = radial[:, :, None] * radial[:, None]
    width = 0.05 * seen.distance + 3.0 * math.sqrt(seen.variance)
    covariances[:, :2] = covariances[:, :, :2] = 0.0
    covariances[:, :2, :2] = width**2 * along + (0.6 * step * radius) ** 2 * (np.eye(2) - along)
    return update(Bank(weights / weights.sum(), means, covariances), seen, 0.0)[0]


def predict(bank: Bank, step: complex, dt: float, noise: Array) -> Bank:
    """Predict the bank over one step of dead reckoning, and add the variances in `noise`."""
    means, f = bank.means.copy(), np.tile(np.eye(SIZE), (len(bank.means), 1, 1))
    steps = step * np.exp(1j * (means[:, TURN] + 0.5 * dt * means[:, RATE]))
    means[:, 0], means[:, 1] = means[:, 0] + steps.real, means[:, 1] + steps.imag
    means[:, TURN] += dt * means[:, RATE]
    f[:, 0, TURN], f[:, 1, TURN], f[:, TURN, RATE] = -steps.imag, steps.real, dt
    f[:, :2, RATE] = 0.5 * dt * f[:, :2, TURN]
    return Bank(bank.weights, means, f @ bank.covariances @ f.swapaxes(1, 2) + np.diag(noise))


def update(bank: Bank, seen: Sighting, echoes: float = _ECHO) -> tuple[Bank, float, float]:
    """Fuse a range. Also return the probability that it was valid, and its mean innovation."""
    (weights, means, p), h = bank, np.zeros(bank.means.shape)
    away = means[:, :2] - (seen.beacon.real, seen.beacon.imag)
    distance = np.sqrt(np.square(away).sum(axis=1) + seen.height**2 + 1e-6)
    h[:, :2], h[:, SOUND], h[:, OFFSET] = away / distance[:, None], distance, 1.0
    cross = (p @ h[..., None])[..., 0]
    radial = np.einsum("ni,nij,nj->n", h[:, :2], p[:, :2, :2], h[:, :2])
    bend = 0.5 * (p[:, 0, 0] + p[:, 1, 1] - radial) / distance  # the curvature of the circle
    total = (h * cross).sum(axis=1) + seen.variance + 3.0 * bend**2
    excess = seen.distance - distance * (1.0 + means[:, SOUND]) - means[:, OFFSET]
    sound = (1.0 - echoes) * np.exp(-0.5 * excess**2 / total) / np.sqrt(math.tau * total) + 1e-300
    wrong = echoes / (_ECHO_LENGTH + np.abs(excess)) * np.where(excess > 0.0, 1.0, _SHORT)
    share, gain = sound / (sound + wrong), cross / total[:, None]
    means = means + gain * (share * excess)[:, None]
    change = share * ((1.0 - share) * excess**2 - total)
    p = p + change[:, None, None] * gain[:, :, None] * gain[:, None]
    after = weights * (sound + wrong) ** (1.0 / _CAUTION)
    verdict = float(weights @ sound / (weights @ (sound + wrong))), float(weights @ excess)
    return _prune(after, means, p), *verdict


def merge(old: Bank, new: Bank, share: float) -> Bank:
    """Merge two banks, and give the fraction `share` of the weight to the new bank."""
    weights = np.concatenate([(1.0 - share) * old.weights, share * new.weights])
    return _prune(weights, *map(np.concatenate, zip(old[1:], new[1:], strict=True)))


def _prune(weights: Array, means: Array, covariances: Array) -> Bank:
    kept = np.argsort(-weights, kind="stable")[:_MOST]
    kept = kept[weights[kept] > _NEGLIGIBLE * weights.sum()]
    return Bank(weights[kept] / weights[kept].sum(), means[kept], covariances[kept])
