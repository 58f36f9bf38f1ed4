"""What every transport offers."""

from collections.abc import Sequence
from typing import Protocol

from coop.protocol.agent import Model
from coop.protocol.messages import Envelope
from coop.runtime.hosting import AgentSpec, Reply


class Transport(Protocol):
    """An agent is asked one thing at a time and replies once, so no two ever block each other."""

    @property
    def model(self) -> Model:
        """The one that the transport was given, or its copy in shared memory."""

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
