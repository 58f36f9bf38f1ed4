"""The generalized assignment problem, as users state it."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol import checks
from coop.protocol.arrays import Floats, Ints, read_only
from coop.protocol.errors import InputError
from coop.protocol.frozen import Frozen
from coop.protocol.roster import Label, Roster

LARGEST_USAGE = 10**12
MOST_JOBS = 10**6
SCALING_ADVICE = "usage must be whole: scale it and the capacities, say by 100 for two decimals"


class Assignment(Frozen):
    """Give each job to one resource, within the capacities, so that the total cost is least.

    `costs` and `usage` are indexed [job, resource]; `usage` may also be one number per job.
    A cost of `inf` forbids the pair. With `maximise` the costs are profits.
    """

    def __init__(
        self,
        costs: ArrayLike,
        usage: ArrayLike,
        capacities: ArrayLike,
        *,
        maximise: bool = False,
        job_names: Iterable[object] | None = None,
        resource_names: Iterable[object] | None = None,
    ) -> None:
        if not isinstance(maximise, bool | np.bool_):
            raise InputError(f"maximise must be True or False, not {maximise!r}")
        self.maximise = bool(maximise)
        self.costs: Floats = read_only(_costs(costs, self.maximise))
        jobs, resources = self.costs.shape
        self.usage: Ints = read_only(_usage(usage, jobs, resources))
        self.capacities: Floats = read_only(_capacities(capacities, jobs, resources))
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

    def cost(self, assignment: Iterable[Label]) -> float:
        """Of giving each job to this resource. InputError, with the reason, if infeasible."""
        chosen = positions_in(self, assignment)
        costs = self.costs[np.arange(self.n_jobs), chosen]
        for job in np.flatnonzero(np.isinf(costs)).tolist():
            raise InputError(
                f"{self._jobs.one(job)} may not use {self._resources.one(chosen[job])}"
            )
        loads = loads_of(self, chosen)
        for over in np.flatnonzero(loads > whole_capacities(self)).tolist():
            who, capacity = self._resources.one(over), self.capacities[over]
            raise InputError(f"{who} has a load of {loads[over]}, but a capacity of {capacity:g}")
        return math.fsum(costs.tolist())

    def __repr__(self) -> str:
        return f"<Assignment: {self._resources}, {self._jobs}>"


def jobs_of(problem: Assignment) -> Roster:
    return problem._jobs


def resources_of(problem: Assignment) -> Roster:
    return problem._resources


def positions_in(problem: Assignment, assignment: Iterable[Label]) -> Ints:
    """Of each job's resource, given by position or by name."""
    plain = isinstance(assignment, np.ndarray) and assignment.dtype.kind in "iu"
    chosen = np.asarray(assignment if plain else [-1], np.int64)
    if chosen.ndim != 1 or not ((chosen >= 0) & (chosen < problem.n_resources)).all():
        chosen = np.array(problem._resources.positions("assignment", assignment), np.int64)
    if len(chosen) != problem.n_jobs:
        raise InputError(f"assignment has {len(chosen)} entries, for {problem._jobs}")
    return chosen


def loads_of(problem: Assignment, chosen: Ints) -> Ints:
    loads = np.zeros(problem.n_resources, np.int64)
    np.add.at(loads, chosen, problem.usage[np.arange(problem.n_jobs), chosen])
    return loads


def whole_capacities(problem: Assignment) -> Ints:
    """As integers, and no larger than all jobs together could use."""
    most = problem.usage.sum(axis=0)
    whole = np.minimum(problem.capacities, 2.0**62).astype(np.int64)
    return np.minimum(whole, most)  # type: ignore[no-any-return]


def _costs(given: ArrayLike, maximise: bool) -> Floats:
    costs = checks.real_array("costs", given)
    if costs.ndim != 2 or 0 in costs.shape or len(costs) > MOST_JOBS:
        raise InputError(
            f"costs must be a table of 1 to {MOST_JOBS:,} jobs (rows) by at least one resource "
            f"(column), but its shape is {costs.shape}"
        )
    checks.check_range("costs", costs, np.isinf(costs) if maximise else costs == np.inf)
    return np.where(np.isinf(costs), np.inf, costs + 0.0)


def _usage(given: ArrayLike, jobs: int, resources: int) -> Ints:
    usage = checks.real_array("usage", given)
    if usage.shape not in ((jobs,), (jobs, resources)):
        hint = "; its transpose would fit" if usage.shape == (resources, jobs) else ""
        raise InputError(f"usage has shape {usage.shape}, but costs has {jobs, resources}{hint}")
    in_range = (usage >= 0) & (usage <= LARGEST_USAGE)
    checks.refuse("usage", usage, ~in_range, f"it must be from 0 to {LARGEST_USAGE:g}")
    checks.refuse("usage", usage, usage != np.rint(usage), SCALING_ADVICE)
    if usage.sum(axis=0).max() >= 2.0**53:
        raise InputError("the usage of one resource by all jobs must add up to less than 9e15")
    return np.broadcast_to(usage.reshape(jobs, -1), (jobs, resources)).astype(np.int64, order="C")


def _capacities(given: ArrayLike, jobs: int, resources: int) -> Floats:
    capacities = checks.real_array("capacities", given)
    if capacities.shape not in ((), (resources,)):
        hint = "; arrays are indexed [job, resource]" if capacities.shape == (jobs,) else ""
        raise InputError(
            f"capacities has shape {capacities.shape}, but costs has {resources} resources{hint}"
        )
    checks.refuse("capacities", capacities, ~(capacities >= 0), "it must be a number from 0")
    return np.broadcast_to(capacities, resources).copy()
