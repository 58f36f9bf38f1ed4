"""One thread, one step at a time: the same seed gives the same messages."""

from collections.abc import Sequence

from coop.protocol.contracts.agent import Model
from coop.protocol.wire.messages import Envelope
from coop.runtime.hosting import AgentSpec, Host, Reply


class InlineTransport:
    parallel = False

    def __init__(self, model: Model) -> None:
        self.hosts: dict[str, Host] = {}
        self.model = model
        self._replies: list[Reply] = []

    def start(self, spec: AgentSpec) -> None:
        self.hosts[spec.name] = Host(spec, self.model)
        self._replies.append(self.hosts[spec.name].start())

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._replies.append(self.hosts[agent].step(inbox))

    def collect(self, timeout: float) -> list[Reply]:
        replies, self._replies = self._replies, []
        return replies

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self.hosts.pop(agent).close()

    def close(self) -> None:
        for agent in list(self.hosts):
            self.dismiss(agent, [])
