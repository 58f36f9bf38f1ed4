"""Bounds for a certificate: those that count come from multipliers rounded to a grid."""

import numpy as np

from coop.families.assignment.dual.bounding import cutoff_at
from coop.families.assignment.dual.relaxation import evaluate
from coop.families.assignment.dual.workspace import Workspace, core_arrays
from coop.families.assignment.presolve.instance import Instance
from coop.families.assignment.problem import Assignment
from coop.protocol.arrays import Floats, read_only
from coop.search.bundle import Bundle
from coop.search.jit import routine
from coop.search.journal import Journal
from coop.search.pen import (
    aim,
    last_point,
    lay_grid,
    new_pen,
    on_grid,
    refine,
    set_point,
    spacing_of,
)
from coop.search.stack import top_node
from coop.search.vectors import copy

# A verifier's table has a cell for each job and each unit of a resource's capacity.
_MOST_UNITS, _MOST_CELLS = 4096, 1 << 25


def coarsened(instance: Instance) -> Instance:
    """Its knapsacks count in larger units, rounding down. That only lets more fit."""
    most = min(_MOST_UNITS, _MOST_CELLS // instance.excess.shape[1])
    divisors = instance.divisors * (instance.capacities // instance.divisors // most + 1)
    dense = np.zeros(len(divisors), np.bool_)
    return instance._replace(divisors=read_only(divisors), sparse=read_only(dense))


def new_journal(problem: Assignment, instance: Instance) -> Journal:
    allowed = instance.excess < np.inf
    cheapest = problem.costs.min(axis=1, where=allowed.T, initial=np.inf)
    sizes = problem.n_resources, int(allowed.sum())
    return Journal(new_pen(cheapest, instance.scale, 0.0, instance.exact, *sizes))


@routine
def prune_on_grid(space: Workspace, instance: Instance) -> bool:
    """Has the bundle method passed the cutoff, and do its multipliers still, once rounded?"""
    bundle, node = Bundle(space.bundle.state, *core_arrays(space)), top_node(space.stack)
    cutoff = cutoff_at(space.tally, node)
    if not space.tally.bound > cutoff:
        return False
    if space.relaxation.state.bound > cutoff:
        copy(bundle.trial, bundle.centre)
    aim(space.pen, space.tally.bound, cutoff, -np.inf)
    while True:
        evaluate_on_grid(space, instance, bundle.centre, 0.0)
        if node.bound > cutoff or not refine(space.pen):
            return bool(node.bound > cutoff)


@routine
def evaluate_on_grid(space: Workspace, instance: Instance, wanted: Floats, reach: float) -> None:
    """Raises the top node's bound. The multipliers of assigned jobs play no part."""
    pen, core, node = space.pen, space.core, top_node(space.stack)
    trial = space.bundle.trial[: len(wanted)]
    pen.state.spacing *= space.tally.close_iterations == 0  # The root gets the finest grid.
    lost = lay_grid(pen, wanted, min(cutoff_at(space.tally, node), instance.ceiling))
    spacing = spacing_of(pen.state)
    for job in range(len(pen.points)):
        pen.points[job] = last_point(pen, job)
    for place in range(core.state.n_jobs):
        job = core.jobs[place]
        point = np.rint(on_grid(pen, job, wanted[place], spacing))
        point = max(point, np.ceil(on_grid(pen, job, 0.0, spacing)))
        trial[place] = set_point(pen, job, point, spacing)
    evaluate(space.relaxation, core, instance, trial, reach)
    space.relaxation.state.bound -= lost
    node.bound = max(node.bound, space.relaxation.state.bound)
    space.tally.evaluations += 1
