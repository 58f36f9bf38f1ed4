"""The primal agent's mail, whatever the family and however it searches."""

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
        """One step's work, and the better solution that came of it."""

    @abstractmethod
    def learn(self, solution: Array, objective: float) -> None:
        """Of a solution that was found elsewhere."""

    def fix(self, fixed: Fixings) -> None:  # noqa: B027
        """Every solution that beats the incumbent has these values."""

    def follow(self, guide: Array) -> None:  # noqa: B027
        """A dual agent's relaxed solution, which was asked for."""

    def wants_guide(self) -> bool:
        """Asked once after each step."""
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
