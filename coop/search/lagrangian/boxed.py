"""The bundle method's proposal where coordinates have limits, as the price of an inequality has.

A coordinate that would pass a limit is *held* there: it leaves the metric, and its move to the
limit goes into the cuts' errors. Which are held is guessed from the last proposal, and corrected.
"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import add_scaled, aligned, aligned_singles, copy, dot, fill, padded
from coop.search.lagrangian.bundle import Bundle, solve_master

_CORRECTIONS = 2


class Box(NamedTuple):
    lower: Floats
    upper: Floats
    freedom: Singles  # the metric, before any coordinate is held
    held_at: Floats  # the limit of each that is
    moves: Singles  # scratch, one per coordinate
    column: Floats  # scratch, one per cut
    errors: Floats  # the same


def new_box(capacity: int, coordinates: int) -> Box:
    lower, upper, held_at = (aligned(coordinates) for _ in range(3))
    freedom, moves = (aligned_singles(padded(coordinates)) for _ in range(2))
    return Box(lower, upper, freedom, held_at, moves, aligned(capacity), aligned(capacity))


@routine
def release_all(bundle: Bundle, box: Box) -> None:
    """Start with no coordinate held. The bundle must be empty."""
    copy(box.freedom, bundle.metric)
    fill(box.held_at, 0.0)


@routine
def propose_within(bundle: Bundle, box: Box) -> None:
    """As `propose`, with a trial point that is in the box."""
    state, direction, size = bundle.state, bundle.vector, bundle.state.cuts
    weights, errors = bundle.weights[:size], box.errors[:size]
    for _ in range(_CORRECTIONS):
        any_moves = False
        for j in range(len(bundle.centre)):
            is_held = (bundle.metric[j] == 0) & (box.freedom[j] != 0)
            box.moves[j] = box.held_at[j] - bundle.centre[j] if is_held else 0.0
            any_moves |= box.moves[j] != 0
        for cut in range(size):
            errors[cut] = bundle.errors[cut]
            if any_moves:
                errors[cut] += dot(bundle.slopes[cut], box.moves)
        updates = solve_master(bundle.gram, errors, state.step, weights, bundle.gradient[:size])
        state.work += updates * (size + 8) + (size // 4 + 3) * len(direction)
        fill(direction, 0.0)
        for cut in range(size):
            if weights[cut] > 0:
                add_scaled(direction, weights[cut], bundle.slopes[cut])
        if not _correct(bundle, box):
            break
    state.error, gain = 0.0, 0.0
    for cut in range(size):
        state.error += weights[cut] * bundle.errors[cut]
    for j in range(len(bundle.centre)):
        gain += direction[j] * (bundle.trial[j] - bundle.centre[j])
    state.squared_norm = gain / state.step


@routine
def _correct(bundle: Bundle, box: Box) -> bool:
    """Set the trial point, and hold just the coordinates that a limit stops. Was that a change?"""
    step, changed = bundle.state.step, False
    for j in range(len(bundle.centre)):
        wanted = bundle.centre[j] + step * (box.freedom[j] * bundle.vector[j])
        trial = bundle.trial[j] = box.held_at[j] = min(max(wanted, box.lower[j]), box.upper[j])
        metric = box.freedom[j] if trial == wanted else np.float32(0)
        if metric != bundle.metric[j]:
            _change_metric(bundle, box, j, metric)
            changed = True
    return changed


@routine
def _change_metric(bundle: Bundle, box: Box, coordinate: int, metric: np.float32) -> None:
    size, change = bundle.state.cuts, np.float64(metric) - bundle.metric[coordinate]
    bundle.metric[coordinate] = metric
    for cut in range(size):
        box.column[cut] = bundle.slopes[cut, coordinate]
    for cut in range(size):
        if box.column[cut] != 0:
            add_to, factor = bundle.gram[cut], change * box.column[cut]
            for other in range(size):
                add_to[other] += factor * box.column[other]
    bundle.state.work += size * size // 4
