"""The report's text about the track: additional findings, the main facts and the parameters."""

import math
from collections.abc import Iterator

from ... import __version__
from ...core import Finding, Parameters, Status
from ..dive import Dive, run_of, stored_of
from ..runs import NO_LOCK, NO_NORTH, Episode, Return, Trace, episodes
from .times import Times, lasting

_LONG = 20.0
"""The time in s without bottom lock, or without north, above which the report adds a note."""
_FAR = 5.0
"""The largest jump of the track in m that gives no warning."""
_HONEST = 0.9
"""The smallest fraction of the errors that should be inside 3 sigma."""


def with_the_track(findings: list[Finding], dive: Dive) -> list[Finding]:
    """Add the findings that need the whole track. They replace the filter's notes on jumps."""
    run = run_of(dive)
    assert run.trace
    run.trace.settle()
    others = [each for each in findings if each.topic != "jump" or each.level != "note"]
    told = any(each.topic == "jump" for each in others)
    story = [each for each in episodes(run.events) if not (told and each.kind == "jump")]
    return [*others, *_about_the_track(run.status, story, run.trace, run.smooth)]


def _about_the_track(
    status: Status, story: list[Episode], trace: Trace, smoothed: bool
) -> Iterator[Finding]:
    times, phases, score = Times(trace), trace.phases, trace.score
    if jumps := [each for each in story if each.kind == "jump"]:
        worst, count = max(jumps, key=lambda each: each.size), sum(each.events for each in jumps)
        text = f"at {times.text(worst.t)}, {worst.text}"
        spans = phases.spans[NO_NORTH].rows
        aligning = ((spans[:, 0] <= worst.t) & (worst.t <= spans[:, 1] + 1.0)).any()
        text += f" ({count} jumps in all)" * (count > worst.events)
        if smoothed or aligning or not _FAR < worst.size[0] < math.inf:
            yield Finding("note", text + ". That was before smoothing" * smoothed)
        else:
            text += (
                ". The track before the jump may be off by this much. Use --smooth to correct it"
            )
            yield Finding("warning", text, topic="reset")
    elif len(sizes := trace.route.jumps[:, 0]) and sizes.max() > _FAR:
        yield Finding("note", f"the track jumps by up to {sizes.max():.1f} m")
    if far := [each for each in phases.returns if each.miss > each.bound]:
        text = (
            f"at {times.text(far[0].t)}, {about_return(far[0])}. Either that position was wrong, or"
            " the track before it has a larger error than its covariance allows."
            " Run `ukf-nespm calibrate`"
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
        yield Finding(
            "note", f"north {when}, so the track and headings may be rotated by any angle"
        )
    elif not phases.knew_north and smoothed:
        yield Finding("note", "north was never known during the run: only smoothing determined it")
    elif (lost := phases.seconds(NO_NORTH)) > _LONG and not smoothed:
        text = f"north was not known for {lasting(lost)}, so that part of the track may be rotated"
        yield Finding("note", f"{text}; --smooth corrects that")
    if score.inside < _HONEST * score.count:
        text = f"only {score.inside / score.count:.0%} of the reference's positions are inside"
        text += " the estimate's 3 sigma. Either the reference or the covariance is wrong"
        yield Finding("warning", text, topic="disagreement")


def about_return(fix: Return) -> str:
    """Describe the error at the first position after a gap in positions, such as on surfacing."""
    return (
        f"after {lasting(fix.seconds)} without positions, the next ({fix.sensor}) was"
        f" {fix.miss:.1f} m from the estimate, {'in' if fix.miss <= fix.bound else 'out'}side"
        f" their joint 3 sigma of {fix.bound:.1f} m"
    )


def facts(dive: Dive, trace: Trace) -> dict[str, str]:
    """Return the main facts of the dive, as a dive log would list them."""
    status, smoothed, stored = run_of(dive).status, run_of(dive).smooth, stored_of(dive)
    times, last, day = Times(trace), trace.route.last[0], "%Y-%m-%d %H:%M:%S"
    latitude, longitude, _ = last.geodetic
    place = f"{latitude:.6f}, {longitude:.6f}"
    if math.isnan(latitude):
        place = "x {:.1f} m, y {:.1f} m (no origin is known)".format(*last.position)
    heading = f"{round(trace.curves['compass']['heading'].rows[-1, 1]) % 360:03d}°"
    doubt = f" true ± {min(180.0, math.degrees(3.0 * last.sd[5])):.1f}°"
    clock = "" if times.utc else " by the IMU's stamps, which are not dates"
    clock += ", counted back from when the clock was last set" * bool(trace.shift)
    return {
        "Horizontal error": f"{stored.rms_sd:.1f} m RMS over the track, and {stored.worst_sd:.1f} m"
        " at worst (1 sigma)",
        "Start": times.text(times.start, day) + clock,
        "End": f"{times.text(times.end, day)}, after {lasting(times.end - times.start)}",
        "Travelled": f"{trace.route.distance:.0f} m, without the corrections",
        "Greatest depth": f"{max(0.0, trace.curves['depth']['estimate'].rows[:, 1].max()):.1f} m"
        if any(name.startswith("depth") for name in trace.used)
        else "not known (no depth sensor)",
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
