"""The data of a run that a report needs, collected in bounded memory on a continuous clock."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from ...core import Estimate, InputError, Mount, Parameters
from ...core.engine import for_attitude
from ...core.filter import chi_square
from ...core.ins import Array
from ...core.ins.algebra import inverse, rotate, to_rpy
from ...core.ins.solution import ACCEL_BIAS, GYRO_BIAS, PAPER
from ...core.integrity import learned_imu_noise, noise_levels
from ...core.output import remove_clock_steps
from ...core.parameters import with_mounts
from ...core.sensors import FUSED, PASSED_OVER, RESET, Record, kind_named, placement
from ...core.state import Measures, State
from .phases import Phases, phases_of
from .route import Route
from .score import Score, errors
from .thinning import Series, Spans

_BATCH = 8192
"""The number of pending rows, of any kind, at which they are processed."""
_PHASE_STEP, _LEARNING_STEP = 0.2, 1.0
"""The intervals in s at which the filter state is sampled: for the phases, and for the estimated
sensor errors and current.
"""
_PAUSE = 3.0
"""The time in s without a fused sample above which a gap is shown."""
_LEFT_OUT = 1e4
"""The variance from which an axis counts as not measured by the sensor."""
_SENSED = Measures.VELOCITY, Measures.DEPTH, Measures.POSITION, Measures.RANGE
"""The kinds of measurement whose readings are shown beside the estimate."""


class Trace:
    """Collects a run's estimates, IMU rows, filter states and records.

    Call `settle` before reading its attributes.
    """

    def __init__(self, parameters: Parameters) -> None:
        attitude = parameters.imu.kind == "attitude"
        self._given = self._parameters = for_attitude(parameters) if attitude else parameters
        self._mounts: dict[str, Mount] = {}
        self.route, self.phases, self.score = Route(), Phases(), _Relay(self._add_compared)
        self.curves: defaultdict[str, dict[str, Series]] = defaultdict(dict)
        """The curves, by subject and label."""
        self.places: dict[tuple[str, bool], Series] = {}
        """The position readings and the reference track, by name and by a flag for rejection."""
        self.forward = Series(8000)
        """The forward pass, as rows of the time, a flag for degrees, and two coordinates."""
        self.beacons: dict[bool, Series] = {}
        """The beacon position of each range, by whether that position is in degrees."""
        self.used: defaultdict[str, Spans] = defaultdict(lambda: Spans(_PAUSE))
        self.rejected: defaultdict[tuple[str, str], Spans] = defaultdict(lambda: Spans(0.5))
        """Time spans with sample counts: `used` by sensor, and `rejected` by sensor and reason."""
        self.gaps = Spans(1e-6)
        """The gaps in the IMU data."""
        self.start, self.end, self.shift = math.nan, math.nan, 0.0
        """The IMU's first and last time, and the shift that is subtracted from a time to put it on
        the IMU's last clock. All are in s.
        """
        self._estimates: list[Estimate] = []
        self._compared: list[tuple[Estimate, Array]] = []
        self._imu: list[Array] = []
        self._rows: defaultdict[tuple[Any, ...], list[Any]] = defaultdict(list)
        self._heard: dict[str, float] = {}
        self._waiting, self._phase_at, self._learned_at = 0, -math.inf, -math.inf

    def add_estimates(self, estimates: Estimate) -> None:
        """Append estimates to the track."""
        self._estimates.append(estimates)
        self._wait(len(estimates))

    def add_imu(self, rows: Any, accepted: Array, shift: float) -> None:
        """Add a block of raw IMU rows or None, with the accepted stamps and the clock's shift."""
        if rows is None:
            rows = np.full((len(accepted), 7), math.nan)
        elif len(rows) != len(accepted):
            given = np.asarray(rows, dtype=float)
            found = dict(zip(given[::-1, 0].tolist(), given[::-1], strict=True))
            rows = [found.get(t, [math.nan] * 7) for t in accepted.tolist()]
        self._imu.append(block := np.array(rows, dtype=float))
        block[:, 0], self.shift = accepted + shift, shift
        self._wait(len(block))

    def add_mount(self, mount: Mount) -> None:
        """Record a sensor's lever arm and orientation from TF, unless the filter rejects them."""
        with suppress(InputError):
            mounts = self._mounts | {mount.sensor: mount}
            self._parameters, self._mounts = with_mounts(self._given, mounts.values()), mounts

    def add_history(self, states: list[State], records: list[Record]) -> None:
        """Add filter states and records that are final."""
        for state in states:
            for name, own in state.tracks.items():
                if own.measures in _SENSED and own.history.t != self._heard.get(name, -math.inf):
                    self._heard[name] = own.history.t
                    row = (
                        own.history.t,
                        *state.imu.gyro,
                        *own.history.value,
                        *chain(*own.beacons[:1]),
                    )
                    self._rows["read", name, own.measures, own.rejected].append(row)
            if state.t >= self._phase_at + _PHASE_STEP:
                self._phase_at = state.t
                self._rows["phase",].append((state.t, phases_of(state)))
                self._rows["forward",].append(_place_of(state, self._parameters))
            if state.t >= self._learned_at + _LEARNING_STEP:
                self._learned_at = state.t
                for subject, label, value in _learned(state, self._parameters):
                    self._rows["learned", subject, label].append((state.t, value))
        for name, t, outcome, seen, _ in (k for k in records if k.outcome != PASSED_OVER):
            self._rows["outcome", name, outcome].append(t)
            if seen is not None:
                row = t, seen.nis, *seen.residual.tolist(), *seen.covariance.diagonal().tolist()
                self._rows["seen", name, outcome in (FUSED, RESET), len(seen.residual)].append(row)
        for record in records:
            kind = kind_named(record.sensor) if record.outcome in (FUSED, RESET) else None
            if kind and kind.measures is Measures.POSITION:
                self.phases.add_position(record)
        self._wait(len(states) + len(records))

    def settle(self) -> None:
        """Process all pending data."""
        if self._imu:
            self._settle_imu(np.concatenate(self._imu))
        if self._estimates:
            self._settle_track(remove_clock_steps(Estimate.joined(self._estimates)))
        if compared := self._compared:
            estimates = remove_clock_steps(Estimate.joined([each for each, _ in compared]))
            self._settle_errors(estimates, np.concatenate([rows for _, rows in compared]))
        for (sort, *key), rows in self._rows.items():
            if sort == "phase":
                self.phases.add_states([t for t, _ in rows], [state for _, state in rows])
            elif sort == "forward":
                self.forward.add(np.array(rows))
            elif sort == "learned":
                t, values = np.array(rows).T
                self._draw(key[0], t, {key[1]: values}, 1000)
            else:
                settle: Any = {
                    "read": self._settle_readings,
                    "outcome": self._settle_outcomes,
                    "seen": self._settle_innovations,
                }
                settle[sort](np.array(rows, dtype=float), *key)
        self._imu, self._estimates, self._compared, self._waiting = [], [], [], 0
        self._rows.clear()

    def _add_compared(self, estimates: Estimate, reference: Array) -> None:
        self._compared.append((estimates, reference))
        self._wait(len(reference))

    def _wait(self, count: int) -> None:
        self._waiting += count
        if self._waiting >= _BATCH:
            self.settle()

    def _draw(self, subject: str, t: Array, columns: Any, most: int = 4000) -> None:
        for label, values in dict(columns).items():
            self.curves[subject].setdefault(label, Series(most)).add(t, values)

    def _settle_imu(self, rows: Array) -> None:
        t, imu = rows[:, 0], self._parameters.imu
        before = np.append(self.end, t[:-1])
        long = t - before > imu.max_interval
        self.gaps.add(before[long], t[long], np.ones(long.sum()))
        self.start, self.end = float(np.fmin(self.start, t[0])), float(t[-1])
        # Motion changes little between samples, so the differences measure the vibration.
        steps = np.diff(rows[:, 1:], axis=0) * np.repeat([imu.accel_scale, imu.gyro_scale], 3)
        first = np.flatnonzero(np.diff(np.floor(t[1:]), prepend=-math.inf))
        if len(first) and imu.kind != "attitude":
            counts = np.diff(first, append=len(steps))
            rms = np.sqrt(0.5 * np.add.reduceat(steps**2, first).T / counts)
            for subject, axes in (("accel vibration", rms[:3]), ("gyro vibration", rms[3:])):
                self._draw(subject, t[first], zip("xyz", axes, strict=True), 2000)

    def _settle_track(self, track: Estimate) -> None:
        self.route.add(track)
        t, sd = track.t, 3.0 * track.sd
        roll, pitch, yaw = np.degrees(to_rpy(tuple(track.orientation[:, [3, 0, 1, 2]].T)))
        self._draw("depth", t, {"estimate": -track.position[:, 2]})
        self._draw("velocity", t, zip(("forward", "left", "up"), track.velocity.T, strict=True))
        self._draw("compass", t, {"heading": (90.0 - yaw) % 360.0})
        self._draw("attitude", t, {"roll, starboard down": roll, "pitch, nose up": -pitch})
        bounds = {
            "position (m)": np.hypot(sd[:, 0], sd[:, 1]),
            "depth (m)": sd[:, 2],
            "velocity (m/s)": np.linalg.norm(sd[:, 6:], axis=1),
            "heading (°)": np.minimum(np.degrees(sd[:, 5]), 180.0),
            "tilt (°)": np.degrees(np.hypot(sd[:, 3], sd[:, 4])),
        }
        self._draw("uncertainty", t, bounds, 2000)

    def _settle_errors(self, estimates: Estimate, reference: Array) -> None:
        error, t = errors(estimates.motion, reference), estimates.t
        self.places.setdefault(("reference", False), Series()).add(t, reference[:, 1:3])
        for name, k in (("position", 0), ("attitude", 3), ("velocity", 6)):
            sizes = (np.linalg.norm(each[:, k : k + 3], axis=1) for each in (error, estimates.sd))
            self._draw(f"{name} error", t, {"error": next(sizes), "3 sigma": 3.0 * next(sizes)})

    def _settle_readings(self, rows: Array, name: str, measures: Measures, rejected: bool) -> None:
        t, gyro, value = rows[:, 0], rows[:, 1:4], rows[:, 4:]
        subject, most = f"{name} {'rejected ' * rejected}readings", 200 if rejected else 4000
        if measures is Measures.POSITION:
            self.places.setdefault((name, rejected), Series(min(most, 2000))).add(t, value[:, :2])
        elif measures is Measures.RANGE:
            for on_earth in (False, True):
                if (own := value[:, 4] == on_earth).any():
                    self.beacons.setdefault(on_earth, Series(2000)).add(t[own], value[own, 1:3])
        elif measures is Measures.DEPTH:
            self._draw(subject, t, {"readings": value[:, 0]}, most)
        elif value.shape[1] == 3:  # moved to base_link, for comparison with the estimate
            imu = self._parameters.imu
            own, base = placement(imu, getattr(self._parameters, name)), placement(imu)
            swing = np.cross(gyro, np.subtract(own.lever, base.lever))
            in_imu = np.array(rotate(inverse(own.from_imu), tuple(value.T))) - swing.T
            axes = rotate(base.from_imu, tuple(in_imu))
            self._draw(subject, t, zip(("forward", "left", "up"), axes, strict=True), most)

    def _settle_outcomes(self, t: Array, name: str, outcome: str) -> None:
        t = np.where(np.isfinite(t), t, np.nan_to_num(self.end))
        spans = self.used[name] if outcome in (FUSED, RESET) else self.rejected[name, outcome]
        spans.add(t, t, np.ones(len(t)))

    def _settle_innovations(self, rows: Array, name: str, fused: bool, size: int) -> None:
        t, residuals, variances = rows[:, 0], rows[:, 2 : 2 + size], rows[:, 2 + size :]
        absent = variances >= np.maximum(_LEFT_OUT, 100.0 * variances.min(axis=1, keepdims=True))
        residuals[absent], variances[absent] = math.nan, 0.0
        gate = chi_square(self._parameters.filter.gate, size)
        axes = zip(getattr(kind_named(name), "axes", ()), residuals.T, strict=False)
        subject, most = (f"{name} innovations", 4000) if fused else (f"{name} rejected", 200)
        self._draw(subject, t, axes, most)
        self._draw(f"{subject} ratio", t, {name: np.sqrt(rows[:, 1] / gate)}, most)
        if fused and gate < math.inf:
            self._draw(f"{name} gate", t, {"gate": np.sqrt(gate * variances.max(axis=1))}, 1000)


class _Relay(Score):
    """A score that passes the compared rows to a callback. `Score.keep` would store them all."""

    def __init__(self, hear: Callable[[Estimate, Array], None]) -> None:
        super().__init__()
        self._hear = hear

    def add(self, estimates: Estimate, reference: Array) -> None:
        super().add(estimates, reference)
        if len(reference):
            self._hear(estimates, reference)


def _place_of(state: State, parameters: Parameters) -> tuple[float, ...]:
    """Return a row of `Trace.forward`, with the longitude and latitude, or else with x and y."""
    lever = placement(parameters.imu).lever
    if state.frames.on_earth:
        latitude, longitude, _ = state.place_of(lever)
        return state.t, 1.0, math.degrees(longitude), math.degrees(latitude)
    place = state.position_of(lever)
    return state.t, 0.0, place.real, place.imag


def _learned(state: State, parameters: Parameters) -> Iterable[tuple[str, str, float]]:
    """Yield subject, label and value of the estimated biases, noise, scales and current."""
    values, rows = state.solution[:, 0].tolist(), state.layout.rows
    for k, axis in enumerate("xyz" if parameters.imu.kind != "attitude" else ""):
        yield "accel bias", axis, values[ACCEL_BIAS + k]
        yield "gyro bias", axis, values[GYRO_BIAS + k]
    if parameters.filter.process_noise == "adaptive" and len(state.covariance) > PAPER:
        for name, value in learned_imu_noise(state, parameters.imu).items():
            if given := getattr(parameters.imu, name.removeprefix("imu.")):
                yield "noise", name, value / given
    for name, own in state.tracks.items():
        stated, used = noise_levels(own)
        if stated > 0.0:
            yield "noise", name, used / stated
        if scale := rows.get((name, "scale")):
            yield "scale", name, 100.0 * values[scale.start]
    sea = rows.get(("", "current"))
    if sea and state.measured_until(Measures.WATER) > -math.inf:
        yield "current", "towards north", values[sea.start]
        yield "current", "towards east", values[sea.start + 1]
