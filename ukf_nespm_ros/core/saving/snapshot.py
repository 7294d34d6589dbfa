"""What is saved, and whether it can be resumed with the present parameters."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..engine import Checkpoint, Mistake, Setup, Totals
from ..filter import TURN_SCALE, TURN_TILT, Block, Key, Layout
from ..ins import Array
from ..intake import LastAttitude, Logbook, Page, ShockCounts
from ..integrity import restore_prior
from ..problems import InputError
from ..sensors import BED, Motion, Mount, current, is_given, kind_named, sensor_names, turn_blocks
from ..settings import Settings
from ..state import Odom, State
from ..supervisor import Progress, UnitCheck, Verdicts
from .codec import Damaged

_SETUP = "position", "rpy", "scale", "accel_scale", "gyro_scale", "pressure_scale"
"""The parameters of a sensor on which the meaning of its states depends."""
_MENDING = *_SETUP, "time_offset", "axis", "frame"
"""The same, plus the parameters with which the user may have fixed a set-up mistake. If one of them
has changed, the saved correction of that mistake must not be resumed."""


class OtherSetup(InputError):
    """The saved state is valid, but it belongs to other parameters."""


class Snapshot(NamedTuple):
    """All that is needed to go on as if the filter had never stopped."""

    t: float
    """The stamp of the newest IMU sample."""
    parameters: str
    """The values on which the state's meaning depends, as JSON."""
    mounts: Mapping[str, Mount]
    checkpoint: Checkpoint
    page: Page
    """The end of the journal: what the next steps look back on, and what they have yet to use."""
    verdicts: Verdicts = Verdicts()
    corrections: Mapping[str, Mistake] = {}
    """The mistakes that the state was made without. Others may have been found since."""
    shift: float = 0.0
    hold: Odom = Odom()
    totals: Totals | None = None
    logbook: Logbook | None = None
    shocks: ShockCounts = ShockCounts()
    units: UnitCheck | None = None
    progress: Progress | None = None
    window: Mapping[str, Array] = {}
    """The set-up check's progress, and the readings before `page` that it still needs."""
    attitude: LastAttitude | None = None


def parameters_of(settings: Settings, mending: bool) -> dict[str, Any]:
    """Return the parameters that must not change, by name. `mending` adds those of corrections."""
    keys = _MENDING if mending else _SETUP
    groups = {name: vars(getattr(settings, name)) for name in ("imu", *sensor_names(settings))}
    values = {f"{n}.{k}": v for n, group in groups.items() for k, v in group.items() if k in keys}
    values |= {f"origin.{key}": value for key, value in vars(settings.origin).items()}
    values["imu.kind"] = "attitude" if settings.imu.kind == "attitude" else "raw"
    values["filter.states"] = settings.filter.states
    return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def check_usable(parameters: Any, mounts: Mapping[str, Mount], age: float, setup: Setup) -> None:
    """Raise an `InputError` unless a state with these values and this age in s can be resumed."""
    if not isinstance(parameters, dict):
        raise Damaged
    present = parameters_of(setup.parameters, True)
    parameters = {"imu.kind": "raw", **parameters}
    if other := [name for name, value in parameters.items() if present.get(name, value) != value]:
        raise OtherSetup(f"it is from another set-up: {other[0]} differs")
    if not 0.0 < age <= setup.parameters.resume.max_age:
        late = f"it is {age:.0f} s old, more than resume.max_age"
        raise InputError(
            late if age > 0.0 else f"it is from {-age:.0f} s after the first IMU sample"
        )
    for name, mount in mounts.items():
        heard = setup.mounts.get(name, mount)
        if not np.allclose([*heard.position, *heard.rpy], [*mount.position, *mount.rpy]):
            raise OtherSetup(f"it is from another set-up: TF has moved {name}")


def adapt_to(state: State, setup: Setup) -> State:
    """Give a saved state the priors and the timeouts of the present parameters."""
    settings = setup.parameters
    if not setup.grading or is_given(settings.imu, "gyro_bias_sd"):
        state = restore_prior(state, settings.imu.gyro_bias_sd)
    state = state if setup.grading else state.with_imu(grade=None, figures=None)
    layout, graded = state.layout, state.imu.grade is not None
    found = [TURN_SCALE, TURN_TILT] * graded + [("heading", "offset")] * bool(
        state.frames.declination
    )
    if unknown := [name for name in state.tracks if not kind_named(name)]:
        raise OtherSetup(f"it is from another set-up: there is no sensor called {unknown[0]}")
    given = declared_blocks(setup, state.tracks)
    blocks = dict(layout.blocks)
    for key, block in blocks.items():
        learned = block.given or block.arbitrary or key in found  # its size came from the data
        blocks[key] = block if learned or key[0] == Motion.kind else given.get(key, block)
    accel_sd, gyro_sd = layout.bias_sd
    if state.imu.substituted is None and not graded:
        gyro_sd = max(gyro_sd, settings.imu.gyro_bias_sd)
    accel_sd = max(accel_sd, settings.imu.accel_bias_sd)
    layout = layout._replace(bias_sd=(accel_sd, gyro_sd)).of(blocks)
    gaussian = state.gaussian._replace(layout=layout, transitions=() if setup.smoothing else None)
    tracks = {k: own._replace(timeout=setup.suite[k].timeout) for k, own in state.tracks.items()}
    return state._replace(gaussian=gaussian, tracks=tracks, switches={})


def declared_blocks(setup: Setup, names: Iterable[str]) -> Mapping[Key, Block]:
    """Return the blocks that the IMU and these sensors may have, as the parameters declare them."""
    layout = Layout().with_blocks("", [current(setup.parameters), BED])
    layout = layout.with_blocks("imu", turn_blocks(setup.figures.scale_sds[1]))
    for sensor in (setup.suite[name] for name in names if kind_named(name)):
        layout = layout.with_blocks(sensor.name, [*sensor.states(), *sensor.later_states])
    return layout.blocks
