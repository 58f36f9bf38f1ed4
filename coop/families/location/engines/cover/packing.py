"""A quick bound on the size of a cover, from a fractional packing: the linear relaxation's dual.

If customers have shares that add up to at most 1 at every site, a cover needs as many sites as
all shares add up to. They come from the primal-dual hybrid gradient method with Halpern's
averaging, which on coverings gets far closer than the bundle method.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.cover.pattern import Pattern
from coop.protocol.data.arrays import Floats, Indices
from coop.search.incumbent import Meter
from coop.search.jit.kernels import kernel, signed, vectorised

# The sites' steps are longer than the customers' by the square of this.
_BALANCE = 4.0
# Iterations between restarts. They double, so that a rough bound comes early and a close one later.
_FIRST_ROUND, _LONGEST_ROUND = 25, 800
_STEP_OPERATIONS = 20_000_000  # in one call of the kernel, which cannot pause
_OPERATIONS_PER_PAIR, _OPERATIONS_PER_ENTRY, _CALL_OPERATIONS = 2, 12, 50_000
_LEAST_LOAD = 1e-9  # spares a division by zero


class Side(NamedTuple):
    """The values of the sites, or the shares of the customers."""

    current: Floats
    anchor: Floats  # where the round began
    latest: Floats  # before averaging
    reflected: Floats


class Estimate(NamedTuple):
    bound: float  # safe
    limit: float  # about what the bound will come to
    shares: Floats  # of the customers, that give the bound


def estimates(pattern: Pattern, meter: Meter) -> Iterator[Estimate | None]:
    """Yield an estimate of the linear bound after each round, and None for a pause."""
    sizes = len(pattern.customer_starts) - 1, len(pattern.site_starts) - 1
    values, shares = (Side(*np.zeros((4, size))) for size in sizes)
    each = _OPERATIONS_PER_PAIR * len(pattern.sites) + _OPERATIONS_PER_ENTRY * sum(sizes)
    length = _FIRST_ROUND
    while length <= _LONGEST_ROUND:
        for done in range(0, length, stride := max(_STEP_OPERATIONS // each, 1)):
            _iterate(pattern, values, shares, done, count := min(stride, length - done))
            meter.counts["evaluations"] += count
            yield from meter.spend(count * each + _CALL_OPERATIONS)
        for side in (values, shares):
            side.current[:] = side.anchor[:] = side.latest
        fitting = _fitting(pattern, shares.latest)
        bound = float(fitting.sum()) * (1 - 4 * (len(fitting) + 8) * math.ulp(1.0))
        yield Estimate(bound, float(values.latest.sum()), fitting)
        length *= 2


def _fitting(pattern: Pattern, shares: Floats) -> Floats:
    """Make shares feasible, by dividing each by the most that one of its sites gets."""
    loads = np.bincount(pattern.sites, shares.repeat(np.diff(pattern.site_starts)))
    fullest = np.maximum.reduceat(loads[pattern.sites], pattern.site_starts[:-1])
    fitting: Floats = shares / np.maximum(fullest, _LEAST_LOAD)
    return fitting


@kernel
def _iterate(pattern: Pattern, values: Side, shares: Side, done: int, count: int) -> None:
    for iteration in range(done, done + count):
        kept = (iteration + 1) / (iteration + 2)
        _move(values, pattern.customer_starts, pattern.customers, shares.current, _BALANCE, kept)
        _move(shares, pattern.site_starts, pattern.sites, values.reflected, -1 / _BALANCE, kept)


@vectorised
def _move(
    side: Side, starts: Indices, others: Indices, opposite: Floats, step: float, kept: float
) -> None:
    """Move each entry by the step times the mean excess over 1 of its opposite entries."""
    for entry in range(len(side.current)):
        start, end, total = starts[entry], starts[entry + 1], 0.0
        for pair in range(start, end):
            total += opposite[others[pair]]
        latest = max(side.current[entry] + step * (total - 1) / max(signed(end - start), 1), 0.0)
        reflected = 2 * latest - side.current[entry]
        side.latest[entry], side.reflected[entry] = latest, reflected
        side.current[entry] = kept * reflected + (1 - kept) * side.anchor[entry]
