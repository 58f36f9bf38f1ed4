"""Everything that agents and the coordinator say to each other.

Messages are frozen and hold read-only copies of their arrays, so a receiver never sees a
sender's later changes.
"""

from dataclasses import dataclass
from typing import ClassVar, dataclass_transform

import numpy as np

from coop.protocol.arrays import Array, Fixings, read_only

COORDINATOR = "coordinator"


@dataclass_transform(frozen_default=True)
class _Frozen:
    """Subclasses are frozen dataclasses that compare by value, arrays included."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        for name in ("solution", "fixed"):
            if name in vars(self):
                vars(self)[name] = read_only(np.array(vars(self)[name]))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(mine, theirs) if isinstance(mine, np.ndarray) else mine == theirs
            for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )


class Message(_Frozen):
    # Of several such messages waiting from one sender, is only the newest delivered?
    newest_only: ClassVar[bool] = True


class Incumbent(Message):
    """A solution. The coordinator works out its objective, whatever the sender claims."""

    solution: Array
    objective: float | None = None


class PartialSolution(Message):
    """Values shared by every solution that beats the incumbent; -1 where nothing is known.

    With `lease`, it speaks only of the solutions in that lease.
    """

    fixed: Fixings
    lease: int | None = None


class GuideRequest(Message):
    """A stagnating heuristic asks for a guiding solution."""


class GuidingSolution(Message):
    """The relaxed solution at a dual agent's current node. It need not be feasible."""

    solution: Array


class Bound(Message):
    """No solution that beats the incumbent costs less than this.

    With `lease`, it speaks only of the solutions in that lease.
    """

    value: float
    lease: int | None = None


class Subtree(_Frozen):
    """An open part of the search space. Only its family's dual agents can read `state`."""

    bound: float
    fixed: Fixings
    state: bytes = b""


class Lease(Message):
    """Subtrees for one dual agent to work on, for about `budget` operations."""

    newest_only: ClassVar[bool] = False
    number: int
    subtrees: tuple[Subtree, ...]
    budget: int
    search: str


class LeaseReturn(Message):
    """Ends a lease. Whatever in it may still beat the incumbent lies in `subtrees`."""

    newest_only: ClassVar[bool] = False
    number: int
    subtrees: tuple[Subtree, ...]


class Recall(Message):
    """Another worker is idle: return this lease as soon as there is something to share."""

    number: int


class Stop(Message):
    """To an agent: no further step will come. From an agent: it leaves the solve."""

    newest_only: ClassVar[bool] = False
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Envelope:
    sequence: int  # counts all messages of a solve, from 0
    time: float  # seconds since the solve began
    sender: str
    receiver: str
    message: Message
