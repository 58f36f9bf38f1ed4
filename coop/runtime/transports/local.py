"""The transports within this process: `inline`, `async` on threads, and `auto` between them."""

import atexit
import queue
import threading
from collections.abc import Callable, Sequence
from functools import partial

from coop.protocol.contracts.agent import Model
from coop.protocol.wire.messages import Envelope
from coop.runtime.hosting import AgentSpec, Host, Reply
from coop.runtime.transports.base import Transport

Requests = queue.SimpleQueue[Callable[[], Reply] | None]  # None ends the thread.
# How long Python's exit waits for a plug-in's last step, which may hang.
_PLUGIN_PATIENCE_SECONDS = 1.0


class InlineTransport:
    """One thread, one step at a time: the same seed gives the same messages."""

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


class ThreadTransport:
    """A thread for each agent. Kernels release the GIL, so they run at once."""

    parallel = True

    def __init__(self, model: Model) -> None:
        self.model = model
        self._agents: dict[str, tuple[Host, Requests]] = {}
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._threads: dict[str, tuple[threading.Thread, float | None]] = {}  # with its patience
        self._busy: set[str] = set()

    def start(self, spec: AgentSpec) -> None:
        host = Host(spec, self.model)
        self.adopt(host)
        self._ask(spec.name, host.start)

    def adopt(self, host: Host) -> None:
        """Take over an agent that has been started elsewhere in this process."""
        self._agents[host.name] = host, (requests := Requests())
        # A daemon, so that a plug-in that hangs cannot keep Python from ending.
        thread = threading.Thread(
            target=self._serve, args=[host, requests], name=host.name, daemon=True
        )
        self._threads[host.name] = thread, None if host.built_in else _PLUGIN_PATIENCE_SECONDS
        thread.start()

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._ask(agent, partial(self._agents[agent][0].step, inbox))

    def collect(self, timeout: float) -> list[Reply]:
        try:
            reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            return []
        self._busy.discard(reply.agent)
        return [reply]

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._agents.pop(agent)[1].put(None)

    def close(self) -> None:
        for agent in list(self._agents):
            self.dismiss(agent, [])
        for agent, (thread, patience) in self._threads.items():
            if agent in self._busy:  # Native code that is still running at exit aborts the process.
                atexit.register(thread.join, patience)
            else:
                thread.join()

    def _ask(self, agent: str, request: Callable[[], Reply]) -> None:
        self._busy.add(agent)
        self._agents[agent][1].put(request)

    def _serve(self, host: Host, requests: Requests) -> None:
        while request := requests.get():
            self._replies.put(request())
        host.close()


class AutoTransport:
    """Starts inline, which costs nothing, and moves the agents to threads when told to spread.

    A plug-in moves them there at once, since a step that hangs inline would defeat the time limit.
    They still take turns until it is time to spread.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.parallel = False
        self._inline = InlineTransport(model)
        self._current: Transport = self._inline

    def spread(self) -> None:
        """Lets the agents run at once from now on. Call it between steps."""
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
