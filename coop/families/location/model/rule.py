"""The contract of a rule: a further demand on which sites open."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from coop.families.location.model.problem import FacilityLocation
from coop.protocol.answers.answer import Record
from coop.protocol.contracts.family import Option
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.linear_model import ModelBuilder

# From the name of a column of the sites' table to its numbers. None names the opening costs.
SiteColumn = Callable[[str | None], Floats]


class Feature(Enum):
    """What a question may have that an engine or a reduction must declare that it takes."""

    CAPACITIES = auto()
    LONGEST_DISTANCE = auto()  # as the objective
    CEILING = auto()  # a rule that closing a site never breaks


class Rule(Frozen, ABC):
    """A further demand on which sites open. It states itself, checks itself and words itself."""

    option: ClassVar[Option]  # its flag, if it is in the catalogue

    @classmethod
    def from_flag(cls, value: Any, column: SiteColumn) -> Self:
        """The rule that one use of its flag asks for."""
        raise NotImplementedError

    @property
    @abstractmethod
    def term(self) -> tuple[str, float]:
        """Its name and figure among the terms of the question, such as ("budget", 72)."""

    @abstractmethod
    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        """Add its columns and rows to the formulation, whose columns `opened` are the sites."""

    @abstractmethod
    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        """Each way in which these sites break it, in exact arithmetic."""

    @abstractmethod
    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        """How these sites stand to it: its figures, and under "text" a sentence."""

    def check_suits(self, places: FacilityLocation) -> None:
        """Raise InputError if it cannot be about these places."""

    def feature(self, places: FacilityLocation) -> Hashable:
        """What must be declared to take it. By default its class, which nothing has declared."""
        return type(self)


class AppliedRule(NamedTuple):
    """A rule and the places that it was given for.

    A derived problem may have other opening costs, or one more site for the unserved. The rule
    goes on speaking of the user's own.
    """

    rule: Rule
    places: FacilityLocation

    def violations(self, is_open: Bools) -> Iterator[str]:
        return self.rule.violations(self.places, self._chosen(is_open))

    def account(self, is_open: Bools) -> Record:
        return self.rule.account(self.places, self._chosen(is_open))

    def formulate(self, model: ModelBuilder, opened: Ints) -> None:
        self.rule.formulate(self.places, model, opened[: self.places.n_sites])

    def fingerprint(self) -> str:
        """A digest of its columns and rows."""
        builder, digest = ModelBuilder(), hashlib.sha256()
        self.formulate(builder, builder.columns([""] * self.places.n_sites))
        model = builder.model()
        for numbers in (model.costs, model.lower, model.upper, model.integer, *model.rows):
            digest.update(numbers.astype("<f8").tobytes())
        return digest.hexdigest()

    def _chosen(self, is_open: Bools) -> list[int]:
        return np.flatnonzero(is_open[: self.places.n_sites]).tolist()
