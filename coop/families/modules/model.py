"""Module allocation as the coordinator and the agents see it.

A solution is each module's processor.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from coop.families.modules.problem import (
    ModuleAllocation,
    positions_in,
    possible_placements,
    whole_amounts,
)
from coop.protocol.data.arrays import FREE, Array, Floats, Ints, is_partial, sums_by
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import Objective
from coop.search.pruning import CutoffStore
from coop.search.scale import unit_of

_ROUNDING = 2.0**-51  # of its terms: the allowance in a conversion between costs and values


class Instance(NamedTuple):
    """The problem laid out for the kernels.

    Each link has two *ends*, one in the list of each of its modules.
    """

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
    """The module at each end."""
    return np.arange(len(instance.sizes)).repeat(np.diff(instance.starts))


def degrees_of(instance: Instance) -> Floats:
    """The cost of all the links of each module."""
    return sums_by(owners_of(instance), instance.weights, len(instance.sizes))


def weight_table(instance: Instance) -> Floats:
    table = np.zeros((len(instance.sizes),) * 2)
    table[owners_of(instance), instance.neighbours] = instance.weights
    return table


class ModulesModel(Objective):
    def __init__(self, problem: ModuleAllocation) -> None:
        usable, links = possible_placements(problem), problem.links.costs
        costs = np.where(usable, problem.execution_costs, np.inf)
        dearest = costs.max(axis=1, where=usable, initial=-np.inf)[usable.any(axis=1)]
        least = np.nan_to_num(costs.min(axis=1), posinf=0)
        span = math.fsum(least), math.fsum(np.concatenate([dearest, links]))
        super().__init__(np.concatenate([costs[usable], links]), span=span)
        check_deadline()
        self.problem = problem
        self.instance, self.unit = lay_out(problem, costs - least[:, None])

    def root(self) -> Subtree:
        return Subtree(self.floor, np.full(self.problem.n_modules, FREE, np.int32))

    def appraise(self, solution: Array) -> tuple[Ints, float]:
        if solution.dtype.kind not in "iu":
            kind = solution.dtype
            raise InputError(f"a solution is each module's processor, not an array of {kind}")
        places = positions_in(self.problem, solution)
        return places, self.problem.cost(places)

    def is_partial_solution(self, fixed: Array) -> bool:
        return is_partial(fixed, self.problem.n_modules, self.problem.n_processors)


class ModulesStore(CutoffStore):
    """The best solution that an agent knows of, and the instance as far as it can beat that.

    A *value* is a cost as the instance has it: above the floor, and in its unit.
    """

    def __init__(self, model: ModulesModel) -> None:
        super().__init__(model)
        self.problem, self.instance, self._unit = model.problem, model.instance, model.unit

    @property
    def most(self) -> float:
        """The greatest value that a better solution can have."""
        return self.as_value(self.cutoff)

    def as_value(self, cost: float) -> float:
        """Converts a cost to a value, rounding up."""
        floor = self._model.floor
        noise = _ROUNDING * (abs(cost) + abs(floor)) if math.isfinite(cost) else 0
        return (cost - floor + noise) / self._unit

    def as_cost(self, value: float) -> float:
        """Converts a value to a cost, rounding down."""
        floor, rest = self._model.floor, max(value, 0) * self._unit
        return floor + rest - (_ROUNDING * (abs(floor) + rest) if rest < math.inf else 0)

    def learn(self, solution: Array, objective: float) -> bool:
        """Takes a better solution, and caps the costs that would only drown the others.

        Those are the ones that no better solution can bear.
        """
        if better := super().learn(solution, objective):
            cap = 2 * self.as_value(objective)
            costs, weights = self.instance.costs, self.instance.weights
            self.instance = self.instance._replace(
                costs=np.where(costs > cap, np.inf, costs), weights=np.minimum(weights, cap)
            )
        return better

    def offer(self, places: Ints) -> None:
        """Keeps an allocation if it is feasible and the best so far."""
        with contextlib.suppress(InputError):
            self.keep(places, self.problem.cost(places))
