"""Starts inline, which costs nothing, and moves the agents to threads when told to spread.

A plug-in moves them there at once, since a step that hangs inline would defeat the time limit.
They still take turns until it is time to spread.
"""

from collections.abc import Sequence

from coop.protocol.contracts.agent import Model
from coop.protocol.wire.messages import Envelope
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.transports.base import Transport
from coop.runtime.transports.inline import InlineTransport
from coop.runtime.transports.threads import ThreadTransport


class AutoTransport:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.parallel = False
        self._inline = InlineTransport(model)
        self._current: Transport = self._inline

    def spread(self) -> None:
        """Call between steps."""
        self._move_to_threads()
        self.parallel = True

    def start(self, spec: AgentSpec) -> None:
        if not spec.built_in:
            self._move_to_threads()
        self._current.start(spec)

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._current.submit(agent, inbox)

    def collect(self, timeout: float) -> list[Reply]:
        return self._inline.collect(0) or self._current.collect(timeout)

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._current.dismiss(agent, inbox)

    def close(self) -> None:
        self._current.close()

    def _move_to_threads(self) -> None:
        if self._current is self._inline:
            self._current = threads = ThreadTransport(self.model)
            for host in self._inline.hosts.values():
                threads.adopt(host)
