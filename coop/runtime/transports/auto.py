"""Starts inline, which costs nothing, and moves the agents to threads when told to spread."""

from collections.abc import Sequence

from coop.protocol.agent import Model
from coop.protocol.messages import Envelope
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.transports.base import Transport
from coop.runtime.transports.inline import InlineTransport


class AutoTransport:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._inline = InlineTransport(model)
        self._current: Transport = self._inline

    @property
    def parallel(self) -> bool:
        return self._current.parallel

    def spread(self) -> None:
        """Call between steps."""
        from coop.runtime.transports.tasks import TaskTransport  # Short solves never load anyio.

        self._current = tasks = TaskTransport(self.model)
        for host in self._inline.hosts.values():
            tasks.adopt(host)

    def start(self, spec: AgentSpec) -> None:
        self._current.start(spec)

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._current.submit(agent, inbox)

    def collect(self, timeout: float) -> list[Reply]:
        return self._current.collect(timeout)

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._current.dismiss(agent, inbox)

    def close(self) -> None:
        self._current.close()
