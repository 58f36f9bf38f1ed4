"""What is still undecided at a node, packed densely: its free jobs and their pairs."""

from typing import NamedTuple

import numpy as np

from coop.families.assignment.dual.nodes import Assigned
from coop.families.assignment.presolve.instance import Instance
from coop.protocol.data.arrays import FREE, Floats, Indices, Ints
from coop.search.jit.kernels import record, routine, signed
from coop.search.jit.vectors import copy, fill


class CoreState:
    n_jobs: int
    n_pairs: int
    spent: float  # the excess of the jobs that are assigned


class Core(NamedTuple):
    """A free job's *place* is its position in `jobs`. Pairs are in the order of the node's."""

    state: CoreState
    jobs: Indices
    places: Indices  # per job
    options: Ints  # per job: how many pairs it has left
    starts: Ints  # per resource: its first pair
    rooms: Ints  # per resource: the capacity that is left
    pair_places: Indices  # per pair: its job's place
    excess: Floats  # per pair
    sizes: Floats


def new_core(resources: int, jobs: int, pairs: int) -> Core:
    return Core(
        state=record(CoreState),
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
def restrict(core: Core, instance: Instance, assigned: Assigned, pairs: Indices) -> bool:
    """Assign the jobs that have one pair left, and drop the pairs that no longer fit.

    The first `n_pairs` of `pairs` remain. False if the node has no solution.
    """
    state = core.state
    state.n_pairs, state.spent = len(pairs), 0.0
    copy(instance.capacities, core.rooms)
    for job in range(len(assigned)):
        if assigned[job] != FREE and not _give(core, instance, assigned[job], job):
            return False
    settled = 1
    while settled > 0:
        _drop_pairs(core, instance, assigned, pairs)
        settled = _assign_singles(core, instance, assigned, pairs)
    if settled < 0:
        return False

    state.n_jobs = 0
    for job in range(len(assigned)):
        if assigned[job] == FREE:
            if core.options[job] == 0:
                return False
            core.jobs[state.n_jobs], core.places[job] = job, state.n_jobs
            state.n_jobs += 1
    for resource in range(len(core.rooms)):
        divisor = instance.divisors[resource]
        for pair in range(core.starts[resource], core.starts[resource + 1]):
            job = signed(pairs[pair]) - resource * len(assigned)
            usage = instance.usage[resource, job]
            core.pair_places[pair] = core.places[job]
            core.excess[pair] = instance.excess[resource, job]
            core.sizes[pair] = usage if divisor == 1 else usage // divisor
    return True


@routine
def _give(core: Core, instance: Instance, resource: int, job: int) -> bool:
    core.rooms[resource] -= instance.usage[resource, job]
    core.state.spent += instance.excess[resource, job]
    return bool(core.rooms[resource] >= 0)


@routine
def _drop_pairs(core: Core, instance: Instance, assigned: Assigned, pairs: Indices) -> None:
    jobs, kept, pair = len(assigned), 0, 0
    fill(core.options, 0)
    for resource in range(len(core.rooms)):
        core.starts[resource] = kept
        while pair < core.state.n_pairs and pairs[pair] < (resource + 1) * jobs:
            job = signed(pairs[pair]) - resource * jobs
            fits = (assigned[job] == FREE) & (instance.usage[resource, job] <= core.rooms[resource])
            pairs[kept] = pairs[pair]
            core.options[job] += fits
            kept += fits
            pair += 1
    core.starts[-1] = core.state.n_pairs = kept


@routine
def _assign_singles(core: Core, instance: Instance, assigned: Assigned, pairs: Indices) -> int:
    """How many there were; -1 if they do not fit."""
    settled = 0
    for resource in range(len(core.rooms)):
        for pair in range(core.starts[resource], core.starts[resource + 1]):
            job = signed(pairs[pair]) - resource * len(assigned)
            if core.options[job] == 1:
                assigned[job] = resource
                settled += 1
                if not _give(core, instance, resource, job):
                    return -1
    return settled
