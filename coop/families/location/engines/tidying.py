"""From a linear program's values to flows that may pass an exact check."""

from collections.abc import Iterator

import numpy as np

from coop.families.location.model.flows import Flows, Supply, loads_of
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import Floats, Ints, sums_by

_NOISE = 1e-10  # as a share: what the simplex method's rounding may leave in a value


def tidied(problem: FacilityLocation, rough: Flows, rooms: Floats) -> Iterator[Flows]:
    """The flows, first cleared of what looks like rounding and then as they are.

    The `rough` supply has amounts in place of shares, for all lanes from open plants. `rooms` is
    the most that each of those can carry.
    """
    shares = rough.shares * rough.is_open[rough.sites]
    for noise in (_NOISE, 0):
        kept, parts = _shares(rough.customers, shares, problem.demands, noise)
        flows = Flows(rough.is_open, rough.customers[kept], rough.sites[kept], parts)
        if problem.plants:
            flows = flows._replace(
                supply=_supply(rough.supply, rooms, loads_of(problem, flows), noise)
            )
        yield flows


def _supply(lanes: Supply, rooms: Floats, loads: Floats, noise: float) -> Supply:
    amounts = lanes.shares.clip(0)
    # A load that is too small for the simplex method to see comes by any lanes that have room.
    unseen = sums_by(lanes.sites, amounts, len(loads))[lanes.sites] == 0
    amounts = np.where(unseen, rooms, amounts) * (loads[lanes.sites] > 0)
    totals = sums_by(lanes.sites, amounts, len(loads))[lanes.sites]
    kept, parts = _shares(lanes.sites, amounts / np.where(totals, totals, 1), loads, noise)
    return Supply(lanes.sites[kept], lanes.plants[kept], parts)


def _shares(owners: Ints, shares: Floats, wholes: Floats, noise: float) -> tuple[Ints, Floats]:
    """The positions of the shares that count, and those shares, which add up to 1 for each owner.

    One that is within the noise of a whole amount of its owner's `wholes` is exactly that.
    """
    kept = np.flatnonzero(shares > noise)
    owners, shares = owners[kept], shares[kept]
    shares, wholes = shares / np.bincount(owners, shares)[owners], wholes[owners]
    amounts = np.rint(shares * wholes)
    near = (
        (np.abs(shares * wholes - amounts) <= noise * wholes) & (amounts > 0) & (amounts < wholes)
    )
    return kept, np.divide(amounts, wholes, out=shares, where=near)
