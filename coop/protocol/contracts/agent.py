"""The two contracts that the runtime relies on: agents, and a family's model of a problem."""

from collections.abc import Iterable, Sequence
from typing import Protocol, runtime_checkable

from coop.protocol.data.arrays import Array
from coop.protocol.wire.messages import Message, Subtree


class Agent(Protocol):
    """A participant in the search, which works in short steps and talks by messages.

    It is built as `Agent(problem, rng, **options)`, does no I/O and reads no clock.

    A built-in agent gets the `Model` in place of the problem, and may have a `close` method.

    An agent may keep running totals in a mapping named `work`. The scheduler reads "moves" of
    a primal agent, and "evaluations", "nodes" and "operations" of a dual one. An operation is
    about a nanosecond's work, estimated from sizes so that runs repeat.
    """

    def step(self, inbox: Sequence[Message]) -> Iterable[Message] | None:
        """Read the mail, work for 50 ms at most, and return messages to send."""


class Certifying(Protocol):
    """A dual agent that accounts for every node."""

    def proof(self) -> bytes:
        """The frames of a certificate for all that the agent has done since the last call."""


class Model(Protocol):
    """All that the coordinator knows of a problem. Objectives are minimised."""

    @property
    def problem(self) -> object:
        """The problem that plug-ins are built with."""

    def root(self) -> Subtree:
        """The whole search space."""

    def appraise(self, solution: Array) -> tuple[Array, float]:
        """The solution in standard form, and its objective. InputError if it is infeasible."""

    def is_partial_solution(self, fixed: Array) -> bool: ...

    def cutoff(self, objective: float | None) -> float:
        """The bound above which a subtree holds nothing better than this objective."""

    def sharpen(self, bound: float) -> float:
        """Round a bound up to the next value that an objective can take."""


@runtime_checkable
class Cutting(Protocol):
    """A model for branch-and-cut. Its dual agents share their cuts, and are told a target."""

    @property
    def n_columns(self) -> int:
        """The number of 0-1 variables that cuts are about."""
