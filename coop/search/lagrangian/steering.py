"""Keeps the bundle method's step in proportion, and says when a node has had enough of it.

`spread` is the size of a typical difference in cost, by which progress is judged.
"""

from typing import Protocol

from coop.search.jit.kernels import routine
from coop.search.lagrangian.bundle import BundleState, promised_gain

# A close solve has converged when it promises less than this share of the spread.
_NEGLIGIBLE = 0.002


class Stalling(Protocol):
    stalled_at: float  # the bound when it last seemed to have converged


@routine
def steer_to_cutoff(bundle: BundleState, gap: float, spread: float, reach: float) -> bool:
    """After `propose`. Would `reach` steps at the promised rate close the gap?"""
    promised = promised_gain(bundle, 1.0)
    if promised > 4 * gap and bundle.null_steps > 0:
        bundle.step *= 0.5
    elif promised < 0.02 * min(gap, spread):
        bundle.step *= 1.3
    return promised_gain(bundle, reach) > gap


@routine
def steer_closely(bundle: BundleState, tally: Stalling, bound: float, spread: float) -> bool:
    """After `propose`. Has it yet to converge?"""
    promised = promised_gain(bundle, 1.0)
    if promised > _NEGLIGIBLE * spread:
        return True
    # A short step looks like convergence too: try longer ones for as long as that pays.
    paid = bound - tally.stalled_at > 10 * _NEGLIGIBLE * spread
    tally.stalled_at = bound
    bundle.step *= 4 if paid else 1
    return paid and promised > 0
