"""How both relaxations drive the bundle method."""

import numpy as np

from coop.protocol.data.arrays import Singles
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import dot
from coop.search.lagrangian.bundle import Bundle, absorb, promised_gain, propose, restart

_FIRST_SHARE = 0.2  # of the gap, which the first step promises
_HORIZON = 10.0  # steps, over which the promised gain is taken
_MARGIN, _LEAST_MARGIN = 1e-6, 1e-3  # of a target over the cutoff: as a share, and beyond that


@routine
def advance(
    bundle: Bundle, value: float, slope: Singles, primal: Singles, target: float, precision: float
) -> bool:
    """Takes the evaluation at `trial`, which begins an ascent if there are no cuts.

    Is another worth making? Not past the target, or if it can only gain that share of the gap.
    """
    state = bundle.state
    if state.cuts:
        absorb(bundle, value, slope, primal, len(bundle.errors))
    else:
        restart(bundle, value, slope, primal)
        state.step = _FIRST_SHARE * (target - value) / max(dot(slope, slope), 1e-9)
    if not state.value < target:
        return False
    propose(bundle)
    return precision * (target - state.value) < promised_gain(state, _HORIZON) < np.inf


def begin(bundle: Bundle) -> None:
    """Starts a new ascent at the bundle's centre."""
    bundle.state.cuts, bundle.trial[:] = 0, bundle.centre


def target_above(most: float) -> float:
    """A target far enough above `most` to close a node after the allowance for rounding."""
    return most + _MARGIN * abs(most) + _LEAST_MARGIN
