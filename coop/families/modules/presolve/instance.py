"""The problem laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from coop.families.modules.problem import ModuleAllocation, whole_amounts
from coop.protocol.data.arrays import Floats, Ints, sums_by
from coop.search.scale import unit_of


class Instance(NamedTuple):
    """Each link has two *ends*, one in the list of each of its modules."""

    costs: Floats  # [module, processor], less the module's least; inf if it cannot go there
    sizes: Ints
    rooms: Ints
    starts: Ints  # of each module's ends
    neighbours: Ints  # for each end, the module at the other
    links: Ints  # for each end
    weights: Floats  # for each end, its link's cost


def lay_out(problem: ModuleAllocation, costs: Floats) -> tuple[Instance, float]:
    """The instance and the unit of its costs. `costs` are over each module's least."""
    first, second, weights = problem.links
    unit = unit_of(np.concatenate([costs[costs < np.inf], weights]))
    owners = np.concatenate([first, second])
    ends = np.argsort(owners, kind="stable")
    sizes, rooms = whole_amounts(problem)
    instance = Instance(
        costs=costs / unit,
        sizes=sizes,
        rooms=rooms,
        starts=np.searchsorted(owners[ends], np.arange(problem.n_modules + 1)),
        neighbours=np.concatenate([second, first])[ends],
        links=np.tile(np.arange(len(weights)), 2)[ends],
        weights=np.tile(weights, 2)[ends] / unit,
    )
    return instance, unit


def owners_of(instance: Instance) -> Ints:
    """For each end, its own module."""
    return np.arange(len(instance.sizes)).repeat(np.diff(instance.starts))


def degrees_of(instance: Instance) -> Floats:
    """For each module, the cost of all its links."""
    return sums_by(owners_of(instance), instance.weights, len(instance.sizes))


def weight_table(instance: Instance) -> Floats:
    table = np.zeros((len(instance.sizes),) * 2)
    table[owners_of(instance), instance.neighbours] = instance.weights
    return table
