"""The last test of a calibration: does the filter, with the new values, still find a misfit?"""

from dataclasses import replace

from scipy.spatial.transform import Rotation

from ...core import Finding, Parameters
from ...logs import Log
from ..runs import Run

_GEOMETRY = "dvl.time_offset", "dvl.rpy", "dvl.position", "dvl.scale"
_NOISES = "dvl.sd", "dvl.sd_scale", "imu.accel_noise", "imu.gyro_noise"
"""The fitted noise levels, which would only hide a misfit that remains."""
_MISFITS = "dispute", "open mistake", "mistake"
"""The topics of the findings which show that the sensors do not fit as they are set up."""
_GROSS_TURN = 0.5
"""The change of the DVL's mount in rad from which another cause may fit the data as well."""


def tested_by_replay(
    log: Log, fitted: Parameters, given: Parameters
) -> tuple[Parameters, list[str]]:
    """Return the fitted values if they remove the DVL's misfit, and otherwise the given ones.

    A mount that ties with another cause is only a guess, so it is not returned either.
    """
    old, new = given.to_dict(), fitted.to_dict()
    changed = [name for name in (*_GEOMETRY, *_NOISES) if new.get(name) != old.get(name)]
    why, left = "the sensors still do not fit with the fitted values", _misfits(log, fitted)
    before, after = (Rotation.from_euler("xyz", k.dvl.rpy or (0, 0, 0)) for k in (given, fitted))
    if not left and (after * before.inv()).magnitude() > _GROSS_TURN:
        why = "another cause fits the data as well"
        left = [each for each in _misfits(log, given) if each.topic == "open mistake"]
    if not left:
        return fitted, []
    lines = [f"Rejected {', '.join(changed)}: {why}."] if changed else []
    lines += [f"The filter says: {each.text}." for each in left]
    return fitted.updated({name: old[name] for name in changed}), lines


def _misfits(log: Log, parameters: Parameters) -> list[Finding]:
    """Return the findings of a replay that show a misfit of the DVL, or between it and the IMU."""
    checked = parameters.updated({"filter.check_setup": True, "resume.file": ""})
    run = Run(replace(log, parameters=checked))
    run.scored()
    findings = [each for each in run.status.findings if each.topic in _MISFITS]
    return [each for each in findings if each.sensor == "dvl" or _pair(each) == {"dvl", "imu"}]


def _pair(finding: Finding) -> set[str]:
    """Return the sensors that a finding sets against each other."""
    named = finding.values.get("sensors") or f"{finding.sensor} and {finding.values.get('other')}"
    return set(str(named).split(" and "))
