"""The supervisor has a fixed quota of work for each second of IMU time, and no thread.

So no call waits long, and the node and ``ukf-nespm run`` find the same at the same time.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..engine import (
    IMU,
    Anchor,
    Branch,
    Setup,
    changed_corrections,
    is_same_place,
    restart_after_setup_change,
)
from ..ins import COMPILED, Array
from ..ins.algebra import vector
from ..intake import MAX_GAP, Journal
from ..integrity import conflict_sds
from ..sensors import Mount, apply_mount
from ..state import State
from .allowance import for_dispute, for_mistakes, for_mounts, for_wrong_units
from .disputes import Disputes, unexplained
from .hindsight import Published
from .imu_units import UnitCheck
from .setup_check import Progress, SetupCheck
from .verdicts import Verdicts

_TURN = 0.039
"""The shortest IMU time in s between two pieces of work."""
_SPEED = 40.0 if COMPILED else 6.0
"""The s of the journal that are replayed in each second of IMU time, after a change of the set-up.
Without numba, this is about as much as a processor core can do beside the filter."""
_LONGEST_SLICE = 2.0
"""The most s by which one slice of that replay gains on the present."""


class Supervisor:
    """Checks the set-up. After a change, it replays the past in slices on a new branch."""

    def __init__(
        self, journal: Journal, setup: Setup, verdicts: Verdicts, progress: Progress | None = None
    ) -> None:
        self._journal, self.setup = journal, setup
        """The best known set-up. The running filter has it once the new branch has caught up."""
        given = setup.parameters.filter
        self.units, self.check = (
            UnitCheck(),
            SetupCheck(journal, given.max_delay, verdicts, progress),
        )
        self._checking = given.states != "paper" and given.check_setup
        self._round: Iterator[None] | None = None
        self.branch: Branch | None = None
        """The branch that is catching up."""
        self.restarted_at = -math.inf
        """The last time from which a new set-up applied, because the journal did not reach the
        start."""
        self._published = Published()
        self.misled_at: float | None = None
        """The last time at which the new branch shows that the running one was misleading."""
        self.due = self._worked_at = self._reached = journal.present

    @property
    def checking(self) -> bool:
        """Whether the set-up is being checked."""
        return self._checking and not self.units.mistakes

    @property
    def busy(self) -> bool:
        """Whether any work has been begun and is not finished."""
        return bool(self.branch or self._round)

    def work(self, now: float, running: Branch) -> Branch | None:
        """Do the piece of work that is `due`. Return the new branch when it has caught up."""
        heard = min(now, self._journal.imu.newest)  # the checks need the IMU's rows
        if running.setup.attitude:  # an attitude has no units
            self.units.due = math.inf
        elif self.units.due <= heard > -math.inf:
            self.units.run(self._journal, running.setup, heard)
        caught_up, checking = None, self.checking
        if self.branch:
            caught_up = self._replay_slice(now)
        elif self._round or (checking and self.check.due <= heard):
            if not self._round and running.state:
                self._published.keep(running.state, self.allowance(running.state, running))
            self._round = self._round or self.check.run_round(self.setup.suite)
            if next(self._round, True):
                self._round = None
                self._change(
                    replace(self.setup, corrections=self.check.verdicts.corrections), running
                )
        self._worked_at = now
        due = min(self.units.due, self.check.due if checking else math.inf)
        self.due = now + _TURN if self.busy else max(now + _TURN, due)
        return caught_up

    def take_mount(self, mount: Mount, running: Branch, heard: Iterable[str]) -> None:
        """Use a mount from TF. `heard` are the sensors that have sent anything so far."""
        old = self.setup
        apply_mount(getattr(old.parameters, mount.sensor, None), mount)  # raises if it is invalid
        mount = Mount(mount.sensor, vector(mount.position), vector(mount.rpy))
        new = replace(old, mounts={**old.mounts, mount.sensor: mount})
        places = {name: (old.suite[name].place, new.suite[name].place) for name in heard}
        places[IMU] = old.suite.base, new.suite.base
        if all(is_same_place(*each) for each in places.values()):
            self.setup = (self.branch or running).setup = new
            return
        self._round = None
        self.check.allow_for_mounts([k for k, (a, b) in places.items() if a.from_imu != b.from_imu])
        self._change(replace(new, corrections=self.check.verdicts.corrections), running)

    def forget(self) -> None:
        """Start the set-up check again, because another log begins. Its verdicts are kept."""
        verdicts, delay = self.check.verdicts, self.setup.parameters.filter.max_delay
        self.check = SetupCheck(
            self._journal, delay, verdicts._replace(distance=0.0, disputes=Disputes())
        )
        self._round, self._published = None, Published()

    def allowance(self, state: State, running: Branch) -> Array | None:
        """Return the variances that doubts about the sensors add.

        They are for x and y each, z, the tilt, the yaw and the speed.
        """
        if self.units.mistakes:
            return np.square(for_wrong_units(state))
        verdicts, doubts = self.check.verdicts, [conflict_sds(state, running.setup.suite)]
        if verdicts.by_suspect or self.branch:
            pending = changed_corrections(running.setup, self.setup, False)
            doubts.append(for_mistakes(state, verdicts, running.setup, pending))
        if self._checking:
            doubts += for_mounts(state, verdicts, running.setup.suite)
        if verdicts.disputes.by_sensor:
            disputes = unexplained(verdicts.disputes, running.state or state)
            doubts += [for_dispute(state, each, verdicts.speed) for _, each in disputes]
        sds = [each for each in doubts if each is not None]
        return np.square(sds).max(axis=0) if sds else None

    def _change(self, new: Setup, running: Branch) -> None:
        """Start a new branch at the oldest anchor, if the set-up has changed."""
        if new.mounts is self.setup.mounts and not changed_corrections(self.setup, new):
            return
        checkpoint, totals, old = running.anchors[0]
        if state := checkpoint.state:
            share = (state.t - state.alignment.began) / max(
                self._journal.present - state.alignment.began, _TURN
            )
            distance = share * self.check.verdicts.distance
            restarted, notices = restart_after_setup_change(
                state, old, new, self._journal.imu, distance
            )
            checkpoint, totals = checkpoint._replace(state=restarted), totals.copy()
            totals.notices += notices
            self.restarted_at = state.t
        self.setup, self.branch = new, Branch(self._journal, Anchor(checkpoint, totals, new))
        self._reached = checkpoint.t

    def _replay_slice(self, now: float) -> Branch | None:
        assert self.branch
        journal, elapsed = self._journal, min(max(_TURN, now - self._worked_at), MAX_GAP)
        # A time without any sample costs nothing to replay.
        start = min(journal.imu.stamp_after(self._reached), journal.next_stamp(self._reached))
        self._reached = min(now, start + min(_SPEED * elapsed, _LONGEST_SLICE + elapsed))
        self.branch.advance(self._reached)
        if self.setup.corrections:
            self.misled_at = self._published.misled_at(self.branch) or self.misled_at
        if self._reached < now:
            return None
        caught_up, self.branch = self.branch, None
        return caught_up
