"""Starts inline, which costs nothing, and moves the agents to threads when told to spread.

A plug-in moves them there at once, since a step that hangs inline would defeat the time limit.
They still take turns until it is time to spread.
"""

import contextlib
import importlib
import threading
from collections.abc import Sequence

from coop.protocol.agent import Model
from coop.protocol.messages import Envelope
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.transports.base import Transport
from coop.runtime.transports.inline import InlineTransport


class AutoTransport:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.parallel = False
        self._inline = InlineTransport(model)
        self._current: Transport = self._inline
        self._loader: threading.Thread | None = None

    def prepare_to_spread(self) -> None:
        """Loading anyio takes a tenth of a second, which an idle core can spend meanwhile."""
        if self._loader is None:
            self._loader = threading.Thread(target=_load_tasks)
            self._loader.start()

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
        from coop.runtime.transports.tasks import TaskTransport

        if self._current is self._inline:
            self._current = tasks = TaskTransport(self.model)
            for host in self._inline.hosts.values():
                tasks.adopt(host)


def _load_tasks() -> None:
    with contextlib.suppress(RuntimeError):  # The solve was quicker, and Python is shutting down.
        importlib.import_module("coop.runtime.transports.tasks")
