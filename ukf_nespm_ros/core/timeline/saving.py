"""The filter state as plain values, for resuming after a restart. `logs` stores them in a file."""

import math
from typing import Any

import numpy as np

from ..alignment import USUAL_INTERVAL
from ..crosscheck import CrossCheck
from ..filter import Belief, Datum, Drift, Layout, Search, marginalised, no_trend
from ..ins import Array
from ..ins.algebra import vector
from ..ins.solution import BARE, INERTIAL, PAPER
from ..integrity import (
    DRIFT,
    OFFSET,
    History,
    SensorHealth,
    first_noise,
    health_of,
    monitored,
    noting,
)
from ..problems import InputError
from ..sensors import BED, Mount, Suite, current, nominal_noise, sensor_names, turn_scale
from ..settings import Settings

_SETUP = "position", "rpy", "scale", "accel_scale", "gyro_scale", "pressure_scale"
"""The parameters of a sensor on which the meaning of its states depends."""
_MENDING = *_SETUP, "time_offset", "axis", "frame"
"""The same, plus the parameters with which the user may have fixed a set-up mistake. If one of them
has changed, the saved correction of that mistake must not be resumed."""
_OVERLAP = 1.0
"""The time in s by which the end of one log may overlap the start of the next log."""


class OtherSetup(InputError):
    """The saved state is valid, but it belongs to other parameters."""


def after_the_overlap(values: Any, rows: Array) -> Array:
    """Return the IMU rows without those that the saved state already includes."""
    end = values.get("t") if isinstance(values, dict) else None
    if not isinstance(end, float) or not len(rows) or not end - _OVERLAP < rows[0, 0] <= end:
        return rows
    return rows[~(rows[:, 0] <= end)]


def saved(
    belief: Belief, settings: Settings, suite: Suite, shift: float, check: CrossCheck
) -> dict[str, Any]:
    """Return the values that are needed to resume. `shift` is that of the `Clock`."""
    for name, sensor in suite.sensors.items():  # these states restart by themselves
        belief = marginalised(belief, name, *((OFFSET, DRIFT) if sensor.samples else ()))
    datum, search, drift = belief.datum, belief.search, belief.drift
    return {
        "setup": _setup(settings, _MENDING if check.verdicts else _SETUP),
        "corrections": check.to_save(),
        "mounts": {
            k: [list(map(float, m.position)), list(map(float, m.rpy))]
            for k, m in suite.mounts.items()
        },
        "t": belief.t - shift,
        "gyro": list(belief.gyro),
        "blocks": [[*key, block.size] for key, block in belief.layout.blocks.items()],
        "widened": [
            list(belief.layout.bias_sd),
            [
                block.sd * bool(block.given and block.gross)
                for block in belief.layout.blocks.values()
            ],
        ],
        "solution": belief.solution[:, 0].tolist(),
        "covariance": belief.covariance.tolist(),
        "datum": [list(datum.origin), datum.level, datum.on_earth, datum.guessed],
        "search": search and [search.sd, list(search.pivot)],
        "odom": [belief.odom[0], belief.odom[1].real, belief.odom[1].imag],
        "marks": [datum.by_hand, datum.turned, bool(search and search.first)],
        "vague": datum.vague,
        "drift": [drift.yaw, drift.shift.real, drift.shift.imag, drift.variance],
        "sensors": {
            name: [own.fused, own.fused_at - shift, own.history.roughness]
            for name, own in health_of(belief).sensors.items()
            if own.fused
        },
    }


def restored(
    values: Any, settings: Settings, suite: Suite, now: float, check: CrossCheck | None
) -> Belief:
    """Restore a state from `saved` for a first IMU sample at `now`, or raise an `InputError`."""
    try:
        setup, age = _setup(settings, _MENDING), now - values["t"]
        if other := [
            name for name, value in values["setup"].items() if setup.get(name, value) != value
        ]:
            raise OtherSetup(f"it is from another set-up: {other[0]} differs")
        if not 0.0 < age <= settings.resume.max_age:
            late = f"it is {age:.0f} s old, more than resume.max_age"
            raise InputError(
                late if age > 0.0 else f"it is from {-age:.0f} s after the first IMU sample"
            )
        mounts = [Mount(name, *pose) for name, pose in values["mounts"].items()]
        for mount in mounts:
            heard = suite.mounts.get(mount.sensor, mount)
            if not np.allclose([*heard.position, *heard.rpy], [*mount.position, *mount.rpy]):
                raise OtherSetup(f"it is from another set-up: TF has moved {mount.sensor}")
        belief = _belief(values, settings, suite)
        if check and "corrections" in values:
            check.restore(values["corrections"])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError("it is damaged") from None
    for mount in mounts:  # the transforms may arrive after the first IMU samples
        suite.mount(mount)
    return belief


def _belief(values: Any, settings: Settings, suite: Suite) -> Belief:
    heard: dict[str, Any] = {name: suite.named(name) for name in values["sensors"]}
    every = Layout().with_blocks("", [current(settings), BED])
    every = every.with_blocks("imu", [turn_scale(settings.imu)])
    for sensor in filter(None, [suite.named(name) for name, _, _ in values["blocks"]]):
        every = every.with_blocks(sensor.name, [*sensor.states(), *sensor.later_states])
    given = settings.imu.accel_bias_sd, settings.imu.gyro_bias_sd
    bias_sd, sds = values.get("widened", (given, ()))
    accel_sd, gyro_sd = map(max, map(float, bias_sd), given)
    blocks = {(owner, name): every.blocks[owner, name] for owner, name, _ in values["blocks"]}
    layout = Layout((accel_sd, gyro_sd)).of(blocks)
    for key, sd in zip(list(layout.blocks), sds, strict=False):
        layout = layout.with_sd(key, float(sd)) if sd > layout.blocks[key].sd else layout
    solution, covariance = (
        np.array(values["solution"], float)[:, None],
        np.array(values["covariance"], float),
    )
    added = layout.fading.shape[1]
    size = PAPER if settings.filter.states == "paper" else INERTIAL + added
    if (
        solution.shape != (BARE + added, 1)
        or covariance.shape != (size, size)
        or not np.isfinite(solution).all()
        or not np.isfinite(covariance).all()
    ):
        raise ValueError
    (origin, level, on_earth, guessed), (yaw, x, y), t = (
        values["datum"],
        values["odom"],
        float(values["t"]),
    )
    sensors = {
        name: SensorHealth(
            heard[name].measures,
            heard[name].timeout,
            History(roughness=roughness),
            first_noise(heard[name]),
            False,
            fused,
            at,
        )
        for name, (fused, at, roughness) in values["sensors"].items()
    }
    by_hand, turned, first = map(bool, values.get("marks", (False,) * 3))
    drift_yaw, east, north, variance = map(float, values.get("drift", (yaw, x, y, 0.0)))
    search = values["search"]
    search = search and Search(search[0], vector(search[1]), first=first)
    datum = Datum(vector(origin), float(level), bool(on_earth), bool(guessed))
    datum = datum._replace(by_hand=by_hand, turned=turned, vague=float(values.get("vague", 0.0)))
    gyro, noise = vector(values["gyro"]), nominal_noise(settings.imu)
    inertial = (
        t,
        solution,
        covariance,
        np.empty((size, 0)),
        gyro,
        no_trend(gyro),
        noise,
        USUAL_INTERVAL,
    )
    belief = Belief(
        *inertial, None, None, (), datum, search, layout, -math.inf, (yaw, complex(x, y))
    )._replace(drift=Drift(drift_yaw, complex(east, north), variance))
    fused = {name: own.measures for name, own in sensors.items()}
    return noting(monitored(belief, settings), sensors=sensors, fused=fused)


def _setup(settings: Settings, keys: tuple[str, ...]) -> dict[str, Any]:
    groups = {name: vars(getattr(settings, name)) for name in ("imu", *sensor_names(settings))}
    values = {f"{n}.{k}": v for n, group in groups.items() for k, v in group.items() if k in keys}
    values |= {f"origin.{key}": value for key, value in vars(settings.origin).items()}
    values["filter.states"] = settings.filter.states
    return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}
