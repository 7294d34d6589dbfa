"""Assigns each input to a sensor, by the states that were fused from it."""

import re

from .draft import Draft
from .inputs import ACCELERATION, ANGLES, POSITION, RATES, VELOCITY, Input

_NAVSAT_OUT, _NAVSAT_IN = "odometry/gps", "gps/fix"
_GYRO = re.compile("fog|gyro|kvh", re.I)
_GNSS = re.compile(r"gps|gnss|navsat|ublox|(^|[/_])fix([/_]|$)", re.I)
_NO_ROLE = (
    (POSITION, "a position needs both x and y"),
    (ANGLES[:2], "roll and pitch come from the main IMU"),
    (ANGLES[2:], "heading comes only from one compass, or along with x and y"),
    (VELOCITY, "a velocity needs its forward component"),
    (RATES, "one further gyro is read, and none from a topic that gives position or velocity"),
    (ACCELERATION, "only the main IMU's accelerations are read, and no topic for a single axis"),
)


def give_roles(inputs: list[Input], navsat: bool, draft: Draft) -> None:
    """Set each sensor's topic, and list the fused states that no sensor uses."""
    turning = [each for each in inputs if not each.left & {*POSITION, *VELOCITY}]
    _imu(turning, [k for k in inputs if set(ANGLES) <= k.left and "x" not in k.left], draft)
    if "imu.topic" in draft.values:
        _gyro(turning, draft)
    dvls = [each for each in inputs if "dvl" in each.topic.lower()]
    for each in dvls if any("vx" in each.left for each in dvls) else ():
        # The z of an Odometry may come from a pressure sensor inside the DVL.
        axes = POSITION if each.kind == "pose" and "x" in each.left else ("x", "y")
        if summed := each.take(*axes):
            draft.drop(each.told(summed), "a DVL's own position is only its integrated velocity")
    _velocities([each for each in inputs if "vx" in each.left], draft)
    placed = [each for each in inputs if {"x", "y"} <= each.left]
    _fixes([each for each in placed if each.kind == "odom"], navsat, draft)
    _poses([each for each in placed if each.left >= {"x", "y"}], draft)
    _depths([each for each in inputs if "z" in each.left], draft)
    for each in inputs:
        for states, why in _NO_ROLE:
            if left := each.take(*states):
                draft.drop(each.told(left), why)
    _unused_dvls(inputs, draft)
    draft.check(
        "Lever arms and orientations come from /tf_static, by each message's frame_id. If a frame"
        " is missing there, set the sensor's position and rpy."
    )


def _add(kind: str, topic: str, source: str, draft: Draft) -> str:
    """Set the topic of the next sensor of a kind, and return its name."""
    count = sum(bool(re.fullmatch(rf"{kind}\d?\.topic", name)) for name in draft.values)
    name = f"{kind}{count + 1}" if count else kind
    draft.set(f"{name}.topic", topic, source)
    return name


def _imu(turning: list[Input], oriented: list[Input], draft: Draft) -> None:
    """Choose the input with the accelerations as the main IMU.

    Other inputs may supply its angular rates and its orientation.
    """
    # A topic for one axis is a part of an IMU, such as a single accelerometer.
    imus = [k for k in turning if k.kind == "imu" and not _is_single_axis(k)]
    oriented = [k for k in oriented if not _GYRO.search(k.topic)]
    only_angles = not any(k.left & {*RATES, *ACCELERATION} for k in imus)
    if only_angles and (sources := oriented or [k for k in imus if "yaw" in k.left]):
        tilted = [k for k in imus if set(ANGLES[:2]) <= k.left and not oriented]
        _attitude((tilted or sources)[0], draft)
        return
    if not imus:
        other = [f" {k.topic} cannot be used: it has no accelerations." for k in turning[:1]]
        draft.urgent.append(
            "No IMU was fused, and nothing is published without one. Set imu.topic to the driver's"
            " sensor_msgs/Imu, with angular rates and accelerations that include gravity, or with"
            f" a whole orientation.{''.join(other)}"
        )
        for each in turning:
            if rates := each.take(*RATES):
                draft.drop(each.told(rates), "the IMU's own message has the rates")
        _compass(turning, draft)
        return
    imu = max(
        imus,
        key=lambda k: (
            len(k.left & set(ACCELERATION)),
            not _GYRO.search(k.topic),
            set(ANGLES) <= k.left,
            len(k.left),
        ),
    )
    fused = imu.take(*ANGLES, *RATES, *ACCELERATION)
    _add("imu", imu.topic, imu.name, draft)
    if not set(fused) & set(ACCELERATION):
        draft.check(
            f"The accelerations of {imu.topic} are now fused too. They must include"
            " gravity: at rest, the axis that points up reads +9.8. If they do not, its"
            " orientation drives the filter."
        )
    elif not imu.removes_gravity:
        draft.check(
            f"robot_localization did not remove gravity from {imu.topic}, so the driver may be"
            " removing it. The driver must now publish with gravity: at rest, the axis that points"
            " up reads +9.8. If it does not, its orientation drives the filter."
        )
    whole = [each for each in turning if set(RATES) <= each.left]
    if whole and not set(fused) & set(RATES):
        source = min(whole, key=lambda each: bool(_GYRO.search(each.topic)))
        draft.set("imu.rate_topic", source.topic, source.told(source.take(*RATES)))
        draft.check(f"The rates of {source.topic} must have the axes of {imu.topic}.")
    elif unused := [rate for rate in RATES if rate not in fused]:
        draft.check(f"{imu.topic} must carry all three rates, though {' '.join(unused)} was off.")
    imu.left |= {"yaw"} & set(fused)
    _compass([imu, *turning], draft)


def _is_single_axis(own: Input) -> bool:
    """Return whether one acceleration was fused from a topic that is named after an axis."""
    alone = len(own.left) == 1 and own.left <= set(ACCELERATION)
    return alone and bool(re.search(r"acc|(^|[/_])a?[xyz]([/_]|$)", own.topic, re.I))


def _attitude(source: Input, draft: Draft) -> None:
    """Let an orientation drive the filter, because no rates and no accelerations were fused."""
    draft.set("imu.topic", source.topic, source.name)
    draft.set("imu.kind", "attitude", source.told([k for k in ANGLES if k in source.left]))
    draft.check(
        f"Only the orientation of {source.topic} was fused, so it drives the filter, with its roll,"
        " pitch and yaw. If that message also has angular rates, and accelerations that include"
        " gravity, remove imu.kind: the filter then does better without bottom lock."
    )
    source.take(*ANGLES[:2])
    if "yaw" not in source.left:
        draft.urgent.append(
            f"The yaw was fused from another topic, but all three angles now come from"
            f" {source.topic}. If its yaw is from a compass, set heading.enabled."
        )
    _compass([source], draft)


def _compass(inputs: list[Input], draft: Draft) -> None:
    """Choose the input that gives the heading. A gyro's own yaw is only its integrated rate."""
    main = draft.values.get("imu.topic", ("",))[0]
    yaws = [k for k in inputs if "yaw" in k.left and (k.topic == main or not _GYRO.search(k.topic))]
    if not yaws:
        return
    source = min(yaws, key=lambda each: bool(each.zero))
    source.take(*ANGLES)
    if source.topic != main:
        draft.set("heading.topic", source.topic, source.name)
    if source.kind == "pose":
        draft.check(
            f"{source.topic} must give the orientation of base_link, whatever its frame_id. If it"
            " is the IMU's own orientation, set heading.topic to the driver's sensor_msgs/Imu."
        )
    for each in (each for each in yaws if each.topic == main):
        each.take("yaw")
    if source.zero:
        draft.check(
            f"The yaw of {source.name} was {source.zero}, so yaw still starts at zero, but it now"
            " comes only from the gyros. If that input is a compass, set heading.enabled to stop"
            " the drift. Yaw is then zero at east."
        )
        return
    draft.set("heading.enabled", True, source.told(["yaw"]))
    draft.check(
        f"The yaw of {source.topic} is taken for a compass heading: zero at magnetic east, and"
        " increasing to the left. See heading.declination and heading.frame."
    )


def _unused_dvls(inputs: list[Input], draft: Draft) -> None:
    if "dvl.topic" not in draft.values:
        named = [each.topic for each in inputs if "dvl" in each.topic.lower()]
        which = f"{named[0]} gave no forward velocity" if named else "no velocity was fused"
        draft.urgent.append(
            f"No DVL is used, as {which}. The position then drifts by metres a minute. If there is"
            " a DVL, set dvl.topic to its velocity, and remove dvl.enabled."
        )
        return
    used = {value for value, _ in draft.values.values() if isinstance(value, str)}
    for each in inputs:
        if "dvl" in each.topic.lower() and not any("dvl" in topic.lower() for topic in used):
            draft.urgent.append(f"{each.topic} is not used. If it is the DVL, make it dvl.topic.")


def _gyro(inputs: list[Input], draft: Draft) -> None:
    """Choose an additional gyro. A topic with only rates is preferred to a second IMU."""
    if gyros := [each for each in inputs if each.left & set(RATES)]:
        gyro = min(gyros, key=lambda each: each.kind == "imu")
        rates = gyro.take(*RATES)
        if gyro.kind == "imu" and not _GYRO.search(gyro.topic):
            draft.drop(gyro.told(rates), "set it as gyro.topic only if it is the better gyro")
            return
        _add("gyro", gyro.topic, gyro.name, draft)
        draft.set("gyro.axes", "".join("xyz"[RATES.index(r)] for r in rates), gyro.told(rates))
        draft.check(
            f"{gyro.topic} is assumed to be a better gyro than the IMU's. Set gyro.noise and"
            " gyro.bias_sd from its data sheet, or remove it if it is no better."
        )


def _velocities(inputs: list[Input], draft: Draft) -> None:
    for each in (k for k in inputs if _GNSS.search(k.topic) and "dvl" not in k.topic.lower()):
        why = "a GNSS velocity is in a world frame, and a DVL's turns with the vehicle"
        draft.drop(each.told(each.take(*VELOCITY)), why)
    inputs = [each for each in inputs if "vx" in each.left]
    if not inputs:
        draft.set("dvl.enabled", False, "no velocity was fused")
    for each in sorted(inputs, key=lambda each: "dvl" not in each.topic.lower()):
        fused = each.take(*VELOCITY)
        name = _add("dvl", each.topic, each.told(fused), draft)
        if unused := [axis for axis in VELOCITY if axis not in fused]:
            draft.check(
                f"All three velocities of {each.topic} are now fused, so {' and '.join(unused)}"
                " must be measured, not filled with zeros."
            )
        if "dvl" not in each.topic.lower():
            draft.check(
                f"{each.topic} is assumed to be a DVL's velocity over the ground. If it is speed"
                " through the water or a thruster model, make it water.topic in place of"
                f" {name}.topic. Remove it if it is in a world frame, as a GNSS velocity is."
            )


def _fixes(inputs: list[Input], navsat: bool, draft: Draft) -> None:
    """Read the fixes that navsat_transform_node read. Its remappings are not in these files."""
    named = [each for each in inputs if each.topic.endswith(_NAVSAT_OUT)]
    if navsat and not named:
        alike = [each for each in inputs if re.search("gps|gnss|navsat", each.topic.lower())]
        alike = alike or [each for each in inputs if each.left <= set(POSITION)]
        named = alike if len(alike) == 1 else []
        if not named:
            draft.check(
                "No input clearly comes from navsat_transform_node. For fixes, set fix.topic."
            )
    for each in named:
        space = each.topic.removesuffix(_NAVSAT_OUT) if each.topic.endswith(_NAVSAT_OUT) else ""
        draft.placed_in_odom |= each.in_odom
        name = _add("fix", space + _NAVSAT_IN, each.told(each.take("x", "y")), draft)
        draft.check(
            f"{each.topic} is assumed to be navsat_transform_node's output. Stop that node, because"
            f" this filter does its work. If you remapped its NavSatFix input, set {name}.topic to"
            " that topic."
        )
        if each.take("z"):
            draft.drop(each.told(["z"]), "a fix's altitude is not used")


def _poses(inputs: list[Input], draft: Draft) -> None:
    for each in inputs:
        if "z" in each.left and re.search("depth|pressure", each.topic.lower()):
            draft.drop(
                each.told(each.take("x", "y")), "judging by its name, it measures only depth"
            )
            continue
        fused = each.take(*POSITION, "yaw")
        if each.zero == "differential":
            why = "poses are not differenced; a velocity from the same source can be a DVL's topic"
            draft.drop(each.told(fused), why)
            continue
        draft.placed_in_odom |= each.in_odom
        name = _add("pose", each.topic, each.name, draft)
        draft.set(f"{name}.axes", "".join(fused).replace("yaw", "_yaw"), each.told(fused))
        draft.check(
            f"{each.topic} is assumed to be a position in the map frame that does not drift"
            f"{', and no longer relative to its first message' if each.zero else ''}. Remove it if"
            " it is dead reckoning, such as a DVL's own. If only its z is measured, make it"
            " depth.topic."
        )


def _depths(inputs: list[Input], draft: Draft) -> None:
    if not inputs:
        draft.check("No depth sensor was fused. If you have one, set depth.topic.")
    for each in inputs:
        name = _add("depth", each.topic, each.told(each.take("z")), draft)
        zero = f" It is no longer {each.zero}: zero must be the surface." if each.zero else ""
        draft.check(
            f"The z of {each.topic} must be negative under water; if not, set {name}.axis to down."
            f"{zero} Set {name}.position, unless it is the depth of base_link."
        )
        if name != "depth":
            draft.check(
                f"Remove {name}.topic if {each.topic} and {inputs[0].topic} come from the same"
                " sensor, which would then count twice."
            )
