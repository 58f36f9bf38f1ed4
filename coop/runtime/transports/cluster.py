"""The `dask` transport: each lease is a task on the cluster. Primal agents stay here, on threads.

A dual agent is only a seat here, for one lease at a time. Dask decides where that runs, and runs
it again if its worker is lost.
"""

import contextlib
import math
import queue
import secrets
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from distributed import KilledWorker

from coop.protocol.agent import Model
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError
from coop.protocol.messages import COORDINATOR, Envelope, Incumbent, Lease, PartialSolution, Recall
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.transports.connection import connected, in_background
from coop.runtime.transports.outpost import Outpost, deliver, run_lease
from coop.runtime.transports.tasks import TaskTransport
from coop.runtime.transports.wire import pack_request, unpack_reply

_CENSUS_SECONDS = 0.5
_LEAVING_SECONDS = 5.0
# A seat answers this often while its task waits or compiles: finding dead workers is Dask's job.
_SIGN_OF_LIFE_SECONDS = 1.0


@dataclass
class _Seat:
    spec: AgentSpec
    lease: int | None = None
    future: Any = None
    answered_at: float = math.inf
    recall: list[Envelope] = field(default_factory=list)
    counted: Reply = field(default_factory=lambda: Reply(""))  # of this lease so far


class ClusterTransport(TaskTransport):
    def __init__(self, model: Model, scheduler: object, local_workers: int) -> None:
        self._name = f"coop-{secrets.token_hex(8)}"
        self._seats: dict[str, _Seat] = {}
        self._incumbent: Envelope | None = None
        self._known: Envelope | None = None
        self._closing = threading.Event()
        self._connection = contextlib.ExitStack()
        try:
            in_background(lambda: self._connect(model, scheduler, local_workers), check_deadline)
        except BaseException:
            self._leave()
            raise
        super().__init__(model)
        self._cleanup.callback(self._leave)
        # Replies, and from Dask's threads (seat, lease, report or finished task).
        self._news: queue.SimpleQueue[Any] = self._replies
        self._client.subscribe_topic(self._name, lambda event: self._news.put(event[1]))
        threading.Thread(target=self._count_threads, daemon=True).start()

    def start(self, spec: AgentSpec) -> None:
        if not spec.dual:
            return super().start(spec)
        self._seats[spec.name] = _Seat(spec)
        return self._news.put(Reply(spec.name))

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        if agent not in self._seats:
            return super().submit(agent, inbox)
        return self.relay(agent, inbox)

    def relay(self, agent: str, inbox: Sequence[Envelope]) -> None:
        seat = self._seats[agent]
        for mail in sorted(inbox, key=_lease_after_news):
            match mail.message:
                case Incumbent():
                    self._spread(mail)
                case PartialSolution():
                    self._known = mail
                case Lease(number=number):
                    self._begin(seat, number, mail)
                case _ if seat.lease is not None:
                    seat.recall += [mail] * isinstance(mail.message, Recall)
                    self._broadcast(seat.lease, [mail])

    def collect(self, timeout: float) -> list[Reply]:
        try:
            news = self._news.get(timeout=timeout)
        except queue.Empty:
            news = None
        reply = self._reply_to(*news) if isinstance(news, tuple | list) else news
        return [*filter(None, [reply]), *self._signs_of_life()]

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        if self._seats.pop(agent, None) is None:
            super().dismiss(agent, inbox)

    def _connect(self, model: Model, scheduler: object, local_workers: int) -> None:
        with contextlib.ExitStack() as opened:
            self._client = client = opened.enter_context(connected(scheduler, local_workers))
            opened.callback(self._withdraw)
            try:
                client.register_plugin(Outpost(model), name=self._name)
                self.capacity: int = sum(client.nthreads().values())
            except Exception as error:
                raise InputError(f"a Dask worker cannot take the problem: {error!r}") from None
            if not self._closing.is_set():  # Else the solve has not waited for it.
                self._connection.push(opened.pop_all())

    def _begin(self, seat: _Seat, number: int, lease: Envelope) -> None:
        name = seat.spec.name
        request = pack_request([*filter(None, [self._incumbent, self._known]), lease])
        seat.lease, seat.answered_at = number, time.monotonic()
        seat.recall, seat.counted = [], Reply(name)
        try:
            if self._client.status != "running":
                raise ConnectionError(self._client.status)
            seat.future = self._client.submit(
                run_lease, self._name, seat.spec, number, request, key=f"{self._name}-{number}"
            )
        except Exception as error:
            self._news.put(Reply(name, failure=f"lost the scheduler ({error!r})", lost=True))
            return
        seat.future.add_done_callback(
            lambda done: self._news.put((name, number, _outcome(name, done)))
        )

    def _reply_to(self, agent: str, number: int, content: bytes | Reply) -> Reply | None:
        """News of a lease that has ended, such as a second return, is ignored."""
        seat = self._seats.get(agent)
        if seat is None or seat.lease != number:
            return None
        totals = unpack_reply(agent, content) if isinstance(content, bytes) else content
        if totals.failure:
            return totals
        if isinstance(content, Reply):
            seat.lease, seat.future = None, None
        seat.answered_at = math.inf if seat.lease is None else time.monotonic()
        before, seat.counted = seat.counted, totals
        fresh = [
            message
            for message in totals.messages
            if not isinstance(message, Incumbent)
            or self._spread(Envelope(0, 0, COORDINATOR, agent, message))
        ]
        work = Counter(totals.work) - Counter(before.work)
        return Reply(agent, fresh, work, max(totals.seconds - before.seconds, 0))

    def _signs_of_life(self) -> list[Reply]:
        now = time.monotonic()
        silent = [s for s in self._seats.values() if now > s.answered_at + _SIGN_OF_LIFE_SECONDS]
        for seat in silent:
            seat.answered_at = now
        return [Reply(seat.spec.name) for seat in silent]

    def _spread(self, mail: Envelope) -> bool:
        """Is it the best incumbent so far?"""
        best: Any = self._incumbent and self._incumbent.message
        if better := bool(best is None or vars(mail.message)["objective"] < best.objective):
            self._incumbent = mail
            if any(seat.lease is not None for seat in self._seats.values()):
                self._broadcast(None, [mail])
        return better

    def _broadcast(self, lease: int | None, mail: list[Envelope]) -> None:
        """Without waiting. Mail that goes astray only costs time."""

        async def send() -> None:
            with contextlib.suppress(Exception):
                await self._client.run(deliver, self._name, lease, request, on_error="ignore")

        request = pack_request(mail)
        self._client.loop.add_callback(send)

    def _count_threads(self) -> None:
        """A worker that has just joined has missed the recalls, so they are repeated."""
        with contextlib.suppress(Exception):  # The tasks will say that the scheduler has gone.
            while not self._closing.wait(_CENSUS_SECONDS):
                self.capacity = sum(self._client.nthreads().values())
                for seat in list(self._seats.values()):
                    if seat.recall and (lease := seat.lease) is not None:
                        self._broadcast(lease, seat.recall[:1])

    def _leave(self) -> None:
        """A scheduler that does not answer must not cost the result."""
        self._closing.set()
        self._seats.clear()
        leaving = threading.Thread(target=self._connection.close, daemon=True)
        leaving.start()
        leaving.join(_LEAVING_SECONDS)

    def _withdraw(self) -> None:
        """Cancelling does not stop a running task; taking away its outpost does."""
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.unregister_worker_plugin(self._name)
                self._client.unsubscribe_topic(self._name)


def _lease_after_news(mail: Envelope) -> bool:
    return not isinstance(mail.message, Incumbent | PartialSolution)


def _outcome(agent: str, future: Any) -> Reply:
    try:
        return unpack_reply(agent, future.result())
    except KilledWorker:
        return Reply(agent, failure="lost one worker after another to its lease", lost=True)
    except BaseException as error:  # Cancellation is no Exception.
        return Reply(agent, failure=f"lost its task ({error!r})"[:300], lost=True)
