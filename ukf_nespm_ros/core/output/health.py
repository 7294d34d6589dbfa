"""Keeps the books that a Status is made from."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from ..mission.tally import Tally
from ..model import earth
from ..model.algebra import Vector, quaternion, rotate, vector
from ..model.belief import Belief
from ..model.frames import Placement
from ..model.solution import ACCEL_BIAS, GYRO_BIAS, PAPER, QUATERNION
from ..parameters import Parameters
from ..sensors.imu import LEAP, Intake
from ..sensors.imu_units import ImuCheck
from ..sensors.life_cycle import FUSED, OUT_OF_RANGE, REPEATED, RESET, STUCK, Record
from .findings import about_aid, about_belief
from .status import Finding, Status


class Health:
    """Counts and events of one Navigator, across its restarts."""

    def __init__(self, parameters: Parameters, intake: Intake) -> None:
        self._parameters, self._intake = parameters, intake
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally, imu=Tally(), dvl=Tally())
        self.imu_check = ImuCheck()
        self._events: dict[str, tuple[int, float]] = {}
        self._gaps = self._leaps = 0
        self._longest_gap, self._gap_at = 0.0, -math.inf

    def count(self, record: Record, sign: int = 1) -> None:
        """Add what became of a measurement, or take it back."""
        self.tallies[record.aid].count(record, sign, self._intake.last)

    def happened(self, text: str) -> None:
        """Note an event that deserves a warning."""
        self._events[text] = self._events.get(text, (0, 0.0))[0] + 1, self._intake.last

    def gap(self, seconds: float) -> None:
        """Note a gap in the IMU's samples."""
        self._gaps, self._leaps = self._gaps + 1, self._leaps + (seconds > LEAP)
        self._longest_gap, self._gap_at = max(self._longest_gap, seconds), self._intake.last

    def check_start(self, belief: Belief, force: Vector) -> None:
        """Warn when gravity does not point where the initial attitude says."""
        down = rotate(quaternion(belief.solution[QUATERNION : QUATERNION + 4, 0]), force)
        tilt = math.atan2(math.hypot(down[0], down[1]), -down[2])
        expected = 0.3 + 3.0 * max(self._parameters.initial.rpy_sd[:2])
        if math.hypot(*force) > 0.5 * earth.STANDARD_GRAVITY and tilt > expected:
            self.happened(
                f"gravity is {math.degrees(tilt):.0f} degrees from where initial.rpy and imu.rpy"
                " put it: check the axis convention (forward-right-down is imu.rpy [3.14159, 0, 0])"
            )

    def status(self, belief: Belief | None, places: Mapping[str, Placement]) -> Status:
        """Return the picture at the newest IMU sample."""
        now = self._intake.last
        findings = [*self.imu_check.findings(), *self._about_imu(now)]
        sensors = {}
        for name, tally in self.tallies.items():
            if name == "imu":
                dropped = self._intake.dropped
                tally.outcomes = dropped.copy()
                tally.outcomes[FUSED] = tally.received - dropped.total()
                sensors[name] = tally.status(0.0)
            else:
                sensors[name] = tally.status(
                    now - belief.remembered(name).fused_at if belief else math.inf
                )
                findings += about_aid(name, tally, now, self._parameters)
        for text, (count, t) in self._events.items():
            times = f" ({count} times)" if count > 1 else ""
            findings.append(Finding("warning", text + times, abs(now - t)))
        dvl = self.tallies["dvl"]
        overdue = self.tallies["imu"].span > self._parameters.dvl.timeout
        if overdue and not dvl.outcomes[FUSED] + dvl.outcomes[RESET]:
            text = f"no DVL velocity has been fused, of {dvl.received} samples received"
            findings.append(Finding("warning", text))
        if belief is None:
            return Status("aligning", False, None, _ZERO, _ZERO, sensors, tuple(findings))

        findings += about_belief(belief, now, self._parameters, places)
        reckoning = sensors["dvl"].age > self._parameters.dvl.timeout
        latitude, longitude = np.degrees(belief.datum.origin[:2]).tolist()
        return Status(
            "aligning"
            if now < belief.aligned_at
            else "dead reckoning"
            if reckoning
            else "navigating",
            belief.search is None,
            (latitude, longitude) if belief.datum.on_earth else None,
            vector(belief.solution[ACCEL_BIAS:GYRO_BIAS, 0]),
            vector(belief.solution[GYRO_BIAS:PAPER, 0]),
            sensors,
            tuple(findings),
        )

    def _about_imu(self, now: float) -> Iterator[Finding]:
        dropped, received = self._intake.dropped, self.tallies["imu"].received
        if dropped:
            counts = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
            text = f"imu: {dropped.total()} of {received} samples dropped ({counts})"
            hopeless = dropped[OUT_OF_RANGE] > max(10, 0.5 * received)
            if hopeless:
                text += "; stamps must be in seconds, and see imu.accel_scale and imu.gyro_scale"
            elif dropped[STUCK]:
                text += "; its readings froze, and there is no estimate for that time"
            elif dropped[REPEATED] > 0.2 * received:
                text += "; the driver's clock is too coarse, so mend its stamps"
            age = now - self._intake.dropped_at if now > -math.inf else 0.0
            yield Finding("error" if hopeless else "warning", text, age)
        if self._gaps:
            text = (
                f"imu: {self._gaps} gaps or jumps of its stamps beyond imu.max_interval, the"
                f" longest {self._longest_gap:.2f} s; the covariance was widened for each"
            )
            hopeless = self._leaps > max(10, 0.5 * received)
            text += ". Stamps must be in seconds" if hopeless else ""
            yield Finding("error" if hopeless else "warning", text, abs(now - self._gap_at))


_ZERO = 0.0, 0.0, 0.0
