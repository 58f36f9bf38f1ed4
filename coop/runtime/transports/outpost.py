"""What runs on a Dask worker: the problem, some dual agents, and a task for each lease.

A task depends on nothing but its arguments, so Dask may run it anywhere, and again.
"""

import gc
import math
import pickle
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from distributed import WorkerPlugin, get_worker

from coop.protocol.contracts.agent import Model
from coop.protocol.wire.messages import (
    COORDINATOR,
    Bound,
    Cuts,
    Envelope,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    Message,
)
from coop.runtime.cut_pool import CutPool
from coop.runtime.hosting import AgentSpec, Host, Reply
from coop.runtime.settings import TreeSettings
from coop.runtime.transports.wire import pack_reply, unpack_request
from coop.version import __version__

_REPORT_SECONDS = 0.25
_CACHE_LINE = 64


@dataclass
class _Resident:
    """An agent that goes from lease to lease."""

    host: Host
    # It has pruned against this, and the task that said so may have been lost.
    found: list[Message] = field(default_factory=list)


class Outpost(WorkerPlugin):  # type: ignore[misc]
    """Dask gives one to each worker, also to those that join later."""

    def __init__(self, model: Model) -> None:
        buffers: list[pickle.PickleBuffer] = []
        self._skeleton = pickle.dumps(model, protocol=5, buffer_callback=buffers.append)
        self._arrays = [bytes(buffer.raw()) for buffer in buffers]
        self._version = __version__

    def setup(self, worker: Any) -> None:
        self._lock, self._loading = threading.Lock(), threading.Lock()
        self._model: Model | None = None
        self._idle: list[_Resident] = []
        self._mail: defaultdict[int, list[Envelope]] = defaultdict(list)  # by lease
        self._incumbent: list[Envelope] = []
        self._cuts = CutPool(TreeSettings.cut_pool)  # for whichever agent has the next lease
        self._tasks = 0
        self._closed = False
        _check_version(self._version)

    def teardown(self, worker: Any) -> None:
        self._closed = True
        self._clear_once_unused()

    def deliver(self, lease: int | None, mail: list[Envelope]) -> None:
        """Without a lease, the mail is an incumbent or cuts, and for all."""
        with self._lock:
            if lease is not None:
                self._mail[lease] += mail
            elif isinstance(cuts := mail[0].message, Cuts):
                self._cuts.add(COORDINATOR, cuts)
            else:
                self._incumbent = [min(*self._incumbent, *mail, mail[0], key=_objective)]

    def work(
        self, spec: AgentSpec, inbox: list[Envelope], report: Callable[[bytes], None]
    ) -> Reply:
        with self._lock:
            self._tasks += 1
        try:
            return self._work_off(spec, inbox, report)
        finally:
            with self._lock:
                self._tasks -= 1
            self._clear_once_unused()

    def _clear_once_unused(self) -> None:
        """An agent in mid-lease refers to itself, and an idle worker never collects such cycles."""
        with self._lock:
            if self._tasks or not self._closed:
                return
            self._model, self._arrays, self._idle = None, [], []
        gc.collect()

    def _work_off(
        self, spec: AgentSpec, inbox: list[Envelope], report: Callable[[bytes], None]
    ) -> Reply:
        """Replies hold running totals, so that it is no matter if a report is lost or late."""
        [lease] = (mail.message.number for mail in inbox if isinstance(mail.message, Lease))
        resident = self._borrow(spec)
        if isinstance(resident, Reply):
            return resident
        total, seconds, due = Counter[str](), 0.0, time.monotonic() + _REPORT_SECONDS
        told, bound, cuts = list[Envelope](), list[Message](), list[Message]()
        proof = bytearray()
        while not self._closed:
            with self._lock:
                inbox += self._mail.pop(lease, []) + (
                    self._incumbent if told is not self._incumbent else []
                )
                told = self._incumbent
                if pooled := self._cuts.news_for(id(resident)):
                    inbox.append(Envelope(0, 0, COORDINATOR, spec.name, pooled))
            step, inbox = resident.host.step(inbox), []
            if step.failure:
                return step
            total, seconds = total + Counter(step.work), seconds + step.seconds
            # Partial solutions stay here: a second run of the lease might break ties another way.
            found, guide, ended, raised = (
                [message for message in step.messages if isinstance(message, kind)][-1:]
                for kind in (Incumbent, GuidingSolution, LeaseReturn, Bound)
            )
            resident.found, bound = [*found] or resident.found, [*raised] or bound
            cuts += (message for message in step.messages if isinstance(message, Cuts))
            # A report may be lost, so the proof waits for the end, and with it any bound.
            proof, bound = proof + step.proof, bound * (not spec.certifies)
            messages = [*resident.found, *cuts, *guide, *(ended or bound)]
            reply = Reply(spec.name, messages, total, seconds, proof=bytes(proof) if ended else b"")
            if ended:
                self._idle.append(resident)
                return reply
            if found or guide or time.monotonic() >= due:
                report(pack_reply(reply))
                due, bound, cuts = time.monotonic() + _REPORT_SECONDS, [], []
        return Reply(spec.name, failure="was stopped")

    def _borrow(self, spec: AgentSpec) -> _Resident | Reply:
        with self._loading:
            if self._closed:
                return Reply(spec.name, failure="was stopped")
            if self._idle:
                return self._idle.pop()
            if self._model is None:
                self._model = pickle.loads(self._skeleton, buffers=map(_aligned, self._arrays))
                self._arrays = []
            host = Host(spec, self._model)
            return started if (started := host.start()).failure else _Resident(host)


def is_ready(name: str, version: str, dask_worker: Any) -> bool:
    _check_version(version)
    return name in dask_worker.plugins


def run_lease(name: str, spec: AgentSpec, number: int, request: bytes) -> bytes:
    worker = get_worker()
    if name not in worker.plugins:
        raise RuntimeError(f"the problem could not be set up on worker {worker.name}")

    def report(reply: bytes) -> None:
        worker.log_event(name, (spec.name, number, reply))

    return pack_reply(worker.plugins[name].work(spec, unpack_request(request), report))


def deliver(name: str, lease: int | None, request: bytes, dask_worker: Any) -> None:
    if name in dask_worker.plugins:
        dask_worker.plugins[name].deliver(lease, unpack_request(request))


def _check_version(wanted: str) -> None:
    if wanted != __version__:
        raise RuntimeError(f"it has coop {__version__}, not {wanted}")


def _objective(mail: Envelope) -> float:
    return getattr(mail.message, "objective", math.inf)


def _aligned(content: bytes) -> memoryview:
    """Kernels scan faster from the start of a cache line."""
    room = np.empty(len(content) + _CACHE_LINE, np.uint8)
    aligned = room[-room.ctypes.data % _CACHE_LINE :][: len(content)]
    aligned[:] = np.frombuffer(content, np.uint8)
    return aligned.data
