"""The subgradient cache: recent cuts, kept to start the bundle at other nodes of a 0-1 tree.

A cut is the Lagrangian cost of one relaxed solution as a function of the multipliers. It lies
above the dual function of every node at which that solution is feasible, so the solution is
the whole key.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coop.protocol.data.arrays import FREE, OPEN, Fixings, Floats, Indices, Ints, Singles
from coop.search.jit.kernels import record, routine
from coop.search.jit.vectors import (
    aligned,
    aligned_singles,
    copy,
    padded,
    partition_by,
    precise_dot,
)
from coop.search.lagrangian.bundle import Bundle, add_cut


class CacheState:
    stored: int  # ever; the oldest cut is overwritten first


class CutCache(NamedTuple):
    state: CacheState
    slopes: Singles  # [cut, coordinate]
    intercepts: Floats
    solutions: NDArray[np.bool_]  # [cut, variable]
    counts: Ints  # ones in each solution
    errors: Floats  # scratch
    valid: Indices  # scratch
    primal: Singles  # scratch


def new_cache(capacity: int, coordinates: int, variables: int) -> CutCache:
    return CutCache(
        state=record(CacheState),
        slopes=aligned_singles(capacity, padded(coordinates)),
        intercepts=aligned(capacity),
        solutions=aligned(capacity, variables, dtype=np.bool_),
        counts=aligned(capacity, dtype=np.int64),
        errors=aligned(capacity),
        valid=aligned(capacity, dtype=np.uint32),
        primal=aligned(variables, dtype=np.float32),
    )


@routine
def remember(cache: CutCache, point: Floats, value: float, slope: Singles, primal: Singles) -> None:
    """Store the cut that has `value` at `point`."""
    if len(cache.intercepts) == 0:
        return
    slot = cache.state.stored % len(cache.intercepts)
    cache.state.stored += 1
    copy(slope, cache.slopes[slot])
    cache.intercepts[slot] = value - precise_dot(slope, point)
    solution, count = cache.solutions[slot], 0
    for variable in range(len(primal)):
        solution[variable] = primal[variable] > 0
        count += primal[variable] > 0
    cache.counts[slot] = count


@routine
def find_valid(cache: CutCache, fixed: Fixings, min_count: int, max_count: int) -> int:
    """List in `valid` the cuts that hold under these fixings and this range of ones. How many?"""
    found = 0
    for slot in range(min(cache.state.stored, len(cache.intercepts))):
        if min_count <= cache.counts[slot] <= max_count and _agrees(cache.solutions[slot], fixed):
            cache.valid[found] = slot
            found += 1
    return found


@routine
def recall(cache: CutCache, found: int, bundle: Bundle, most: int) -> int:
    """Add to the bundle those of the cuts just found that are tightest at its centre. How many?"""
    slots = cache.valid[:found]
    for slot in slots:
        at_centre = cache.intercepts[slot] + precise_dot(cache.slopes[slot], bundle.centre)
        cache.errors[slot] = at_centre - bundle.state.value
    count = min(most, len(slots))
    partition_by(slots, cache.errors, count)
    for slot in slots[:count]:
        copy(cache.solutions[slot], cache.primal)
        add_cut(bundle, cache.slopes[slot], cache.primal, cache.errors[slot])
    return count


@routine
def _agrees(solution: NDArray[np.bool_], fixed: Fixings) -> bool:
    clash = False
    for variable in range(len(fixed)):
        clash |= (fixed[variable] != FREE) & ((fixed[variable] == OPEN) != solution[variable])
    return not clash
