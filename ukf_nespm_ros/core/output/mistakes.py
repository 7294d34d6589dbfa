"""The messages about mistakes in the set-up, and what these mistakes add to the covariance."""

import math
from collections.abc import Iterator

import numpy as np

from ..alignment import LEVEL_SD
from ..crosscheck import ACCEL, GYRO, IMU, CrossCheck, Mistake, Verdict
from ..filter import UNKNOWN_HEADING, Belief
from ..ins import Array
from ..ins.algebra import from_matrix, matrix, to_rpy
from ..ins.solution import HEIGHT
from ..integrity import depth_conflict
from ..problems import Finding
from ..sensors import FASTEST, Measures, Sensor, Suite
from ..timeline import Mission

_TRIADS = {ACCEL: "accelerometers", GYRO: "gyros"}
_TURNS = "Turn in both directions at speed, and start and stop"
_CLIMBS = "Dive and climb with bottom lock, at changing rates"
_SIDEWAYS = "Move sideways, up and down, with starts and stops"


def about_mistakes(check: CrossCheck, suite: Suite) -> Iterator[Finding]:
    """Give one finding for each mistake. It suggests a value only if no other cause fits."""
    for verdict in check.verdicts.values():
        mistake = verdict.mistake
        if verdict.rivals:
            yield Finding("warning", _undecided(verdict, suite), topic="open mistake")
            continue
        what, remedy = _named(mistake, suite)
        usable = mistake.kind == "clock" or check.can_undo(suite.sensors.get(mistake.suspect))
        meanwhile = "The filter corrects this" if usable else "The sensor is not used"
        text = f"{_owner(mistake.suspect)}: {what}. {meanwhile}; {remedy}"
        yield Finding("warning", text, topic="mistake")


def _undecided(verdict: Verdict, suite: Suite) -> str:
    own = verdict.mistake.suspect, verdict.mistake.kind
    if (IMU, "mount") in verdict.rivals:
        return (
            f"imu: its axes are turned by {_degrees(verdict.mistake)} degrees relative to those of"
            f" {own[0]}, and the vehicle does not seem to be upright and moving forward. The"
            " covariance allows for an error in either sensor. Check imu.rpy and then"
            f" {own[0]}.rpy (forward-right-down is [3.14159, 0, 0])"
        )
    suspects = [own, *sorted(verdict.rivals)]
    owners = list(dict.fromkeys(_owner(name) for name, _ in suspects))
    causes = ", or ".join(dict.fromkeys(_cause(name, kind) for name, kind in suspects))
    who = (
        f"{owners[0]}: it does not match the IMU"
        if owners != [IMU]
        else "imu: its readings do not match each other"
    )
    who = who if len(owners) == 1 else f"the readings of {' and '.join(owners)} do not match"
    move = _SIDEWAYS if len(owners) == 1 and own[1] in ("mount", "axes") else _TURNS
    if own[0] in suite.sensors and suite.sensors[own[0]].measures is Measures.DEPTH:
        move = _CLIMBS
    return (
        f"{who}, and the covariance allows for that. The cause is {causes}. {move}. That will show"
        " which cause it is"
    )


def _cause(name: str, kind: str) -> str:
    if name in _TRIADS:
        what = "a wrong scale" if kind == "scale" else "a reversed or swapped axis"
        return f"{what} of the IMU's {_TRIADS[name]}"
    if kind == "clock":
        return "the IMU's clock" if name == IMU else f"a wrong {name}.time_offset"
    if kind == "axes":
        return f"a reversed or swapped axis of {name}"
    return f"a wrong {name}.rpy" if kind == "mount" else f"a wrong unit or scale of {name}"


def _named(mistake: Mistake, suite: Suite) -> tuple[str, str]:
    """Return a description of the mistake, and the remedy."""
    name, sensor = mistake.suspect, suite.sensors.get(mistake.suspect)
    if mistake.kind == "clock":
        late = -mistake.shift
        remedy = f"add {late:.1f} to every other sensor's time_offset"
        if sensor:
            remedy = f"set {name}.time_offset to {sensor.time_offset - late:.1f}"
        how = "late" if late > 0.0 else "early"
        return f"its stamps are {abs(late):.1f} s too {how} relative to the other sensors", remedy
    if mistake.kind == "scale":
        what = (
            f"{'its gyros read' if name == GYRO else 'it reads'} {1.0 / mistake.scale:.2g} times"
            " what the other sensors show, so the unit or scale is wrong"
        )
        if name == GYRO:
            return (
                what,
                f"set imu.gyro_scale to {suite.settings.imu.gyro_scale * mistake.scale:.3g}",
            )
        assert sensor
        if sensor.measures is Measures.VELOCITY:
            return (
                what,
                f"set {name}.scale to {sensor.given.scale * mistake.scale:.3g}, and calibrate",
            )
        return what, "check the unit, and which sensor model the driver assumes"
    if mistake.kind == "mount":
        assert sensor
        return (
            f"it is turned by about {_degrees(mistake)} degrees relative to the IMU, more than its"
            " mount says",
            f"if imu.rpy is right, set {name}.rpy to {rpy_after(sensor, mistake.matrix)}, and"
            " calibrate",
        )
    if len(mistake.matrix) == 3:
        whose = f"in its {_TRIADS[name]}, " if name in _TRIADS else ""
        return f"{whose}{_axes(mistake.matrix)}", (
            "fix the driver, because no parameter can correct this"
        )
    assert sensor
    return {
        Measures.DEPTH: ("its sign is reversed", f"change {name}.axis between up and down"),
        Measures.HEADING: (
            "it turns the opposite way to the gyros",
            "check heading.frame, and that the driver does not publish a compass bearing as the"
            " yaw",
        ),
    }.get(
        sensor.measures,
        (
            "its track is the mirror image of the vehicle's",
            "its driver has swapped the two axes, or reversed one",
        ),
    )


def rpy_after(sensor: Sensor, undoing: Array) -> str:
    """Return the rpy parameter of a sensor whose values must be rotated by `undoing`."""
    to_base = matrix(sensor.base.from_imu) @ matrix(sensor.place.from_imu).T @ undoing
    return "[{:.2f}, {:.2f}, {:.2f}]".format(*np.round(to_rpy(from_matrix(to_base)), 2) + 0.0)


def _axes(undoing: Array) -> str:
    wrong = []
    for own, column in zip("xyz", undoing.T, strict=True):
        true, reverse = "xyz"[int(np.abs(column).argmax())], column.sum() < 0.0
        if true != own:
            wrong.append(f"the {own} axis is swapped and holds {'minus ' * bool(reverse)}{true}")
        elif reverse:
            wrong.append(f"the {own} axis has a reversed sign")
    return "all axes have a reversed sign" if undoing.trace() < -2.5 else ", and ".join(wrong)


def _degrees(mistake: Mistake) -> int:
    return round(math.degrees(math.acos(max(-1.0, 0.5 * (mistake.matrix.trace() - 1.0)))))


def _owner(suspect: str) -> str:
    return suspect.partition(".")[0]


def allowance(mission: Mission, belief: Belief) -> Array | None:
    """Return the variances that an uncertain set-up or an excluded depth sensor adds.

    They are for x and y together, z, the tilt, the yaw and the speed.
    """
    check, health = mission.check, belief.health
    if mission.units.wrong:  # the filter cannot follow such an IMU at all
        speed = 0.25 * FASTEST
        return np.square([speed * (belief.t - health.began)] * 2 + [UNKNOWN_HEADING] * 2 + [speed])
    conflict = depth_conflict(belief, mission.suite.sensors)
    if not (check.verdicts or conflict):
        return None
    spreads = [np.zeros(3), *(each.spread for each in check.verdicts.values())]
    velocity, turn, height = np.max(spreads, axis=0).tolist()
    unplaced = belief.t - health.measured_until(Measures.POSITION)
    distance = 0.5 * max(velocity, turn) * min(check.distance, (check.speed + 1e-9) * unplaced)
    z = height * (belief.solution.item(HEIGHT) - belief.datum.level)
    z = math.hypot(z, conflict)
    tilt = LEVEL_SD * min(1.0, max(velocity, turn))
    return np.square([distance, z, tilt, min(1.0, turn) * UNKNOWN_HEADING, velocity * check.speed])
