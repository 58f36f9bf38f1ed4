"""The pairs of a customer and a site that a linear model has variables or terms for."""

import sys
from typing import NamedTuple

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.model.problem import FacilityLocation, distances_of, reach_in
from coop.inputs.limits import check_model_fits
from coop.protocol.data.arrays import Floats, Ints


class Pairs(NamedTuple):
    customers: Ints
    sites: Ints
    distances: Floats


def pairs_within(places: FacilityLocation, radius: float) -> Pairs:
    """The allowed pairs within the radius, for a linear model. Too many for one are refused."""
    pieces, count, reach = [], 0, min(reach_in(places, radius), sys.float_info.max)
    for block in blocks(np.arange(places.n_customers), places.n_sites):
        rows = distances_of(places).rows(block)
        customers, sites = np.nonzero(rows <= reach)
        pieces.append((block[customers], sites, rows[customers, sites]))
        check_model_fits(count := count + len(sites))
    return Pairs(*map(np.concatenate, zip(*pieces, strict=True)))
