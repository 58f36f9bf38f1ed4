"""The checks on the arrays of a FacilityLocation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.families.service.units import TOLERANCE, are_whole
from coop.protocol.data.arrays import Floats, Ints, read_only
from coop.protocol.data.checks import LARGEST, TOO_LARGE, check_range, real_array, refuse
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError

# Totals in whole units stay a factor of four or so below 2**53 and 2**63.
_MOST_IN_FLOAT64, _MOST_IN_INT64 = 2e15, 2e18


def full_table(given: ArrayLike, what: str = "service_costs") -> Floats:
    table = real_array(what, given)
    _check_shape(what, table.shape)
    check_range(what, table, table == np.inf)
    return table


def sparse_entries(matrix: Any, what: str) -> tuple[tuple[int, int], Ints, Ints, Floats]:
    """The shape of a scipy sparse matrix, and each entry's customer, site and cost."""
    _check_shape(what, matrix.shape)
    entries = matrix.tocoo()
    customers, sites = entries.row.astype(np.int64), entries.col.astype(np.int64)
    costs = real_array(what, entries.data)
    keys = np.sort(customers * matrix.shape[1] + sites)
    if (repeated := keys[1:][keys[1:] == keys[:-1]]).size:
        customer, site = divmod(repeated[0], matrix.shape[1])
        raise InputError(f"{what}[{customer}, {site}] is given more than once")
    if (wrong := np.flatnonzero(~((np.abs(costs) <= LARGEST) | (costs == np.inf)))).size:
        place, cost = f"[{customers[wrong[0]]}, {sites[wrong[0]]}]", costs[wrong[0]]
        raise InputError(f"{what}{place} is {cost}: it must be a number, and {TOO_LARGE}")
    return matrix.shape, customers, sites, costs


def points(what: str, given: ArrayLike) -> Floats:
    values = real_array(what, given)
    if values.ndim != 2 or values.shape[1] != 2 or len(values) == 0:
        hint = "; its transpose would fit" if values.ndim == 2 and len(values) == 2 else ""
        raise InputError(f"{what} must have a row (x, y) per point, not shape {values.shape}{hint}")
    check_range(what, values, np.zeros(values.shape, np.bool_))
    return values


def opening_costs(given: ArrayLike, shape: tuple[int, int]) -> Floats:
    opening, (customers, sites) = real_array("opening_costs", given), shape
    if opening.ndim == 0:
        opening = np.full(sites, opening)
    if opening.ndim != 1:
        raise InputError(f"opening_costs must be one number per site, not shape {opening.shape}")
    if len(opening) != sites:
        hint = "; its transpose would fit" if len(opening) == customers else ""
        raise InputError(
            f"service_costs has shape {shape}, but needs a row per customer and "
            f"a column for each of the {len(opening)} opening costs{hint}"
        )
    refuse("opening_costs", opening, opening == np.inf, "use forced_closed to rule out a site")
    check_range("opening_costs", opening, opening == np.inf)
    return opening


def _check_shape(what: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            f"{what} must be a table of at least one customer (row) by one site (column), "
            f"but its shape is {shape}"
        )


def weights(given: ArrayLike | None, customers: int) -> Floats:
    return np.ones(customers) if given is None else _per_customer("weights", given, customers)


def demands(given: ArrayLike, customers: int) -> Floats:
    return read_only(_per_customer("demands", given, customers))


def _per_customer(what: str, given: ArrayLike, customers: int) -> Floats:
    values = real_array(what, given)
    if values.shape != (customers,):
        raise InputError(f"{what} has shape {values.shape}, but there are {customers} customers")
    check_range(what, values, np.zeros(customers, np.bool_))
    refuse(what, values, values < 0, f"{what} cannot be negative")
    return values


def one_each(what: str, given: ArrayLike, members: Roster, least: float = -np.inf) -> Floats:
    """A number for each site or plant, where one number stands for all."""
    values = _spread(what, given, members)
    check_range(what, values, np.zeros(values.shape, np.bool_))
    refuse(what, values, values < least, f"it must be a number from {least:g}")
    return values


def capacities(given: ArrayLike, members: Roster) -> Floats:
    values = _spread("capacities", given, members)
    refuse("capacities", values, ~(values >= 0), "it must be a number from 0, or inf for no limit")
    return values


def _spread(what: str, given: ArrayLike, members: Roster) -> Floats:
    values = real_array(what, given)
    if values.shape not in ((), (members.count,)):
        raise InputError(f"{what} has shape {values.shape}, but there are {members}")
    return read_only(np.broadcast_to(values, members.count) + 0.0)


def min_loads(given: ArrayLike, limits: Floats | None, sites: Roster) -> Floats | None:
    """The minimum loads, which must be within the capacities (`limits`); None if all are 0."""
    values = one_each("min_loads", given, sites, least=0)
    for site in np.flatnonzero(values > (np.inf if limits is None else limits))[:1].tolist():
        assert limits is not None
        raise InputError(
            f"{sites.one(site)} has a minimum load of {values[site]:.13g}, "
            f"above its capacity of {limits[site]:.13g}"
        )
    return values if values.any() else None


def most_demand(sites: int) -> float:
    """The largest total demand that keeps loads exact in float64, and all capacities in int64."""
    return min(_MOST_IN_FLOAT64, _MOST_IN_INT64 / sites)


def rounding_of_demand(sites: int) -> float:
    """The share of all demand by which rounding one demand to the grid may overload a site."""
    # A step of the grid is under 4 / most_demand, and the capacity may be rounded by one too.
    return 8 / most_demand(sites)


def check_amounts(values: Floats, limits: Floats) -> None:
    """Refuse demands (`values`) and capacities (`limits`) that whole units cannot represent."""
    if not are_whole(values, limits):
        tiny = (limits > 0) & (limits < TOLERANCE * values.sum())
        refuse("capacities", limits, tiny, "that is under a billionth of all the demand")
    if values.sum() > (most := most_demand(len(limits))):
        raise InputError(
            f"the demands add up to {values.sum():.3g}, past the limit of {most:.3g}: "
            "give them and the capacities in a larger unit"
        )


def lon_lat(what: str, values: Floats) -> Floats:
    reason = "a point is (longitude, latitude), within 360 and 90 degrees"
    refuse(what, values, np.abs(values) > (360, 90), reason)
    return values
