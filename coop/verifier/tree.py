"""The tree of regions, which keeps account of them so that none is lost, and the steps on one.

An optimal plan is always in a region that is held, or else costs at least `discarded`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from coop.protocol.data.arrays import Ints
from coop.protocol.errors import CertificateError
from coop.verifier.exact import NO_PLAN, amount, as_float, require
from coop.verifier.records import Kind, Records

Region = TypeVar("Region")
Prove = Callable[["ProofSystem[Any]", Any], int]  # replays the next lemma, to bound this region

_MOST_BYTES = 2 << 30  # of the regions held
_OVERHEAD = 600  # bytes for each


class ProofSystem(ABC, Generic[Region]):
    """The steps that a proof may take on one kind of region.

    A *region* is a set of plans, and never changes. Bounds are amounts that none is below.
    """

    root: Region

    @abstractmethod
    def size(self, region: Region) -> int:
        """The bytes that a region takes."""

    @abstractmethod
    def plain(self, region: Region) -> int:
        """A bound without multipliers. For a single plan, it is the cost."""

    @abstractmethod
    def bound(self, region: Region, numbers: Ints) -> tuple[int, Region, int]:
        """A bound; the region after the fixings; and a bound on the plans that those exclude."""

    @abstractmethod
    def split(self, region: Region, numbers: Ints) -> tuple[Region, Region]:
        """Two regions that between them hold all of this one's plans."""

    @abstractmethod
    def conclude(self, bound: int) -> int:
        """What a bound on the root says about the objective."""

    def reduce(self, region: Region, threshold: int) -> int:
        """Forbids pairs from now on. Returns a bound on the plans that this excludes."""
        raise CertificateError("REDUCE does not apply here")

    def parts(self, region: Region, numbers: Ints, prove: Prove) -> tuple[int, Region]:
        """A bound from lemmas on parts of the region, and what is left of it."""
        raise CertificateError("PARTS does not apply here")


class Node(NamedTuple):
    bound: int
    region: Any
    record: int  # the last that was about it


class Tree:
    """Replays the records of one tree or lemma."""

    def __init__(
        self, system: ProofSystem[Any], root: Any, records: Records, is_lemma: bool
    ) -> None:
        self._system, self._records, self._is_lemma = system, records, is_lemma
        self._slots: dict[int, Node] = {}
        self._parked: dict[int, Node] = {}
        self._taken: dict[int, Node] = {}  # as they were parked, until the next END or REWIND
        self._discarded, self._bytes = (NO_PLAN, 0), 0
        self._put(self._slots, 0, system.plain(root), root)

    def weakest(self) -> tuple[int, int]:
        """The bound on the root, and the record of the region that has it."""
        held = [
            (node.bound, node.record) for node in (*self._slots.values(), *self._parked.values())
        ]
        return min([self._discarded, *held])

    def apply(self, kind: int, numbers: Ints) -> None:
        system, slots = self._system, self._slots
        if kind in (Kind.END, Kind.REWIND):
            return self._close(rewind=kind == Kind.REWIND)
        require(len(numbers) >= _LEAST_NUMBERS.get(kind, 0) > 0, "a record is unknown or too short")
        slot = numbers.item(0)
        if kind == Kind.TAKE:
            return self._take(slot, name=numbers.item(1))
        bound, region, _ = self._pop(slots, slot)
        if kind == Kind.BOUND:
            new, region, excluded = system.bound(region, numbers[1:])
            bound = max(bound, new)
            self._discard(max(bound, excluded), self._records.count)
        elif kind == Kind.SPLIT:
            region, other = system.split(region, numbers[2:])
            self._put(slots, numbers.item(1), bound, other)
        elif kind == Kind.PLAIN:
            bound = max(bound, system.plain(region))
        elif kind == Kind.SWAP:
            other = self._pop(slots, numbers.item(1))
            self._put(slots, numbers.item(1), bound, region)
            bound, region, _ = other
        elif kind == Kind.PARK:
            return self._put(self._parked, numbers.item(1), bound, region)
        elif kind == Kind.REDUCE:
            require(not (slots or self._parked or self._taken), "REDUCE is for the only region")
            excluded = system.reduce(region, amount(as_float(*numbers[1:3].tolist())))
            self._discard(excluded, self._records.count)
        else:
            require(not self._is_lemma, "a lemma has parts")
            new, region = system.parts(region, numbers[1:], self._prove)
            bound = max(bound, new)
        return self._put(slots, slot, bound, region)

    def _take(self, slot: int, name: int) -> None:
        # So whatever is in the slots lies within what was taken, and REWIND loses nothing.
        require(
            (self._taken or not self._slots) and name not in self._taken, "TAKE is out of place"
        )
        bound, region, _ = self._pop(self._parked, name)
        self._put(self._taken, name, bound, region)
        self._put(self._slots, slot, bound, region)

    def _prove(self, system: ProofSystem[Any], root: Any) -> int:
        lemma = Tree(system, root, self._records, is_lemma=True)
        for kind, numbers in self._records:
            if kind == Kind.END:
                return lemma.weakest()[0]
            lemma.apply(kind, numbers)
        raise CertificateError("the file is cut off")

    def _close(self, rewind: bool) -> None:
        """Empties the slots. To rewind is to park again all that was taken, with a better bound."""
        left = [self._pop(self._slots, slot) for slot in list(self._slots)]
        least = min((node.bound for node in left), default=NO_PLAN)
        taken = {name: self._pop(self._taken, name) for name in list(self._taken)}
        if rewind and taken:
            for name, node in taken.items():
                self._put(self._parked, name, max(node.bound, least), node.region)
        else:
            for node in left:
                self._discard(node.bound, node.record)

    def _discard(self, bound: int, record: int) -> None:
        self._discarded = min(self._discarded, (bound, record))

    def _pop(self, nodes: dict[int, Node], key: int) -> Node:
        require(key in nodes, "there is no such region")
        self._bytes -= self._system.size(nodes[key].region) + _OVERHEAD
        return nodes.pop(key)

    def _put(self, nodes: dict[int, Node], key: int, bound: int, region: Any) -> None:
        if key in nodes:
            old = self._pop(nodes, key)
            self._discard(old.bound, old.record)
        nodes[key] = Node(bound, region, self._records.count)
        self._bytes += self._system.size(region) + _OVERHEAD
        require(self._bytes <= _MOST_BYTES, "the open regions take more than 2 GiB")


_LEAST_NUMBERS: dict[int, int] = {
    **dict.fromkeys((Kind.PLAIN, Kind.BOUND, Kind.PARTS), 1),
    **dict.fromkeys((Kind.TAKE, Kind.PARK, Kind.SWAP, Kind.SPLIT), 2),
    Kind.REDUCE: 3,
}
