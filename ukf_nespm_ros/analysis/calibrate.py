"""Fits the DVL's clock, mount and scale, and the noise levels, to the filter's own innovations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import ImuBlock, InputError, Navigator, Parameters
from ..core.aiding import FUSED, Record
from ..core.algebra import to_rpy
from ..core.compiled import Array
from ..core.navigator import observe
from ..logs import Log
from .excerpt import Excerpt, liveliest
from .mount_search import MountSearch


class _Unknown(NamedTuple):
    unit: str
    step: float
    """for finite differences"""
    prior: float
    """a spread so wide that it only keeps the hidden unknowns in place"""
    revealed: float
    """the standard deviation below which the fit is used"""
    manoeuvre: str


_TURNS, _TILTS = "turn both ways, briskly", "pitch and roll by 20 degrees or more"
_SPEEDS, _LONGER = "start, stop and turn at speed", "a longer log, or one with DVL outages"
_UNKNOWNS = (  # time offset, turn about x, y, z, position x, y, z, scale
    _Unknown("s", 0.02, 0.5, 0.03, _SPEEDS),
    _Unknown("rad", 0.005, 0.5, 0.02, "move sideways or vertically, with starts and stops"),
    _Unknown("rad", 0.005, 0.5, 0.02, "start and stop, or dive and climb at speed"),
    _Unknown("rad", 0.005, 0.5, 0.02, _SPEEDS),
    _Unknown("m", 0.02, 2.0, 0.06, _TURNS),
    _Unknown("m", 0.02, 2.0, 0.06, _TURNS),
    _Unknown("m", 0.02, 2.0, 0.06, _TILTS),
    _Unknown("", 0.005, 0.2, 0.01, _SPEEDS),
    # The noise of the DVL, the accelerometers and the gyros, as logarithms.
    _Unknown("m/s", 0.1, 3.0, 0.3, _LONGER),
    _Unknown("m/s^2/sqrt(Hz)", 0.1, 3.0, 0.3, _LONGER),
    _Unknown("rad/s/sqrt(Hz)", 0.1, 3.0, 0.3, _LONGER),
)
_NOISE = 8
_SETTLING = 5.0
"""s of innovations that are left out, as they show the start more than the sensors"""
_OUTLIER = 4.0
_WHILE_FITTING: dict[str, Any] = {
    "filter.gate": 1.0,
    "filter.process_noise": "fixed",
    "filter.states": "full",
    "filter.propagation": "nespm",
    "filter.draw_interval": 1.0,
    "dvl.scale_sd": 0.0,
    "dvl.rpy_sd": 0.0,
}


@dataclass(frozen=True)
class Calibration:
    """The fitted parameters, and what to tell the user."""

    parameters: Parameters
    lines: list[str]


class _Problem:
    """The innovations of one excerpt, as a function of changes to the given parameters."""

    def __init__(self, excerpt: Excerpt, base: Parameters, done: Callable[[], None]) -> None:
        self._excerpt, self.base, self._done = excerpt, base, done

    def parameters(self, x: Array) -> Parameters:
        dvl, imu, noise = self.base.dvl, self.base.imu, np.exp(x[_NOISE:])
        changes: dict[str, Any] = {
            "dvl.time_offset": dvl.time_offset + x[0],
            "dvl.scale": dvl.scale * math.exp(x[7]),
            "imu.accel_noise": min(imu.accel_noise * noise[1], 10.0),
            "imu.gyro_noise": min(imu.gyro_noise * noise[2], 1.0),
        }
        if self._excerpt.own_sd:
            changes["dvl.sd_scale"] = np.clip(dvl.sd_scale * noise[0], 1e-3, 1e3)
        else:
            changes["dvl.sd"] = np.clip(dvl.sd * noise[0], 1e-4, 10.0)
        if x[1:4].any():
            changes["dvl.rpy"] = _rpy(
                Rotation.from_rotvec(x[1:4]) * Rotation.from_euler("xyz", dvl.rpy)
            )
        changes["dvl.position"] = np.clip(np.add(dvl.position or 0.0, x[4:7]), -100.0, 100.0)
        return self.base.updated(changes)

    def innovations(self, x: Array) -> tuple[Array, Array]:
        """Return residuals and covariances by DVL sample; NaN for those that were not fused."""
        parameters = self.parameters(x).updated(_WHILE_FITTING | self._excerpt.start)
        navigator, samples = Navigator(parameters), self._excerpt.dvl
        records: list[Record] = []
        observe(navigator, lambda _, final: records.extend(final))
        stamps = np.array([sample.t for sample in samples]) + parameters.dvl.time_offset
        imu, done = self._excerpt.imu, 0
        for first in range(0, len(imu), 2000):  # the DVL is handed in early, so nothing rewinds
            rows = imu[first : first + 2000]
            while done < len(samples) and stamps[done] <= rows[-1, 0]:
                navigator.add(samples[done])
                done += 1
            navigator.add(ImuBlock(rows))
        navigator.reset()
        residuals, covariances = (
            np.full((len(samples), 3), np.nan),
            np.tile(np.eye(3), (len(samples), 1, 1)),
        )
        for record in records:
            if record.outcome == FUSED and record.innovation and record.t > imu[0, 0] + _SETTLING:
                k = stamps.searchsorted(record.t)
                residuals[k], covariances[k] = (
                    record.innovation.residual,
                    record.innovation.covariance,
                )
        self._done()
        return residuals * math.exp(-x[7]), covariances


def calibrate(log: Log, done: Callable[[], None] = lambda: None) -> Calibration:
    """Fit what the log's motion reveals and leave the rest as given. `done` hears of each pass."""
    excerpt = liveliest(log)
    _check_imu(excerpt)
    given = _Problem(excerpt, excerpt.parameters, done)
    problem = _Problem(excerpt, _first_guess(excerpt), done)
    everything = np.arange(len(_UNKNOWNS))
    x, _ = _fit(problem, np.zeros(len(_UNKNOWNS)), everything[:_NOISE], 1)
    x, _ = _fit(problem, x, everything[_NOISE:], 3)
    x, sd = _fit(problem, x, everything, 3)
    revealed = sd < [unknown.revealed for unknown in _UNKNOWNS]
    revealed[:_NOISE] &= _excited(excerpt, problem.parameters(x))
    if not revealed.all():
        kept = {"dvl.time_offset": revealed[0], "dvl.rpy": revealed[1:4].any()}
        values = excerpt.parameters.to_dict()
        problem.base = problem.base.updated({k: values[k] for k, used in kept.items() if not used})
        x, _ = _fit(problem, np.where(revealed, x, 0.0), everything[revealed], 1)

    fitted = problem.parameters(x)
    before, after = (_rms(each.innovations(at)[0]) for each, at in ((given, 0.0 * x), (problem, x)))
    lines = [
        f"Fitted on {np.ptp(excerpt.imu[:, 0]):.0f} s and {len(excerpt.dvl)} DVL samples."
        f" RMS of the DVL's innovations: {before:.4f} m/s as given, {after:.4f} m/s fitted.",
        *_describe(excerpt, fitted, sd, revealed),
    ]
    return Calibration(fitted, lines)


def _excited(excerpt: Excerpt, fitted: Parameters) -> Array:
    """Say for which of the geometric unknowns the motion stands out from the sensors' noise.

    The fit alone cannot tell: noise in the IMU looks to it like motion that the DVL did not see.
    """
    t = np.array([each.t for each in excerpt.dvl])
    velocity = np.array([each.velocity for each in excerpt.dvl])
    lag = max(3, round(3.0 / np.median(np.diff(t))))
    changes = np.mean((velocity[lag:] - velocity[:-lag]) ** 2) > np.mean(
        np.diff(velocity, 2, axis=0) ** 2
    )
    rates = Rotation.from_euler("xyz", fitted.imu.rpy).apply(excerpt.imu[:, 4:])
    across = [np.sum(v) - v for v in (rates.var(axis=0), 0.5 * np.diff(rates, axis=0).var(axis=0))]
    return np.array([changes] * 4 + list(across[0] > 5.0 * across[1]) + [changes])


def _check_imu(excerpt: Excerpt) -> None:
    navigator = Navigator(excerpt.parameters.updated(_WHILE_FITTING | excerpt.start))
    navigator.add(ImuBlock(excerpt.imu[excerpt.imu[:, 0] < excerpt.imu[0, 0] + 12.0]))
    for finding in navigator.status().findings:
        if finding.level == "error":
            raise InputError(finding.text)


def _first_guess(excerpt: Excerpt) -> Parameters:
    dvl = excerpt.parameters.dvl
    to_base = Rotation.from_euler("xyz", excerpt.parameters.imu.rpy)
    given = to_base.inv() * Rotation.from_euler("xyz", dvl.rpy)
    rows = np.array([(each.t, *np.multiply(each.velocity, dvl.scale)) for each in excerpt.dvl])
    offset, to_imu = MountSearch(excerpt.imu, rows).best(
        dvl.time_offset, given, to_base.inv().apply([0, 0, 1])
    )
    changes = {} if to_imu is given else {"dvl.rpy": _rpy(to_base * to_imu)}
    return excerpt.parameters.updated({"dvl.time_offset": offset, **changes})


def _fit(problem: _Problem, x: Array, free: Array, iterations: int) -> tuple[Array, Array]:
    """Raise the innovations' likelihood by Fisher scoring. Return the point and its deviations."""
    x, sd = x.copy(), np.full(len(x), np.inf)
    prior = np.array([_UNKNOWNS[k].prior for k in free]) ** -2.0
    for _ in range(iterations if len(free) else 0):
        residuals, covariances = problem.innovations(x)
        moved = [problem.innovations(x + _UNKNOWNS[k].step * np.eye(len(x))[k]) for k in free]
        good = np.isfinite([residuals, *(each for each, _ in moved)]).all(axis=(0, 2))
        if good.sum() < 10:
            raise InputError("too few DVL samples could be fused: `ukf-nespm run` says why")
        whiten = np.linalg.inv(np.linalg.cholesky(covariances[good]))
        r = np.einsum("nij,nj->ni", whiten, residuals[good])
        size = np.linalg.norm(r, axis=1)
        weight = np.minimum(1.0, _OUTLIER * max(1.0, 0.65 * np.median(size)) / (size + 1e-12))[
            :, None
        ]
        r, slopes = r * weight, []
        for k, (other, other_covariances) in zip(free, moved, strict=True):
            by_r = np.einsum("nij,nj->ni", whiten, (other - residuals)[good]) * weight
            by_s = whiten @ (other_covariances - covariances)[good] @ whiten.transpose(0, 2, 1)
            slopes.append(
                np.concatenate([by_r.ravel(), by_s.ravel() * 0.5**0.5 * (k >= _NOISE)])
                / _UNKNOWNS[k].step
            )
        surplus = np.eye(3) - r[:, :, None] * r[:, None, :]
        jacobian, misfit = np.array(slopes), np.concatenate([r.ravel(), surplus.ravel() * 0.5**0.5])
        covariance = np.linalg.inv(jacobian @ jacobian.T + np.diag(prior))
        step = -covariance @ (jacobian @ misfit + prior * x[free])
        # Scoring is linear in a variance, not in its logarithm.
        step = np.where(free >= _NOISE, 0.5 * np.log(np.maximum(1.0 + 2.0 * step, 0.1)), step)
        x[free] += np.clip(step, -(prior**-0.5), prior**-0.5)
        sd[free] = np.sqrt(np.diag(covariance))
        if (np.abs(step) < 0.5 * sd[free]).all():
            break
    return x, sd


def _describe(
    excerpt: Excerpt, fitted: Parameters, sd: Array, revealed: Sequence[bool] | Array
) -> list[str]:
    dvl, imu = fitted.dvl, fitted.imu
    turn = (
        Rotation.from_euler("xyz", dvl.rpy)
        * Rotation.from_euler("xyz", excerpt.parameters.dvl.rpy).inv()
    )
    noise = ("dvl.sd_scale", dvl.sd_scale) if excerpt.own_sd else ("dvl.sd", dvl.sd)
    values = [
        ("dvl.time_offset", dvl.time_offset),
        *(
            (f"dvl.rpy, turned about {axis}", angle)
            for axis, angle in zip("xyz", turn.as_rotvec(), strict=True)
        ),
        *(
            (f"dvl.position {axis}", each)
            for axis, each in zip("xyz", dvl.position or (), strict=True)
        ),
        ("dvl.scale", dvl.scale),
        *(noise, ("imu.accel_noise", imu.accel_noise), ("imu.gyro_noise", imu.gyro_noise)),
    ]
    lines = []
    for k, ((name, value), unknown) in enumerate(zip(values, _UNKNOWNS, strict=True)):
        unit = "" if name == "dvl.sd_scale" else unknown.unit
        spread = f"+- {sd[k] * (value if k >= _NOISE else 1.0):.2g} {unit}"
        kept = f"{unit} as given; to reveal it: {unknown.manoeuvre}".strip()
        shown = f"{value:.3f}" if k == 0 else f"{value:.4g}" if k >= _NOISE else f"{value:.4f}"
        lines.append(f"  {name:<24}{shown:>10} {spread if revealed[k] else kept}".rstrip())
    return [*lines, "dvl.rpy is now [{:.4f}, {:.4f}, {:.4f}].".format(*dvl.rpy or ())]


def _rpy(rotation: Rotation) -> Any:
    x, y, z, w = rotation.as_quat()
    return to_rpy((w, x, y, z))


def _rms(residuals: Array) -> float:
    return float(np.sqrt(np.nanmean(np.sum(residuals**2, axis=1))))
