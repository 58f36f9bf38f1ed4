"""Every subtree that may still hold a better solution: in the pool, on lease or deferred."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from coop.protocol.data.arrays import FREE, Fixings
from coop.protocol.wire.messages import Lease, Subtree
from coop.runtime.settings import TreeSettings

# Roughly what Python spends on a subtree besides its data.
_OVERHEAD_BYTES = 600
_STALE_ENTRIES = 64  # that the heap may hold beyond twice the pool, so a small one is left alone

# Long enough to make the coordinator's share of the time negligible, short enough to lose
# little with a worker: about half a second.
_LEASE_OPERATIONS = 400_000_000
_LEASE_SUBTREES = 16
# Among several workers each new lease costs a wake-up, so they are larger and last longer.
_SHARED_LEASE_SUBTREES = 56
_SHARED_LEASE_FACTOR = 2
_BATCH_GROWTH, _LARGEST_BATCH = 4, 1024  # of subtrees whose fixings are compared at once


class Pool:
    """The open subtrees that no agent is working on, to be taken by least bound or newest first."""

    def __init__(self) -> None:
        self.bytes = 0
        self._subtrees: dict[int, Subtree] = {}  # in order of arrival
        self._heap: list[tuple[float, int]] = []  # may name subtrees that have left
        self._arrivals = 0

    def __len__(self) -> int:
        return len(self._subtrees)

    def __iter__(self) -> Iterator[Subtree]:
        return iter(self._subtrees.values())

    def add(self, subtree: Subtree) -> None:
        self._arrivals += 1
        key = -self._arrivals  # Of equal bounds the newest comes first: it is the deepest.
        self._subtrees[key] = subtree
        heapq.heappush(self._heap, (subtree.bound, key))
        self.bytes += _size(subtree)

    def least_bound(self) -> float:
        while self._heap and self._heap[0][1] not in self._subtrees:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else math.inf

    def pop_best(self) -> Subtree:
        self.least_bound()
        return self._remove(heapq.heappop(self._heap)[1])

    def deal(self, most: int, hands: int) -> list[Subtree]:
        """Deals one hand of the best subtrees like cards: a low bound goes with a large one."""
        best = [self.pop_best() for _ in range(min(len(self), most * hands))]
        for place in reversed(range(len(best))):
            if place % hands:
                self.add(best[place])
        return best[::hands]

    def pop_newest(self) -> Subtree:
        subtree = self._remove(next(reversed(self._subtrees)))
        if len(self._heap) > 2 * len(self) + _STALE_ENTRIES:
            self._rebuild_heap()
        return subtree

    def prune(self, cutoff: float) -> None:
        for key in [key for key, subtree in self._subtrees.items() if subtree.bound > cutoff]:
            self._remove(key)

    def _remove(self, key: int) -> Subtree:
        subtree = self._subtrees.pop(key)
        self.bytes -= _size(subtree)
        return subtree

    def _rebuild_heap(self) -> None:
        self._heap = sorted((subtree.bound, key) for key, subtree in self._subtrees.items())


def _size(subtree: Subtree) -> int:
    return subtree.fixed.nbytes + len(subtree.state) + _OVERHEAD_BYTES


@dataclass
class Loan:
    """A lease, and what its holder has reported of it."""

    lease: Lease
    bound: float
    fixed: Fixings | None = None
    recalled: bool = False


class Frontier:
    def __init__(self, subtrees: Iterable[Subtree], settings: TreeSettings, cutoff: float) -> None:
        self.pool = Pool()
        self.loans: dict[str, Loan] = {}  # by holder
        self.lease_operations = _LEASE_OPERATIONS
        self.target = math.inf  # Subtrees whose bounds are above it are paused.
        self._deferred = Pool()
        self._settings = settings
        self._cutoff = cutoff
        self._numbers = itertools.count()
        self._add(subtrees)

    def is_empty(self) -> bool:
        return not (self.pool or self.loans or self._deferred)

    def least_bound(self) -> float:
        waiting = self.pool.least_bound(), self._deferred.least_bound()
        return min([*waiting, *(loan.bound for loan in self.loans.values())])

    def subtrees(self) -> Iterator[Subtree]:
        """Subtrees that together cover everything that is still open."""
        yield from self.pool
        yield from self._deferred
        for loan in self.loans.values():
            yield from _as_lent(loan)

    def can_lend(self) -> bool:
        if not self.loans:
            return bool(self.pool or self._deferred)
        return bool(self.pool) and self.pool.least_bound() <= self.target

    def aim_below(self, objective: float) -> None:
        """Sets the target to a share of the way from the least bound (Cannon and Hoffman)."""
        least, settings = self.least_bound(), self._settings
        target = least + settings.target_share * (objective - least)
        worth_it = objective - target > settings.target_margin * abs(objective)
        pauses = worth_it and settings.target_share < 1 and self._search() != "depth-first"
        self.target = target if pauses else math.inf

    def lend(self, holder: str, workers: int) -> Lease:
        """Leases subtrees to a worker. Call it only if `can_lend`."""
        search = self._search()
        if not self.pool:
            subtrees = [self._deferred.pop_best()]
        elif search == "depth-first":
            subtrees = [self.pool.pop_newest()]
        else:
            most = _LEASE_SUBTREES if workers == 1 else _SHARED_LEASE_SUBTREES
            subtrees = self.pool.deal(most, hands=max(workers - len(self.loans), 1))
        budget = self.lease_operations * (_SHARED_LEASE_FACTOR if workers > 1 else 1)
        lease = Lease(next(self._numbers), tuple(subtrees), budget, search)
        self.loans[holder] = Loan(lease, min(subtree.bound for subtree in subtrees))
        return lease

    def loan(self, holder: str, number: int) -> Loan | None:
        loan = self.loans.get(holder)
        return loan if loan and loan.lease.number == number else None

    def settle(self, holder: str, unfinished: Iterable[Subtree]) -> None:
        del self.loans[holder]
        self._add(unfinished)

    def revoke(self, holder: str) -> None:
        """Put a lost holder's lease back, to be run again."""
        if holder in self.loans:
            self.settle(holder, _as_lent(self.loans[holder]))

    def prune(self, cutoff: float) -> None:
        """Drops the waiting subtrees above the cutoff.

        A lease stays open until it is returned, unless nothing at all can improve.
        """
        self._cutoff = cutoff
        self.pool.prune(cutoff)
        self._deferred.prune(cutoff)
        if cutoff == -math.inf:
            self.loans.clear()

    def shared_values(self, known: Fixings) -> Fixings | None:
        """`known` with the further values that all open subtrees fix alike, if there are any."""
        fixings, batch = self._fixings(), _BATCH_GROWTH
        if (first := next(fixings, None)) is None:
            return None
        places = np.flatnonzero((known == FREE) & (first != FREE))
        # A few subtrees mostly settle it; the batches grow for when they do not.
        while places.size and (rows := list(itertools.islice(fixings, batch))):
            places = places[(np.array(rows)[:, places] == first[places]).all(axis=0)]
            batch = min(_BATCH_GROWTH * batch, _LARGEST_BATCH)
        shared = known.copy()
        shared[places] = first[places]
        return shared if places.size else None

    def _search(self) -> str:
        """The order of search: as set, or depth-first to shrink a pool past its memory cap."""
        full = self.pool.bytes > self._settings.memory_mb * 2**20
        return "depth-first" if full else self._settings.search

    def _fixings(self) -> Iterator[Fixings]:
        yield from (subtree.fixed for subtree in self._deferred)
        for loan in self.loans.values():
            if loan.fixed is None:
                yield from (subtree.fixed for subtree in loan.lease.subtrees)
            else:
                yield loan.fixed
        yield from (subtree.fixed for subtree in self.pool)

    def _add(self, subtrees: Iterable[Subtree]) -> None:
        for subtree in subtrees:
            if not subtree.bound > self._cutoff:
                (self._deferred if subtree.deferred else self.pool).add(subtree)


def _as_lent(loan: Loan) -> list[Subtree]:
    return [replace(part, bound=max(part.bound, loan.bound)) for part in loan.lease.subtrees]
