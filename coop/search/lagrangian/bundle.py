"""A proximal bundle method that maximises a concave function, one evaluation at a time.

The caller drives it: `propose` a trial point, evaluate the function there, `absorb` the answer.
A cut is a slope and its error at the centre: f(x) <= f(centre) + error + slope . (x - centre).
The bundle only steers; no bound rests on it, so it works in single precision where it can.
"""

from typing import Any, NamedTuple

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import record, routine, vectorised
from coop.search.jit.vectors import add_scaled, aligned, aligned_singles, copy, dot, fill, padded

# Shares of the promised gain: enough to move the centre, and enough to lengthen the step.
_SERIOUS = 0.05
_GOOD = 0.45
# A step too short costs far more than one too long, so it grows fast and shrinks slowly.
_GROWTH = 1.6
_SHRINKAGE = 0.92
_NULL_STEPS_BEFORE_SHRINKING = 3
# The master problem is solved to within this share of the promised gain, or for so many updates.
_TOLERANCE = 0.07
_UPDATES_PER_CUT = 2


class BundleState:
    cuts: int
    value: float  # of the function at the centre
    step: float  # the proximal parameter
    overshoot: float  # the error of a new cut, in promised gains, that shows the step is too long
    error: float  # of the aggregate cut
    squared_norm: float  # of the aggregate slope, in the metric
    null_steps: int  # in a row
    work: int


class Bundle(NamedTuple):
    state: BundleState
    centre: Floats
    trial: Floats
    metric: Singles  # how far each coordinate moves, relative to the others
    slopes: Singles  # [cut, coordinate]
    primals: Singles  # [cut, variable]: the relaxed solution behind each cut
    errors: Floats
    weights: Floats  # the master problem's solution
    gram: Floats  # products of slopes in the metric
    gradient: Floats  # scratch, one per cut
    vector: Singles  # scratch, one per coordinate


def new_bundle(capacity: int, coordinates: int, variables: int) -> Bundle:
    return Bundle(
        state=record(BundleState, overshoot=1),
        centre=aligned(coordinates),
        trial=aligned(coordinates),
        metric=aligned_singles(padded(coordinates)),
        slopes=aligned_singles(capacity, padded(coordinates)),
        primals=aligned(capacity, variables, dtype=np.float32),
        errors=aligned(capacity),
        weights=aligned(capacity),
        gram=aligned(capacity, capacity),
        gradient=aligned(capacity),
        vector=aligned_singles(padded(coordinates)),
    )


@routine
def narrowed(bundle: Bundle, coordinates: int, variables: int) -> tuple[Any, ...]:
    """The bundle's arrays, cut down to fewer coordinates and variables. Its cuts are then void.

    The caller adds the state: numba cannot return a tuple that holds a record.
    """
    cuts, width = len(bundle.errors), padded(coordinates)
    return (
        bundle.centre[:coordinates],
        bundle.trial[:coordinates],
        bundle.metric[:width],
        bundle.slopes.reshape(-1)[: cuts * width].reshape(cuts, width),
        bundle.primals.reshape(-1)[: cuts * variables].reshape(cuts, variables),
        bundle.errors,
        bundle.weights,
        bundle.gram,
        bundle.gradient,
        bundle.vector[:width],
    )


@routine
def restart(bundle: Bundle, value: float, slope: Singles, primal: Singles) -> None:
    """Forget every cut and start from an evaluation at the centre."""
    state = bundle.state
    state.cuts = 0
    state.value = value
    state.null_steps = 0
    add_cut(bundle, slope, primal, 0.0)
    bundle.weights[0] = 1.0


@routine
def add_cut(bundle: Bundle, slope: Singles, primal: Singles, error: float) -> None:
    """Append a cut. There must be room for it."""
    new = bundle.state.cuts
    bundle.state.cuts += 1
    copy(slope, bundle.slopes[new])
    copy(primal, bundle.primals[new])
    bundle.errors[new] = max(error, 0.0)
    bundle.weights[new] = 0.0
    for j in range(len(slope)):
        bundle.vector[j] = slope[j] * bundle.metric[j]
    for cut in range(new + 1):
        bundle.gram[new, cut] = bundle.gram[cut, new] = dot(bundle.vector, bundle.slopes[cut])


@routine
def propose(bundle: Bundle) -> None:
    """Set `trial` to the point that the cuts promise most for, less a charge for distance."""
    state, direction = bundle.state, bundle.vector
    size = state.cuts
    weights, errors = bundle.weights[:size], bundle.errors[:size]
    updates = solve_master(bundle.gram, errors, state.step, weights, bundle.gradient[:size])
    state.work += updates * (size + 8) + size * len(direction) // 4

    fill(direction, 0.0)
    error = 0.0
    for cut in range(size):
        if weights[cut] > 0:
            add_scaled(direction, weights[cut], bundle.slopes[cut])
            error += weights[cut] * errors[cut]
    state.error = error
    state.squared_norm = _squared_norm(direction, bundle.metric)
    step = state.step
    for j in range(len(bundle.centre)):
        bundle.trial[j] = bundle.centre[j] + step * (bundle.metric[j] * direction[j])


@routine
def promised_gain(state: BundleState, steps: float) -> float:
    """The most that the function can rise within so many steps along the proposed direction."""
    return state.error + steps * state.step * state.squared_norm


@routine
def absorb(bundle: Bundle, value: float, slope: Singles, primal: Singles, limit: int) -> bool:
    """Take in the evaluation at `trial`, keeping at most `limit` cuts. Did the centre move?

    A bundle without cuts starts afresh there.
    """
    state, move = bundle.state, bundle.vector
    if state.cuts == 0:
        copy(bundle.trial, bundle.centre)
        restart(bundle, value, slope, primal)
        return True
    _make_room(bundle, limit)
    for j in range(len(bundle.centre)):
        move[j] = bundle.trial[j] - bundle.centre[j]
    gain, promised = value - state.value, promised_gain(state, 1.0)
    serious = gain > _SERIOUS * promised
    error = gain - dot(slope, move)
    _tune_step(state, serious, gain / promised, error / promised)
    if serious:
        for cut in range(state.cuts):
            shifted = bundle.errors[cut] + dot(bundle.slopes[cut], move) - gain
            bundle.errors[cut] = max(shifted, 0.0)
        copy(bundle.trial, bundle.centre)
        state.value = value
    add_cut(bundle, slope, primal, 0.0 if serious else error)
    return serious


@routine
def average_primal(bundle: Bundle, average: Singles) -> None:
    """The relaxed solutions mixed by the master's weights: nearly the primal LP solution."""
    fill(average, 0.0)
    for cut in range(bundle.state.cuts):
        if bundle.weights[cut] > 0:
            add_scaled(average, bundle.weights[cut], bundle.primals[cut])


@routine
def _tune_step(state: BundleState, serious: bool, gain: float, error: float) -> None:
    """Adapt the step. `gain` and the new cut's `error` are shares of the promised gain."""
    if serious:
        state.null_steps = 0
        if gain > _GOOD:
            state.step *= _GROWTH
    else:
        state.null_steps += 1
        # A cut that is tight near the centre shows a kink there, which no shorter step avoids.
        if state.null_steps >= _NULL_STEPS_BEFORE_SHRINKING and error > state.overshoot:
            state.step *= _SHRINKAGE


@routine
def _make_room(bundle: Bundle, limit: int) -> None:
    """Drop the idle cut of largest error; if all are in use, merge the two lightest."""
    size, weights, errors = bundle.state.cuts, bundle.weights, bundle.errors
    if size < limit:
        return
    lightest = 0
    for cut in range(1, size):
        if (weights[cut], -errors[cut]) < (weights[lightest], -errors[lightest]):
            lightest = cut
    if weights[lightest] > 0:
        partner = 1 if lightest == 0 else 0
        for cut in range(size):
            if cut != lightest and weights[cut] < weights[partner]:
                partner = cut
        weight = weights[lightest] + weights[partner]
        _blend(bundle, partner, lightest, weights[lightest] / weight)
        weights[partner] = weight
    last = size - 1
    _blend(bundle, lightest, last, 1.0)
    weights[lightest] = weights[last]
    bundle.state.cuts = last


@routine
def _blend(bundle: Bundle, target: int, source: int, share: float) -> None:
    """Replace a cut by its convex combination with `share` of another."""
    gram, rest = bundle.gram, 1 - share
    _mix(bundle.slopes[target], bundle.slopes[source], share)
    _mix(bundle.primals[target], bundle.primals[source], share)
    bundle.errors[target] = rest * bundle.errors[target] + share * bundle.errors[source]
    for cut in range(bundle.state.cuts):
        gram[target, cut] = rest * gram[target, cut] + share * gram[source, cut]
    for cut in range(bundle.state.cuts):
        gram[cut, target] = rest * gram[cut, target] + share * gram[cut, source]


@routine
def _mix(target: Singles, source: Singles, share: float) -> None:
    taken, rest = np.float32(share), np.float32(1 - share)
    for k in range(len(target)):
        target[k] = rest * target[k] + taken * source[k]


@vectorised
def _squared_norm(vector: Singles, metric: Singles) -> float:
    total = np.float32(0)
    for j in range(len(vector)):
        total += metric[j] * vector[j] * vector[j]
    return np.float64(total)


@routine
def solve_master(
    gram: Floats, errors: Floats, step: float, weights: Floats, gradient: Floats
) -> int:
    """Minimise step/2 w.gram.w + errors.w over the simplex, from the given weights.

    Returns the updates made, each of which shifts weight between two cuts. It stops early: the
    weights are always feasible, so an inexact answer only makes for a slightly worse trial point.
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
