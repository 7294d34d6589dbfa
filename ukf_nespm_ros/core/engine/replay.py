"""`replay` reads the journal from a checkpoint on, and takes a `step` for each entry.

The result depends only on the journal's contents: not on their order of arrival, on how the IMU's
rows were grouped, or on where an earlier replay stopped. The estimate at a time includes the
readings from before that time.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from ..ins import Array
from ..ins.solution import recentre
from ..intake import Command, Entry, ImuRows, Journal, Reset, Tick, between, is_too_late
from ..sensors import Gyro, Reading
from ..state import State
from .coasting import RATE_LIFE, coast
from .setup import Setup
from .step import Outcome, step

_LEVELLING = 2.0
"""The s of IMU samples that are used for the initial levelling."""
_COASTING = 0.5
"""The time in s between two steps of coasting, while the second gyro sends rates."""
_ORDER = attrgetter("t", "sensor")


class Checkpoint(NamedTuple):
    """A state, and how far the journal had been read for it."""

    t: float = -math.inf
    """The time from which the state gives the estimates. It includes all earlier readings."""
    imu: float = -math.inf
    """The time up to which the IMU's rows have been used."""
    commands: int = 0
    """The number of commands that have been obeyed."""
    state: State | None = None


def replay(
    journal: Journal, start: Checkpoint, setup: Setup, until: float = math.inf
) -> Iterator[tuple[Checkpoint, Outcome]]:
    """Yield the result of each step, up to the time `until` or the journal's present.

    Several steps may give checkpoints with the same time. Only the last of them is complete.
    """
    t, imu, obeyed, state = start
    until = min(until, journal.present)
    readings = _readings(journal, t, until, setup)
    reading, command = next(readings, None), journal.command(obeyed)
    while True:
        if state:
            entry, valid = _next_entry(journal, state, reading, command, setup, until)
        else:
            entry, valid = _next_before_start(journal, imu, reading, command, setup)
        if entry is None or valid > until:
            return
        if entry is reading:
            reading = next(readings, None)
        elif entry is command:
            imu = max(imu, entry.t) if isinstance(entry, Reset) else imu
            command = journal.command(obeyed := obeyed + 1)
        elif state is None and isinstance(entry, ImuRows):
            imu = entry.rows.item(-1, 0)
        state, outcome = step(state, entry, setup)
        if valid > t:
            t = valid
        if state:
            imu = state.t
        yield Checkpoint(t, imu, obeyed, state), outcome


def next_due(journal: Journal, last: Checkpoint, setup: Setup) -> float:
    """Return an IMU time before which `replay` has no step to take after the `last` checkpoint."""
    state = last.state
    if state is None or state.imu.coasting or (journal.commands and journal.command(last.commands)):
        return -math.inf
    due = state.t + setup.draw_interval
    if journal.last_reading >= last.t or setup.corrects_clocks:
        for source, stream in journal.streams.items():
            shift = setup.shift_of(source)
            if stream and stream[-1].t + shift >= last.t:
                first = bisect.bisect_left(stream, last.t, key=lambda each: each.t + shift)
                due = min(due, stream[first].t + shift)
    return due


def extrapolate(journal: Journal, state: State, t: float, setup: Setup) -> State:
    """Return the state with its solution advanced to `t`, which is no step of the filter."""
    if t <= state.t:
        return state
    if state.imu.coasting or t > journal.imu.newest:
        return coast(state, _tick(journal, state, t, None, setup), setup)[0]
    solution = state.solution.copy()
    setup.navigate(solution, setup.correct_rows(journal.imu.covering(state.t, t)), state.t, t)
    return state._replace(t=t, gaussian=state.gaussian._replace(solution=recentre(solution)))


def _readings(journal: Journal, start: float, end: float, setup: Setup) -> Iterator[Reading]:
    """Return the readings of a span of time in order, with their clocks corrected."""
    found, shifted = [], setup.corrects_clocks
    for source, stream in journal.streams.items():
        shift = setup.shift_of(source) if shifted else 0.0
        if not stream or stream[-1].t + shift < start:
            continue
        if shift or len(stream) == 1 or stream[-2].t >= start:
            found += _retime(stream, start, end, shift)
        elif stream[-1].t < end and not stream[-1].overdue:  # most often only the last one is new
            found.append(stream[-1])
    if len(found) > 1:
        found.sort(key=_ORDER)
    return iter(found)


def _retime(stream: list[Reading], start: float, end: float, shift: float) -> list[Reading]:
    if not shift:
        return [each for each in between(stream, start, end) if not each.overdue]
    own = between(stream, start, end, lambda each: each.t + shift)
    return [each._replace(t=each.t + shift) for each in own if not is_too_late(each, shift)]


def _next_before_start(
    journal: Journal, tried: float, reading: Reading | None, command: Command | None, setup: Setup
) -> tuple[Entry | None, float]:
    """Return the next entry without a state, and the time from which its result is valid."""
    first = journal.imu.stamp_after(tried)
    end = first if setup.parameters.initial.rpy else first + _LEVELLING
    if reading and reading.t < first:
        return reading, math.nextafter(reading.t, math.inf)
    if command and command.t < end:
        return command, command.t
    if end > journal.imu.newest:
        return None, math.inf
    rows = journal.imu.covering(tried, end)
    return ImuRows(first, rows[rows[:, 0] <= end], journal.noise_at(first)), first


def _next_entry(
    journal: Journal,
    state: State,
    reading: Reading | None,
    command: Command | None,
    setup: Setup,
    until: float,
) -> tuple[Entry | None, float]:
    """Return the next entry, and the time from which its result is valid.

    A reading counts from just after its time, and so does a step that is cut short for it.
    """
    now, due = state.t, reading.t if reading else math.inf
    if command and command.t <= min(now, due):
        return command, command.t
    if due <= now:
        return reading, math.nextafter(due, math.inf)
    silence = journal.silence_after(now)
    if coasts := state.imu.coasting or (silence and silence.start <= now):
        end = returns = journal.imu.stamp_after(now)
        due = min([due, *(each.t for each in _rates(journal, now + _COASTING, until, setup)[:1])])
    else:
        end = journal.imu.stamp_from(now + setup.draw_interval)
        due = min(due, silence.start) if silence else due
    if command and command.t < end:
        end = command.t
    t, valid = (end, end) if end <= due else (due, math.nextafter(due, math.inf))
    if valid > until:
        return None, valid
    if coasts:
        row = journal.imu.covering(now, t)[-1] if t == returns else None
        return _tick(journal, state, t, row, setup), valid
    return _rows(journal, state, t, setup), valid


def _rows(journal: Journal, state: State, t: float, setup: Setup) -> ImuRows:
    imu, now, since, began = journal.imu, state.t, t - setup.looking_back, state.alignment.began
    rows = imu.covering(since, t) if since >= began else imu.covering(began, t, 1)
    shocks = journal.shocks_after(now, t) if journal.shocks else ()
    rates: Sequence[Reading] = ()
    if journal.rates:
        lag = setup.parameters.filter.max_delay
        rates = _rates(journal, now - lag, t - lag, setup)
    return ImuRows(t, rows, journal.noise_at(t), imu.count_between(now, t), shocks, rates)


def _tick(journal: Journal, state: State, t: float, row: Array | None, setup: Setup) -> Tick:
    now, lag = state.t, setup.parameters.filter.max_delay
    rows = journal.imu.covering(now - RATE_LIFE, now)
    due = _rates(journal, now - lag, t - lag, setup)
    latest = _rates(journal, now - RATE_LIFE, t, setup)
    return Tick(t, rows[rows[:, 0] <= now], row, due, latest)


def _rates(journal: Journal, start: float, end: float, setup: Setup) -> list[Reading]:
    return _retime(journal.rates, start, end, setup.shift_of(Gyro.kind))
