"""The flows that go with a choice of the 0-1 columns, where rules or plants have a say in them.

They are a linear program's. If its solution passes HiGHS's tolerance but not our check, one round
of iterative refinement finds the correction: the same program, magnified around that solution.
"""

from collections.abc import Iterator

import numpy as np

from coop.families.location.formulation import Formulation, Lanes
from coop.families.location.model.flows import Flows, Supply, loads_of
from coop.protocol.data.arrays import Bools, Floats, Ints, sums_by
from coop.protocol.data.linear_model import LinearModel

MAGNIFICATION = 2.0**16
_NOISE = 1e-12  # as a share: what the simplex method's rounding may leave in a value


def binary_columns(model: LinearModel) -> Ints:
    return np.flatnonzero(model.integer & (model.upper <= 1))


def with_choice_fixed(model: LinearModel, values: Floats) -> LinearModel:
    """The linear program that is left when the 0-1 columns have these values."""
    lower, upper, chosen = model.lower.copy(), model.upper.copy(), binary_columns(model)
    lower[chosen] = upper[chosen] = np.rint(values[chosen])
    return model._replace(lower=lower, upper=upper, integer=np.zeros_like(model.integer))


def magnified(model: LinearModel, values: Floats) -> LinearModel:
    """The program whose variables are the changes to these values, times MAGNIFICATION."""
    rows, at = model.rows, model.rows.activities(values)
    sides = {name: (getattr(rows, name) - at) * MAGNIFICATION for name in ("lower", "upper")}
    ends = {name: (getattr(model, name) - values) * MAGNIFICATION for name in ("lower", "upper")}
    return model._replace(rows=rows._replace(**sides), **ends)


def flows_from(formulation: Formulation, is_open: Bools, values: Floats) -> Iterator[Flows]:
    """The flows in a solution: first cleared of what looks like rounding, and then as they are."""
    places, pairs, left_out = formulation.places, formulation.pairs, formulation.unserved
    customers = np.append(pairs.customers, np.arange(len(left_out)))
    sites = np.append(pairs.sites, np.full(len(left_out), places.n_sites))
    shares = values[np.append(formulation.serve, left_out)] * is_open[sites]
    for noise in (_NOISE, 0):
        kept, parts = _tidied(customers, shares, places.demands, noise)
        flows = Flows(is_open, customers[kept], sites[kept], parts)
        if lanes := formulation.lanes:
            flows = flows._replace(supply=_supply(lanes, values, loads_of(places, flows), noise))
        yield flows


def _supply(lanes: Lanes, values: Floats, loads: Floats, noise: float) -> Supply:
    usable = (values[lanes.running][lanes.plants] > 0.5) & (loads[lanes.sites] > 0)
    amounts = values[lanes.columns].clip(0) * lanes.most * usable
    # A load that is too small for HiGHS to see comes by any lanes that have room.
    unseen = sums_by(lanes.sites, amounts, len(loads))[lanes.sites] == 0
    amounts = np.where(unseen, lanes.most * usable, amounts)
    totals = sums_by(lanes.sites, amounts, len(loads))[lanes.sites]
    kept, parts = _tidied(lanes.sites, amounts / np.where(totals, totals, 1), loads, noise)
    return Supply(lanes.sites[kept], lanes.plants[kept], parts)


def _tidied(owners: Ints, shares: Floats, wholes: Floats, noise: float) -> tuple[Ints, Floats]:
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
