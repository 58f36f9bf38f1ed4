"""What becomes of the top node once its bound is known: dropped, narrowed or split."""

import numpy as np

from coop.families.assignment.dual.recording import evaluate_on_grid, prune_on_grid
from coop.families.assignment.dual.relaxation import evaluate
from coop.families.assignment.dual.workspace import Workspace, bundle_arrays, is_pruned, top_cutoff
from coop.families.assignment.presolve.instance import Instance
from coop.protocol.wire.certificate import Step
from coop.search.jit.kernels import routine, signed
from coop.search.jit.vectors import fill
from coop.search.lagrangian.bundle import Bundle, average_primal
from coop.search.lagrangian.rises import WORTH_BRANCHING, pair_score, reach_for, risen
from coop.search.proof.writer import aim, begin_bound, put, write_step
from coop.search.tree.stack import duplicate_top, top_node, top_slot


@routine
def finish_node(space: Workspace, instance: Instance) -> bool:
    """Drop, narrow or split the top node. False if it is held, with its pairs priced."""
    recording = space.writer.state.on
    if recording and not is_pruned(space) and prune_on_grid(space, instance):
        record_bound(space, np.inf)
    if is_pruned(space):
        space.stack.state.height -= 1
        return True
    price_pairs(space, instance)
    if not space.tally.hold:
        split_node(space)
    elif recording:
        record_bound(space, np.inf)
    return not space.tally.hold


@routine
def price_pairs(space: Workspace, instance: Instance) -> None:
    """Keep the best multipliers, and find at them what each pair would do to the bound."""
    stack, residual, bundle = (
        space.stack,
        space.residual,
        Bundle(space.bundle.state, *bundle_arrays(space)),
    )
    node, top = top_node(stack), stack.state.height - 1
    for place in range(residual.state.n_jobs):
        stack.multipliers[top, residual.jobs[place]] = bundle.centre[place]
    node.step = bundle.state.step
    average_primal(bundle, space.average[: node.n_pairs])
    cutoff = top_cutoff(space)
    reach = reach_for(cutoff, bundle.state.value, instance.spread)
    if space.writer.state.on:
        aim(space.writer, min(space.tally.bound, cutoff), cutoff, -np.inf)
        evaluate_on_grid(space, instance, bundle.centre, reach)
    else:
        evaluate(space.relaxation, residual, instance, bundle.centre, reach)
        space.tally.evaluations += 1


@routine
def bound_with(space: Workspace, pair: int) -> float:
    """The node's bound if the pair's job goes to its resource, after `price_pairs`."""
    return risen(space.relaxation.state.bound, space.relaxation.rise[pair])


@routine
def split_node(space: Workspace) -> None:
    """Drop the pairs that would lift the bound past the cutoff, and branch, after `price_pairs`.

    That one test holds every fixing rule: a job with one pair left is assigned, and one with none
    ends the node.
    """
    stack, residual = space.stack, space.residual
    node, top = top_node(stack), stack.state.height - 1
    cutoff = top_cutoff(space) if space.tuning.fixing else np.inf
    if space.writer.state.on:
        record_bound(space, cutoff)
    chosen = _choose_pair(space, cutoff)
    code = signed(stack.listed[top, max(chosen, 0)])
    kept = 0
    for pair in range(node.n_pairs):
        if not bound_with(space, pair) > cutoff and pair != chosen:
            stack.listed[top, kept] = stack.listed[top, pair]
            kept += 1
    node.n_pairs = kept
    if chosen >= 0:  # The child that gives the job its resource goes on top.
        duplicate_top(stack, top_node(stack).n_pairs)
        resource, job = divmod(code, len(residual.jobs))
        stack.fixed[top + 1, job] = resource
        write_step(space.writer, Step.SPLIT, top, (top + 1, code))
        if not space.writer.state.on:
            top_node(stack).bound = max(node.bound, bound_with(space, chosen))


@routine
def record_bound(space: Workspace, cutoff: float) -> None:
    """Record the last evaluation on the grid, with the pairs past the cutoff as dropped."""
    top, pairs, dropped, last = top_slot(space.stack), top_node(space.stack).n_pairs, 0, 0
    for pair in range(pairs):
        dropped += bound_with(space, pair) > cutoff
    begin_bound(space.writer, top, dropped)
    for pair in range(pairs):
        if bound_with(space, pair) > cutoff:
            code = signed(space.stack.listed[top, pair])
            put(space.writer, code - last)
            last = code


@routine
def _choose_pair(space: Workspace, cutoff: float) -> int:
    """The pair to branch on; -1 if so much is fixed that the node is better bounded again."""
    residual, places, left = space.residual, space.residual.pair_places, 0
    options = residual.options[: residual.state.n_jobs]
    fill(options, 0)
    for pair in range(residual.state.n_pairs):
        alive = not bound_with(space, pair) > cutoff
        options[places[pair]] += alive
        left += alive
    for count in options:
        if count == 0:
            return -1
    if left < WORTH_BRANCHING * residual.state.n_pairs:
        return -1
    chosen, top_score = -1, -np.inf
    for pair in range(residual.state.n_pairs):
        if options[places[pair]] > 1 and not bound_with(space, pair) > cutoff:
            share, profit = np.float64(space.average[pair]), space.relaxation.profits[pair]
            score = pair_score(share, profit, options[places[pair]])
            if chosen < 0 or score > top_score:
                chosen, top_score = pair, score
    return chosen
