"""What every transport offers."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from coop.protocol.contracts.agent import Model
from coop.protocol.wire.messages import Envelope
from coop.runtime.hosting import AgentSpec, Reply


class Transport(Protocol):
    """Runs agents. Each is asked one thing at a time and replies once, so none blocks another."""

    @property
    def model(self) -> Model:
        """The model that the transport was given, or its copy in shared memory."""

    @property
    def parallel(self) -> bool:
        """Can several agents be in a step at once?"""

    def start(self, spec: AgentSpec) -> None:
        """Build an agent. It replies when it is ready."""

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        """Begin a step."""

    def collect(self, timeout: float) -> list[Reply]:
        """The replies that are in, waiting up to `timeout` seconds for the first."""

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        """End an agent, with mail that holds a Stop. A reply may still come."""

    def close(self) -> None: ...


@runtime_checkable
class Remote(Protocol):
    """A transport whose dual agents are far away, and take a whole lease as one long step."""

    @property
    def capacity(self) -> int:
        """How many dual agents can work at once. It may change."""

    @property
    def warnings(self) -> list[str]:
        """All the warnings so far."""

    def relay(self, agent: str, inbox: Sequence[Envelope]) -> None:
        """Pass on mail to a dual agent in mid-step."""
