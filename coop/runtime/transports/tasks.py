"""The `async` transport: an anyio task per agent, with its steps on threads.

Kernels release the GIL, so the steps run in parallel. The event loop has a thread of its own,
which makes the transport usable whether or not the caller is in a loop already.
"""

import contextlib
import math
import queue
from collections.abc import Callable, Sequence
from functools import partial

import anyio
from anyio.from_thread import start_blocking_portal
from anyio.streams.memory import MemoryObjectReceiveStream, MemoryObjectSendStream

from coop.protocol.agent import Model
from coop.protocol.messages import Envelope
from coop.runtime.hosting import AgentSpec, Host, Reply

Request = Callable[[], Reply]


class TaskTransport:
    parallel = True

    def __init__(self, model: Model) -> None:
        self.model = model
        self._agents: dict[str, tuple[Host, MemoryObjectSendStream[Request]]] = {}
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._cleanup = contextlib.ExitStack()
        self._portal = self._cleanup.enter_context(start_blocking_portal())

    def start(self, spec: AgentSpec) -> None:
        host = Host(spec, self.model.problem)
        self.adopt(host)
        self._ask(spec.name, host.start)

    def adopt(self, host: Host) -> None:
        """Take over an agent that has been started elsewhere in this process."""
        send, receive = anyio.create_memory_object_stream[Request](math.inf)
        self._agents[host.name] = host, send
        self._portal.start_task_soon(self._serve, receive)

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._ask(agent, partial(self._agents[agent][0].step, inbox))

    def collect(self, timeout: float) -> list[Reply]:
        try:
            return [self._replies.get(timeout=timeout)]
        except queue.Empty:
            return []

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._portal.call(self._agents.pop(agent)[1].close)

    def close(self) -> None:
        for agent in list(self._agents):
            self.dismiss(agent, [])
        self._portal.call(self._portal.stop, True)
        self._cleanup.close()

    def _ask(self, agent: str, request: Request) -> None:
        self._portal.start_task_soon(self._agents[agent][1].send, request)

    async def _serve(self, requests: MemoryObjectReceiveStream[Request]) -> None:
        own_thread = anyio.CapacityLimiter(1)  # The shared limiter allows only 40.
        with requests:
            async for request in requests:
                run = partial(self._answer, request)
                await anyio.to_thread.run_sync(run, abandon_on_cancel=True, limiter=own_thread)

    def _answer(self, request: Request) -> None:
        self._replies.put(request())
