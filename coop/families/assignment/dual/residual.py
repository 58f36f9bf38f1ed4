"""The residual problem of a node, packed densely: its free jobs and their pairs."""

from typing import NamedTuple

import numpy as np

from coop.families.assignment.dual.nodes import Assigned
from coop.families.assignment.presolve.instance import Instance
from coop.protocol.data.arrays import FREE, Floats, Indices, Ints
from coop.search.jit.kernels import record, routine, signed
from coop.search.jit.vectors import copy, fill


class ResidualState:
    n_jobs: int
    n_pairs: int
    spent: float  # the excess of the jobs that are assigned


class Residual(NamedTuple):
    """A node's undecided part, with the pairs in the node's order.

    A free job's *place* is its position in `jobs`.
    """

    state: ResidualState
    jobs: Indices
    places: Indices  # per job
    options: Ints  # per job: how many pairs it has left
    starts: Ints  # per resource: its first pair
    rooms: Ints  # per resource: the capacity that is left
    pair_places: Indices  # per pair: its job's place
    excess: Floats  # per pair
    sizes: Floats


def new_residual(resources: int, jobs: int, pairs: int) -> Residual:
    return Residual(
        state=record(ResidualState),
        jobs=np.zeros(jobs, np.uint32),
        places=np.zeros(jobs, np.uint32),
        options=np.zeros(jobs, np.int64),
        starts=np.zeros(resources + 1, np.int64),
        rooms=np.zeros(resources, np.int64),
        pair_places=np.zeros(pairs, np.uint32),
        excess=np.zeros(pairs),
        sizes=np.zeros(pairs),
    )


@routine
def restrict(residual: Residual, instance: Instance, assigned: Assigned, pairs: Indices) -> bool:
    """Assign the jobs that have one pair left, and drop the pairs that no longer fit.

    The first `n_pairs` of `pairs` remain. False if the node has no solution.
    """
    state = residual.state
    state.n_pairs, state.spent = len(pairs), 0.0
    copy(instance.capacities, residual.rooms)
    for job in range(len(assigned)):
        if assigned[job] != FREE and not _give(residual, instance, assigned[job], job):
            return False
    settled = 1
    while settled > 0:
        _drop_pairs(residual, instance, assigned, pairs)
        settled = _assign_singles(residual, instance, assigned, pairs)
    if settled < 0:
        return False

    state.n_jobs = 0
    for job in range(len(assigned)):
        if assigned[job] == FREE:
            if residual.options[job] == 0:
                return False
            residual.jobs[state.n_jobs], residual.places[job] = job, state.n_jobs
            state.n_jobs += 1
    for resource in range(len(residual.rooms)):
        divisor = instance.divisors[resource]
        for pair in range(residual.starts[resource], residual.starts[resource + 1]):
            job = signed(pairs[pair]) - resource * len(assigned)
            usage = instance.usage[resource, job]
            residual.pair_places[pair] = residual.places[job]
            residual.excess[pair] = instance.excess[resource, job]
            residual.sizes[pair] = usage if divisor == 1 else usage // divisor
    return True


@routine
def _give(residual: Residual, instance: Instance, resource: int, job: int) -> bool:
    residual.rooms[resource] -= instance.usage[resource, job]
    residual.state.spent += instance.excess[resource, job]
    return bool(residual.rooms[resource] >= 0)


@routine
def _drop_pairs(residual: Residual, instance: Instance, assigned: Assigned, pairs: Indices) -> None:
    jobs, kept, pair = len(assigned), 0, 0
    fill(residual.options, 0)
    for resource in range(len(residual.rooms)):
        residual.starts[resource] = kept
        while pair < residual.state.n_pairs and pairs[pair] < (resource + 1) * jobs:
            job = signed(pairs[pair]) - resource * jobs
            fits = (assigned[job] == FREE) & (
                instance.usage[resource, job] <= residual.rooms[resource]
            )
            pairs[kept] = pairs[pair]
            residual.options[job] += fits
            kept += fits
            pair += 1
    residual.starts[-1] = residual.state.n_pairs = kept


@routine
def _assign_singles(
    residual: Residual, instance: Instance, assigned: Assigned, pairs: Indices
) -> int:
    """Assign the jobs that have one pair left. Returns how many, or -1 if they do not fit."""
    settled = 0
    for resource in range(len(residual.rooms)):
        for pair in range(residual.starts[resource], residual.starts[resource + 1]):
            job = signed(pairs[pair]) - resource * len(assigned)
            if residual.options[job] == 1:
                assigned[job] = resource
                settled += 1
                if not _give(residual, instance, resource, job):
                    return -1
    return settled
