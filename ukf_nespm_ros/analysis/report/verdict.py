"""What happened, in words: the verdict, the main facts and the events."""

import math
from collections.abc import Iterator

from ... import __version__
from ...core import Finding, Parameters, Status
from ...logs import Log
from ..runs import NO_LOCK, NO_NORTH, Episode, Return, Trace, all_findings
from .times import Times, lasting

_LONG = 20.0
"""s without lock that deserve a warning"""
_FAR = 5.0
"""m by which dead reckoning may miss the next fix without a warning, if it said that it might"""
_HONEST = 0.9
"""the share of the errors that should be inside 3 sigma"""


def verdict(
    log: Log, status: Status, story: list[Episode], trace: Trace, smoothed: bool
) -> tuple[str, list[Finding]]:
    """Return a headline and its reasons: first what befell the track, then the sensors."""
    told = tuple(event.text for event in status.events if event.size)
    others = [each for each in all_findings(status, log) if not each.text.startswith(told)]
    findings = [*_about_the_track(status, story, trace, smoothed), *others]
    findings.sort(key=lambda each: each.level == "note")
    count = sum(each.level != "note" for each in findings)
    headline = f"{count} things need a look" if count > 1 else "One thing needs a look"
    return headline if count else "Nothing looks wrong", findings


def _about_the_track(
    status: Status, story: list[Episode], trace: Trace, smoothed: bool
) -> Iterator[Finding]:
    times, phases, score = Times(trace), trace.phases, trace.score
    if jumps := [each for each in story if each.kind == "jump"]:
        worst, count = max(jumps, key=lambda each: each.size), sum(each.events for each in jumps)
        text = f"at {times.text(worst.t)}, {worst.text}"
        spans = phases.spans[NO_NORTH].rows
        if ((spans[:, 0] <= worst.t) & (worst.t <= spans[:, 1] + 1.0)).any():
            text += ", while north was being sought"
        text += f" ({count} jumps in all)" * (count > worst.events)
        yield Finding("warning", text + ". That was before smoothing" * smoothed)
    elif len(sizes := trace.route.jumps[:, 0]) and sizes.max() > _FAR:
        yield Finding("warning", f"the track steps by up to {sizes.max():.1f} m")
    if phases.returns:
        far = [each for each in phases.returns if each.miss > min(_FAR, each.bound)]
        shown = (far or phases.returns)[0]
        text = f"at {times.text(shown.t)}, {about_return(shown)}"
        yield Finding("warning" if far else "note", text)
    if not any(name.startswith("dvl") for name in trace.used):
        yield Finding("warning", "there was no bottom lock at any time")
    elif phases.longest_unlocked > _LONG:
        text = f"there was no bottom lock for {lasting(phases.longest_unlocked)} at a stretch"
        yield Finding("warning", f"{text}, and for {lasting(phases.seconds(NO_LOCK))} in all")
    if not status.north_known:
        when = "was not known at the end" if phases.knew_north else "was never known"
        yield Finding("warning", f"north {when}, so track and headings may be turned by any angle")
    elif not phases.knew_north and smoothed:
        yield Finding("warning", "north was never known on the way: only smoothing has fitted it")
    elif (lost := phases.seconds(NO_NORTH)) > _LONG and not smoothed:
        text = f"north was not known for {lasting(lost)}, in which the track may be turned"
        yield Finding("note", f"{text}; --smooth turns it back")
    if score.inside < _HONEST * score.count:
        text = f"only {score.inside / score.count:.0%} of the reference's positions are inside"
        yield Finding("warning", f"{text} the estimate's 3 sigma")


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
