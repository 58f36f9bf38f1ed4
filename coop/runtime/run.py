"""Drives one solve: gives agents their turns, feeds the coordinator, and watches the limits."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from coop.protocol.errors import AgentError, ProtocolError
from coop.protocol.wire.messages import LeaseReturn, Stop
from coop.runtime.coordinator import Coordinator
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.mail import PostOffice
from coop.runtime.recorder import Recorder
from coop.runtime.scheduler import MOVES_PER_STEP, Gains, Scheduler
from coop.runtime.settings import RunSettings
from coop.runtime.transports.base import Remote, Transport

_POLL_SECONDS = 0.05  # the longest wait for a reply, before the limits are looked at again
# A step that has run this long no longer makes others wait, nor delays the end of the solve.
_LATE_SECONDS = 0.2
# How long the first dual agents, once ready, wait for the other agents to start.
_START_SECONDS = 3.0
_START_PARTS = 5  # That wait takes at most one in so many parts of the time limit.
# A lease that crosses a network costs more, so it lasts longer.
_REMOTE_LEASE_FACTOR = 2

Observer = Callable[["Run"], None]  # Called between steps.


@dataclass
class Member:
    """An agent's standing in the run."""

    spec: AgentSpec
    joined_at: float | None = None  # None while it starts
    left_at: float | None = None
    waited: float | None = 0.0  # for its reply; None if none is due
    last_turn: int = 0
    work: Counter[str] = field(default_factory=Counter)
    busy_seconds: float = 0.0
    failure: str | None = None  # why it was set aside

    @property
    def late(self) -> bool:
        return self.waited is not None and self.waited >= _LATE_SECONDS


class Run:
    """One solve in progress: its agents, on their transport, around the coordinator."""

    def __init__(
        self,
        coordinator: Coordinator,
        post: PostOffice,
        scheduler: Scheduler,
        transport: Transport,
        settings: RunSettings,
        recorder: Recorder | None = None,
    ) -> None:
        self.coordinator = coordinator
        self.post = post
        self.transport = transport
        self.remote = transport if isinstance(transport, Remote) else None
        self.clock = post.clock
        self.members: dict[str, Member] = {}  # all that were ever started
        self.work: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._scheduler = scheduler
        self._settings = settings
        self._recorder = recorder
        self._turns = 0
        if self.remote:
            coordinator.frontier.lease_operations *= _REMOTE_LEASE_FACTOR

    @property
    def gap(self) -> float | None:
        objective = self.coordinator.objective
        return None if objective is None else relative_gap(objective, self.coordinator.bound)

    @property
    def present(self) -> list[Member]:
        return [member for member in self.members.values() if member.left_at is None]

    def account(self, name: str) -> dict[str, Any]:
        """An agent's running totals."""
        member = self.members[name]
        until = self.clock() if member.left_at is None else member.left_at
        lifetime = 0.0 if member.joined_at is None else until - member.joined_at
        return {
            "role": "dual" if member.spec.dual else "primal",
            **{key: member.work[key] for key in ("steps", "moves", "nodes", "evaluations")},
            "busy_seconds": member.busy_seconds,
            "idle_seconds": max(lifetime - member.busy_seconds, 0.0),
        }

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def add_agent(self, spec: AgentSpec) -> None:
        """Starts an agent, also in mid-run. It joins once it is ready."""
        self.transport.start(spec)
        self.members[spec.name] = Member(spec)

    def remove_agent(self, name: str, reason: str) -> None:
        """Ends an agent. Its lease, if it has one, is run again by another."""
        self.members[name].left_at = self.clock()
        if self._recorder:
            self._recorder.dismiss(name)
        if name in self.coordinator.agents:
            self.coordinator.dismiss(name, reason)
        self.transport.dismiss(name, self.post.collect(name))

    def until_stopped(
        self, interrupt: threading.Event, observers: Sequence[Observer], recall_leases: bool
    ) -> str:
        """Runs the solve, and returns the reason for stopping.

        Recalling the leases keeps the work done on them.
        """
        while not (reason := self._reason_to_stop(interrupt)):
            if self._turns or self._all_set():
                self._give_turns()
            self._collect(_POLL_SECONDS)
            for observe in observers:
                observe(self)
        self._wind_down(recall_leases)
        reason = "proved" if self.coordinator.finished else reason
        for member in self.present:
            if member.late and not member.spec.built_in and self._turns:
                silence = f"had not answered for {member.waited:.1f} s when the solve ended"
                self._set_aside(member, silence, lost=True)
            else:
                self.remove_agent(member.spec.name, reason)
        return reason

    def _reason_to_stop(self, interrupt: threading.Event) -> str | None:
        limits = self._settings
        if self.coordinator.finished:
            return "proved"
        if interrupt.is_set():
            return "interrupted"
        if limits.gap > 0 and (gap := self.gap) is not None and gap <= limits.gap:
            return "gap_limit"
        if self.clock() >= limits.time_limit:
            return "time_limit"
        return None if any(member.spec.dual for member in self.present) else "no_workers"

    def _all_set(self) -> bool:
        """Can the first turns begin?

        Agents start together, or a quick proof would miss the slow ones.
        """
        joined = [m.joined_at for m in self.present if m.spec.dual and m.joined_at is not None]
        patience = min(_START_SECONDS, self._settings.time_limit / _START_PARTS)
        return all(member.joined_at is not None for member in self.present) or (
            self.clock() > min(joined, default=math.inf) + patience
        )

    def _give_turns(self) -> None:
        self.coordinator.hand_out_work()
        scheduler, members = self._scheduler, self.members
        primals = [name for name, spec in self.coordinator.agents.items() if not spec.dual]
        idle = len(self.coordinator.agents) - len(primals) - len(self.coordinator.frontier.loans)
        spare = idle * (self.transport.parallel and not self.remote)
        due = [name for place, name in enumerate(primals) if scheduler.is_due(name, place < spare)]
        awaited = any(scheduler.is_overdue(name) and not members[name].late for name in due)
        self._step(due, [] if awaited else list(self.coordinator.frontier.loans))

    def _step(self, *groups: list[str]) -> None:
        """Starts steps: earlier groups first and, within one, whoever has waited longest."""
        ready = [
            self.members[name]
            for group in groups
            for name in sorted(group, key=lambda name: self.members[name].last_turn)
            if self.members[name].waited is None
        ]
        for member in ready if self.transport.parallel else ready[:1]:
            self._turns += 1
            member.last_turn, member.waited = self._turns, 0.0
            self.transport.submit(member.spec.name, self.post.collect(member.spec.name))
        if self.remote:
            for name in self.coordinator.frontier.loans:
                if self.members[name].waited is not None and (mail := self.post.collect(name)):
                    self.remote.relay(name, mail)

    def _wind_down(self, recall_leases: bool) -> None:
        """Waits briefly for steps under way, which may yet bring a solution or finish the proof."""
        loans, deadline = self.coordinator.frontier.loans, self.clock() + _LATE_SECONDS
        for holder in loans if recall_leases else ():
            self.coordinator.recall(holder)
        while self.clock() < deadline:
            if recall_leases:
                self._step(list(loans))
            if not any(m.waited is not None and m.joined_at is not None for m in self.present):
                return
            self._collect(_POLL_SECONDS / 5)

    def _collect(self, timeout: float) -> None:
        began = self.clock()
        replies = self.transport.collect(timeout)
        # Capped, so that a suspended machine does not wake to find every agent overdue.
        waited = min(self.clock() - began, 2 * timeout)
        for reply in replies:
            if (member := self.members[reply.agent]).left_at is None:
                member.waited = None
                self._take(member, reply)
        for member in self.present:
            if member.waited is not None:
                member.waited += waited
                compiling = member.spec.built_in and member.joined_at is None
                if member.waited > self._settings.step_timeout and not compiling:
                    reason = f"did not answer in {self._settings.step_timeout:g} s (step_timeout)"
                    self._set_aside(member, reason, lost=True)

    def _take(self, member: Member, reply: Reply) -> None:
        spec = member.spec
        if reply.failure is not None:
            self._set_aside(member, reply.failure, reply.lost)
        elif member.joined_at is None:
            member.joined_at = self.clock()
            self.coordinator.join(spec)
            if not spec.dual:
                self._scheduler.join(spec.name, spec.built_in)
        else:
            before = self.coordinator.objective, self.coordinator.bound
            self._deliver(member, reply)
            gains = self._gains_since(*before)
            if spec.dual:
                work = reply.work
                self._scheduler.charge_dual(work, gains)
            else:
                work = {"moves": reply.work.get("moves") or MOVES_PER_STEP}
                self._scheduler.charge_primal(spec.name, {**reply.work, **work}, gains)
            self.work.update(work)
            member.work.update(work, steps=1)
            member.busy_seconds += reply.seconds

    def _gains_since(self, objective: float | None, bound: float) -> Gains:
        now = self.coordinator
        if objective is None or now.objective is None or not 0 < objective - bound < math.inf:
            return Gains(has_plan=now.objective is not None)
        gap = objective - bound
        return Gains((objective - now.objective) / gap, max(now.bound - bound, 0) / gap)

    def _deliver(self, member: Member, reply: Reply) -> None:
        if self._recorder:
            ends_lease = any(isinstance(message, LeaseReturn) for message in reply.messages)
            self._recorder.take(reply.agent, reply.proof, ends_lease)
        try:
            for message in reply.messages:
                self.coordinator.receive(reply.agent, message)
                if isinstance(message, Stop):
                    self.remove_agent(reply.agent, "left")
                    return
        except ProtocolError as error:
            self._set_aside(member, str(error), lost=False)

    def _set_aside(self, member: Member, reason: str, lost: bool) -> None:
        if member.spec.built_in and not lost:  # A fault of ours: nothing it said can be trusted.
            raise AgentError(f"agent {member.spec.name} {reason}")
        member.failure = reason
        self.warn(f"agent {member.spec.name} was set aside: it {reason}")
        self.remove_agent(member.spec.name, reason)


def relative_gap(objective: float, bound: float) -> float:
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if objective else math.inf
