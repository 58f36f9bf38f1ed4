"""Seeded random instances of the five classic types (Chu and Beasley; Laguna and others)."""

import numpy as np

from coop.families.assignment.problem import Assignment
from coop.families.assignment.reading.or_library import write_gap
from coop.families.service.options import SIZES, VARIANT, checked_variant
from coop.inputs.limits import check_table_fits
from coop.protocol.contracts.family import Generator
from coop.protocol.errors import InputError

TYPES = ("a", "b", "c", "d", "e")


def classic(resources: int, jobs: int, seed: int, *, variant: str = "c") -> Assignment:
    """An instance of one type: from a, which is loose, to d and e, where cheap jobs use much."""
    rng, shape = np.random.default_rng(seed), (jobs, resources)
    if variant == "d":
        usage = rng.integers(1, 100, shape, endpoint=True)
        costs = 111 - usage + rng.integers(-10, 10, shape, endpoint=True)
    elif variant == "e":
        usage = (1 - 10 * np.log1p(-rng.random(shape))).astype(np.int64)
        costs = (1000 / usage - 10 * rng.random(shape)).astype(np.int64).clip(min=1)
    else:
        usage = rng.integers(5, 25, shape, endpoint=True)
        costs = rng.integers(10, 50, shape, endpoint=True)
    if variant in "ab":
        cheapest = costs.argmin(axis=1)
        greedy_load = np.bincount(cheapest, usage[np.arange(jobs), cheapest]).max()
        capacities = (9 * jobs / resources + 0.4 * greedy_load) * (1 if variant == "a" else 0.7)
    else:
        capacities = 0.8 * usage.sum(axis=0) / resources
    return Assignment(costs, usage, np.floor(capacities))


def samples() -> list[Assignment]:
    """Small and feasible, with between them every feature that an agent can meet."""
    plain = classic(4, 16, 0)
    forbidding = np.where(np.eye(16, 4), np.inf, plain.costs / 7 - 3)
    return [
        plain,
        Assignment(forbidding, plain.usage, plain.capacities + 9),
        Assignment([[5], [2]], [1, 0], 1),
    ]


def _make(seed: int, sites: int = 10, customers: int = 100, variant: str = "c") -> Assignment:
    """Generates under the names that the flags --resources and --jobs share with location."""
    variant = checked_variant(variant, "".join(TYPES))
    check_table_fits(sites, customers)
    return classic(sites, customers, seed, variant=variant)


def _write(problem: Assignment, suffix: str, title: str) -> bytes:
    if suffix in (".npz", ".json"):
        raise InputError("generalized assignment is written as OR-Library text only")
    return write_gap(problem).encode()


GENERATORS = {"gap": Generator(_make, (*SIZES, VARIANT), _write)}
