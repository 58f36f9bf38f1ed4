"""What is asked about a set of sites and customers."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from coop.families.location.distances.tables import Distances, FullTable, SparseTable, points_of
from coop.families.location.model.problem import (
    FacilityLocation,
    customers_of,
    may_open_none,
    rules_of,
    sites_of,
    table_of,
)
from coop.families.location.model.rule import AppliedRule, Feature, Rule
from coop.protocol.answers.answer import Layout
from coop.protocol.answers.doubts import attach_doubts, doubts_of
from coop.protocol.data import checks
from coop.protocol.data.arrays import Floats
from coop.protocol.data.frozen import Frozen
from coop.protocol.errors import InputError

KINDS = ("uflp", "p-median", "p-center", "max-cover", "set-cover")
WEIGHTED = ("uflp", "p-median", "max-cover")
PRICED = ("uflp", "p-median")
COVERING = ("max-cover", "set-cover")
_FLOAT32_WHOLE = 2**24  # From here on, float32 holds only whole numbers, and not all of them.
_ROWS_AT_ONCE = 1024  # so that a large table is never copied whole


class Question(Frozen):
    """A question about the `places` of a FacilityLocation, whose service costs are distances.

    kind       uflp       least opening costs plus weighted distances
               p-median   least weighted distances, with `p` sites
               p-center   least longest distance, with `p` sites
               max-cover  most weight within `radius`, with `p` sites
               set-cover  fewest sites that have everyone within `radius`
               Each keeps to the capacities, if `places` has any; cflp is uflp with them.
    p          the number of open sites, forced ones included; by default as `places` fixes it
    radius     no customer is served from farther away
    penalty    lets a customer go unserved, at this cost per unit of its weight
    unit_cost  of serving one unit of weight over one unit of distance
    rules      further demands on the open sites, such as a Budget; with one, `p` may be left out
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
    ) -> None:
        if not isinstance(places, FacilityLocation):
            raise InputError(f"places must be a FacilityLocation, not a {type(places).__name__}")
        checks.one_of("problem", kind, (*KINDS, "cflp"))
        if kind == "cflp" and places.capacities is None:
            raise InputError("a cflp problem needs capacities")
        kind = "uflp" if kind == "cflp" else kind
        if kind not in PRICED and (penalty, unit_cost) != (None, None):
            raise InputError(f"a penalty or a unit cost is for uflp and p-median, not {kind}")
        if kind in COVERING and radius is None:
            raise InputError(
                f"a {kind} problem needs the distance that counts as covered: --radius"
            )
        self.places = places
        self.kind = kind
        self._applied = tuple(_applied(rule, places) for rule in checks.as_list("rules", rules))
        self.rules = tuple(each.rule for each in self._applied)
        self.p = _count(places, kind, p, ruled=bool(applied_rules(self)))
        self.radius = math.inf if radius is None else checks.amount("radius", radius)
        self.penalty = None if penalty is None else checks.amount("penalty", penalty)
        self.unit_cost = 1.0 if unit_cost is None else checks.amount("unit_cost", unit_cost)
        self._reach = _reach(places, self.radius)
        self.notes = tuple(_notes)  # how its tables were read
        self._layout = _layout or _own_layout(places)
        attach_doubts(self, doubts_of(places))

    def __repr__(self) -> str:
        return f"<Question: {self.kind}, {sites_of(self.places)}, {customers_of(self.places)}>"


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
    return Question(**kept | changes)


def applied_rules(question: Question) -> tuple[AppliedRule, ...]:
    """A question's own rules, and those of its places if they are another's standard form."""
    return (*rules_of(question.places), *question._applied)


def features_of(question: Question) -> set[Hashable]:
    """What an engine or a reduction must have declared to be used on this question."""
    has = {
        Feature.CAPACITIES: question.places.capacities is not None,
        Feature.LONGEST_DISTANCE: question.kind == "p-center",
    }
    ruled = {rule.feature(places) for rule, places in applied_rules(question)}
    return ruled | {feature for feature, so in has.items() if so}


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
    return terms


def _own_terms(question: Question) -> dict[str, Any]:
    """The question's figures that are not at their defaults, by the names of its arguments."""
    defaults = {"p": None, "radius": math.inf, "penalty": None, "unit_cost": 1}
    given = {name: getattr(question, name) for name in defaults}
    return {name: value for name, value in given.items() if value != defaults[name]}


def may_go_unserved(question: Question) -> bool:
    return question.penalty is not None or question.kind == "max-cover"


def count_limits(question: Question) -> tuple[int, int]:
    """The least and the most sites that may be open."""
    places = question.places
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


def _applied(rule: object, places: FacilityLocation) -> AppliedRule:
    if isinstance(rule, AppliedRule):
        return rule
    if not isinstance(rule, Rule):
        raise InputError(f"rules must hold rules such as coop.Budget, not a {type(rule).__name__}")
    rule.check_suits(places)
    return AppliedRule(rule, places)


def _count(places: FacilityLocation, kind: str, p: int | None, ruled: bool) -> int | None:
    """The number of sites to open, from `p` or from the places; None if it is not fixed."""
    if p is not None:
        if kind == "set-cover":
            raise InputError("set-cover finds the number of sites itself: leave out -p")
        return checks.count("p", p, 0)
    if kind in ("uflp", "set-cover"):
        return None
    if places.min_open != places.max_open:
        if ruled:
            return None
        raise InputError(f"a {kind} problem needs the number of sites to open: -p N, or a --budget")
    return places.min_open


def _own_layout(places: FacilityLocation) -> Layout | None:
    table = table_of(places)
    return points_of(table) if isinstance(table, Distances) else None


def _reach(places: FacilityLocation, radius: float) -> float:
    """The radius, rounded up to float32 if the table's distances were kept in that.

    Such a table holds 0.1 as 0.10000000149, which is then within 0.1.
    """
    table = table_of(places)
    if not (isinstance(table, FullTable | SparseTable) and radius < _FLOAT32_WHOLE):
        return radius
    single = np.float32(radius)
    if float(single) <= radius or float(str(single)) == float(single):
        return radius
    with np.errstate(over="ignore"):
        parts = np.array_split(table.costs, len(table.costs) // _ROWS_AT_ONCE + 1)
        all_single = all(np.array_equal(part.astype(np.float32), part) for part in parts)
    return float(single) if all_single else radius
