"""The module allocation problem, as users state it."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coop.families.service.units import TOLERANCE, in_whole_units, is_too_coarse
from coop.protocol.data import checks
from coop.protocol.data.arrays import Bools, Floats, Ints, read_only, sums_by
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Label, Roster
from coop.protocol.errors import InputError

MOST_PLACEMENTS = 10**7  # modules times processors


class Links(NamedTuple):
    """The pairs of modules that communicate, in order, each with `first` below `second`."""

    first: Ints
    second: Ints
    costs: Floats


class Measures(NamedTuple):
    """The sizes and the capacities, in each of which a plan must fit.

    The first measure is in whole units. Where those are too coarse for a small processor, a second
    has the numbers as they were given.
    """

    sizes: Floats  # [measure, module]
    rooms: Floats  # [measure, processor]


class ModuleAllocation(Frozen):
    """Put each module on a processor, within the capacities, so that the total cost is least.

    `execution_costs` is indexed [module, processor], where `inf` forbids the placement; None is no
    such costs. `communication_costs` is a symmetric [module, module], and may be a scipy sparse
    matrix. Each pair is paid once, if its modules are on different processors.
    """

    def __init__(
        self,
        execution_costs: ArrayLike | None,
        communication_costs: Any,
        sizes: ArrayLike,
        capacities: ArrayLike,
        module_names: Iterable[object] | None = None,
        processor_names: Iterable[object] | None = None,
    ) -> None:
        self.sizes: Floats = read_only(_amounts("sizes", sizes, "module", checks.LARGEST))
        self.capacities: Floats = read_only(_amounts("capacities", capacities, "processor", np.inf))
        modules, processors = len(self.sizes), len(self.capacities)
        check_size(modules, processors)
        self.execution_costs: Floats = read_only(_execution(execution_costs, modules, processors))
        self.links = _links(communication_costs, modules)
        self.module_names = checks.names("module_names", module_names, modules)
        self.processor_names = checks.names("processor_names", processor_names, processors)
        self._modules = Roster("module", modules, self.module_names)
        self._processors = Roster("processor", processors, self.processor_names)
        if self.sizes.sum() > checks.MOST_UNITS:
            most = f"{checks.MOST_UNITS:g} at most"
            raise InputError(f"the sizes must add up to {most}: use a larger unit")
        self._measures = _measures(self.sizes, self.capacities)

    @property
    def n_modules(self) -> int:
        return len(self.sizes)

    @property
    def n_processors(self) -> int:
        return len(self.capacities)

    @cached_property
    def communication_costs(self) -> Floats:
        """The communication costs as a full table. The solver uses `links`."""
        table, (first, second, costs) = np.zeros((self.n_modules, self.n_modules)), self.links
        table[first, second] = table[second, first] = costs
        return read_only(table)

    def cost(self, assignment: Iterable[Label]) -> float:
        """The total cost with each module on this processor.

        InputError, with the reason, if infeasible.
        """
        places = positions_in(self, assignment)
        execution = self.execution_costs[np.arange(self.n_modules), places]
        for module in np.flatnonzero(np.isinf(execution))[:1].tolist():
            where = self._processors.one(int(places[module]))
            raise InputError(f"{self._modules.one(module)} may not run on {where}")
        sizes, rooms = self._measures
        loads = [sums_by(places, own, self.n_processors) for own in sizes]
        for over in np.flatnonzero((loads > rooms).any(axis=0))[:1].tolist():
            load, most = math.fsum(self.sizes[places == over]), self.capacities[over]
            who = self._processors.one(over)
            raise InputError(f"{who} has a load of {load:.15g}, but a capacity of {most:.15g}")
        first, second, costs = self.links
        return math.fsum([*execution.tolist(), *costs[places[first] != places[second]].tolist()])

    def __repr__(self) -> str:
        return f"<ModuleAllocation: {self._processors}, {self._modules}>"


def modules_of(problem: ModuleAllocation) -> Roster:
    return problem._modules


def processors_of(problem: ModuleAllocation) -> Roster:
    return problem._processors


def whole_amounts(problem: ModuleAllocation) -> tuple[Ints, Ints]:
    """The sizes and the capacities in whole units, for bounds. Every plan fits in them.

    No capacity is more than all modules need.
    """
    sizes, rooms = problem._measures
    return sizes[0].astype(np.int64), rooms[0].astype(np.int64)


def measures_of(problem: ModuleAllocation) -> Measures:
    return problem._measures


def possible_placements(problem: ModuleAllocation) -> Bools:
    """The placements that are not forbidden, and for which the module alone is not too large."""
    sizes, rooms = problem._measures
    return (problem.execution_costs < np.inf) & (sizes[:, :, None] <= rooms[:, None]).all(axis=0)


def check_size(modules: int, processors: int) -> None:
    if modules * processors > MOST_PLACEMENTS:
        raise InputError(
            f"{modules:,} modules on {processors:,} processors are too many: "
            f"their product may be {MOST_PLACEMENTS:,} at most"
        )


def positions_in(problem: ModuleAllocation, assignment: Iterable[Label]) -> Ints:
    """The position of each module's processor, which is given by position or by name."""
    places = problem._processors.array("assignment", assignment)
    if len(places) != problem.n_modules:
        raise InputError(f"assignment has {len(places)} entries, for {problem._modules}")
    return places


def _amounts(what: str, given: ArrayLike, member: str, largest: float) -> Floats:
    amounts = checks.real_array(what, given)
    if amounts.ndim != 1 or not amounts.size:
        raise InputError(f"{what} must be a list with one number for each {member}")
    checks.check_amounts(what, amounts, largest)
    return amounts + 0.0


def _measures(sizes: Floats, capacities: Floats) -> Measures:
    grid = in_whole_units(sizes, capacities, checks.MOST_UNITS)
    measures: list[Any] = [(grid.amounts, np.minimum(grid.capacities, grid.amounts.sum()))]
    if is_too_coarse(grid, len(sizes), capacities).any():
        measures.append((sizes, np.minimum(capacities, sizes.sum()) * (1 + TOLERANCE / 2)))
    return Measures(*(read_only(np.array(part, float)) for part in zip(*measures, strict=True)))


def _execution(given: ArrayLike | None, modules: int, processors: int) -> Floats:
    if given is None:
        return np.zeros((modules, processors))
    costs = checks.real_array("execution_costs", given)
    if costs.shape != (modules, processors):
        hint = "; its transpose would fit" * (costs.shape == (processors, modules))
        raise InputError(
            f"execution_costs has shape {costs.shape}, but there are {modules} modules (rows) "
            f"and {processors} processors (columns){hint}"
        )
    checks.check_range("execution_costs", costs, costs == np.inf)
    return costs + 0.0


def _links(given: Any, modules: int) -> Links:
    """Checks the communication costs, and lists them. The diagonal plays no part."""
    from scipy import sparse

    what = "communication_costs"
    table = given if sparse.issparse(given) else checks.real_array(what, given)
    if table.shape != (modules, modules):
        raise InputError(f"{what} has shape {table.shape}, but there are {modules} modules")
    table = sparse.csr_array(table, copy=True)
    table.sum_duplicates()
    (first, second), costs = table.tocoo().coords, checks.real_array(what, table.data)
    for link in np.flatnonzero(~((costs >= 0) & (costs <= checks.LARGEST)))[:1].tolist():
        cell = f"{what}[{first[link]}, {second[link]}]"
        limits = f"from 0 to {checks.LARGEST:g}"
        raise InputError(f"{cell} is {costs[link]:g}: it must be a number {limits}")
    for a, b in np.transpose((table != table.T).nonzero())[:1].tolist():
        raise InputError(
            f"{what} must be symmetric, but [{a}, {b}] is {float(table[a, b])!r} and [{b}, {a}] is "
            f"{float(table[b, a])!r}; if each is one direction, add the table to its transpose"
        )
    kept = (first < second) & (costs > 0)
    one, other = (read_only(ends[kept].astype(np.int64)) for ends in (first, second))
    return Links(one, other, read_only(costs[kept]))
