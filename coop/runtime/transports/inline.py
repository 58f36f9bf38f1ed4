"""One thread, one step at a time: the same seed gives the same messages."""

from collections.abc import Sequence

from coop.protocol.agent import Model
from coop.protocol.messages import Envelope
from coop.runtime.hosting import AgentSpec, Host, Reply


class InlineTransport:
    parallel = False

    def __init__(self, model: Model) -> None:
        self.hosts: dict[str, Host] = {}
        self.model = model
        self._replies: list[Reply] = []

    def start(self, spec: AgentSpec) -> None:
        self.hosts[spec.name] = Host(spec, self.model.problem)
        self._replies.append(self.hosts[spec.name].start())

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._replies.append(self.hosts[agent].step(inbox))

    def collect(self, timeout: float) -> list[Reply]:
        replies, self._replies = self._replies, []
        return replies

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        del self.hosts[agent]

    def close(self) -> None:
        self.hosts.clear()
