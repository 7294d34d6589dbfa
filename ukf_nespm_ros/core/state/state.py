"""The `State`: all that the filter remembers at one moment. It is never changed in place."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..filter import Gaussian, Layout, swing_about
from ..ins import Array, east_north
from ..ins.algebra import Vector, add, inverse, rotate, vector
from ..ins.solution import GYRO_BIAS, HEIGHT, PAPER, POSITION, VELOCITY, attitude_of, geodetic
from ..problems import Notice, Value
from .alignment import Alignment, Search
from .evidence import Evidence
from .frames import Frames
from .imu import ImuTrack
from .measures import SPEEDS, Measures
from .tracks import Track

_AWASH_DEPTH = 0.1
"""The depth in m that a change of air pressure can imitate."""
ABOVE_SURFACE = 1.0
"""A height above the surface, in m, that neither waves nor air pressure can explain."""
_HOISTING_TIME = 60.0
"""The shortest time in s in which a vehicle can get from bottom lock to a deck."""


class Conflict(NamedTuple):
    """The resets to one sensor that leave open whether the filter had been right."""

    measures: Measures
    size: Array
    """Their sum, in the sensor's unit."""
    t: float
    place: complex
    drift: float
    """The time and the position of the last one, and the error in m that earlier ones may have
    caused by then."""
    proof: float
    """The time in s for which positions must agree with the filter to settle it."""


class Allowance(NamedTuple):
    """Uncertainty that is reported, but not filtered."""

    start: float = 0.0
    """The variance in m^2 of the start position in the map, until a position is measured."""
    depth_conflict: float = 0.0
    """The distance in m by which the filter was reset to a depth sensor that it had found
    faulty."""
    conflicts: Mapping[str, Conflict] = {}
    """The same for each sensor of a velocity, a heading or a position."""


class State(NamedTuple):
    """All that a replay or a resume needs."""

    t: float
    gaussian: Gaussian
    frames: Frames
    alignment: Alignment
    imu: ImuTrack
    tracks: Mapping[str, Track] = {}
    """The record of each aiding sensor that has sent a valid sample."""
    evidence: Evidence = Evidence()
    allowance: Allowance = Allowance()
    switches: Mapping[str, bool] = {}
    """The sensors and pseudo-measurements that were switched on or off while running."""
    notices: tuple[Notice, ...] = ()
    """What the present step has to report. `step` moves it to its outcome."""

    # Changed copies

    def with_estimate(
        self, t: float, gaussian: Gaussian, imu: ImuTrack, evidence: Evidence
    ) -> "State":
        """Return the state after a prediction or an update. This is faster than `_replace`."""
        return State(
            t,
            gaussian,
            self.frames,
            self.alignment,
            imu,
            self.tracks,
            evidence,
            self.allowance,
            self.switches,
            self.notices,
        )

    def with_frames(self, **changes: Any) -> "State":
        """Return the state with some fields of `frames` changed."""
        return self._replace(frames=self.frames._replace(**changes))

    def with_alignment(self, **changes: Any) -> "State":
        """Return the state with some fields of `alignment` changed."""
        return self._replace(alignment=self.alignment._replace(**changes))

    def with_imu(self, **changes: Any) -> "State":
        """Return the state with some fields of `imu` changed."""
        imu = self.imu._replace(**changes)
        return self.with_estimate(self.t, self.gaussian, imu, self.evidence)

    def with_evidence(self, **changes: Any) -> "State":
        """Return the state with some fields of `evidence` changed."""
        return self._replace(evidence=self.evidence._replace(**changes))

    def with_allowance(self, **changes: Any) -> "State":
        """Return the state with some fields of `allowance` changed."""
        return self._replace(allowance=self.allowance._replace(**changes))

    def with_track(self, name: str, track: Track) -> "State":
        """Return the state with a new record for one sensor."""
        return State(
            self.t,
            self.gaussian,
            self.frames,
            self.alignment,
            self.imu,
            {**self.tracks, name: track},
            self.evidence,
            self.allowance,
            self.switches,
            self.notices,
        )

    def with_layout(self, layout: Layout) -> "State":
        """Return the state with other priors for the same rows."""
        return self._replace(gaussian=self.gaussian._replace(layout=layout))

    def with_notice(self, code: str, sensor: str = "", **values: Value) -> "State":
        """Return the state with one more notice for the user."""
        return self._replace(notices=(*self.notices, Notice(self.t, code, sensor, values)))

    # The estimate

    @property
    def solution(self) -> Array:
        """The navigation solution, as one column."""
        return self.gaussian.solution

    @property
    def covariance(self) -> Array:
        """The covariance of the error state."""
        return self.gaussian.covariance

    @property
    def layout(self) -> Layout:
        """The rows and priors of the sensors' states."""
        return self.gaussian.layout

    @property
    def search(self) -> Search | None:
        """The search for north, or None if north is known."""
        return self.alignment.search

    @property
    def down(self) -> Array:
        """The downward unit vector, in the IMU's frame."""
        return np.array(rotate(inverse(attitude_of(self.solution)), (0.0, 0.0, 1.0)))

    @property
    def vertical_bias_variance(self) -> float:
        """The variance of the gyro bias about the vertical, in (rad/s)^2."""
        down = self.down
        return float(down @ self.covariance[GYRO_BIAS:PAPER, GYRO_BIAS:PAPER] @ down)

    @property
    def heading_noise(self) -> float:
        """The variance that the gyros' noise adds to the heading, in rad^2/s."""
        return float(np.square(self.down) @ self.imu.noise[3:])

    @property
    def z(self) -> float:
        """The height in m of the solution's anchor above z = 0."""
        return self.gaussian.solution.item(HEIGHT) - self.frames.level

    @property
    def speed(self) -> float:
        """The speed over the ground in m/s."""
        item = self.gaussian.solution.item
        return math.hypot(item(VELOCITY), item(VELOCITY + 1), item(VELOCITY + 2))

    @property
    def swing(self) -> Array:
        """The second moment (north, east) of the position error that an unknown north adds."""
        if search := self.alignment.search:
            return swing_about(search.pivot, self.solution, search.sd)
        return np.zeros((2, 2))

    def sd(self, row: int) -> float:
        """Return the standard deviation of one error state."""
        return math.sqrt(self.gaussian.covariance.item(row, row))

    def place_of(self, lever: Vector = (0.0, 0.0, 0.0)) -> Vector:
        """Return latitude, longitude and height of a point on the vehicle, or of the IMU."""
        solution = self.gaussian.solution
        imu = vector(solution[POSITION : POSITION + 3, 0].tolist())
        return vector(geodetic(solution, add(imu, rotate(attitude_of(solution), lever))))

    def position_of(self, lever: Vector = (0.0, 0.0, 0.0)) -> complex:
        """Return the point of `place_of` as east + i north in the map frame."""
        return east_north(self.frames.origin, self.place_of(lever))

    def in_odom(self, position: complex) -> complex:
        """Transform a position from the map frame to odom."""
        return self.frames.odom.apply(position)

    # The sensors

    def tracks_of(self, *measures: Measures) -> list[Track]:
        """Return the records of the sensors seen so far that measure any of these quantities."""
        return [each for each in self.tracks.values() if each.measures in measures]

    def has_fused(self, *measures: Measures) -> bool:
        """Return whether any of these quantities has ever been fused."""
        return self.measured_until(*measures) > -math.inf

    def fused_at(self, name: str) -> float:
        """Return when a sensor's last sample was fused."""
        return self.tracks[name].fused_at if name in self.tracks else -math.inf

    def measured_until(self, *measures: Measures) -> float:
        """Return when the last fused sample of any of these quantities times out."""
        until = -math.inf
        for each in self.tracks.values():
            if each.measures in measures and each.fused_at + each.timeout > until:
                until = each.fused_at + each.timeout
        return until

    def tolerance(self, name: str, share: float, unit: float) -> float:
        """Return the offset that is tolerated for a suspect, in usual fault sizes.

        This is `share`, or the sensor's `Noise.swing` if that is larger.
        """
        return max(share, self.tracks[name].noise.swing / unit) if name in self.tracks else share


def is_locked(state: State) -> bool:
    """Return whether a sensor currently measures the velocity over the ground."""
    return state.t <= state.measured_until(Measures.VELOCITY)


def is_placed(state: State) -> bool:
    """Return whether a sensor currently measures the position."""
    fixes = state.tracks_of(Measures.POSITION)
    return any(state.t - each.fused_at < each.history.max_interval < math.inf for each in fixes)


def is_out_of_water(state: State, depth: float | None = None) -> bool:
    """Return whether the depth is about zero and no velocity has been measured for a long time.

    If `depth` is not given, the last measured depth is used.
    """
    if depth is None:
        values = [each.history.value for each in state.tracks_of(Measures.DEPTH)]
        depth = max([value[0] for value in values if value] or [math.inf])
    return depth < _AWASH_DEPTH and state.t > state.measured_until(*SPEEDS) + _HOISTING_TIME
