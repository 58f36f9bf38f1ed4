"""The flows that go with a choice of the 0-1 columns, where rules or plants have a say in them.

They are a linear program's. If its solution passes HiGHS's tolerance but not our check,
iterative refinement finds the correction: the same program, magnified around that solution.
"""

from collections.abc import Iterator

import numpy as np

from coop.families.location.engines.tidying import tidied
from coop.families.location.formulation import Formulation
from coop.families.location.model.flows import Flows, Supply
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.linear_model import LinearModel

MAGNIFICATION = 2.0**16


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
    shares = values[np.append(formulation.serve, left_out)]
    rough, rooms = Flows(is_open, customers, sites, shares), np.zeros(0)
    if lanes := formulation.lanes:
        used = values[lanes.running][lanes.plants] > 0.5
        amounts, rooms = (values[lanes.columns] * lanes.most)[used], lanes.most[used]
        rough = rough._replace(supply=Supply(lanes.sites[used], lanes.plants[used], amounts))
    return tidied(places, rough, rooms)
