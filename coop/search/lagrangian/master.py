"""The bundle method's master problem: a small quadratic program over the simplex."""

import numpy as np

from coop.protocol.data.arrays import Floats
from coop.search.jit.kernels import routine

_TOLERANCE = 0.07  # of the promised gain
_UPDATES_PER_CUT = 2


@routine
def solve_master(
    gram: Floats, errors: Floats, step: float, weights: Floats, gradient: Floats
) -> int:
    """Minimise step/2 w.gram.w + errors.w, from the given weights. Returns the updates made.

    Each update shifts weight between two cuts. It stops early: the weights are always
    feasible, so an inexact answer only makes for a slightly worse trial point.
    """
    size = len(weights)
    for cut in range(size):
        gradient[cut] = errors[cut]
    for used in range(size):
        if weights[used] > 0:
            scale = step * weights[used]
            for cut in range(size):
                gradient[cut] += scale * gram[used, cut]

    limit = _UPDATES_PER_CUT * size
    for update in range(limit):
        taker, giver, promised = 0, 0, 0.0
        least, largest = gradient[0], -np.inf
        for cut in range(size):
            slope = gradient[cut]
            promised += weights[cut] * slope
            if slope < least:
                taker, least = cut, slope
            if (slope if weights[cut] > 0 else -np.inf) > largest:
                giver, largest = cut, slope
        if promised - least <= _TOLERANCE * promised:
            return update
        curvature = step * (gram[taker, taker] + gram[giver, giver] - 2 * gram[taker, giver])
        shift = weights[giver]
        if largest - least < shift * curvature:
            shift = (largest - least) / curvature
        weights[taker] += shift
        weights[giver] -= shift
        for cut in range(size):
            gradient[cut] += step * shift * (gram[taker, cut] - gram[giver, cut])
    return limit
