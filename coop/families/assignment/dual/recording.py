"""Bounds for a certificate: those that count come from multipliers rounded to a grid."""

import numpy as np

from coop.families.assignment.dual.relaxation import evaluate
from coop.families.assignment.dual.workspace import Workspace, bundle_arrays, top_cutoff
from coop.families.assignment.presolve.instance import Instance
from coop.families.assignment.problem import Assignment
from coop.protocol.data.arrays import Floats, read_only
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy
from coop.search.lagrangian.bundle import Bundle
from coop.search.proof.journal import Journal
from coop.search.proof.writer import (
    aim,
    last_point,
    lay_grid,
    new_writer,
    on_grid,
    refine,
    set_point,
    spacing_of,
)
from coop.search.tree.stack import top_node

# A verifier's table has a cell for each job and each unit of a resource's capacity.
_MOST_UNITS, _MOST_CELLS = 4096, 1 << 25


def coarsened(instance: Instance) -> Instance:
    """The instance with knapsacks that count in larger units, which only lets more fit."""
    most = min(_MOST_UNITS, _MOST_CELLS // instance.excess.shape[1])
    divisors = instance.divisors * (instance.capacities // instance.divisors // most + 1)
    dense = np.zeros(len(divisors), np.bool_)
    return instance._replace(divisors=read_only(divisors), sparse=read_only(dense))


def new_journal(problem: Assignment, instance: Instance) -> Journal:
    allowed = instance.excess < np.inf
    cheapest = problem.costs.min(axis=1, where=allowed.T, initial=np.inf)
    sizes = problem.n_resources, int(allowed.sum())
    return Journal(new_writer(cheapest, instance.scale, 0.0, instance.exact, *sizes))


@routine
def prune_on_grid(space: Workspace, instance: Instance) -> bool:
    """Evaluate multipliers that have passed the cutoff again, rounded. Do they still pass it?"""
    bundle, node = Bundle(space.bundle.state, *bundle_arrays(space)), top_node(space.stack)
    cutoff = top_cutoff(space)
    if not space.tally.bound > cutoff:
        return False
    if space.relaxation.state.bound > cutoff:
        copy(bundle.trial, bundle.centre)
    aim(space.writer, space.tally.bound, cutoff, -np.inf)
    while True:
        evaluate_on_grid(space, instance, bundle.centre, 0.0)
        if node.bound > cutoff or not refine(space.writer):
            return bool(node.bound > cutoff)


@routine
def evaluate_on_grid(space: Workspace, instance: Instance, wanted: Floats, reach: float) -> None:
    """Raise the top node's bound at the free jobs' wanted multipliers, rounded to the grid."""
    writer, residual, node = space.writer, space.residual, top_node(space.stack)
    trial = space.bundle.trial[: len(wanted)]
    writer.state.spacing *= space.tally.close_iterations == 0  # The root gets the finest grid.
    lost = lay_grid(writer, wanted, min(top_cutoff(space), instance.ceiling))
    spacing = spacing_of(writer.state)
    for job in range(len(writer.points)):
        writer.points[job] = last_point(writer, job)
    for place in range(residual.state.n_jobs):
        job = residual.jobs[place]
        point = np.rint(on_grid(writer, job, wanted[place], spacing))
        point = max(point, np.ceil(on_grid(writer, job, 0.0, spacing)))
        trial[place] = set_point(writer, job, point, spacing)
    evaluate(space.relaxation, residual, instance, trial, reach)
    space.relaxation.state.bound -= lost
    node.bound = max(node.bound, space.relaxation.state.bound)
    space.tally.evaluations += 1
