"""The open subtrees that no agent is working on."""

import heapq
import math
from collections.abc import Iterator

from coop.protocol.wire.messages import Subtree

# Roughly what Python spends on a subtree besides its data.
_OVERHEAD_BYTES = 600


class Pool:
    """Hands out either the subtree of least bound or the one added last."""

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
        """One hand of the best, dealt like cards: a low bound goes with a large subtree."""
        best = [self.pop_best() for _ in range(min(len(self), most * hands))]
        for place in reversed(range(len(best))):
            if place % hands:
                self.add(best[place])
        return best[::hands]

    def pop_newest(self) -> Subtree:
        subtree = self._remove(next(reversed(self._subtrees)))
        if len(self._heap) > 2 * len(self) + 64:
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
