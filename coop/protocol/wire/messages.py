"""Everything that agents and the coordinator say to each other.

Messages are frozen and hold read-only copies of their arrays, so a receiver never sees a
sender's later changes.
"""

import math
import numbers
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from coop.protocol.data.arrays import Array, Fixings, Ints, read_only
from coop.protocol.errors import ProtocolError

COORDINATOR = "coordinator"


@dataclass_transform(frozen_default=True)
class _Frozen:
    """The base of frozen dataclasses that check their fields and compare by value."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None and name in ("objective", "lease"):
                continue
            wanted, convert = _FIELDS[name]
            try:
                vars(self)[name] = convert(value)
            except (TypeError, ValueError, OverflowError):
                shown = " ".join(reprlib.repr(value).split())
                raise ProtocolError(
                    f"{type(self).__name__}.{name} must be {wanted}, not {shown}"
                ) from None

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
    """If the incumbent can be beaten, an optimal solution has these values; -1 is no value.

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
    """If the incumbent can be beaten, the optimum is at least this.

    With `lease`, it speaks only of the solutions in that lease.
    """

    value: float
    lease: int | None = None


class Cuts(Message):
    """If the incumbent can be beaten, an optimal solution meets these rows of whole numbers.

    Row k has `coefficients[starts[k]:starts[k + 1]]` in the same `columns`. Its sum is at most
    `limits[k]`.
    """

    newest_only: ClassVar[bool] = False
    starts: Ints
    columns: Ints
    coefficients: Ints
    limits: Ints


class Target(Message):
    """Nodes whose bounds are above this are paused until it rises."""

    value: float


class Subtree(_Frozen):
    """An open part of the search space. Only its family's dual agents can read `state`.

    A `deferred` one is not lent until every other has been searched.
    """

    bound: float
    fixed: Fixings
    state: bytes = b""
    deferred: bool = False


class Lease(Message):
    """Subtrees for one dual agent to work on, for about `budget` operations."""

    newest_only: ClassVar[bool] = False
    number: int
    subtrees: tuple[Subtree, ...]
    budget: int
    search: str


class LeaseReturn(Message):
    """Ends a lease. If it held an optimum that beats the incumbent, so do `subtrees`."""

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


# By their names in frames and logs.
MESSAGE_TYPES: dict[str, type[Message]] = {
    "incumbent": Incumbent,
    "partial_solution": PartialSolution,
    "guide_request": GuideRequest,
    "guiding_solution": GuidingSolution,
    "bound": Bound,
    "lease": Lease,
    "lease_return": LeaseReturn,
    "recall": Recall,
    "stop": Stop,
    "cuts": Cuts,
    "target": Target,
}
TYPE_NAMES = {kind: name for name, kind in MESSAGE_TYPES.items()}


def _require(condition: bool, value: Any) -> Any:
    if not condition:
        raise ValueError
    return value


def _vector(value: Any, kinds: str = "biuf") -> Array:
    array = np.array(value)
    _require(array.ndim == 1 and array.dtype.kind in kinds and array.itemsize <= 8, array)
    return read_only(array)


def _integers(value: Any) -> Ints:
    array = _vector(value, "iuf")
    _require(bool(((array == np.rint(array)) & (np.abs(array * 1.0) < 2**53)).all()), array)
    return read_only(array.astype(np.int64, copy=False))


def _real(value: Any) -> float:
    return float(_require(isinstance(value, numbers.Real) and not math.isnan(value), value))


def _natural(value: Any) -> int:
    return int(_require(isinstance(value, numbers.Integral) and 0 <= int(value) < 2**63, value))


def _text(value: Any) -> str:
    return str(_require(isinstance(value, str), value).encode(errors="replace").decode())


def _subtrees(value: Any) -> Any:
    parts = tuple(value)
    return _require(all(isinstance(part, Subtree) for part in parts), parts)


_FIELDS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "solution": ("a vector of booleans or numbers", _vector),
    "fixed": ("a vector of signed integers", lambda value: _vector(value, "i")),
    "state": ("bytes", lambda value: _require(isinstance(value, bytes), value)),
    "deferred": ("true or false", lambda value: _require(isinstance(value, bool), value)),
    "subtrees": ("subtrees", _subtrees),
    **dict.fromkeys(
        ("starts", "columns", "coefficients", "limits"), ("a vector of whole numbers", _integers)
    ),
    **dict.fromkeys(("objective", "value", "bound"), ("a number", _real)),
    **dict.fromkeys(("lease", "number", "budget"), ("a whole number from 0", _natural)),
    **dict.fromkeys(("search", "reason"), ("text", _text)),
}
