"""The generalized assignment problem, as users state it."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from coop.families.service.units import TOLERANCE, are_whole, in_whole_units
from coop.protocol.data import checks
from coop.protocol.data.arrays import Array, Floats, Ints, read_only
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Label, Roster
from coop.protocol.errors import InputError

LARGEST_USAGE = 10**12
MOST_JOBS = 10**6


class Assignment(Frozen):
    """Give each job to one resource, within the capacities, so that the total cost is least.

    `costs` and `usage` are indexed [job, resource]; `usage` may also be one number per job,
    and is 1 if it is left out. A cost of `inf` forbids the pair. With `maximise` the costs are
    profits. A `penalty`, for all jobs or for each, lets a job go unassigned at that loss.
    """

    def __init__(
        self,
        costs: ArrayLike,
        usage: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
        *,
        maximise: bool = False,
        penalty: ArrayLike | None = None,
        job_names: Iterable[object] | None = None,
        resource_names: Iterable[object] | None = None,
    ) -> None:
        self.maximise = checks.flag("maximise", maximise)
        self.costs: Floats = read_only(_costs(costs, self.maximise))
        jobs, resources = self.costs.shape
        self.usage: Array = read_only(
            _usage(np.ones(jobs) if usage is None else usage, jobs, resources)
        )
        self.capacities: Floats = read_only(_capacities(capacities, jobs, resources))
        self.penalty = None if penalty is None else read_only(_penalty(penalty, jobs))
        self._sizes, self._rooms = map(read_only, _in_whole_units(self.usage, self.capacities))
        self.job_names = checks.names("job_names", job_names, jobs)
        self.resource_names = checks.names("resource_names", resource_names, resources)
        self._jobs = Roster("job", jobs, self.job_names)
        self._resources = Roster("resource", resources, self.resource_names)

    @property
    def n_jobs(self) -> int:
        return len(self.costs)

    @property
    def n_resources(self) -> int:
        return len(self.capacities)

    def cost(self, assignment: Iterable[Label | None]) -> float:
        """The objective with each job given to this resource.

        InputError, with the reason, if infeasible.
        """
        chosen = positions_in(self, assignment)
        costs = costs_of(self, chosen)
        for job in np.flatnonzero(np.isinf(costs)).tolist():
            raise InputError(
                f"{self._jobs.one(job)} may not use {self._resources.one(chosen[job])}"
            )
        for over in np.flatnonzero(loads_of(self, chosen, self._sizes) > self._rooms).tolist():
            who, load = self._resources.one(over), loads_of(self, chosen, self.usage)[over]
            raise InputError(
                f"{who} has a load of {load:.15g}, but a capacity of {self.capacities[over]:.15g}"
            )
        return math.fsum(costs.tolist())

    def __repr__(self) -> str:
        return f"<Assignment: {self._resources}, {self._jobs}>"


def jobs_of(problem: Assignment) -> Roster:
    return problem._jobs


def resources_of(problem: Assignment) -> Roster:
    return problem._resources


def whole_amounts(problem: Assignment) -> tuple[Ints, Ints]:
    """The usage and the capacities in whole units. No capacity is more than all jobs could use."""
    return problem._sizes, problem._rooms


def positions_in(problem: Assignment, assignment: Iterable[Label | None]) -> Ints:
    """The position of each job's resource, given by position or name. One more stands for none."""
    plain = isinstance(assignment, np.ndarray) and assignment.dtype.kind in "iu"
    chosen = np.asarray(assignment if plain else [-1], np.int64)
    optional = problem.penalty is not None
    if chosen.ndim != 1 or not ((chosen >= 0) & (chosen < problem.n_resources + optional)).all():
        labels = checks.as_list("assignment", assignment)
        given = [label is not None or not optional for label in labels]
        chosen = np.full(len(labels), problem.n_resources)
        chosen[given] = problem._resources.positions(
            "assignment", itertools.compress(labels, given)
        )
    if len(chosen) != problem.n_jobs:
        raise InputError(f"assignment has {len(chosen)} entries, for {problem._jobs}")
    return chosen


def costs_of(problem: Assignment, chosen: Ints) -> Floats:
    """Each job's cost or profit in an assignment. A penalty lowers a profit."""
    costs = problem.costs[np.arange(problem.n_jobs), chosen % problem.n_resources]
    if problem.penalty is None:
        return costs
    return np.where(
        chosen < problem.n_resources,
        costs,
        0.0 - problem.penalty if problem.maximise else problem.penalty,
    )


def loads_of(problem: Assignment, chosen: Ints, usage: Array) -> Array:
    loads = np.zeros(problem.n_resources, usage.dtype)
    jobs = np.flatnonzero(chosen < problem.n_resources)
    np.add.at(loads, chosen[jobs], usage[jobs, chosen[jobs]])
    return loads


def _in_whole_units(usage: Array, capacities: Floats) -> tuple[Ints, Ints]:
    """The usage and the capacities as integers.

    Where the usage is not whole, each resource has a unit of its own.
    """
    if usage.dtype == np.int64:
        return usage, np.minimum(
            np.minimum(capacities, 2.0**62).astype(np.int64), usage.sum(axis=0)
        )
    sizes, rooms = np.empty(usage.shape, np.int64), np.empty(len(capacities), np.int64)
    for resource, own in enumerate(usage.T):
        limit = capacities[[resource]]
        fits = own <= limit * (1 + TOLERANCE)  # The others must not coarsen it.
        units, [room], _ = in_whole_units(own * fits, limit, checks.MOST_UNITS)
        rooms[resource] = room = min(room, units.sum())
        sizes[:, resource] = np.where(fits, units, room + 1)
    return sizes, rooms


def _penalty(given: ArrayLike, jobs: int) -> Floats:
    penalty = checks.real_array("penalty", given)
    if penalty.shape not in ((), (jobs,)):
        raise InputError(f"penalty has shape {penalty.shape}, but costs has {jobs} jobs")
    checks.check_amounts("penalty", penalty)
    return np.broadcast_to(penalty, jobs).copy()


def _costs(given: ArrayLike, maximise: bool) -> Floats:
    costs = checks.real_array("costs", given)
    if costs.ndim != 2 or 0 in costs.shape or len(costs) > MOST_JOBS:
        raise InputError(
            f"costs must be a table of 1 to {MOST_JOBS:,} jobs (rows) by at least one resource "
            f"(column), but its shape is {costs.shape}"
        )
    checks.check_range("costs", costs, np.isinf(costs) if maximise else costs == np.inf)
    return np.where(np.isinf(costs), np.inf, costs + 0.0)


def _usage(given: ArrayLike, jobs: int, resources: int) -> Array:
    """Checks the usage, and returns it as a full table: of integers, if it is whole."""
    usage = checks.real_array("usage", given)
    if usage.shape not in ((jobs,), (jobs, resources)):
        hint = "; its transpose would fit" if usage.shape == (resources, jobs) else ""
        raise InputError(f"usage has shape {usage.shape}, but costs has {jobs, resources}{hint}")
    in_range = (usage >= 0) & (usage <= LARGEST_USAGE)
    checks.refuse("usage", usage, ~in_range, f"it must be from 0 to {LARGEST_USAGE:g}")
    if usage.sum(axis=0).max() >= 2.0**53:
        raise InputError("the usage of one resource by all jobs must add up to less than 9e15")
    table = np.broadcast_to(usage.reshape(jobs, -1), (jobs, resources))
    return table.astype(np.int64 if are_whole(usage) else np.float64, order="C")


def _capacities(given: ArrayLike | None, jobs: int, resources: int) -> Floats:
    if given is None:
        raise InputError("capacities are missing: give one number, or one for each resource")
    capacities = checks.real_array("capacities", given)
    if capacities.shape not in ((), (resources,)):
        hint = "; arrays are indexed [job, resource]" if capacities.shape == (jobs,) else ""
        raise InputError(
            f"capacities has shape {capacities.shape}, but costs has {resources} resources{hint}"
        )
    checks.check_amounts("capacities", capacities, np.inf)
    return np.broadcast_to(capacities, resources).copy()
