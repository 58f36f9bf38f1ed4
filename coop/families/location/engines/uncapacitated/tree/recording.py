"""Puts a node's bound on record, for a certificate.

The bundle method then only finds the multipliers. The bound that counts, and all the fixings, come
from one more evaluation, at those multipliers rounded.
"""

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import evaluate
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import (
    Prices,
    raise_site_bounds,
)
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.tree.workspace import Workspace
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings
from coop.protocol.wire.certificate import Step, as_fixings
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy, fill
from coop.search.proof.journal import Journal
from coop.search.proof.writer import (
    aim,
    begin_bound,
    lay_grid,
    new_writer,
    on_grid,
    put,
    refine,
    set_point,
    spacing_of,
)
from coop.search.tree.stack import top_node, top_slot


def new_journal(instance: Instance) -> Journal:
    negatives = -sum(np.minimum(costs, 0).sum() for costs in (instance.opening, instance.cheapest))
    offsets, sites = np.zeros(len(instance.cheapest)), len(instance.opening)
    return Journal(new_writer(offsets, 1.0, negatives, instance.exact, sites, fixings=sites))


@routine
def record_bound(space: Workspace, instance: Instance) -> None:
    """Raise the top node's bound and fix its sites, from an evaluation that goes on record."""
    writer, bundle, node = space.writer, space.bundle, top_node(space.stack)
    cutoff = space.best.state.cutoff
    if space.relaxation.state.bound > cutoff and space.tally.bound > cutoff:
        copy(bundle.trial, bundle.centre)
    aim(writer, space.tally.bound, cutoff, instance.floor)
    writer.state.spacing *= node.depth > 0  # The root gets the finest grid.
    _evaluate_on_grid(space, instance)
    while space.tally.bound > cutoff >= space.relaxation.state.bound and refine(writer):
        _evaluate_on_grid(space, instance)
    node.bound = max(node.bound, space.relaxation.state.bound)
    if node.bound > cutoff:
        begin_bound(writer, top_slot(space.stack), 0)
    else:
        _record_fixings(space, cutoff)


@routine
def _evaluate_on_grid(space: Workspace, instance: Instance) -> None:
    """Evaluate at the bundle's centre, rounded to the grid.

    A verifier lowers a multiplier to the cost at an open site too, but knows no other limit.
    """
    writer, relaxation, trial = space.writer, space.relaxation, space.bundle.trial
    copy(space.bundle.centre, trial)
    lost, spacing = lay_grid(writer, trial, space.best.state.cutoff), spacing_of(writer.state)
    for customer in range(len(writer.points)):
        exact = on_grid(writer, customer, trial[customer], spacing)
        is_capped = trial[customer] >= relaxation.highest[customer]
        point = np.ceil(exact) if is_capped else np.rint(exact)
        point = min(point, np.floor(on_grid(writer, customer, instance.horizon[customer], spacing)))
        trial[customer] = set_point(writer, customer, point, spacing)
        lost += max(relaxation.lowest[customer] - trial[customer], 0.0)
    evaluate(relaxation, instance, space.stack.fixed[top_slot(space.stack)], trial)
    relaxation.state.bound -= lost
    space.tally.evaluations += 1


@routine
def _record_fixings(space: Workspace, cutoff: float) -> None:
    if_open, if_closed, top = space.if_open, space.if_closed, top_slot(space.stack)
    raise_site_bounds(space.relaxation, if_open, if_closed)
    count = last = 0
    for site in range(len(if_open)):
        count += max(if_open[site], if_closed[site]) > cutoff
    begin_bound(space.writer, top, count)
    for site in range(len(if_open)):
        if max(if_open[site], if_closed[site]) > cutoff:
            state = CLOSED if if_open[site] > cutoff else OPEN
            put(space.writer, 2 * (site - last) + state)
            space.stack.fixed[top, site], last = state, site
    fill(if_open, -np.inf)  # What they say of a branch is not on record.
    fill(if_closed, -np.inf)


def record_prices(journal: Journal, prices: Prices, fixed: Fixings, cutoff: float) -> Prices:
    """Record the root's prices and the fixings that follow. Returns what a verifier will find."""
    writer, state = journal.writer, journal.writer.state
    if prices.bound == np.inf:
        journal.write(Step.PLAIN, 0)
        return prices
    state.spacing, state.has_last = 0.0, False
    lost, tick = lay_grid(writer, prices.multipliers, cutoff), spacing_of(state)
    # Lowering a multiplier by a tick lowers no bound by more.
    ticks = np.floor((prices.multipliers[: len(writer.offsets)] + writer.offsets) / tick)
    lost += 2 * len(ticks) * tick
    bound, multipliers, if_open, if_closed = prices
    prices = Prices(bound - lost, multipliers, if_open - lost, if_closed - lost)
    states = prices.fixings(cutoff)
    sites = np.flatnonzero((fixed == FREE) & (states != FREE))
    journal.write(Step.BOUND, 0, state.scale, 0, False, ticks, as_fixings(sites, states[sites]))
    return prices
