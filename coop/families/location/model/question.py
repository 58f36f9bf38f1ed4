"""What is asked about a set of sites and customers."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from coop.families.location.distances.tables import Distances, Table, points_of
from coop.families.location.model.plants import Plants, altered
from coop.families.location.model.problem import (
    FacilityLocation,
    counts_demand,
    customers_of,
    full_costs,
    is_costed_apart,
    lengths_as_given,
    may_open_none,
    reach_in,
    rules_of,
    sites_of,
    with_sites_fixed,
)
from coop.families.location.model.rule import AppliedRule, Feature, Rule
from coop.protocol.answers.answer import Layout
from coop.protocol.answers.doubts import attach_doubts, doubts_of
from coop.protocol.data import checks
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.data.frozen import Frozen
from coop.protocol.errors import InputError

KINDS = ("uflp", "p-median", "p-center", "max-cover", "set-cover")
WEIGHTED = ("uflp", "p-median", "max-cover")
PRICED = ("uflp", "p-median")
COVERING = ("max-cover", "set-cover")


class Question(Frozen):
    """A question about the `places` of a FacilityLocation.

    Its service costs are taken for distances, unless it has `distances` of its own.

    kind       uflp       least opening costs plus weighted distances
               p-median   least weighted distances, with `p` sites
               p-center   least longest distance, with `p` sites
               max-cover  most weight within `radius`, with `p` sites
               set-cover  fewest sites that have everyone within `radius`
               Each keeps to the capacities, if `places` has any; cflp is uflp with them.
    p          the number of open sites, forced ones included; by default as `places` fixes it
    radius     no customer is served from farther away
    penalty    lets a customer go unserved, at this cost per unit of its weight
    unit_cost  of serving one unit of weight over one unit of distance; it multiplies any costs
    rules      further demands, such as a Budget; one that limits the sites can stand in for `p`
    """

    def __init__(
        self,
        places: FacilityLocation,
        kind: str = "uflp",
        *,
        p: int | None = None,
        radius: float | None = None,
        penalty: float | None = None,
        unit_cost: float | None = None,
        rules: Iterable[Rule] = (),
        _layout: Layout | None = None,
        _notes: Iterable[str] = (),
        _counts: tuple[int, int] | None = None,
        _maximise: bool = False,
    ) -> None:
        if not isinstance(places, FacilityLocation):
            raise InputError(f"places must be a FacilityLocation, not a {type(places).__name__}")
        checks.one_of("problem", kind, (*KINDS, "cflp"))
        if kind == "cflp" and places.capacities is None:
            raise InputError("a cflp problem needs capacities")
        kind = "uflp" if kind == "cflp" else kind
        if kind not in PRICED and (penalty, unit_cost) != (None, None):
            raise InputError(f"a penalty or a unit cost is for uflp and p-median, not {kind}")
        self.places = places
        self.kind = kind
        self.radius = math.inf if radius is None else checks.amount("radius", radius)
        self._reach = reach_in(places, self.radius)
        self._layout = _layout or _own_layout(places)
        self._counts = _counts  # of a part of a question: its least and most sites, whatever p
        self._maximise = _maximise  # The service costs are profits, negated.
        given = checks.as_list("rules", rules)
        self._applied = tuple(_applied(rule, self) for rule in given)
        self.rules = tuple(each.rule if isinstance(each, AppliedRule) else each for each in given)
        levels = kind == "set-cover" and any(each.is_on_flows for each in self._applied)
        if kind in COVERING and radius is None and not (levels or _counts):
            raise InputError(
                f"a {kind} problem needs the distance that counts as covered: --radius"
            )
        self.p = _count(self, p)
        self.penalty = None if penalty is None else checks.amount("penalty", penalty)
        self.unit_cost = 1.0 if unit_cost is None else checks.amount("unit_cost", unit_cost)
        self.notes = tuple(_notes)  # how its tables were read
        attach_doubts(self, doubts_of(places))

    def __repr__(self) -> str:
        return f"<Question: {self.kind}, {sites_of(self.places)}, {customers_of(self.places)}>"

    @cached_property
    def _full_costs(self) -> Table:
        return full_costs(self.places, self.unit_cost, self._reach)


class SolveAlone(Protocol):
    """Solves a question within a question, exactly and at once. It is given to the statements."""

    def __call__(self, question: Question, costless: bool = False) -> Array | None:
        """The best solution of its standard form, or if `costless` any; None if there is none."""


def as_question(problem: FacilityLocation | Question) -> Question:
    if isinstance(problem, Question):
        return problem
    is_median = problem.min_open == problem.max_open and not problem.opening_costs.any()
    return Question(problem, "p-median" if is_median else "uflp")


def rephrased(question: Question, **changes: Any) -> Question:
    """The same question but for these arguments. This is how a question is derived."""
    kept = _own_terms(question)
    kept.update(places=question.places, kind=question.kind, rules=question._applied)
    kept.update(_layout=question._layout, _notes=question.notes)
    kept.update(_counts=question._counts, _maximise=question._maximise)
    return Question(**kept | changes)


def applied_rules(question: Question) -> tuple[AppliedRule, ...]:
    """A question's own rules, and those of its places if they are another's standard form."""
    return (*rules_of(question.places), *question._applied)


def features_of(question: Question) -> set[Hashable]:
    """What an engine or a reduction must have declared to be used on this question."""
    has = {
        Feature.SINGLE_SOURCE: question.places.single_source and has_flows(question),
        Feature.CAPACITIES: has_flows(question),
        Feature.MIN_LOADS: question.places.min_loads is not None,
        Feature.PLANTS: question.places.plants is not None,
        Feature.LONGEST_DISTANCE: question.kind == "p-center",
    }
    ruled = {rule.feature(places) for rule, places in applied_rules(question)}
    return ruled | {feature for feature, so in has.items() if so}


def has_flows(question: Question) -> bool:
    """May it be best to serve a customer from elsewhere than its cheapest open site?"""
    places = question.places
    apart = question.kind in PRICED and (is_costed_apart(places) or question.penalty is not None)
    return counts_demand(places) or (apart and any(r.is_on_flows for r in applied_rules(question)))


def has_rules(question: Question) -> bool:
    """Has it rules, or the minimum loads or plants that count as such?"""
    places = question.places
    return bool(applied_rules(question) or places.plants or places.min_loads is not None)


def is_part(question: Question) -> bool:
    """Is it a part of the user's question, such as a region of its alternatives?"""
    return question._counts is not None


def maximises_profit(question: Question) -> bool:
    return question._maximise


def sign_of(question: Question) -> int:
    """-1 if the objective is maximised, and so negated for the agents."""
    return -1 if question._maximise or question.kind == "max-cover" else 1


def full_costs_of(question: Question) -> Table:
    """Each pair's cost per unit of weight, handling included; inf beyond the radius."""
    return question._full_costs


def layout_of(question: Question) -> Layout | None:
    return question._layout


def longest_allowed(question: Question) -> float:
    """The longest distance that counts as within the radius, allowing for a float32 table."""
    return question._reach


def terms_of(question: Question) -> dict[str, float]:
    """The figures of the question and of its rules, by name."""
    terms = _own_terms(question)
    for name, figure in (each.rule.term for each in applied_rules(question)):
        while name in terms:
            name = f"further {name}"
        terms[name] = figure
    has = {"min_loads": question.places.min_loads, "plants": question.places.plants}
    return terms | {name: True for name, given in has.items() if given is not None}


def _own_terms(question: Question) -> dict[str, Any]:
    """The question's figures that are not at their defaults, by the names of its arguments."""
    defaults = {"p": None, "radius": math.inf, "penalty": None, "unit_cost": 1}
    given = {name: getattr(question, name) for name in defaults}
    return {name: value for name, value in given.items() if value != defaults[name]}


def may_go_unserved(question: Question) -> bool:
    if question.kind == "set-cover":  # Without a radius, only a service level needs anyone.
        return question.radius == math.inf and not has_flows(question)
    return question.penalty is not None or question.kind == "max-cover"


def count_limits(question: Question) -> tuple[int, int]:
    """The least and the most sites that may be open."""
    places = question.places
    if question._counts:
        return question._counts
    if question.p is not None:
        return question.p, question.p
    if question.kind == "set-cover":
        return 1, places.n_sites
    none = may_go_unserved(question) and may_open_none(places)
    return 0 if none else places.min_open, places.max_open


def opening_costs(question: Question) -> Floats:
    if question.kind == "uflp":
        return question.places.opening_costs
    return np.full(question.places.n_sites, float(question.kind == "set-cover"))


def plants_of(question: Question) -> Plants | None:
    """The plants, with only those costs that count in this question."""
    if (plants := question.places.plants) is None or question.kind == "uflp":
        return plants
    nothing = np.zeros_like(plants.opening_costs)
    if question.kind in PRICED:
        return altered(plants, opening_costs=nothing)
    free = np.where(plants.inbound_costs < np.inf, 0.0, np.inf)
    return altered(plants, opening_costs=nothing, handling_costs=nothing, inbound_costs=free)


def _applied(given: object, question: Question) -> AppliedRule:
    rule, places = given if isinstance(given, AppliedRule) else (given, question.places)
    if not isinstance(rule, Rule):
        raise InputError(f"rules must hold rules such as coop.Budget, not a {type(rule).__name__}")
    rule = rule.placed(question.radius, question._layout)
    if not isinstance(given, AppliedRule):
        rule.check_suits(places)
    return AppliedRule(rule, places)


def _count(question: Question, p: int | None) -> int | None:
    """The number of sites to open, from `p` or from the places; None if it is not fixed."""
    places, kind = question.places, question.kind
    if p is not None:
        if kind == "set-cover":
            raise InputError("set-cover finds the number of sites itself: leave out -p")
        return checks.count("p", p, 0)
    if kind in ("uflp", "set-cover") or question._counts:
        return None
    if places.min_open == places.max_open:
        return places.min_open
    if places.min_loads is not None or any(r.rule.limits_count for r in applied_rules(question)):
        return None
    raise InputError(f"a {kind} problem needs the number of sites to open: -p N, or a --budget")


def _own_layout(places: FacilityLocation) -> Layout | None:
    table = lengths_as_given(places)
    return points_of(table) if isinstance(table, Distances) else None


def with_sites(question: Question, is_open: Bools) -> Question:
    """What is left of a question once these sites are chosen: their flows, with their rules."""
    fixed = with_sites_fixed(question.places, is_open)
    on_flows = [each for each in applied_rules(question) if each.is_on_flows]
    return rephrased(question, places=fixed, rules=on_flows, _counts=(fixed.max_open,) * 2)


def has_distances(question: Question) -> bool:
    """Has it anything that can pass for distances? Costs can, but profits cannot."""
    return not question._maximise or question.places.distances is not None
