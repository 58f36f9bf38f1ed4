"""Amounts and capacities in whole units, so that the solvers can add them up without rounding."""

import math

import numpy as np

from coop.protocol.arrays import Floats, Ints

# Unless all the numbers are whole, a load may pass its capacity by this share of it.
TOLERANCE = 1e-9
_MOST_DECIMALS = 9
_LARGEST_DECIMAL = 1e12


def are_whole(*arrays: Floats | Ints) -> bool:
    return all(np.array_equal(each, np.rint(each)) for each in arrays)


def in_whole_units(amounts: Floats, capacities: Floats, most: float) -> tuple[Ints, Ints]:
    """What fits in the true numbers fits in these, and what fits in these is within TOLERANCE.

    The amounts will add up to `most` at most. Decimals are taken as they are written, so that 0.1
    and 0.2 fill 0.3 exactly.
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
    power = math.frexp(most)[1] - math.frexp(total)[1] - 2
    rooms = np.ldexp(capacities, power)
    rooms += np.minimum(len(amounts) + 4, TOLERANCE / 2 * rooms)  # Each amount is rounded up.
    return _integers(np.maximum(np.ceil(np.ldexp(amounts, power)), amounts > 0)), _integers(rooms)


def tidy(values: Floats) -> list[float]:
    """Sums for display, without the noise in their last digits."""
    return [value if value.is_integer() else float(f"{value:.13g}") for value in values.tolist()]


def _are_nearly_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 2.0**-50 * values).all())


def _integers(values: Floats) -> Ints:
    return values.astype(np.int64)
