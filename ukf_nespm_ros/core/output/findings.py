"""Collects all findings, and produces the findings about the filter's own state."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..engine import IMU
from ..ins import earth
from ..ins.algebra import compose, inverse, rotate
from ..ins.solution import LATITUDE, VELOCITY, attitude_of
from ..intake import Tally
from ..pipeline import Situation
from ..problems import Finding, Notice
from ..settings import Settings
from ..state import SPEEDS, Measures, State
from ..supervisor import unexplained
from .advice import about_constants, about_estimates, about_imu_errors
from .covariance import meridian_convergence
from .events import about_notices
from .fault_findings import about_faults
from .moments import moment
from .ranking import UNEXPLAINED
from .sample_findings import about_missing_aids, about_rejections, about_shocks, about_the_imu
from .sensor_findings import about_beams, about_ranges, about_second_gyro
from .setup_findings import about_disputes, about_mistakes
from .texts import finding

_LEAST_TILT_COSINE = 0.3
"""The cosine of the largest tilt of base_link that is plausible."""
_NOTABLE_CONVERGENCE = math.radians(0.5)
"""The angle in rad between true north and the map's y axis from which the user is told."""


def findings_of(
    at: Situation, tallies: Mapping[str, Tally], notices: Sequence[Notice]
) -> Iterator[Finding]:
    """Report everything that the user should know. A set-up mistake hides what it had caused."""
    supervisor = at.supervisor
    if supervisor.units.mistakes:  # nothing else can be judged with such an IMU
        yield from (finding(code, "imu") for code in supervisor.units.mistakes)
        yield from about_the_imu(at)
        return
    if at.imu.attitude_is_blank:
        yield finding("attitude_blank", "imu")
    verdicts = supervisor.check.verdicts
    disputes = dict(unexplained(verdicts.disputes, at.state)) if at.state else {}
    disputed = any(k.is_certain and (k.is_grave or k.closed == math.inf) for k in disputes.values())
    yield from about_disputes(at, disputes)
    yield from about_mistakes(verdicts, at.setup.suite, disputed)
    since = (
        at.now - supervisor.restarted_at
        if verdicts.by_suspect and at.setup.corrections
        else math.inf
    )
    others = [
        *_about_samples(at, tallies, notices),
        *(_about_state(at, at.state) if at.state else ()),
    ]
    others = [each for each in others if not each.age > since]
    if not at.setup.corrections:  # a correction that was taken back has proved nothing
        others = [each for each in others if each.code != "misled"]
    # An estimate is advised only if the filter, which has used it, was left with no misfit.
    if disputed or any(each.topic in UNEXPLAINED for each in others):
        others = [_without_advice(each) for each in others if each.topic != "constant"]
    yield from (
        each for each in others if not (disputed and each.topic in ("noise", "unexplained"))
    )


def _without_advice(own: Finding) -> Finding:
    if own.code != "bias_outside_prior":
        return own
    return finding("bias_suspected", own.sensor, own.age, own.level, **own.values)


def velocity_source(state: State, now: float) -> str:
    """Return the source of information that currently constrains the velocity."""
    if state.imu.stationarity.resting:
        return "rest"
    for measures, source in ((Measures.VELOCITY, "bottom track"), (Measures.WATER, "water track")):
        if now <= state.measured_until(measures):
            return source
    modelled = state.imu.vehicle_model.active
    if now <= state.measured_until(Measures.BEAMS):
        return "one or two beams and the vehicle model" if modelled else "one or two beams"
    return "vehicle model" if modelled else "nothing"


def _about_samples(
    at: Situation, tallies: Mapping[str, Tally], notices: Sequence[Notice]
) -> Iterator[Finding]:
    sensors = {at.setup.suite[name]: tally for name, tally in tallies.items() if name != "imu"}
    yield from about_notices(at, filter(None, [at.supervisor.units.doubt()]))
    yield from about_the_imu(at)
    yield from about_shocks(at)
    for sensor, tally in sensors.items():
        yield from about_rejections(at, sensor, tally)
    for name, beacon in at.logbook.unknown_beacons.items():
        yield finding("beacon_unknown", name, beacon=beacon)
    yield from about_notices(at, notices)
    yield from about_missing_aids(at, sensors)


def _about_state(at: Situation, state: State) -> Iterator[Finding]:
    suite = at.setup.suite
    verdicts = at.supervisor.check.verdicts.by_suspect
    for name, check in state.evidence.beams.items():
        yield from about_beams(name, check)
    yield from about_faults(at, state)
    yield from _about_estimate(state, at.now, suite.settings)
    if ranging := state.alignment.ranging:
        yield from about_ranges(state, ranging, suite)
    q_nb = compose(attitude_of(state.solution), inverse(suite.base.from_imu))
    told = any((IMU, "mount") in each.rivals for each in verdicts.values())
    told |= state.alignment.was_upright
    if rotate(q_nb, (0.0, 0.0, 1.0))[2] > -_LEAST_TILT_COSINE and not told:
        yield finding("upside_down")
    yield from about_imu_errors(state, suite.settings.imu)
    if not verdicts:  # with a mistake, the suggested values would depend on its correction
        yield from about_constants(state, suite)
    if second := state.imu.second_gyro:
        yield from about_second_gyro(second, suite.settings.imu)
    for name, own in sorted(state.tracks.items()):
        sensor = suite[name]
        yield from about_estimates(state, sensor)
        seconds, end = own.constant
        if seconds > sensor.constant_for:
            what, when = sensor.quantity, moment(at, end - seconds)
            yield finding("constant", name, at.now - end, quantity=what, seconds=seconds, when=when)


def _about_estimate(state: State, now: float, settings: Settings) -> Iterator[Finding]:
    measured = (
        now <= state.measured_until(*SPEEDS, Measures.BEAMS) or state.imu.stationarity.resting
    )
    if not measured and now >= state.alignment.aligned_at:
        sd = math.hypot(state.sd(VELOCITY), state.sd(VELOCITY + 1))
        yield finding("carried" if state.imu.vehicle_model.carried else "no_velocity", sd=sd)
    # The biases of MEMS gyros hide the Earth's rate, so its size does not matter to them.
    if settings.origin.latitude is None and not (state.frames.on_earth or state.layout.mems):
        yield finding("no_latitude")
    if (declination := state.frames.declination) and declination.doubt:
        angle = declination.modelled
        yield finding(declination.doubt, "heading", angle=angle, degrees=math.degrees(angle))
    if state.search:
        yield finding("no_north")
    elif abs(angle := meridian_convergence(state)) > _NOTABLE_CONVERGENCE:
        yield finding("meridians_converge", degrees=abs(math.degrees(angle)))
    if settings.filter.states == "paper":
        yield finding("paper_states")
    if abs(state.solution[LATITUDE, 0]) > math.radians(earth.MOST_LATITUDE):
        yield finding("at_a_pole")
