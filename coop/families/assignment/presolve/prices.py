"""What a unit of each resource is worth in the linear relaxation: where both agents start."""

import numpy as np

from coop.protocol.data.arrays import Floats, Ints, Singles
from coop.search.jit.kernels import kernel, routine
from coop.search.jit.vectors import aligned_singles, fill, padded
from coop.search.lagrangian.bundle import Bundle, absorb, new_bundle, promised_gain, propose

_CUTS = 30  # that the bundle keeps
_ITERATIONS = (40, 400)  # the least and the most
_OPERATIONS = 100_000_000  # that the iterations may take, within those limits
# It has converged once so many steps promise less than this share of the value.
_REACH, _PRECISION = 10.0, 1e-6


def capacity_prices(excess: Floats, usage: Ints, capacities: Ints, ceiling: float) -> Floats:
    resources, jobs = excess.shape
    allowed = excess < np.inf
    units = np.maximum(usage.sum(axis=1, where=allowed) / np.maximum(allowed.sum(axis=1), 1), 1)
    positive = excess[allowed & (excess > 0)]
    bundle = new_bundle(_CUTS, resources, 0)
    bundle.metric[:resources] = 1
    bundle.state.step = (np.median(positive) if positive.size else 1) * resources / jobs
    iterations = int(np.clip(_OPERATIONS // excess.size, *_ITERATIONS))
    scratch = aligned_singles(padded(resources)), np.zeros(jobs), np.zeros(jobs, np.int64)
    _ascend(bundle, excess, usage, capacities, units, ceiling, iterations, *scratch)
    return bundle.centre / units  # type: ignore[no-any-return]


@kernel
def _ascend(
    bundle: Bundle,
    excess: Floats,
    usage: Ints,
    capacities: Ints,
    units: Floats,
    ceiling: float,
    iterations: int,
    slope: Singles,
    least: Floats,
    chosen: Ints,
) -> None:
    """Run the bundle method, whose coordinates are the prices of each resource's typical job."""
    for _ in range(iterations):
        value = _price(bundle.trial, excess, usage, capacities, units, slope, least, chosen)
        absorb(bundle, value, slope, slope[:0], _CUTS)
        propose(bundle)
        if (
            bundle.state.value > ceiling
            or promised_gain(bundle.state, _REACH) <= _PRECISION * value
        ):
            return


@routine
def _price(
    point: Floats,
    excess: Floats,
    usage: Ints,
    capacities: Ints,
    units: Floats,
    slope: Singles,
    least: Floats,
    chosen: Ints,
) -> float:
    """The relaxation's value at these prices. It also sets the slope."""
    value = 0.0
    fill(least, np.inf)
    for resource in range(len(point)):
        point[resource] = max(point[resource], 0.0)
        price = point[resource] / units[resource]
        value -= price * capacities[resource]
        slope[resource] = -capacities[resource] / units[resource]
        for job in range(len(least)):
            priced = excess[resource, job] + price * usage[resource, job]
            chosen[job] = resource if priced < least[job] else chosen[job]
            least[job] = min(priced, least[job])
    for job in range(len(least)):
        value += least[job]
        slope[chosen[job]] += usage[chosen[job], job] / units[chosen[job]]
    for resource in range(len(point)):
        if point[resource] == 0:
            slope[resource] = max(slope[resource], np.float32(0))
    return value
