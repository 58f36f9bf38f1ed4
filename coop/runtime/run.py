"""Drives one solve: gives agents their turns, feeds the coordinator, and watches the limits."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Protocol

from coop.protocol.errors import AgentError, ProtocolError
from coop.protocol.messages import Stop
from coop.runtime.coordinator import Coordinator
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.mail import PostOffice
from coop.runtime.scheduler import Scheduler
from coop.runtime.settings import RunSettings
from coop.runtime.transports.base import Transport

_POLL_SECONDS = 0.05
# A step that has run this long no longer makes others wait, nor delays the end of the solve.
_LATE_SECONDS = 0.2


class Observer(Protocol):
    def __call__(self, run: "Run") -> None:
        """Called between steps."""


class Run:
    def __init__(
        self,
        coordinator: Coordinator,
        post: PostOffice,
        scheduler: Scheduler,
        transport: Transport,
        clock: Callable[[], float],
    ) -> None:
        self.coordinator = coordinator
        self.transport = transport
        self.clock = clock
        self.work: Counter[str] = Counter()
        self.work_by_agent: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.busy_seconds: defaultdict[str, float] = defaultdict(float)
        self.set_aside: dict[str, str] = {}  # with the reason
        self._post = post
        self._scheduler = scheduler
        self._starting: dict[str, AgentSpec] = {}
        self._busy_since: dict[str, float] = {}
        self._last_turn: dict[str, int] = {}
        self._turns = 0

    @property
    def gap(self) -> float | None:
        return relative_gap(self.coordinator.objective, self.coordinator.bound)

    def add_agent(self, spec: AgentSpec) -> None:
        """Also in mid-run. The agent joins once it is ready."""
        self._starting[spec.name] = spec
        self.transport.start(spec)

    def remove_agent(self, agent: str, reason: str) -> None:
        """Its lease, if it has one, is run again by another."""
        self._busy_since.pop(agent, None)
        if agent in self.coordinator.agents:
            self.coordinator.dismiss(agent, reason)
        self.transport.dismiss(agent, self._post.collect(agent))

    def until_stopped(
        self, limits: RunSettings, interrupt: threading.Event, observers: Sequence[Observer] = ()
    ) -> str:
        """Returns the reason for stopping."""
        while not (reason := self._reason_to_stop(limits, interrupt)):
            if self._turns or not self._starting:  # The first agents all start together.
                self._give_turns()
            self._collect(_POLL_SECONDS)
            for observe in observers:
                observe(self)
        # Steps under way may yet bring a better solution, or finish the proof.
        deadline = self.clock() + _LATE_SECONDS
        while self._busy_since and not self.coordinator.finished and self.clock() < deadline:
            self._collect(_POLL_SECONDS / 5)
        reason = self._reason_to_stop(limits, interrupt) or reason
        for agent in list(self.coordinator.agents):
            self.remove_agent(agent, reason)
        return reason

    def _reason_to_stop(self, limits: RunSettings, interrupt: threading.Event) -> str | None:
        if self.coordinator.finished:
            return "proved"
        if interrupt.is_set():
            return "interrupted"
        if limits.gap > 0 and (gap := self.gap) is not None and gap <= limits.gap:
            return "gap_limit"
        if self.clock() >= limits.time_limit:
            return "time_limit"
        if not any(spec.dual for spec in (self.coordinator.agents | self._starting).values()):
            return "no_workers"
        return None

    def _give_turns(self) -> None:
        coordinator, scheduler, now = self.coordinator, self._scheduler, self.clock()
        coordinator.hand_out_work()
        primals = [name for name, spec in coordinator.agents.items() if not spec.dual]
        due = [name for name in primals if scheduler.is_due(name)]
        awaited = any(
            scheduler.is_overdue(name) and now - self._busy_since.get(name, now) < _LATE_SECONDS
            for name in due
        )
        workers = [] if awaited else list(coordinator.frontier.loans)
        ready = [
            name
            for group in (due, workers)
            for name in sorted(group, key=lambda name: self._last_turn.get(name, -1))
            if name not in self._busy_since
        ]
        for name in ready if self.transport.parallel else ready[:1]:
            self._turns += 1
            self._last_turn[name] = self._turns
            self._busy_since[name] = now
            self.transport.submit(name, self._post.collect(name))

    def _collect(self, timeout: float) -> None:
        for reply in self.transport.collect(timeout):
            if spec := self._starting.pop(reply.agent, None):
                if reply.failure is None:
                    self.coordinator.join(spec)
                else:
                    self._fail(spec, reply.failure, reply.lost)
            elif spec := self.coordinator.agents.get(reply.agent):
                self._busy_since.pop(spec.name, None)
                self._take_step(spec, reply)

    def _take_step(self, spec: AgentSpec, reply: Reply) -> None:
        if reply.failure is not None:
            self._fail(spec, reply.failure, reply.lost)
            return
        self.work.update(reply.work)
        self.work_by_agent[spec.name].update(reply.work, steps=1)
        self.busy_seconds[spec.name] += reply.seconds
        if spec.dual:
            self._scheduler.charge_dual(reply.work)
        else:
            self._scheduler.charge_primal(spec.name, reply.work)
        try:
            for message in reply.messages:
                self.coordinator.receive(spec.name, message)
                if isinstance(message, Stop):
                    self.remove_agent(spec.name, "left")
                    return
        except ProtocolError as error:
            self._fail(spec, str(error), lost=False)

    def _fail(self, spec: AgentSpec, reason: str, lost: bool) -> None:
        if spec.dual and not lost:  # Its pruning can no longer be trusted.
            raise AgentError(f"agent {spec.name} {reason}")
        self.set_aside[spec.name] = reason
        self.remove_agent(spec.name, reason)


def relative_gap(objective: float | None, bound: float) -> float | None:
    if objective is None:
        return None
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if objective else math.inf
