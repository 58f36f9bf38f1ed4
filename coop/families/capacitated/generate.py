"""Seeded random instances after the recipe of Cornuéjols, Sridharan and Thizy."""

from typing import Any

import numpy as np

from coop.families.location.formats.uflp_fields import write_json, write_npz
from coop.families.location.problem import FacilityLocation, changed
from coop.families.location.question import Question
from coop.families.location.service_costs import Distances
from coop.families.service.options import SIZES
from coop.inputs.limits import check_table_fits
from coop.protocol.errors import InputError
from coop.protocol.family import Generator, Option


def cornuejols(
    sites: int, customers: int, seed: int, *, ratio: float = 3.0, single_source: bool = False
) -> FacilityLocation:
    """Points in a square of side 10. The capacities add up to `ratio` times the demand.

    Opening costs grow with the root of the capacity, as in Klose and Görtz's sets.
    """
    rng = np.random.default_rng(seed)
    demands, sizes = rng.integers(5, 36, customers), rng.uniform(10, 160, sites)
    capacities = np.ceil(sizes * (ratio * demands.sum() / sizes.sum()))
    opening = np.rint(rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(sizes))
    distances = Distances(10 * rng.random((customers, 2)), 10 * rng.random((sites, 2)))
    return FacilityLocation(
        opening, distances, weights=demands, capacities=capacities, single_source=single_source
    )


def samples() -> list[object]:
    """Small and feasible, with between them every feature that an agent can meet."""
    plain, rng = cornuejols(8, 20, 0), np.random.default_rng(0)
    forbidding = np.where(rng.random((20, 8)) < 0.2, np.inf, plain.service_rows())
    return [
        plain,
        changed(plain, single_source=True),
        changed(
            plain,
            service_costs=forbidding,
            demands=plain.demands / 1.1,
            forced_open=[0],
            forced_closed=[1],
        ),
        Question(plain, "p-median", p=3, penalty=6),
    ]


def _make(seed: int, sites: int = 100, customers: int = 0, **options: Any) -> FacilityLocation:
    if options.get("ratio", 1) < 1:
        raise InputError("--ratio must be at least 1, or the sites could not hold the demand")
    check_table_fits(sites, customers or sites)
    return cornuejols(sites, customers or sites, seed, **options)


def _write(problem: FacilityLocation, suffix: str, title: str) -> bytes:
    if suffix not in (".json", ".npz"):
        raise InputError("an instance with capacities is written as .json or .npz")
    return write_npz(problem) if suffix == ".npz" else write_json(problem).encode()


_OPTIONS = (
    Option("ratio", float, "R", "For cflp: of all capacity to all demand. By default 3."),
    Option("single_source", bool, "", "For cflp."),
)
GENERATORS = {"cflp": Generator(_make, (*SIZES, *_OPTIONS), _write)}
