"""The base of the dual agents: it handles the mail, and a subclass does the search."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence

from coop.protocol.data.arrays import Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import framed
from coop.protocol.wire.messages import (
    Bound,
    Cuts,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    Message,
    PartialSolution,
    Recall,
    Subtree,
    Target,
)
from coop.search.incumbent import IncumbentStore
from coop.search.proof.journal import Journal


class DualAgent(ABC):
    """An agent that works off one lease at a time."""

    def __init__(self, store: IncumbentStore, journal: Journal | None = None) -> None:
        self.journal = journal  # if a certificate is to be written
        self.known: Fixings | None = None  # what holds in every solution that beats the incumbent
        self.recalled = False  # Is another worker waiting for a share of the lease?
        self.target = math.inf  # Nodes whose bounds are above it are paused.
        self._store = store
        self._lease = 0
        self._leased: Resumable[list[Subtree]] | None = None
        self._guide_wanted = False
        self._news: dict[type, Message] = {}

    @abstractmethod
    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        """Work on a lease, with a pause at the end of each step. Returns what is left of it."""

    @property
    def work(self) -> Mapping[str, int]:
        return self._store.work

    def proof(self) -> bytes:
        return framed(self.journal.hand_in()) if self.journal else b""

    def close(self) -> None:
        """End the search at once, with whatever it has running."""
        if self._leased:
            self._leased.close()

    def take_cuts(self, cuts: Cuts) -> None:  # noqa: B027
        """Take in cuts from the pool that all workers share."""

    def findings(self) -> Iterable[Message]:
        """What one step has shown to hold in the whole tree."""
        return ()

    def report_bound(self, bound: float) -> None:
        """Send a bound on the whole lease at the end of this step."""
        self._news[Bound] = Bound(bound, self._lease)

    def report_fixings(self, fixed: Fixings) -> None:
        """Send fixings that hold in the whole lease at the end of this step."""
        self._news[PartialSolution] = PartialSolution(fixed, self._lease)

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            self._read(message)
        if self._leased is None:
            return
        try:
            next(self._leased)
        except StopIteration as done:
            self._leased, self._news = (
                None,
                {LeaseReturn: LeaseReturn(self._lease, tuple(done.value))},
            )
            if self.journal:
                self.journal.end()
        # The incumbent goes first: what follows was pruned against it.
        if incumbent := self._store.improvement():
            yield incumbent
        yield from self.findings()
        if self._guide_wanted and (guide := self._store.relaxed_solution()) is not None:
            self._guide_wanted = False
            yield GuidingSolution(guide)
        news, self._news = self._news, {}
        yield from news.values()

    def _read(self, message: Message) -> None:
        match message:
            case Incumbent(objective=float(objective)):
                self._store.learn(message.solution, objective)
            case PartialSolution() if not self.journal:  # Its reasons are not on record.
                self.known = message.fixed
            case Cuts():
                self.take_cuts(message)
            case Target():
                self.target = message.value
            case GuideRequest():
                self._guide_wanted = True
            case Lease():
                self._lease, self._leased, self.recalled = (
                    message.number,
                    self.search(message),
                    False,
                )
            case Recall():
                self.recalled |= message.number == self._lease
