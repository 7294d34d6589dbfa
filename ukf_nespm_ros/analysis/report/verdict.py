"""What the report says of the track: further findings, the main facts and the parameters."""

import math
from collections.abc import Iterator, Sequence

from ... import __version__
from ...core import Event, Finding, Parameters, Status
from ..runs import NO_LOCK, NO_NORTH, Episode, Return, Trace, episodes
from .times import Times, lasting

_LONG = 20.0
"""s without lock, or without north, that are worth a note"""
_FAR = 5.0
"""m by which the track may jump without a warning"""
_HONEST = 0.9
"""the share of the errors that should be inside 3 sigma"""


def with_the_track(
    findings: list[Finding], status: Status, events: Sequence[Event], trace: Trace, smoothed: bool
) -> list[Finding]:
    """Add what only the whole track shows. That includes the jumps, so they are not said twice."""
    trace.settle()
    others = [each for each in findings if each.topic != "jump"]
    return [*others, *_about_the_track(status, episodes(events), trace, smoothed)]


def _about_the_track(
    status: Status, story: list[Episode], trace: Trace, smoothed: bool
) -> Iterator[Finding]:
    times, phases, score = Times(trace), trace.phases, trace.score
    if jumps := [each for each in story if each.kind == "jump"]:
        worst, count = max(jumps, key=lambda each: each.size), sum(each.events for each in jumps)
        text = f"at {times.text(worst.t)}, {worst.text}"
        spans = phases.spans[NO_NORTH].rows
        aligning = ((spans[:, 0] <= worst.t) & (worst.t <= spans[:, 1] + 1.0)).any()
        text += ", while north was being found" if aligning else ""
        text += f" ({count} jumps in all)" * (count > worst.events)
        if smoothed or aligning or not _FAR < worst.size[0] < math.inf:
            yield Finding("note", text + ". That was before smoothing" * smoothed)
        else:
            text += ". The track before it is off by up to as much. Use --smooth to correct it"
            yield Finding("warning", text, topic="reset")
    elif len(sizes := trace.route.jumps[:, 0]) and sizes.max() > _FAR:
        yield Finding("note", f"the track steps by up to {sizes.max():.1f} m")
    if far := [each for each in phases.returns if each.miss > each.bound]:
        text = (
            f"at {times.text(far[0].t)}, {about_return(far[0])}. Either that position was wrong, or"
            " the track before it is worse than its covariance says. Run `ukf-nespm calibrate`"
        )
        yield Finding("warning", text, topic="disagreement")
    elif phases.returns:
        worst_return = max(phases.returns, key=lambda each: each.miss)
        yield Finding("note", f"at {times.text(worst_return.t)}, {about_return(worst_return)}")
    if not any(name.startswith("dvl") for name in trace.used):
        yield Finding("note", "there was no bottom lock at any time")
    elif phases.longest_unlocked > _LONG:
        text = f"there was no bottom lock for {lasting(phases.longest_unlocked)} at a stretch"
        yield Finding("note", f"{text}, and for {lasting(phases.seconds(NO_LOCK))} in all")
    if not status.north_known:
        when = "was not known at the end" if phases.knew_north else "was never known"
        yield Finding("note", f"north {when}, so track and headings may be turned by any angle")
    elif not phases.knew_north and smoothed:
        yield Finding("note", "north was never known on the way: only smoothing has fitted it")
    elif (lost := phases.seconds(NO_NORTH)) > _LONG and not smoothed:
        text = f"north was not known for {lasting(lost)}, in which the track may be turned"
        yield Finding("note", f"{text}; --smooth turns it back")
    if score.inside < _HONEST * score.count:
        text = f"only {score.inside / score.count:.0%} of the reference's positions are inside"
        text += " the estimate's 3 sigma. Either the reference or the covariance is wrong"
        yield Finding("warning", text, topic="disagreement")


def about_return(fix: Return) -> str:
    """Return the error on surfacing, or at the end of any other time without positions."""
    return (
        f"after {lasting(fix.seconds)} without positions, the next ({fix.sensor}) was"
        f" {fix.miss:.1f} m from the estimate, {'in' if fix.miss <= fix.bound else 'out'}side"
        f" their joint 3 sigma of {fix.bound:.1f} m"
    )


def facts(status: Status, trace: Trace, smoothed: bool) -> dict[str, str]:
    """Return what a dive log would note."""
    times, last, day = Times(trace), trace.route.last[0], "%Y-%m-%d %H:%M:%S"
    latitude, longitude, _ = last.geodetic
    place = f"{latitude:.6f}, {longitude:.6f}"
    if math.isnan(latitude):
        place = "x {:.1f} m, y {:.1f} m (no origin is known)".format(*last.position)
    heading = f"{round(trace.curves['compass']['heading'].rows[-1, 1]) % 360:03d}°"
    doubt = f" true ± {min(180.0, math.degrees(3.0 * last.sd[5])):.1f}°"
    clock = "" if times.utc else " by the IMU's stamps, which are no dates"
    clock += ", counted back from the clock's last setting" * bool(trace.shift)
    return {
        "Start": times.text(times.start, day) + clock,
        "End": f"{times.text(times.end, day)}, after {lasting(times.end - times.start)}",
        "Travelled": f"{trace.route.way:.0f} m, without the corrections",
        "Greatest depth": f"{max(0.0, trace.curves['depth']['estimate'].rows[:, 1].max()):.1f} m"
        + " (no depth sensor)" * (not any(name.startswith("depth") for name in trace.used)),
        "Without bottom lock": lasting(trace.phases.seconds(NO_LOCK)),
        "Last position": f"{place} ± {3.0 * math.hypot(*last.sd[:2]):.1f} m (3 sigma)",
        "Last heading": heading + (doubt if status.north_known else ", relative"),
        "Made by": f"ukf_nespm_ros {__version__}, {'smoothed' if smoothed else 'filtered'}",
    }


def changed(parameters: Parameters) -> list[tuple[str, str, str]]:
    """Return name, value and default of each parameter that is not at its default."""
    rows, defaults = [], Parameters()
    for name, value in parameters.to_dict().items():
        group, key = name.split(".")
        default = getattr(getattr(defaults, group), key)
        if value != (default := list(default) if isinstance(default, tuple) else default):
            rows.append((name, _short(value), _short(default)))
    return rows


def _short(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_short, value))
    return f"{value:.9g}" if isinstance(value, float) else "unset" if value is None else str(value)
