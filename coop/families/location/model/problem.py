"""The facility location problem, as users state it."""

import hashlib
import inspect
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.families.location import validation
from coop.families.location.distances.tables import FullTable, SparseTable, Table, as_table
from coop.protocol.data import checks
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats, Ints, read_only
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError

Site = int | str

_MOST_TABLE_PAIRS = 2_000_000  # for the solvers without kernels: see `fits_a_table`


class FacilityLocation(Frozen):
    """Choose which sites to open, so that opening costs plus service costs are least.

    Each customer is served by its cheapest open site, at `weights[customer]` times
    `service_costs[customer, site]`. A service cost of `inf` forbids the pair. The costs may also
    be a scipy sparse matrix, whose missing entries are forbidden, or `Distances`.

    Forced sites are given by position, by name or as a boolean mask, and count towards
    `min_open` and `max_open`. A problem never changes: it keeps read-only copies of the arrays.

    With `capacities` (inf for no limit), a site serves no more than that much of the `demands`,
    which default to the weights. A customer may then be shared between sites, each share at that
    share of the cost, unless `single_source` is set.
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
        _rules: Iterable[Any] = (),
    ) -> None:
        self._rules = tuple(_rules)  # A standard form has those of its question, as AppliedRule.
        self._table = as_table(service_costs)
        customers, sites = shape = self._table.shape
        self.opening_costs: Floats = read_only(validation.opening_costs(opening_costs, shape))
        self.weights: Floats = read_only(validation.weights(weights, customers))
        self.capacities = None if capacities is None else validation.capacities(capacities, sites)
        self.demands = self.weights if demands is None else validation.demands(demands, customers)
        self.single_source = checks.flag("single_source", single_source)
        if self.capacities is not None:
            validation.check_amounts(self.demands, self.capacities)
        self.site_names = checks.names("site_names", site_names, sites)
        self.customer_names = checks.names("customer_names", customer_names, customers)
        self._sites = Roster("site", sites, self.site_names)
        self._customers = Roster("customer", customers, self.customer_names)
        self.min_open = checks.count("min_open", min_open, default=1)
        self.max_open = checks.count("max_open", max_open, default=sites)
        self._may_open_none = not min_open  # This matters where customers may go unserved.
        self.forced_open: Bools = read_only(self._sites.mask("forced_open", forced_open))
        self.forced_closed: Bools = read_only(self._sites.mask("forced_closed", forced_closed))

    @property
    def service_costs(self) -> Any:
        """The service costs: an array if given as one, else an object to give another problem."""
        if isinstance(self._table, SparseTable) and self._table.shown_in_full:
            return self._table.in_full
        return self._table.costs if isinstance(self._table, FullTable) else self._table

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
        if self.capacities is not None:
            raise InputError(
                "with capacities, the cost depends on who goes where: "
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
        cheapest = self._table.nearest(mask)[1]
        if (unserved := np.flatnonzero(np.isinf(cheapest))).size:
            raise InputError(f"no open site can serve {self._customers.listing(unserved)}")
        return cheapest


# Functions, not attributes, so that they serve the family and stay out of the public surface.


def table_of(problem: FacilityLocation) -> Table:
    return problem._table


def sites_of(problem: FacilityLocation) -> Roster:
    return problem._sites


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
    kept = {name: getattr(problem, name) for name in _ARGUMENTS - {"service_costs"}}
    kept["service_costs"] = problem._table
    kept["min_open"] = None if problem._may_open_none else problem.min_open
    return (kind or type(problem))(**kept | changes)


def part_of(
    problem: FacilityLocation, sites: Ints | slice = slice(None), /, **changes: Any
) -> FacilityLocation:
    """A subproblem on some of the sites, without names, whose customers `changes` must describe.

    Like `changed`, it keeps what it is not told of. A rule cannot be kept: it speaks of all sites.
    """
    assert not problem._rules
    per_site = ("opening_costs", "forced_open", "forced_closed", "capacities")
    arrays = {name: getattr(problem, name) for name in per_site}
    own = {name: values[sites] for name, values in arrays.items() if values is not None}
    own |= dict.fromkeys(("site_names", "customer_names", "weights", "demands"))
    return changed(problem, FacilityLocation, **own | changes)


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
    digest.update("".join(rule.fingerprint() for rule in problem._rules).encode())
    return digest.hexdigest()
