"""The base of the primal agents: it handles the mail, and a subclass does the search."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from coop.protocol.data.arrays import Array, Fixings
from coop.protocol.wire.messages import (
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Message,
    PartialSolution,
    Stop,
)


class PrimalAgent(ABC):
    finished = False  # Set it once nothing better can be found.

    @abstractmethod
    def search(self) -> Incumbent | None:
        """Do one step's work, and return the better solution that came of it."""

    @abstractmethod
    def learn(self, solution: Array, objective: float) -> None:
        """Take in a solution that was found elsewhere."""

    def fix(self, fixed: Fixings) -> None:  # noqa: B027
        """Take in the values that every solution has that beats the incumbent."""

    def follow(self, guide: Array) -> None:  # noqa: B027
        """Take in a dual agent's relaxed solution, which was asked for."""

    def wants_guide(self) -> bool:
        """Say, once after each step, whether to ask for a dual agent's relaxed solution."""
        return False

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            match message:
                case Incumbent(objective=float(objective)):
                    self.learn(message.solution, objective)
                case PartialSolution():
                    self.fix(message.fixed)
                case GuidingSolution():
                    self.follow(message.solution)
        if found := self.search():
            yield found
        if self.finished:
            yield Stop()
        elif self.wants_guide():
            yield GuideRequest()
