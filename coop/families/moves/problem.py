"""The process move problem, as users state it."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.families.service.units import Grid, in_whole_units, is_too_coarse
from coop.protocol.data import checks
from coop.protocol.data.arrays import Array, Bools, Floats, Ints, read_only, sums_by
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Label, Roster
from coop.protocol.errors import InputError

NOWHERE = -1  # as a process's place: it is not running


class ProcessMoves(Frozen):
    """Get the processes from their `initial` processors to their `final` ones, overloading none.

    A migration holds its sizes on both processors while it lasts. An interruption frees them from
    the start, at the process's cost, and `inf` forbids it. `capacities` is indexed [processor,
    resource] and `sizes` [process, resource], or each is a list if there is one resource. A place
    of None is a process that starts or stops. With `relabel`, processors of equal capacities may
    swap their final sets of processes, so that fewer have to move.
    """

    def __init__(
        self,
        capacities: ArrayLike,
        sizes: ArrayLike,
        initial: Iterable[Label | None],
        final: Iterable[Label | None],
        costs: ArrayLike | None = None,
        process_names: Iterable[object] | None = None,
        processor_names: Iterable[object] | None = None,
        *,
        resource_names: Iterable[object] | None = None,
        relabel: bool = False,
    ) -> None:
        self.capacities: Floats = read_only(_amounts("capacities", capacities, "processor"))
        self.sizes: Floats = read_only(_amounts("sizes", sizes, "process"))
        (processes, resources), processors = self.sizes.shape, len(self.capacities)
        if (given := self.capacities.shape[1]) != resources:
            raise InputError(f"sizes has {resources} resources, but capacities has {given}")
        self.costs: Floats = read_only(
            self.sizes[:, 0].copy() if costs is None else _costs(costs, processes)
        )
        self.process_names = checks.names("process_names", process_names, processes)
        self.processor_names = checks.names("processor_names", processor_names, processors)
        self.resource_names = checks.names("resource_names", resource_names, resources)
        self._processes = Roster("process", processes, self.process_names)
        self._processors = Roster("processor", processors, self.processor_names)
        self.initial: Ints = read_only(self._placement("initial", initial))
        wanted, self.relabel = self._placement("final", final), checks.flag("relabel", relabel)
        self._relabelling = np.arange(processors)
        if relabel:
            self._relabelling[:] = best_relabelling(self.capacities, self.initial, wanted)
        self.final: Ints = read_only(
            np.where(wanted == NOWHERE, NOWHERE, self._relabelling[wanted])
        )
        placements = np.stack([self.initial, wanted, self.final])
        self._units, self._rooms, measured = _in_whole_units(
            self.sizes, self.capacities, placements
        )
        self._check_fit("initial", self.initial, measured)
        self._check_fit("final", wanted, measured)
        self.moving: Bools = read_only(
            (self.initial != self.final) & (self.initial != NOWHERE) & (self.final != NOWHERE)
        )

    def cost(self, order: Iterable[Label]) -> float:
        """The cost of migrating these processes in turn, and interrupting the others that move.

        InputError, with the reason, if that is infeasible.
        """
        migrated, processes = positions_in(self, order), self._processes
        interrupted = self.moving.copy()
        interrupted[migrated] = False
        for process in np.flatnonzero(interrupted & np.isinf(self.costs))[:1].tolist():
            raise InputError(f"{processes.one(process)} must not be interrupted")
        if (step := _first_overload(self, migrated)) is not None:
            target = self._processors.one(int(self.final[migrated[step]]))
            raise InputError(f"{target} has no room yet for {processes.one(int(migrated[step]))}")
        return math.fsum(self.costs[interrupted].tolist())

    def __repr__(self) -> str:
        return f"<ProcessMoves: {self._processors}, {self._processes}>"

    def _placement(self, what: str, given: Any) -> Ints:
        labels = checks.as_list(what, given)
        if len(labels) != self._processes.count:
            raise InputError(f"{what} has {len(labels)} entries, for {self._processes}")
        placed = [
            not (label is None or (checks.is_whole(label) and label == NOWHERE)) for label in labels
        ]
        places = np.full(len(labels), NOWHERE)
        places[placed] = self._processors.positions(what, itertools.compress(labels, placed))
        return places

    def _check_fit(self, what: str, places: Ints, resources: list[int]) -> None:
        """Refuses a placement that overloads.

        `resources` are those that the units' columns measure.
        """
        overfull = loads_of(self._units, places, len(self._rooms)) > self._rooms
        for processor, column in np.argwhere(overfull).tolist():
            resource = resources[column]
            load = math.fsum(self.sizes[places == processor, resource])
            most = self.capacities[processor, resource]
            raise InputError(
                f"the {what} placement does not fit: {self._processors.one(processor)} is over by "
                f"{load - most:.12g}{of_resource(self, resource)}, with {load:.15g} of {most:.15g}"
            )


# Functions, not attributes, so that they serve the family and stay out of the public surface.


def processes_of(problem: ProcessMoves) -> Roster:
    return problem._processes


def processors_of(problem: ProcessMoves) -> Roster:
    return problem._processors


def relabelling_of(problem: ProcessMoves) -> Ints:
    """For each processor of the final placement as it was given, the one that takes its part."""
    return problem._relabelling


def of_resource(problem: ProcessMoves, resource: int) -> str:
    """Names a resource in a message, as " in memory", unless it is the only one and has no name."""
    if problem.resource_names:
        return f" in {problem.resource_names[resource]}"
    return f" in resource {resource}" if problem.sizes.shape[1] > 1 else ""


def whole_amounts(problem: ProcessMoves) -> tuple[Ints, Ints]:
    """The sizes in whole units, and the room that the processes that stay leave for the moves.

    A resource has several columns if its processors are too unlike to share a unit.
    """
    staying = np.where(problem.initial == problem.final, problem.initial, NOWHERE)
    return problem._units, problem._rooms - loads_of(problem._units, staying, len(problem._rooms))


def loads_of(sizes: Any, places: Ints, processors: int) -> Any:
    loads = np.zeros((processors + 1, sizes.shape[1]), sizes.dtype)
    np.add.at(loads, places, sizes)
    return loads[:NOWHERE]


def positions_in(problem: ProcessMoves, order: Iterable[Label]) -> Ints:
    """The positions of the processes in an order. Each must move, and be listed once."""
    processes, chosen = problem._processes, problem._processes.array("order", order)
    for process in chosen[~problem.moving[chosen]][:1].tolist():
        raise InputError(f"order: {processes.one(process)} has no move to make")
    for process in np.flatnonzero(np.bincount(chosen) > 1)[:1].tolist():
        raise InputError(f"order: {processes.one(process)} is listed twice")
    return chosen


def _first_overload(problem: ProcessMoves, order: Ints) -> int | None:
    """The first step of an order at which a target has no room, if there is one."""
    units, rooms = whole_amounts(problem)
    sizes, sources = units[order], problem.initial[order]
    # Two events for each step, sorted by processor: the arrival, and then the departure.
    places = np.column_stack([problem.final[order], sources]).ravel()
    events = np.argsort(places, kind="stable")
    changes, places = sizes[events // 2] * (1 - 2 * (events % 2))[:, None], places[events]
    totals, first = changes.cumsum(axis=0), np.searchsorted(places, places)
    loads = loads_of(sizes, sources, len(rooms))[places] + totals - (totals - changes)[first]
    over = events[(loads > rooms[places]).any(axis=1)]
    return int(over.min()) // 2 if over.size else None


def _amounts(what: str, given: ArrayLike, member: str) -> Floats:
    amounts = checks.real_array(what, given)
    if amounts.ndim not in (1, 2) or not amounts.size:
        raise InputError(f"{what} must have a number, or a row of them, for each {member}")
    largest = np.inf if member == "processor" else checks.LARGEST
    checks.check_amounts(what, amounts, largest)
    return amounts.reshape(len(amounts), -1) + 0.0


def _costs(given: ArrayLike, processes: int) -> Floats:
    costs = checks.real_array("costs", given)
    if costs.shape not in ((), (processes,)):
        raise InputError(f"costs has shape {costs.shape}, but there are {processes} processes")
    checks.check_range("costs", costs, costs == np.inf)
    checks.check_amounts("costs", costs, np.inf)
    return np.broadcast_to(costs + 0.0, processes).copy()


def _in_whole_units(
    sizes: Floats, capacities: Floats, placements: Ints
) -> tuple[Ints, Ints, list[int]]:
    """The sizes and the capacities, a column for each grid, and the resource that each measures."""
    if sizes.sum(axis=0).max() > checks.MOST_UNITS:
        raise InputError(
            f"a resource's sizes must add up to {checks.MOST_UNITS:g} at most: use a larger unit"
        )
    columns = [
        (grid.amounts, grid.capacities, resource)
        for resource, (own, limits) in enumerate(zip(sizes.T, capacities.T, strict=True))
        for grid in _grids(own, limits, placements, np.argsort(limits))
    ]
    units, rooms, resources = zip(*columns, strict=True)
    return read_only(np.column_stack(units)), read_only(np.column_stack(rooms)), list(resources)


def _grids(sizes: Floats, capacities: Floats, placements: Ints, processors: Ints) -> Iterator[Grid]:
    """Grids that between them are fine enough for these processors, which are in order of size.

    Each holds only the processes that come to its own processors, and leaves the others unlimited.
    """
    there = np.isin(placements, processors) & (sizes > 0)
    limits = np.full(len(capacities), np.inf)
    limits[processors] = capacities[processors]
    grid = in_whole_units(sizes * there.any(axis=0), limits, checks.MOST_UNITS)
    visits, visitors = placements[there], sizes[np.nonzero(there)[1]]
    counts = np.bincount(visits, minlength=len(limits))
    # A processor that is far overloaded needs no fine grid to show it.
    scales = np.maximum(limits, sums_by(visits, visitors, len(limits)) / len(placements))
    if len(processors) == 1 or not is_too_coarse(grid, counts, scales).any():
        yield grid
        return
    for half in np.array_split(processors, 2):
        yield from _grids(sizes, capacities, placements, half)


def as_solution(problem: ProcessMoves, order: Ints) -> Ints:
    """An order as a solution: a 1 for each interrupted process, then the migrations in order."""
    interrupted = problem.moving.astype(np.int64)
    interrupted[order] = 0
    return np.concatenate([interrupted, order])


def order_in(problem: ProcessMoves, solution: Array) -> Ints:
    """The order in a solution. InputError if the array is malformed."""
    count = len(problem.costs)
    if solution.dtype.kind not in "iub" or len(solution) < count:
        raise InputError("a solution has a 0 or a 1 for each process, and then the order")
    order = positions_in(problem, solution[count:].astype(np.int64))
    if not np.array_equal(solution, as_solution(problem, order)):
        raise InputError("each process that moves must be either interrupted or in the order")
    return order


def best_relabelling(capacities: Floats, initial: Ints, final: Ints) -> Ints:
    """Matches the final sets of processes to identical processors, so that fewest have to move.

    Returns the processor that takes each set. Of equal matchings, it is that of fewest changes.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    count, kinds = len(capacities), np.unique(capacities, axis=0, return_inverse=True)[1].ravel()
    could_stay = (initial >= 0) & (final >= 0) & (kinds[initial] == kinds[final])
    each, staying = np.arange(count), int(could_stay.sum())
    # A set may also go to a stand-in, for now, if no processor keeps any of it.
    sets = np.concatenate([final[could_stay], each, each])
    takers = np.concatenate([initial[could_stay], each, count + each])
    gains = np.concatenate([np.full(staying, count + 1.0), np.ones(count), np.zeros(count)])
    graph = sparse.csr_matrix((gains, (sets, takers)), shape=(count, 2 * count))
    graph.sum_duplicates()  # scipy 1.13.0 leaves them.
    graph.data += 1  # An edge of weight 0 would be none.
    chosen: Ints = min_weight_full_bipartite_matching(graph, maximize=True)[1]
    homeless, unused = np.flatnonzero(chosen >= count), np.setdiff1d(each, chosen)
    homeless, unused = (part[kinds[part].argsort(kind="stable")] for part in (homeless, unused))
    chosen[homeless] = unused
    return chosen
