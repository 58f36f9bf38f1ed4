"""The `dask` transport: each lease is a task on the cluster. Primal agents stay here, on threads.

A dual agent is only a seat here, for one lease at a time. Dask decides which of the admitted
workers runs it, and runs it again if that one is lost.
"""

import contextlib
import itertools
import math
import queue
import secrets
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from distributed import KilledWorker

from coop.protocol.contracts.agent import Model
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import (
    COORDINATOR,
    Cuts,
    Envelope,
    Incumbent,
    Lease,
    PartialSolution,
    Recall,
    Target,
)
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.transports.connection import connected, in_background
from coop.runtime.transports.janitor import Janitor
from coop.runtime.transports.local import ThreadTransport
from coop.runtime.transports.outpost import Outpost, deliver, is_ready, run_lease
from coop.runtime.transports.wire import pack_request, unpack_reply
from coop.version import __version__

_CENSUS_SECONDS = 0.5  # between looks for workers that have joined or left
_LEAVING_SECONDS = 5.0  # the longest wait for a scheduler at the end of a solve
# A seat answers this often while its task waits or compiles: finding dead workers is Dask's job.
_SIGN_OF_LIFE_SECONDS = 1.0


class Census:
    """Which of a cluster's workers can take a solve's leases.

    One thread takes it while another reads it, so its fields are replaced and never changed.
    """

    def __init__(self, client: Any, outpost: str) -> None:
        self._client, self._outpost = client, outpost
        self.admitted: dict[str, int] = {}  # their threads, by address
        self.turned_away: frozenset[str] = frozenset()

    def take(self) -> None:
        threads, ready = self._client.nthreads(), set(self.admitted)
        if newcomers := list(threads.keys() - ready - self.turned_away):
            answers = self._client.run(
                is_ready, self._outpost, __version__, workers=newcomers, on_error="return"
            )
            ready |= {worker for worker, answer in answers.items() if answer is True}
            self.turned_away |= {worker for worker in answers if _is_refusal(answers[worker])}
        self.admitted = {worker: count for worker, count in threads.items() if worker in ready}


def _is_refusal(answer: object) -> bool:
    """Is this an answer from another version, which may not even understand the question?

    A worker that is merely out of reach is asked again.
    """
    return isinstance(answer, Exception) and not isinstance(answer, OSError)


@dataclass
class _Seat:
    spec: AgentSpec
    lease: int | None = None
    request: bytes = b""
    future: Any = None
    workers: frozenset[str] = frozenset()  # those that may run the task
    answered_at: float = math.inf
    recall: list[Envelope] = field(default_factory=list)
    counted: Reply = field(default_factory=lambda: Reply(""))  # of this lease so far


class ClusterTransport(ThreadTransport):
    def __init__(self, model: Model, scheduler: object, local_workers: int) -> None:
        self._name = f"coop-{secrets.token_hex(8)}"
        self._seats: dict[str, _Seat] = {}
        self._task_numbers = itertools.count()
        self._incumbent: Envelope | None = None
        self._known: Envelope | None = None
        self._target: Envelope | None = None
        self._closing = threading.Event()
        self._connection = contextlib.ExitStack()
        try:
            in_background(lambda: self._connect(model, scheduler, local_workers), check_deadline)
        except BaseException:
            self._leave()
            raise
        super().__init__(model)
        # Replies, and from Dask's threads (seat, lease, report or finished task).
        self._news: queue.SimpleQueue[Any] = self._replies
        # The client never lets go of a handler, so this one must not lead to the model.
        self._client.subscribe_topic(self._name, partial(_pass_on, self._news))
        threading.Thread(target=self._watch_workers, daemon=True).start()

    @property
    def capacity(self) -> int:
        return sum(self._census.admitted.values())

    @property
    def warnings(self) -> list[str]:
        refused = sorted(self._census.turned_away)
        return [f"worker {each} was turned away: it needs coop {__version__}" for each in refused]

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
                case Cuts():
                    self._broadcast(None, [mail])
                case Target():
                    self._target = mail
                    if seat.lease is not None:
                        self._broadcast(seat.lease, [mail])
                case Lease(number=number):
                    self._begin(seat, number, mail)
                case _ if seat.lease is not None:
                    seat.recall += [mail] * isinstance(mail.message, Recall)
                    self._broadcast(seat.lease, [mail])

    def collect(self, timeout: float) -> list[Reply]:
        self._submit_leases()
        try:
            news = self._news.get(timeout=timeout)
        except queue.Empty:
            news = None
        reply = self._reply_to(*news) if isinstance(news, tuple | list) else news
        return [*filter(None, [reply]), *self._signs_of_life()]

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        if self._seats.pop(agent, None) is None:
            super().dismiss(agent, inbox)

    def close(self) -> None:
        self._leave()
        super().close()

    def _connect(self, model: Model, scheduler: object, local_workers: int) -> None:
        with contextlib.ExitStack() as opened:
            self._client = client = opened.enter_context(connected(scheduler, local_workers))
            self._census = Census(client, self._name)
            opened.callback(self._withdraw)
            with _refusing(f"the Dask scheduler needs coop {__version__} too"):
                client.register_plugin(Janitor(self._name, client.id), name=self._name)
            with _refusing("a Dask worker cannot take the problem"):
                client.register_plugin(Outpost(model), name=self._name)
                self._census.take()
            if not self._closing.is_set():  # Else the solve has not waited for it.
                self._connection.push(opened.pop_all())

    def _begin(self, seat: _Seat, number: int, lease: Envelope) -> None:
        news = filter(None, [self._incumbent, self._known, self._target])
        seat.request = pack_request([*news, lease])
        seat.lease, seat.answered_at, seat.workers = number, time.monotonic(), frozenset()
        seat.recall, seat.counted = [], Reply(seat.spec.name)
        self._submit_leases()

    def _submit_leases(self) -> None:
        """Submits the leases that are new, and those whose workers have all gone.

        Either may have to wait.
        """
        admitted = frozenset(self._census.admitted)
        for name, seat in self._seats.items():
            if seat.lease is None or seat.workers & admitted:
                continue
            try:
                if self._client.status != "running":
                    raise ConnectionError(self._client.status)
                if admitted:
                    self._submit(seat, admitted)
            except Exception as error:
                seat.lease = None
                self._news.put(Reply(name, failure=f"lost the scheduler ({error!r})", lost=True))

    def _submit(self, seat: _Seat, workers: frozenset[str]) -> None:
        def report(done: Any) -> None:
            if done is seat.future:
                self._news.put((name, number, _outcome(name, done)))

        name, number, stranded = seat.spec.name, seat.lease, seat.future
        arguments = self._name, seat.spec, number, seat.request
        key = f"{self._name}-{next(self._task_numbers)}"
        seat.future = self._client.submit(run_lease, *arguments, key=key, workers=list(workers))
        seat.future.add_done_callback(report)
        seat.workers = workers
        if stranded:
            stranded.release()

    def _reply_to(self, agent: str, number: int, content: bytes | Reply) -> Reply | None:
        """Turns a task's totals into a reply. News of a lease that has ended is ignored."""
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
        return Reply(
            agent, fresh, work, max(totals.seconds - before.seconds, 0), proof=totals.proof
        )

    def _signs_of_life(self) -> list[Reply]:
        now = time.monotonic()
        silent = [s for s in self._seats.values() if now > s.answered_at + _SIGN_OF_LIFE_SECONDS]
        for seat in silent:
            seat.answered_at = now
        return [Reply(seat.spec.name) for seat in silent]

    def _spread(self, mail: Envelope) -> bool:
        """Sends an incumbent to the workers, if it is the best so far. Was it?"""
        best: Any = self._incumbent and self._incumbent.message
        if better := bool(best is None or vars(mail.message)["objective"] < best.objective):
            self._incumbent = mail
            if any(seat.lease is not None for seat in self._seats.values()):
                self._broadcast(None, [mail])
        return better

    def _broadcast(self, lease: int | None, mail: list[Envelope]) -> None:
        """Sends mail to the workers, without waiting. Mail that goes astray only costs time."""

        async def send() -> None:
            with contextlib.suppress(Exception):
                await self._client.run(deliver, self._name, lease, request, on_error="ignore")

        request = pack_request(mail)
        self._client.loop.add_callback(send)

    def _watch_workers(self) -> None:
        """Keeps the census, and repeats the recalls for any worker that has just joined."""
        while not self._closing.wait(_CENSUS_SECONDS):
            with contextlib.suppress(Exception):  # The tasks will say that the scheduler has gone.
                self._census.take()
                for seat in list(self._seats.values()):
                    if seat.recall and (lease := seat.lease) is not None:
                        self._broadcast(lease, seat.recall[:1])

    def _leave(self) -> None:
        """Disconnects, but waits only briefly: a silent scheduler must not cost the result."""
        self._closing.set()
        self._seats.clear()
        leaving = threading.Thread(target=self._connection.close, daemon=True)
        leaving.start()
        leaving.join(_LEAVING_SECONDS)

    def _withdraw(self) -> None:
        """Removes the solve's plug-ins.

        That stops its running tasks, which cancelling would not.
        """
        for undo in (
            self._client.unregister_worker_plugin,
            self._client.unregister_scheduler_plugin,
            self._client.unsubscribe_topic,
        ):
            if self._client.status == "running":
                with contextlib.suppress(Exception):
                    undo(self._name)


@contextlib.contextmanager
def _refusing(complaint: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InputError(f"{complaint}: {error!r}") from None


def _pass_on(news: queue.SimpleQueue[Any], event: tuple[float, Any]) -> None:
    news.put(event[1])


def _lease_after_news(mail: Envelope) -> bool:
    return not isinstance(mail.message, Incumbent | PartialSolution | Target)


def _outcome(agent: str, future: Any) -> Reply:
    try:
        return unpack_reply(agent, future.result())
    except KilledWorker:
        return Reply(agent, failure="lost one worker after another to its lease", lost=True)
    except BaseException as error:  # Cancellation is no Exception.
        return Reply(agent, failure=f"lost its task ({error!r})"[:300], lost=True)
