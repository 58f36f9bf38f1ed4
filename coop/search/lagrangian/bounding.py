"""The bundle method at one node: how it starts, how long its step is, and when it has done enough.

A node is bounded either *closely*, until the method converges, or roughly, for as long as there is
hope of passing the cutoff. `spread` is a typical difference in cost, by which progress is judged.
"""

from typing import NamedTuple

import numpy as np

from coop.search.jit.kernels import routine
from coop.search.lagrangian.bundle import BundleState, promised_gain

# A step that fails while it promises so many gaps is too long, and is cut by this factor.
_MOST_GAPS, _SHORTENING = 4, 0.5
# One that promises less than this share of the gap or the spread is too short, and is stretched.
_LEAST_PROMISE, _LENGTHENING = 0.02, 1.3
# A close solve has stalled when it promises less than this share of the spread. It has converged
# if it has gained less than so many times that since it last stalled.
_NEGLIGIBLE, _WORTH_ANOTHER_TRY = 0.002, 10
# A multiplier's entry in the bundle's metric: a part that all have, and a part by its own size.
COMMON_FREEDOM, OWN_FREEDOM = 0.3, 0.7


class Tuning:
    """The settings of the bundle method, as kernels can read them."""

    root_iterations: int
    node_iterations: int
    root_bundle: int  # the most cuts in a close solve
    node_bundle: int  # and in a rough one


class Steering(NamedTuple):
    """The constants in which the engines' bundle methods differ."""

    # Of a rough solve: enough for the averaged solution to point at a good choice to branch on.
    least_iterations: int
    # A rough solve ends once so many steps at the promised rate would not reach the cutoff.
    reach: float
    # A close solve takes long runs of null steps, which the higher this is shorten the step less.
    close_overshoot: float
    # The factor on the step when a close solve stalls.
    stall_growth: float


class Tally:
    """The node loop's counters, and where it stands. An engine's subclass adds its own."""

    nodes: int
    evaluations: int
    work: int  # the operations that are not counted elsewhere in the workspace
    height: int  # of the stack, when the last node began
    dive_start: int  # the evaluations when the best node was last taken up
    found: bool  # Is there a candidate solution for the explorer to look at?
    averaged: bool  # Is there an averaged solution for it to round?
    in_node: bool  # Has the top node begun?
    bounded: bool  # Has its bundle method ended?
    iterations: int  # of that bundle method
    close_iterations: int  # the most that it may take in a close solve; 0 in a rough one
    bound: float  # the best that it has found
    stalled_at: float  # the bound when it last seemed to have converged


@routine
def start_bounding(
    bundle: BundleState, tally: Tally, steering: Steering, bound: float, step: float
) -> None:
    """Empty the bundle for a node with this bound and step. `close_iterations` must be set."""
    bundle.cuts, bundle.step = 0, step
    bundle.overshoot = steering.close_overshoot if tally.close_iterations else 1.0
    tally.iterations, tally.bound, tally.stalled_at = 0, bound, -np.inf


@routine
def count_iteration(tally: Tally, bound: float) -> None:
    """Count an evaluation at the bundle's trial point, and keep the best bound."""
    tally.evaluations += 1
    tally.iterations += 1
    tally.bound = max(tally.bound, bound)


@routine
def most_cuts(tally: Tally, tuning: Tuning) -> int:
    return tuning.root_bundle if tally.close_iterations else tuning.node_bundle


@routine
def has_iterations_left(tally: Tally, tuning: Tuning) -> bool:
    return tally.iterations < (tally.close_iterations or tuning.node_iterations)


@routine
def steer(
    bundle: BundleState, tally: Tally, tuning: Tuning, steering: Steering, gap: float, spread: float
) -> bool:
    """Adapt the step after `propose`. Is another iteration worth its cost?"""
    may_go_on, promising = has_iterations_left(tally, tuning), promised_gain(bundle, 1.0) > 0
    if tally.close_iterations:
        return may_go_on and steer_closely(bundle, tally, steering, spread) and promising
    hopeful = steer_to_cutoff(bundle, steering, gap, spread)
    return may_go_on and (hopeful or (promising and tally.iterations < steering.least_iterations))


@routine
def steer_to_cutoff(bundle: BundleState, steering: Steering, gap: float, spread: float) -> bool:
    """Keep a rough solve's step in proportion to the gap. Is the cutoff within reach?"""
    is_short = promised_gain(bundle, 1.0) < _LEAST_PROMISE * min(gap, spread)
    if not shorten_if_too_long(bundle, gap) and is_short:
        bundle.step *= _LENGTHENING
    return promised_gain(bundle, steering.reach) > gap


@routine
def shorten_if_too_long(bundle: BundleState, gap: float) -> bool:
    """Shorten a step that fails while it promises far more than the gap. Was it one?"""
    too_long = promised_gain(bundle, 1.0) > _MOST_GAPS * gap and bundle.null_steps > 0
    if too_long:
        bundle.step *= _SHORTENING
    return too_long


@routine
def steer_closely(bundle: BundleState, tally: Tally, steering: Steering, spread: float) -> bool:
    """Lengthen the step of a close solve that stalls. Has it yet to converge?"""
    if promised_gain(bundle, 1.0) > _NEGLIGIBLE * spread:
        return True
    # A short step looks like convergence too: try longer ones for as long as that pays.
    paid = tally.bound - tally.stalled_at > _WORTH_ANOTHER_TRY * _NEGLIGIBLE * spread
    tally.stalled_at = tally.bound
    if paid:
        bundle.step *= steering.stall_growth
    return paid
