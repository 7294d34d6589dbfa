"""From counts to plain words: what is wrong with an aid or the set-up, and what mends it."""

import math
import statistics
from collections.abc import Iterator, Mapping

from ..mission.tally import Tally
from ..model.algebra import compose, inverse, quaternion, rotate
from ..model.belief import Belief
from ..model.frames import Placement
from ..model.solution import LATITUDE, QUATERNION
from ..parameters import Parameters
from ..sensors.depth import WRONG_UNIT
from ..sensors.dvl import WATER_TRACK
from ..sensors.heading import WRONG_FRAME
from ..sensors.life_cycle import (
    EARLY,
    FUSED,
    GATED,
    LATE,
    NOT_FINITE,
    OUT_OF_RANGE,
    REPEATED,
    RESET,
    STUCK,
    ZEROS,
)
from .status import Finding

_REMEDIES = {
    WRONG_UNIT: "check the pressure's units: set depth.pressure_scale to 1000 for kPa or 100 for"
    " mbar, or depth.surface_pressure to 0 for gauge pressure",
    WRONG_FRAME: "the IMU's orientation may be in the other world frame: check heading.frame",
    WATER_TRACK: "only bottom track is fused",
    ZEROS: "the driver probably sends zeros when it loses bottom lock",
    STUCK: "the driver is repeating its last value",
    NOT_FINITE: "they hold NaN or infinity",
    OUT_OF_RANGE: "they are markers for an invalid value, or in other units",
    REPEATED: "they carry the stamp of the sample before",
}
_SUSPECTS = {
    "dvl": "check the axis convention in dvl.rpy and imu.rpy (forward-right-down is"
    " [3.14159, 0, 0]), then dvl.time_offset, dvl.scale, imu.gyro_scale and the noise levels;"
    " `ukf-nespm calibrate` fits the DVL's",
    "depth": "check depth.position, depth.pressure_scale and depth.sd, and the z axis of dvl.rpy",
    "fix": "check origin.latitude, origin.longitude, initial.rpy, fix.position and fix.sd",
    "heading": "check heading.declination, heading.frame and heading.sd",
}


def about_aid(name: str, tally: Tally, now: float, parameters: Parameters) -> Iterator[Finding]:
    """Name what is wrong with one aid."""
    outcomes = tally.outcomes
    age = {outcome: max(0.0, now - t) for outcome, t in tally.last_seen.items()}
    for reason, remedy in _REMEDIES.items():
        if outcomes[reason]:
            text = f"{name}: {outcomes[reason]} samples refused ({reason}); {remedy}"
            # Gauge pressure passes for absolute once the vehicle is deep enough, but is 10 m off.
            lasting = reason == WRONG_UNIT and outcomes[reason] >= 10
            yield Finding("warning", text, 0.0 if lasting else age[reason])

    yield from _about_clock(name, tally, age, parameters)

    compared = outcomes[FUSED] + outcomes[GATED]
    ratio = tally.status(0.0).test_ratio
    if compared >= 10 and (
        max(outcomes[GATED] / compared, tally.recent_gated) > 0.1 or ratio > 2.5
    ):
        text = (
            f"{name}: it disagrees with the other sensors ({outcomes[GATED]} of {compared} samples"
            f" outside the gate, test ratio {ratio:.1f}); {_SUSPECTS[name]}"
        )
        yield Finding("warning", text, 0.0 if ratio > 2.5 else age[GATED])
    if outcomes[RESET]:
        text = (
            f"{name}: the filter was reset onto it {outcomes[RESET]} times, after a lasting"
            f" disagreement; if that recurs, {_SUSPECTS[name]}"
        )
        yield Finding("warning", text, age[RESET])


def _about_clock(
    name: str, tally: Tally, age: Mapping[str, float], parameters: Parameters
) -> Iterator[Finding]:
    leads, slack = tally.leads, max(2.0, parameters.filter.max_delay)
    offset = getattr(getattr(parameters, name), "time_offset", 0.0)
    all_late = tally.outcomes[LATE] == tally.received >= 3
    lead = statistics.median(leads) if len(leads) >= 3 or all_late else 0.0
    if (lead > 0.0 and min(leads) > slack) or lead < -parameters.filter.max_delay:
        text = (
            f"{name}: its stamps are {abs(lead):.1f} s {'ahead of' if lead > 0.0 else 'behind'}"
            f" the IMU's, so the two are on different clocks: set {name}.time_offset to about"
            f" {offset - lead:.1f}, or raise filter.max_delay if it is only slow"
        )
        yield Finding("warning", text)
    elif tally.lead > slack:
        text = (
            f"{name}: its stamps run {tally.lead:.1f} s past the IMU's last usable one. Either the"
            f" IMU has stopped, or the clocks differ and {name}.time_offset should be about"
            f" {offset - tally.lead:.1f}"
        )
        yield Finding("warning", text)
    elif missed := tally.outcomes[LATE] + tally.outcomes[EARLY]:
        text = (
            f"{name}: {missed} samples were off the IMU's clock by more than filter.max_delay;"
            f" if it has a clock of its own, set {name}.time_offset"
        )
        yield Finding("warning", text, min(age.get(LATE, math.inf), age.get(EARLY, math.inf)))


def about_belief(
    belief: Belief, now: float, parameters: Parameters, places: Mapping[str, Placement]
) -> Iterator[Finding]:
    """Name what the present belief lacks, or what looks wrong in it."""
    if parameters.origin.latitude is None and not belief.datum.on_earth:
        text = (
            "no latitude is known, so the Earth's rate is left out: a good gyro cannot find north,"
            " and heading drifts by up to 15 degrees an hour. Set origin.latitude"
        )
        yield Finding("note", text)
    if belief.search is not None:
        text = (
            "heading is relative: north is not known yet, and the covariance says so. Fixes under"
            " way, a good gyro, heading.enabled, initial.rpy or set_pose would give it"
        )
        yield Finding("note", text)
    if parameters.filter.states == "paper":
        yield Finding("note", "filter.states is paper: position has no covariance and no aiding")
    if abs(belief.solution[LATITUDE, 0]) > math.radians(89.0):
        yield Finding(
            "error", "the vehicle is within a degree of a pole, where north-east-down fails"
        )

    q_nb = quaternion(belief.solution[QUATERNION : QUATERNION + 4, 0])
    if rotate(compose(q_nb, inverse(places["base"].from_imu)), (0.0, 0.0, 1.0))[2] > -0.3:
        text = (
            "base_link is upside down or on its side. If the vehicle is not, the IMU has another"
            " axis convention: set imu.rpy (forward-right-down is [3.14159, 0, 0])"
        )
        yield Finding("warning", text)
    for name, patience in (("dvl", 5.0), ("depth", 10.0)):
        seconds, end = belief.remembered(name).constant
        if seconds > patience:
            what = "velocity" if name == "dvl" else "pressure"
            text = (
                f"{name}: the {what} has been constant for {seconds:.0f} s and was fused; unless"
                " the vehicle was still or simulated, the sensor was stuck"
            )
            yield Finding("warning", text, now - end)
