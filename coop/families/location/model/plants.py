"""The plants that supply the sites."""

import copy
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from coop.families.location import validation
from coop.protocol.data import checks
from coop.protocol.data.arrays import Floats, read_only
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError


class Plants(Frozen):
    """The sources of all that the sites deliver. A site may draw on several.

    `inbound_costs[site, plant]` and `handling_costs` are per unit of demand, and `inf` forbids a
    lane. A plant that ships anything is open, and costs its opening cost. No cost is negative.
    """

    _spare_sites = 0  # after the last row, which need no supply

    def __init__(
        self,
        inbound_costs: ArrayLike,
        capacities: ArrayLike | None = None,
        opening_costs: ArrayLike = 0,
        handling_costs: ArrayLike = 0,
        names: Iterable[object] | None = None,
    ) -> None:
        costs = self.inbound_costs = read_only(checks.real_array("inbound_costs", inbound_costs))
        if costs.ndim != 2 or not costs.size:
            raise InputError(
                f"inbound_costs must have a row per site and a column per plant, not {costs.shape}"
            )
        checks.check_range("inbound_costs", costs, costs == np.inf)
        checks.refuse("inbound_costs", costs, costs < 0, "it must be a number from 0")
        self.names = checks.names("names", names, costs.shape[1])
        plants = self._plants = Roster("plant", costs.shape[1], self.names)
        if (cut_off := np.flatnonzero(np.isinf(costs).all(axis=0))).size:
            raise InputError(f"no lane leaves {plants.listing(cut_off)}")
        self.capacities = None if capacities is None else validation.capacities(capacities, plants)
        self.opening_costs = validation.one_each("opening_costs", opening_costs, plants, least=0)
        self.handling_costs = validation.one_each("handling_costs", handling_costs, plants, least=0)

    def __repr__(self) -> str:
        return f"<Plants: {self._plants}>"


def roster_of(plants: Plants) -> Roster:
    return plants._plants


def limits_of(plants: Plants) -> Floats:
    """Each plant's capacity, or inf."""
    return np.full(plants._plants.count, np.inf) if plants.capacities is None else plants.capacities


def lane_costs(plants: Plants) -> Floats:
    """What a unit costs on each lane [site, plant], with the plant's handling."""
    return plants.inbound_costs + plants.handling_costs


def altered(plants: Plants, **changes: object) -> Plants:
    """The same plants but for these attributes."""
    vars(other := copy.copy(plants)).update(changes)
    return other


def check_suit(plants: object, sites: Roster) -> None:
    """Raise InputError unless these are plants for those sites."""
    if not isinstance(plants, Plants):
        raise InputError(f"plants must be a coop.Plants, not a {type(plants).__name__}")
    if len(plants.inbound_costs) + plants._spare_sites != sites.count:
        shape = plants.inbound_costs.shape
        raise InputError(f"inbound_costs has shape {shape}, but needs a row for each of {sites}")
