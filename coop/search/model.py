"""A model that holds the problem as laid out for the kernels, for all agents to share."""

from typing import Any, ClassVar, Generic, Self, TypeVar
from weakref import WeakValueDictionary

Problem = TypeVar("Problem")
Instance = TypeVar("Instance")


class SharingModel(Generic[Problem, Instance]):
    # A model keeps its problem alive, so the problem's id is not reused while the entry lasts.
    _alive: ClassVar[WeakValueDictionary[int, Any]] = WeakValueDictionary()

    problem: Problem
    instance: Instance

    def __init__(self, problem: Problem, instance: Instance) -> None:
        self.__setstate__({"problem": problem, "instance": instance})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also runs in each process that is handed the model, so that its agent finds it."""
        vars(self).update(state)
        self._alive[id(self.problem)] = self

    @classmethod
    def shared(cls, problem: Problem) -> Instance | None:
        """Agents are given only the problem. While it is being solved, this is its instance."""
        model = cls.alive(problem)
        return model.instance if model else None

    @classmethod
    def alive(cls, problem: Problem) -> Self | None:
        """Not one of a subclass, whose instance may be laid out for other agents."""
        model = cls._alive.get(id(problem))
        return model if type(model) is cls else None
