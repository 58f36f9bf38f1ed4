"""Amounts and capacities in whole units, so that the solvers can add them up without rounding."""

import math

import numpy as np

from coop.protocol.arrays import Floats, Ints

# Unless all the numbers are whole, a load may pass its capacity by this share of it.
TOLERANCE = 1e-9
_MOST_DECIMALS = 9
_LARGEST_DECIMAL = 2e14


def are_whole(*arrays: Floats | Ints) -> bool:
    return all(np.array_equal(each, np.rint(each)) for each in arrays)


def in_whole_units(
    amounts: Floats, capacities: Floats, leeways: Floats, most: float
) -> tuple[Ints, Ints]:
    """What fits in these passes no capacity by more than its leeway.

    The amounts will add up to `most` at most. Decimals are taken as they are written, so that 0.1
    and 0.2 fill 0.3 exactly. Other amounts are rounded up, and the capacities raised to match.
    """
    total = float(amounts.sum())
    capacities = np.minimum(capacities, 2 * total)
    if are_whole(amounts, capacities):
        return amounts.astype(np.int64), capacities.astype(np.int64)
    binding = capacities < 2 * total
    for scale in 10.0 ** np.arange(1, _MOST_DECIMALS + 1):
        if 2 * total * scale > min(most, _LARGEST_DECIMAL):
            break
        if _are_nearly_whole(amounts * scale) and _are_nearly_whole(capacities[binding] * scale):
            return _integers(np.rint(amounts * scale)), _integers(np.rint(capacities * scale))
    power = math.frexp(most)[1] - math.frexp(total)[1] - 1
    sharing = np.searchsorted(np.sort(amounts[amounts > 0]).cumsum(), capacities)
    margins = np.minimum(sharing + 4, np.ldexp(np.minimum(leeways, total), power) / 2)
    sizes = np.maximum(np.ceil(np.ldexp(amounts, power)), amounts > 0)
    return _integers(sizes), _integers(np.ldexp(capacities, power) + margins)


def tidy(values: Floats) -> list[float]:
    """Sums for display, without the noise in their last digits."""
    return [value if value.is_integer() else float(f"{value:.13g}") for value in values.tolist()]


def _are_nearly_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 2.0**-50 * values).all())


def _integers(values: Floats) -> Ints:
    return values.astype(np.int64)
