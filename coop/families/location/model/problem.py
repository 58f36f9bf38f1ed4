"""The facility location problem, as users state it."""

import hashlib
import inspect
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.families.location import validation
from coop.families.location.distances.tables import (
    FullTable,
    SparseTable,
    Table,
    as_table,
    combined,
)
from coop.families.location.model.plants import Plants, check_suit, lane_costs, limits_of
from coop.families.service.sizes import SizedSites, distinguished
from coop.protocol.data import checks
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats, Ints, read_only
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError

Site = int | str

_MOST_TABLE_PAIRS = 2_000_000  # for the solvers without kernels: see `fits_a_table`
_FLOAT32_WHOLE = 2**24  # From here on, float32 holds only whole numbers, and not all of them.
_ROWS_AT_ONCE = 1024  # so that a large table is never copied whole


class FacilityLocation(Frozen):
    """Choose which sites to open, so that opening costs plus service costs are least.

    Each customer is served by its cheapest open site, at `weights[customer]` times
    `service_costs[customer, site]`. A service cost of `inf` forbids the pair. The costs may also
    be a scipy sparse matrix, whose missing entries are forbidden, or `Distances`.

    Forced sites are given by position, by name or as a boolean mask, and count towards
    `min_open` and `max_open`. A problem never changes: it keeps read-only copies of the arrays.

    With `capacities` (inf for no limit), a site serves no more than that much of the `demands`,
    which default to the weights. A customer may then be shared between sites, each share at that
    share of the cost, unless `single_source` is set. An open site serves at least its `min_loads`
    of the demand, and gets all of it from the `plants`, if there are any.

    `handling_costs` add to each site's service costs. With `distances`, in any form that the costs
    may have, a radius and the rules go by those, and the costs are only added up.
    """

    def __init__(
        self,
        opening_costs: ArrayLike,
        service_costs: ArrayLike | Table,
        *,
        weights: ArrayLike | None = None,
        min_open: int | None = None,
        max_open: int | None = None,
        forced_open: Iterable[Site] = (),
        forced_closed: Iterable[Site] = (),
        site_names: Iterable[object] | None = None,
        customer_names: Iterable[object] | None = None,
        capacities: ArrayLike | None = None,
        demands: ArrayLike | None = None,
        single_source: bool = False,
        distances: ArrayLike | Table | None = None,
        handling_costs: ArrayLike | None = None,
        min_loads: ArrayLike | None = None,
        plants: Plants | None = None,
        _sizes: Iterable[str] = (),
        _rules: Iterable[Any] = (),
    ) -> None:
        self._rules = tuple(_rules)  # A standard form has those of its question, as AppliedRule.
        self._table = as_table(service_costs)
        customers, sites = shape = self._table.shape
        self._sizes = tuple(_sizes)  # With them, `site_names` repeat.
        self._sites = _site_roster(site_names, self._sizes, sites)
        self.opening_costs: Floats = read_only(validation.opening_costs(opening_costs, shape))
        self.weights: Floats = read_only(validation.weights(weights, customers))
        self.capacities = (
            None if capacities is None else validation.capacities(capacities, self._sites)
        )
        self.demands = self.weights if demands is None else validation.demands(demands, customers)
        self.single_source = checks.flag("single_source", single_source)
        if self.capacities is not None:
            validation.check_amounts(self.demands, self.capacities)
        self.site_names = self._sites.names
        self.customer_names = checks.names("customer_names", customer_names, customers)
        self._customers = Roster("customer", customers, self.customer_names)
        self.min_open = checks.count("min_open", min_open, default=1)
        self.max_open = checks.count("max_open", max_open, default=sites)
        self._may_open_none = not min_open  # This matters where customers may go unserved.
        self.forced_open: Bools = read_only(self._sites.mask("forced_open", forced_open))
        self.forced_closed: Bools = read_only(self._sites.mask("forced_closed", forced_closed))
        self._distances = None if distances is None else as_table(distances, "distances")
        if self._distances and (other := self._distances.shape) != shape:
            raise InputError(f"distances has shape {other}, but service_costs has {shape}")
        self.handling_costs = (
            None
            if handling_costs is None
            else validation.one_each("handling_costs", handling_costs, self._sites)
        )
        self.min_loads = (
            None
            if min_loads is None
            else validation.min_loads(min_loads, self.capacities, self._sites)
        )
        if plants is not None:
            check_suit(plants, self._sites)
        self.plants = plants

    @property
    def service_costs(self) -> Any:
        """The service costs: an array if given as one, else an object to give another problem."""
        return _as_given(self._table)

    @property
    def distances(self) -> Any:
        """The distances, in the same way; None if the service costs stand for them."""
        return self._distances and _as_given(self._distances)

    @property
    def n_sites(self) -> int:
        return len(self.opening_costs)

    @property
    def n_customers(self) -> int:
        return len(self.weights)

    def service_rows(self, customers: ArrayLike | slice = slice(None)) -> Floats:
        """These customers' service costs as a new array, in whatever form they were given."""
        return self._table.rows(np.atleast_1d(np.arange(self.n_customers)[customers]))  # type: ignore[index]

    def cost(self, open_sites: Iterable[Site]) -> float:
        """The cost of opening these sites. Raises InputError, with the reason, if infeasible."""
        if counts_demand(self):
            raise InputError(
                "with capacities, minimum loads or plants, the cost depends on who goes where: "
                "solve with these sites forced open and the others closed"
            )
        mask = self._sites.mask("solution", open_sites)
        terms = np.concatenate([self.opening_costs[mask], self.weights * self._least_costs(mask)])
        return math.fsum(terms.tolist())

    def __repr__(self) -> str:
        limited = " with capacities" * (self.capacities is not None)
        return f"<FacilityLocation: {self.n_sites} sites{limited}, {self.n_customers} customers>"

    def _least_costs(self, mask: Bools) -> Floats:
        """Each customer's cost at its cheapest open site.

        InputError if the sites are infeasible.
        """
        check_limits(self, mask)
        cheapest = self._full_costs.nearest(mask)[1]
        if (unserved := np.flatnonzero(np.isinf(cheapest))).size:
            raise InputError(f"no open site can serve {self._customers.listing(unserved)}")
        return cheapest

    @cached_property
    def _full_costs(self) -> Table:
        return full_costs(self) if is_costed_apart(self) else self._table

    @cached_property
    def _lengths(self) -> Table:
        """The distances, with inf wherever the costs forbid the pair."""
        if self._distances is None:
            return self._table
        return combined(_unless_forbidden, self._table, self._distances)


def _site_roster(names: Iterable[object] | None, sizes: tuple[str, ...], count: int) -> Roster:
    if names is not None and sizes:
        return SizedSites("site", count, tuple(map(str, names)), sizes)
    return Roster("site", count, checks.names("site_names", names, count))


def _as_given(table: Table) -> Any:
    if isinstance(table, SparseTable) and table.shown_in_full:
        return table.in_full
    return table.costs if isinstance(table, FullTable) else table


# Functions, not attributes, so that they serve the family and stay out of the public surface.


def table_of(problem: FacilityLocation) -> Table:
    return problem._table


def distances_of(problem: FacilityLocation) -> Table:
    """The table that a radius and the rules go by. A forbidden pair is inf in it."""
    return problem._lengths


def lengths_as_given(problem: FacilityLocation) -> Table:
    """The distances in the form that they came in, whichever pairs the costs forbid."""
    return problem._distances or problem._table


def is_costed_apart(problem: FacilityLocation) -> bool:
    """Can a farther site be the cheaper one?"""
    return problem._distances is not None or problem.handling_costs is not None


def full_costs(problem: FacilityLocation, rate: float = 1.0, radius: float = math.inf) -> Table:
    """Each pair's service cost times the rate, plus its site's handling; inf beyond the radius."""
    handling = 0.0 if problem.handling_costs is None else problem.handling_costs
    return combined(_priced, problem._table, problem._lengths, terms=(rate, handling, radius))


def _unless_forbidden(costs: Floats, lengths: Floats) -> Floats:
    return np.where(costs < np.inf, lengths, np.inf)


def _priced(
    costs: Floats, lengths: Floats, rate: Floats, handling: Floats, radius: Floats
) -> Floats:
    allowed = (lengths <= radius) & (lengths < np.inf)
    return np.where(allowed, np.where(allowed, costs, 0) * rate + handling, np.inf)


def counts_demand(problem: FacilityLocation) -> bool:
    """Does it matter how much demand each site serves?"""
    return any(each is not None for each in (problem.capacities, problem.min_loads, problem.plants))


def sites_of(problem: FacilityLocation) -> Roster:
    return problem._sites


def sizes_of(problem: FacilityLocation) -> tuple[str, ...]:
    return problem._sizes


def customers_of(problem: FacilityLocation) -> Roster:
    return problem._customers


def may_open_none(problem: FacilityLocation) -> bool:
    return problem._may_open_none


def rules_of(problem: FacilityLocation) -> tuple[Any, ...]:
    return problem._rules


def broken_rules(problem: FacilityLocation, is_open: Bools) -> Iterator[str]:
    return (violation for rule in problem._rules for violation in rule.violations(is_open))


def fits_a_table(problem: FacilityLocation) -> bool:
    """Can numpy pass over all the problem's pairs in a moment, as solvers without kernels do?"""
    return problem.n_sites * problem.n_customers <= _MOST_TABLE_PAIRS


def forced_sites(problem: FacilityLocation) -> Fixings:
    fixed = np.select([problem.forced_open, problem.forced_closed], [OPEN, CLOSED], FREE)
    return fixed.astype(np.int8)


def check_limits(problem: FacilityLocation, is_open: Bools) -> None:
    """Raise InputError unless the sites keep to the forced ones, the counts and the rules."""
    if (missing := np.flatnonzero(problem.forced_open & ~is_open)).size:
        raise InputError(f"{problem._sites.listing(missing)} must be open")
    if (barred := np.flatnonzero(problem.forced_closed & is_open)).size:
        raise InputError(f"{problem._sites.listing(barred)} must be closed")
    count = np.count_nonzero(is_open)
    if count == 0:
        raise InputError("no site is open")
    if count < problem.min_open:
        raise InputError(f"min_open is {problem.min_open}, but the solution opens {count}")
    if count > problem.max_open:
        raise InputError(f"max_open is {problem.max_open}, but the solution opens {count}")
    for violation in broken_rules(problem, is_open):
        raise InputError(violation)


_ARGUMENTS = inspect.signature(FacilityLocation).parameters.keys()


def changed(
    problem: FacilityLocation, kind: type[FacilityLocation] | None = None, /, **changes: Any
) -> FacilityLocation:
    """The same problem but for these arguments, and of another class if one is given.

    This is how a problem is derived. It keeps every argument that it is not told of.
    """
    kept = {name: getattr(problem, name) for name in _ARGUMENTS - {"service_costs", "distances"}}
    kept.update(service_costs=problem._table, distances=problem._distances)
    kept["min_open"] = None if problem._may_open_none else problem.min_open
    return (kind or type(problem))(**kept | changes)


def part_of(
    problem: FacilityLocation, sites: Ints | slice = slice(None), /, **changes: Any
) -> FacilityLocation:
    """A subproblem on some of the sites, without names, whose customers `changes` must describe.

    Like `changed`, it keeps what it is not told of. Rules, plants and distances cannot be kept.
    """
    assert not any((problem._rules, problem.plants, problem._distances))
    per_site = (
        *("opening_costs", "forced_open", "forced_closed"),
        *("capacities", "handling_costs", "min_loads"),
    )
    arrays = {name: getattr(problem, name) for name in per_site}
    own = {name: values[sites] for name, values in arrays.items() if values is not None}
    own |= dict.fromkeys(("site_names", "customer_names", "weights", "demands"))
    return changed(problem, FacilityLocation, **own | changes)


def by_distance(problem: FacilityLocation) -> FacilityLocation:
    """The problem whose service costs are this one's distances, and which has no other."""
    names = distinguished(problem._sites).names
    apart = {"distances": None, "handling_costs": None, "site_names": names, "_sizes": ()}
    return changed(problem, service_costs=problem._lengths, **apart)


def without_rules(problem: FacilityLocation) -> FacilityLocation:
    """The problem without its rules, minimum loads and plants."""
    return changed(problem, _rules=(), min_loads=None, plants=None)


def with_sites_fixed(problem: FacilityLocation, is_open: Bools) -> FacilityLocation:
    """What is left of a problem once these sites are chosen. Its rules have no more to decide."""
    count = int(is_open.sum())
    limits = {"min_open": count, "max_open": count, "_rules": ()}
    return changed(problem, forced_open=is_open, forced_closed=~is_open, **limits)


def fingerprint(problem: FacilityLocation) -> str:
    """A hash that is equal for problems with the same numbers, whatever their names or format."""
    limits = max(problem.min_open, 1), min(problem.max_open, problem.n_sites)
    sizes = f"uflp {problem.n_sites} {problem.n_customers} {limits[0]} {limits[1]}"
    digest = hashlib.sha256(sizes.encode())
    for numbers in (problem.opening_costs, *problem._table.content(), problem.weights):
        digest.update(np.ascontiguousarray(numbers, "<f8").data)
    digest.update(problem.forced_open.tobytes() + problem.forced_closed.tobytes())
    if problem.capacities is not None:
        for numbers in (problem.capacities, problem.demands, np.array([problem.single_source])):
            digest.update(numbers.astype("<f8").data)
    if problem.min_loads is not None:
        digest.update(problem.min_loads.astype("<f8").data)
    if plants := problem.plants:
        for numbers in (lane_costs(plants), limits_of(plants), plants.opening_costs):
            digest.update(np.ascontiguousarray(numbers, "<f8").data)
    digest.update("".join(rule.fingerprint() for rule in problem._rules).encode())
    return digest.hexdigest()


def reach_in(places: FacilityLocation, radius: float) -> float:
    """The radius, rounded up to float32 if the distances were kept in that.

    Such a table holds 0.1 as 0.10000000149, which is then within 0.1.
    """
    table = lengths_as_given(places)
    if not (isinstance(table, FullTable | SparseTable) and radius < _FLOAT32_WHOLE):
        return radius
    single = np.float32(radius)
    if float(single) <= radius or float(str(single)) == float(single):
        return radius
    with np.errstate(over="ignore"):
        parts = np.array_split(table.costs, len(table.costs) // _ROWS_AT_ONCE + 1)
        all_single = all(np.array_equal(part.astype(np.float32), part) for part in parts)
    return float(single) if all_single else radius
