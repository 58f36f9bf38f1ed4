"""Nogoods for resolution search, from the Lagrangian bound or else from one solution.

A job's domain has a bit for each resource, so one predicate can bar it from several.
"""

import math
from dataclasses import replace

import numpy as np

from coop.families.assignment.dual import nodes
from coop.families.assignment.dual.branching import bound_with
from coop.families.assignment.dual.explorer import Explorer
from coop.families.assignment.dual.nodes import Part
from coop.families.assignment.presolve.model import AssignmentModel
from coop.families.assignment.problem import loads_of, whole_amounts
from coop.families.assignment.settings import RoundSettings
from coop.protocol.data.arrays import FREE, Bools, Fixings, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Subtree
from coop.search.resolution.path import Nogood, Region
from coop.search.scale import as_objective

_PYTHON_OPERATIONS = 60_000  # of a call to a kernel


class AssignmentObstacle:
    """The obstacle of generalized assignment, which sees a region as `allowed[resource, job]`."""

    def __init__(self, model: AssignmentModel, settings: RoundSettings) -> None:
        self.explorer = Explorer(model.problem, model.instance, settings)
        self._instance = self.explorer.instance
        self._settings = settings
        self._start = self.explorer.whole()  # for its multipliers and step
        self._domains = self._instance.excess < np.inf

    def enter(self, subtree: Subtree) -> Resumable[tuple[Region, float]]:
        self._start = part = nodes.as_part(subtree) if subtree.state else self.explorer.whole()
        allowed, given = np.zeros_like(self._domains), np.flatnonzero(part.assigned != FREE)
        allowed.flat[part.pairs] = True
        allowed[:, given] = False
        allowed[part.assigned[given], given] = True
        self._domains = allowed
        bounded = yield from self._raise_bound(allowed, self._settings.root_iterations)
        return _masks(allowed), as_objective(self._instance, bounded.bound if bounded else math.inf)

    def nogood(self, region: Region) -> Resumable[Nogood]:
        allowed = self._allowed(region)
        for iterations in (1, self._settings.node_iterations):
            if not (bounded := (yield from self._raise_bound(allowed, iterations))):
                return (yield from self._loosened(allowed))
            pair = int(self.explorer.space.relaxation.rise[: len(bounded.pairs)].argmax())
            if bound_with(self.explorer.space, pair) > self.explorer.cutoff:
                resource, job = divmod(int(bounded.pairs[pair]), allowed.shape[1])
                allowed[:, job] = np.arange(len(allowed)) == resource
                return (yield from self._loosened(allowed))
        assert bounded
        return self._around(self._rounded(bounded))

    def fixings(self, region: Region) -> Fixings:
        single = [mask.bit_length() - 1 if mask.bit_count() == 1 else FREE for mask in region]
        return np.array(single, np.int32)

    def subtree(self, region: Region, bound: float) -> Subtree:
        part = self._part(self._allowed(region))._replace(assigned=self.fixings(region))
        return replace(nodes.as_subtree(self._instance, part), bound=bound)

    def _allowed(self, region: Region) -> Bools:
        return np.array(
            [[mask >> bit & 1 for mask in region] for bit in range(len(self._domains))], np.bool_
        )

    def _part(self, allowed: Bools) -> Part:
        assigned, pairs = np.full(allowed.shape[1], FREE, np.int32), np.flatnonzero(allowed)
        return Part(
            0.0,
            math.inf,
            self._start.step,
            assigned,
            pairs.astype(np.uint32),
            self._start.multipliers,
        )

    def _bound(self, allowed: Bools, iterations: int) -> Resumable[Part | None]:
        self.explorer.charge(_PYTHON_OPERATIONS)
        return (yield from self.explorer.bound(self._part(allowed), iterations))

    def _raise_bound(self, allowed: Bools, iterations: int) -> Resumable[Part | None]:
        """Bound these pairs, and keep the multipliers that it ends with."""
        space, before = self.explorer.space, self.explorer.space.tally.evaluations
        if bounded := (yield from self._bound(allowed, iterations)):
            self._start = bounded
        elif space.tally.evaluations > before:  # The last trial passed the cutoff.
            multipliers, free = self._start.multipliers.copy(), space.residual.state.n_jobs
            multipliers[space.residual.jobs[:free]] = space.bundle.trial[:free]
            self._start = self._start._replace(multipliers=multipliers)
        return bounded

    def _loosened(self, allowed: Bools) -> Resumable[Nogood]:
        """A nogood that allows again what the bound can spare: unprofitable pairs, then jobs."""
        unprofitable = self._domains & (self._instance.excess >= self._start.multipliers)
        if not (yield from self._bound(allowed | unprofitable, 1)):
            allowed = allowed | unprofitable
        for job in np.flatnonzero((allowed != self._domains).any(axis=0)).tolist():
            looser = allowed.copy()
            looser[:, job] = self._domains[:, job]
            allowed = allowed if (yield from self._bound(looser, 1)) else looser
            yield
        return self._as_nogood(allowed)

    def _rounded(self, bounded: Part) -> Ints:
        shares = np.full(self._domains.shape, -1.0)
        shares.flat[bounded.pairs] = self.explorer.space.average[: len(bounded.pairs)]
        return np.where(bounded.assigned == FREE, shares.argmax(axis=0), bounded.assigned)

    def _around(self, solution: Ints) -> Nogood:
        """A nogood of jobs that overload a resource, or else of all solutions nowhere cheaper."""
        problem = self.explorer.problem
        sizes, rooms = whole_amounts(problem)
        overloads = loads_of(problem, solution, sizes) - rooms
        if overloads.max() <= 0:
            self.explorer.offer(solution)
            own = problem.costs[np.arange(len(solution)), solution]
            return self._as_nogood(self._domains & (own <= problem.costs.T))
        resource = int(overloads.argmax())
        jobs = np.flatnonzero(solution == resource)
        jobs = jobs[np.argsort(sizes[jobs, resource], kind="stable")]
        needed = sizes[jobs, resource].cumsum() >= overloads[resource]
        return dict.fromkeys(jobs[needed].tolist(), 1 << resource)

    def _as_nogood(self, allowed: Bools) -> Nogood:
        narrowed = (allowed != self._domains).any(axis=0)
        return {job: mask for job, mask in enumerate(_masks(allowed)) if narrowed[job]}


def _masks(allowed: Bools) -> Region:
    rows = np.packbits(allowed, axis=0, bitorder="little").T
    return [int.from_bytes(row.tobytes(), "little") for row in rows]
