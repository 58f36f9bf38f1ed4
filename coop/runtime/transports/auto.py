"""Starts inline, which costs nothing, and moves the agents to threads when told to spread."""

import importlib
import threading
from collections.abc import Sequence

from coop.protocol.agent import Model
from coop.protocol.messages import Envelope
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.transports.base import Transport
from coop.runtime.transports.inline import InlineTransport

_TASKS = "coop.runtime.transports.tasks"


class AutoTransport:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._inline = InlineTransport(model)
        self._current: Transport = self._inline
        self._loader: threading.Thread | None = None

    @property
    def parallel(self) -> bool:
        return self._current.parallel

    def prepare_to_spread(self) -> None:
        """Loading anyio takes a tenth of a second, which an idle core can spend meanwhile."""
        if self._loader is None:
            self._loader = threading.Thread(target=importlib.import_module, args=[_TASKS])
            self._loader.start()

    def spread(self) -> None:
        """Call between steps."""
        from coop.runtime.transports.tasks import TaskTransport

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
