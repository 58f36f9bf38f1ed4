"""The contract of a rule: a further demand on which sites open, or on whom they serve."""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from coop.families.location.model.flows import Flows
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.answers.answer import Layout, Record
from coop.protocol.contracts.family import Option
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.wording import plainly, question_text

_DIGITS = 4  # that count in the figure which would end a conflict


class Feature(Enum):
    """What a question may have that an engine or a reduction must declare that it takes."""

    CAPACITIES = auto()  # or anything else that makes a plan's flows a matter of choice
    SINGLE_SOURCE = auto()  # where they are
    LONGEST_DISTANCE = auto()  # as the objective
    MIN_LOADS = auto()
    PLANTS = auto()
    SITE_ROWS = auto()  # a rule that is nothing but rows over the sites' columns
    CEILING = auto()  # such a rule that closing a site never breaks
    QUOTA = auto()  # a rule on flows that is nothing but its `quota`


class SiteColumns(Protocol):
    """The columns of the sites' tables, by name."""

    def numbers(self, name: str | None) -> Floats:
        """Each site's number in that column, or without a name its opening cost."""

    def labels(self, name: str) -> list[str]: ...


class Dial(NamedTuple):
    """A rule's number, which may be eased to end a conflict."""

    attribute: str
    loosest: float  # at which the rule asks nothing
    step: float
    say: Callable[[float], str] | None = None  # if the number can stand for the whole phrase


def step_for(figure: float) -> float:
    """The power of ten that gives a figure of this size its last digit."""
    return float(10.0 ** (math.floor(math.log10(abs(figure) or 1)) + 1 - _DIGITS))


class Rule(Frozen, ABC):
    """A further demand on which sites open. It states itself, checks itself and words itself."""

    options: ClassVar[Sequence[Option]] = ()  # its flags, if it is in the catalogue
    # If not, it only states what the data mean: no answer mentions it, and it is never to blame.
    is_the_users: ClassVar[bool] = True
    _radius = math.inf
    _layout: Layout | None = None

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.phrase}>"

    @classmethod
    def from_flag(cls, option: Option, value: Any, columns: SiteColumns) -> Self:
        """The rule that one use of a flag asks for."""
        raise NotImplementedError

    @property
    def term(self) -> tuple[str, float]:
        """Its name and figure among the terms of the question, such as ("budget", 72)."""
        return self.phrase, True

    @property
    def phrase(self) -> str:
        """What it asks, as part of a sentence. A rule gives this, its term, or both."""
        return question_text("the rule", dict([self.term]))

    @property
    def limits_count(self) -> bool:
        """Can it stand in for p?"""
        return True

    @abstractmethod
    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        """Add its columns and rows to the formulation, whose columns `opened` are the sites."""

    @abstractmethod
    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        """Each way in which these sites break it, in exact arithmetic."""

    @abstractmethod
    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        """How these sites stand to it: its "rule", "limit", "used" and "text"."""

    def check_suits(self, places: FacilityLocation) -> None:
        """Raise InputError if it cannot be about these places."""

    def feature(self, places: FacilityLocation) -> Hashable:
        """What must be declared to take it. By default its class, which nothing has declared."""
        return type(self)

    def dial(self, places: FacilityLocation) -> Dial | None:
        return None

    def placed(self, radius: float, layout: Layout | None) -> Self:
        """The rule as part of a question with this radius and map."""
        return self.altered(_radius=radius, _layout=layout)

    def altered(self, **attributes: object) -> Self:
        vars(other := copy.copy(self)).update(attributes)
        return other

    def _length(self, distance: float) -> str:
        return f"{plainly(distance)} {self._layout.unit if self._layout else ''}".rstrip()


class ShareColumns(NamedTuple):
    """The formulation's columns for the share of each pair."""

    customers: Ints
    sites: Ints
    columns: Ints


class Quota(NamedTuple):
    """A share of the weight of these places, which must be served from within a distance."""

    places: FacilityLocation
    share: float
    reach: float


class FlowRule(Rule):
    """A demand on who is served from where.

    A Rule's methods take each customer to its nearest site. These stand in where it may not go.
    """

    @abstractmethod
    def formulate_flows(
        self, places: FacilityLocation, model: ModelBuilder, shares: ShareColumns
    ) -> None: ...

    @abstractmethod
    def flow_violations(self, places: FacilityLocation, flows: Flows) -> Iterator[str]: ...

    @abstractmethod
    def flow_account(self, places: FacilityLocation, flows: Flows) -> Record: ...

    def quota(self, places: FacilityLocation) -> Quota | None:
        return None


class AppliedRule(NamedTuple):
    """A rule and the places that it was given for.

    A derived problem may have other opening costs, or one more site for the unserved. The rule
    goes on speaking of the user's own.
    """

    rule: Rule
    places: FacilityLocation

    @property
    def is_on_flows(self) -> bool:
        return isinstance(self.rule, FlowRule)

    @property
    def quota(self) -> Quota | None:
        return self.rule.quota(self.places) if isinstance(self.rule, FlowRule) else None

    def violations(self, is_open: Bools) -> Iterator[str]:
        return self.rule.violations(self.places, self._chosen(is_open))

    def flow_violations(self, flows: Flows) -> Iterator[str]:
        if isinstance(self.rule, FlowRule):
            yield from self.rule.flow_violations(self.places, self._served(flows))

    def account(self, is_open: Bools, flows: Flows | None = None) -> Record:
        if flows and isinstance(self.rule, FlowRule):
            return self.rule.flow_account(self.places, self._served(flows))
        return self.rule.account(self.places, self._chosen(is_open))

    def formulate(
        self, model: ModelBuilder, opened: Ints, shares: ShareColumns | None = None
    ) -> None:
        if shares and isinstance(self.rule, FlowRule):
            own = shares.sites < self.places.n_sites
            self.rule.formulate_flows(self.places, model, ShareColumns(*(c[own] for c in shares)))
        else:
            self.rule.formulate(self.places, model, opened[: self.places.n_sites])

    def fingerprint(self) -> str:
        """A digest of its columns and rows."""
        builder, digest = ModelBuilder(), hashlib.sha256()
        self.formulate(builder, builder.columns([""] * self.places.n_sites))
        model = builder.model(named=False)
        for numbers in (model.costs, model.lower, model.upper, model.integer, *model.rows):
            digest.update(numbers.astype("<f8").tobytes())
        return digest.hexdigest()

    def _chosen(self, is_open: Bools) -> list[int]:
        return np.flatnonzero(is_open[: self.places.n_sites]).tolist()

    def _served(self, flows: Flows) -> Flows:
        return flows.taking(flows.sites < self.places.n_sites)
